// The view of the whole deployment.

import { addressOf } from "./address.js";
import { get, impatient } from "./api.js";
import { h } from "./dom.js";
import { number } from "./format.js";
import { map } from "./map.js";
import { remember } from "./pace.js";
import { badge, empty, facts, note } from "./parts.js";
import { pipelinePanel } from "./stages.js";

export const title = "Pipelines";
export const lead = "Where records are, and what holds them up.";
export const pause = 1000;

const ask = (path, signal) => get(path, { signal: impatient(signal) });

/** The status waits for the queue. The stages are worth showing without it. */
function withoutStatus(error) {
  if (error.status !== 0) throw error;
  return { queue: { error: "it is taking too long" }, agents: {}, pipelines: {} };
}

function summary(status) {
  const busy = status.idle ? badge("good", "Idle") : badge("info", "Busy");
  const letters = h("a", { class: status.dead_letters > 0 && "failed",
    href: addressOf("dead-letters") }, number(status.dead_letters));
  return facts("tiles",
    ["Deployment", status.queue.error ? badge("bad", "Queue down") : busy],
    ["Queue", status.queue.kind ?? "–"],
    ["Pushed here", number(status.pushed)],
    ["Notifications due", number(status.notifications?.undelivered)],
    ["Dead letters", letters]);
}

function troubles({ queue, agents }) {
  return h("div", {},
    queue.error && note("bad", `The queue does not answer: ${queue.error}`),
    Object.entries(agents).map(([name, { problem, waiting }]) => [
      problem && note("bad", `Agent ${name} has a problem: ${problem}`),
      waiting && note("warn", `Agent ${name} waits: ${waiting}`),
    ]));
}

export async function content(_query, signal) {
  const status = await ask("api/status", signal).catch(withoutStatus);
  const layout = await ask("api/pipelines", signal);
  if (layout.pipelines.length === 0) {
    return [summary(status), troubles(status), empty("No pipelines",
      "This configuration has none. Add some under ", h("code", {}, "pipelines"),
      ", or have ", h("code", {}, "penstock init"), " write a starter.")];
  }
  const samples = remember(layout);
  return [
    summary(status),
    troubles(status),
    map(layout, status),
    layout.pipelines.map(({ name }, i) => pipelinePanel(samples, i, status.pipelines[name])),
    h("p", { class: "footnote muted" },
      `Stages are counted in process ${layout.process}, and rates cover the last 10 s. The `,
      "bottleneck of a pipeline that is over a second behind is where records spend most time."),
  ];
}
