// The view that searches the embedded indexes.

import { addressOf } from "./address.js";
import { get } from "./api.js";
import { h } from "./dom.js";
import { counted, version } from "./format.js";
import { empty, form, pager, traceLink } from "./parts.js";

export const title = "Search";
export const lead = "What the embedded indexes hold now.";

const limit = 20;

export const controls = ({ q = "", index }) =>
  form("Search", [
    { label: "Words", name: "q", value: q, placeholder: 'water pump, "a phrase" or prefix*' },
  ], { index });

/** The server puts `**` around each match. */
const marked = (snippet) =>
  snippet.split(/\*\*(.+?)\*\*/s).map((piece, i) => (i % 2 ? h("mark", {}, piece) : piece));

function entry(hit) {
  return h("li", { "data-key": hit.id },
    h("div", {},
      hit.title && h("h2", {}, hit.title),
      h("p", { class: "line" }, traceLink(hit.id), h("span", { class: "muted" }, version(hit))),
      hit.snippet && h("p", {}, marked(hit.snippet))));
}

export async function content({ q, index: wanted, offset }, signal) {
  const { indexes } = await get("api/indexes", { signal });
  if (indexes.length === 0) {
    return empty("No index", "This process has none in its data folder. A pipeline with a ",
      h("code", {}, "search_index"), " stage makes one.");
  }
  const index = wanted ?? indexes[0].name;
  const { total, hits } = await get(`api/search/${encodeURIComponent(index)}`,
    { query: { q, limit, offset, attributes: "false" }, exact: true, signal });
  const nothing = q
    ? empty("Nothing matches", "A document must have all the words. Try fewer, or a prefix*.")
    : empty("The index is empty", "No record has reached it yet.");
  return [
    h("div", { class: "bar" },
      h("nav", { class: "choices", "aria-label": "Indexes" }, indexes.map(({ name }) =>
        h("a", { href: addressOf("search", { q, index: name }),
          "aria-current": name === index && "true" }, name))),
      h("p", { class: "muted" }, counted(total, "document"))),
    total === 0 ? nothing : h("ol", { class: "list card" }, hits.map(entry)),
    pager("search", { q, index, offset }, limit, total),
  ];
}
