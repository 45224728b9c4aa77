// The view of one record: its versions on a timeline, in each pipeline.

import { addressOf } from "./address.js";
import { get } from "./api.js";
import { h } from "./dom.js";
import { counted, date, duration, version } from "./format.js";
import { badge, empty, form, note, time } from "./parts.js";

export const title = "Trace";
export const lead = "A record's versions, and what became of each.";

const limit = 50;

/** Each outcome's tone, and what it means at a stage. */
const outcomes = {
  waiting: ["info", () => "It is in the topic, or at work."],
  retrying: ["warn", (at) => `An attempt failed${at}, and it is tried again.`],
  delivered: ["good", () => "It passed all stages."],
  deleted: ["good", () => "The delete passed all stages."],
  superseded: ["saved", (at) => `It was dropped${at}, as a newer version had come.`],
  filtered: ["plain", (at) => `It was turned down${at}.`],
  failed: ["bad", (at) => `It became a dead letter${at}.`],
};

export const controls = ({ id = "" }) =>
  form("Trace", [{ label: "Record id", name: "id", value: id, placeholder: "crm/42" }]);

function entry(own, id) {
  const [tone, explain] = outcomes[own.outcome];
  const took = own.sent && own.time && (new Date(own.time) - new Date(own.sent)) / 1000;
  return h("li", { class: tone },
    time(own.sent),
    h("div", {},
      h("p", { class: "line" },
        h("strong", {}, version(own)),
        h("code", {}, own.op),
        badge(tone, own.outcome),
        own.id !== id && h("span", { class: "id" }, own.id),
        took > 0 && h("span", { class: "muted" }, `after ${duration(took)}`)),
      h("p", { class: "muted" }, explain(own.stage ? ` at ${own.stage}` : "")),
      own.reason && h("p", { class: "reason" }, own.reason)));
}

function markOf({ mark }) {
  const action = { write: ", as a write", delete: ", as a delete", none: "" }[mark.action];
  return note("plain", "The gate last passed ", h("strong", {}, version(mark)),
    mark.time && ` at ${date(mark.time)}`, `${action}.`);
}

function panel(name, own, id) {
  return h("section", { class: "card" },
    h("header", {},
      h("h2", {}, name),
      h("p", { class: "muted" },
        `from ${own.topic} · ${own.versions.length === limit ? "the last " : ""}`,
        counted(own.versions.length, "version"))),
    h("ol", { class: "timeline" }, own.versions.map((each) => entry(each, id))),
    own.mark && markOf(own),
    own.mark_error && note("warn", `The gate's mark is not known: ${own.mark_error}`),
    own.unsearched > 0 &&
      note("warn", `Not searched: ${counted(own.unsearched, "older waiting message")}.`));
}

function reach({ on, since }) {
  if (!on) return "The trail is off, so finished versions are not kept.";
  return since ? `The trail goes back to ${date(since)}.` : "The trail is empty.";
}

export async function content({ id }, signal) {
  if (!id) return empty("Which record?", "Enter its id, or follow one from another view.");
  const found = await get("api/trace", { query: { id, limit }, exact: true, signal });
  const panels = Object.entries(found.pipelines)
    .filter(([, own]) => own.versions.length > 0 || own.mark || own.mark_error || own.unsearched)
    .map(([name, own]) => panel(name, own, id));
  const letters = found.dead_letters.length;
  if (panels.length + letters === 0) {
    return empty("No sign of this record", `Its id must match exactly. ${reach(found.trail)}`);
  }
  return [
    letters > 0 && note("bad", "This record has ",
      h("a", { href: addressOf("dead-letters", { id }) }, counted(letters, "dead letter")), "."),
    panels,
    h("p", { class: "footnote muted" }, reach(found.trail)),
  ];
}
