// The view of the dead letters, which can be replayed from it.

import { addressOf, here, reload } from "./address.js";
import { get } from "./api.js";
import { h } from "./dom.js";
import { counted, number, sentence } from "./format.js";
import { announce, badge, empty, form, json, note, time, traceLink } from "./parts.js";
import { askForToken } from "./token.js";

export const title = "Dead letters";
export const lead = "What has failed for good, and why. Mend the cause, then replay.";

const limit = 25;
let isReplaying = false;

export const controls = ({ pipeline = "", id = "", reason = "" }) =>
  form("Filter", [
    { label: "Record id", name: "id", value: id },
    { label: "Pipeline", name: "pipeline", value: pipeline },
    { label: "Reason contains", name: "reason", value: reason },
  ]);

async function replay(letters) {
  // A second click could send a letter twice.
  if (isReplaying) return;
  isReplaying = true;
  announce(note("plain", "Replaying…"));
  try {
    const handles = letters.map((each) => each.handle).join();
    const done = await get("api/dead-letters/replay", { method: "POST", query: { handles } });
    announce(
      done.replayed > 0 && note("good", `Replayed ${counted(done.replayed, "letter")}. `,
        "What fails again comes back as a new letter."),
      done.refusals.map((each) =>
        note("bad", `Not replayed: ${each.id || each.handle}: ${each.reason}`)));
    if (here().view === "dead-letters") reload();
  } catch (error) {
    announce(note("bad", `The replay failed: ${error.message}`));
    if (error.needsToken) askForToken(sentence(error.message));
  } finally {
    isReplaying = false;
  }
}

function body({ handle, record, value, size }) {
  if (record) return json("Record", record);
  if (value !== undefined) return json("Message, in base64", value);
  return h("p", { class: "muted" }, `It has ${number(size)} bytes. `,
    h("code", {}, `penstock dead-letters show ${handle}`), " prints what was kept.");
}

function entry(letter) {
  const { handle, id, pipeline, stage, reason } = letter;
  const place = [pipeline, stage].filter(Boolean).join(" › ");
  return h("li", { "data-key": handle },
    h("div", {},
      h("p", { class: "line" },
        id ? traceLink(id) : h("span", { class: "muted" }, "no id"),
        place && badge("plain", place),
        time(letter.time)),
      h("p", { class: "reason" }, reason),
      body(letter)),
    h("button", { "aria-label": `Replay ${id || handle}`, onclick: () => replay([letter]) },
      "Replay"));
}

export async function content({ pipeline, id, reason, cursor }, signal) {
  const filters = { pipeline, id, reason };
  const page = await get("api/dead-letters",
    { query: { ...filters, cursor, limit }, exact: true, signal });
  if (page.total === 0) {
    return empty("No dead letters", "A record or a notification that fails for good waits here.");
  }
  const letters = page.dead_letters.toReversed();
  const link = (label, to) =>
    h("a", { class: "button", href: addressOf("dead-letters", { ...filters, cursor: to }) }, label);
  const waiting = `${counted(page.total, "letter waits", "letters wait")} in all.`;
  return [
    letters.length === 0 ? empty("No letter matches", waiting) : [
      h("div", { class: "bar" },
        h("p", { class: "muted" }, `${waiting} The newest come first.`),
        letters.length > 1 &&
          h("button", { onclick: () => replay(letters) }, `Replay these ${letters.length}`)),
      h("ul", { class: "list card" }, letters.map(entry)),
    ],
    (cursor || page.next) && h("nav", { class: "pager", "aria-label": "Pages" },
      cursor && link("Newest"),
      page.next && link("Older", page.next)),
  ];
}
