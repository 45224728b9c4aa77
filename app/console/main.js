// Shows the view that the address names, and keeps it fresh.
//
// A view has a `title`, a `lead`, and `content(query, signal)`, which asks the server and gives
// elements. It may have `controls(query)`, and `pause`: the milliseconds between its refreshes.

import { here, reload } from "./address.js";
import { ApiError } from "./api.js";
import { byId, h, update } from "./dom.js";
import { sentence } from "./format.js";
import * as letters from "./letters.js";
import { announce, failure } from "./parts.js";
import * as pipelines from "./pipelines.js";
import * as search from "./search.js";
import * as subscriptions from "./subscriptions.js";
import { askForToken, watchToken } from "./token.js";
import * as trace from "./trace.js";

const views = new Map(
  Object.entries({ pipelines, trace, "dead-letters": letters, subscriptions, search }));
const content = byId("content");
let shown = null;
let visit = new AbortController();

function enter(name, view) {
  document.title = `${view.title} · Penstock`;
  byId("title").textContent = view.title;
  byId("lead").textContent = view.lead;
  for (const link of document.querySelectorAll(".top nav a")) {
    link.ariaCurrent = link.hash === `#${name}` ? "page" : null;
  }
  announce();
  content.replaceChildren(h("p", { class: "loading muted", "data-key": "loading" }, "Loading…"));
  if (shown) byId("title").focus();
  shown = view;
}

async function refresh(view, query, signal) {
  let elements;
  let isRefused = false;
  try {
    elements = await view.content(query, signal);
  } catch (error) {
    if (!(error instanceof ApiError)) console.error(error);
    elements = failure(error, view.pause);
    isRefused = error.needsToken;
    if (isRefused && !signal.aborted) askForToken(sentence(error.message));
  }
  if (signal.aborted) return;

  const hadFocus = content.contains(document.activeElement);
  update(content, elements);
  content.ariaBusy = null;
  if (hadFocus && !content.contains(document.activeElement)) content.focus();
  if (view.pause && !isRefused) refreshLater(view, query, signal);
}

/** A tab in the background gets no frames, and so asks nothing. */
function refreshLater(view, query, signal) {
  const again = () => signal.aborted || refresh(view, query, signal);
  setTimeout(() => requestAnimationFrame(again), view.pause);
}

function show() {
  const { view: wanted, query } = here();
  const name = views.has(wanted) ? wanted : "pipelines";
  const view = views.get(name);
  visit.abort();
  visit = new AbortController();
  if (view !== shown) enter(name, view);
  update(byId("controls"), view.controls?.(query));
  content.ariaBusy = "true";
  refresh(view, query, visit.signal);
}

addEventListener("keydown", (event) => {
  const field = document.querySelector("#controls input");
  const isTyping = event.target.closest("input, dialog");
  if (event.key === "/" && field && !isTyping && !event.ctrlKey && !event.metaKey) {
    event.preventDefault();
    field.focus();
    field.select();
  }
});
addEventListener("hashchange", show);
watchToken(() => {
  announce();
  reload();
});
show();
