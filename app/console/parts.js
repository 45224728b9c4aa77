// The pieces that several views are made of. A tone is good, warn, bad, info or plain.

import { addressOf, go, here, reload } from "./address.js";
import { byId, h, update } from "./dom.js";
import { date, number, sentence } from "./format.js";
import { askForToken } from "./token.js";

export const badge = (tone, text) => h("span", { class: `badge ${tone}` }, text);

export const note = (tone, ...text) => h("p", { class: `note ${tone}` }, text);

/** Tells of the result of an action, also to a screen reader, until the view changes. */
export const announce = (...notes) => update(byId("notice"), notes);

export const time = (text) => h("time", { datetime: text, title: text }, date(text));

export const traceLink = (id) => h("a", { class: "id", href: addressOf("trace", { id }) }, id);

export const json = (label, value) =>
  h("details", {}, h("summary", {}, label), h("pre", {}, JSON.stringify(value, null, 2)));

/** Each pair is a label and a value. */
export const facts = (kind, ...pairs) =>
  h("dl", { class: kind }, pairs.filter(Boolean).map(([label, value]) =>
    h("div", {}, h("dt", {}, label), h("dd", {}, value))));

export const empty = (title, ...advice) =>
  h("div", { class: "state", "data-key": "empty" }, h("h2", {}, title), h("p", {}, advice));

export function failure(error, retriesItself) {
  const cause = sentence(error.message);
  const state = (title, text, label, onclick) =>
    h("div", { class: "state bad", role: "alert", "data-key": "failure" },
      h("h2", {}, title),
      h("p", {}, text),
      h("button", { class: "primary", onclick }, label));
  if (error.needsToken) {
    return state("A token is needed", cause, "Enter a token", () => askForToken(cause));
  }
  if (error.status === 0) {
    const advice = retriesItself ? "This page goes on when it is back." : "Is Penstock running?";
    return state("The server cannot be reached", `${cause} ${advice}`, "Try again", reload);
  }
  return state("That did not work", cause, "Try again", reload);
}

/** A form that puts its fields, and those in `kept`, into the view's address. */
export function form(action, fields, kept = {}) {
  const onsubmit = (event) => {
    event.preventDefault();
    go(addressOf(here().view, { ...kept, ...Object.fromEntries(new FormData(event.target)) }));
  };
  return h("form", { class: "controls", role: "search", onsubmit },
    fields.map(({ label, ...input }) =>
      h("label", {}, label, h("input", { autocomplete: "off", spellcheck: "false", ...input }))),
    h("button", { class: "primary" }, action));
}

/** Links to the pages before and after that of `query.offset`. */
export function pager(view, query, size, total) {
  const offset = Number(query.offset ?? 0);
  const link = (label, to) =>
    h("a", { class: "button", href: addressOf(view, { ...query, offset: to }) }, label);
  return (offset > 0 || total > size) && h("nav", { class: "pager", "aria-label": "Pages" },
    offset < total && h("span", { class: "muted" },
      `${number(offset + 1)} to ${number(Math.min(offset + size, total))} of ${number(total)}`),
    offset > 0 && link("Previous", Math.max(offset - size, 0)),
    offset + size < total && link("Next", offset + size));
}
