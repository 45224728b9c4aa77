// One pipeline: its figures, and its stages in a chain.

import { h } from "./dom.js";
import { counted, duration, number, sentence } from "./format.js";
import { bottleneckOf, paceOf } from "./pace.js";
import { badge, facts, note, traceLink } from "./parts.js";

const sum = (values) => values.reduce((total, each) => total + (each ?? 0), 0);

/** The pipeline's lag, less the records that are at later stages. */
function lagAt(stages, index, lag) {
  const beyond = sum(stages.slice(index + 1).map((each) => each.counts?.in_flight));
  return lag == null ? null : Math.max(lag - beyond, 0);
}

function figures({ counts, rate, time }, lag) {
  return [
    h("p", { class: "rate" }, number(rate), h("small", {}, "/s")),
    facts("rows",
      ["lag", number(lag)],
      ["in flight", number(counts.in_flight)],
      ["superseded", h("span", { class: counts.superseded > 0 && "saved" },
        number(counts.superseded))],
      ["time", duration(time)],
      ...["cached", "filtered", "retried", "failed"].map((name) =>
        counts[name] > 0 && [name, h("span", { class: name }, number(counts[name]))])),
  ];
}

function card(stage, lag, isBottleneck) {
  const kinds = ["stage", stage.role, stage.rate > 0 && "flows", isBottleneck && "bottleneck"];
  return h("li", { class: kinds.filter(Boolean).join(" ") },
    h("h3", {}, stage.name),
    stage.counts && figures(stage, lag),
    stage.when && h("p", { class: "aside" }, `when ${stage.when}`),
    stage.publishes.map((topic) => h("p", { class: "aside" }, `→ ${topic}`)),
    isBottleneck && badge("warn", "Bottleneck"));
}

const oldest = ({ id, age_ms }) => [
  `The oldest unfinished record was sent ${duration(age_ms / 1000)} ago`,
  id ? [": ", traceLink(id)] : ".",
];

function remarks(state, stages, bottleneck) {
  const share = bottleneck && bottleneck.load / sum(stages.map((each) => each.load));
  return h("div", { class: "remarks" },
    h("p", { class: "muted" },
      bottleneck && [h("strong", {}, bottleneck.name),
        ` takes ${Math.round(100 * share)}% of the time that records spend in stages. `],
      state.oldest && oldest(state.oldest)),
    state.waiting && note("bad", `It waits: ${state.waiting}`),
    state.warning && note("warn", sentence(state.warning)),
    state.stale_sources?.map((each) => note("warn", sentence(each.remedy))),
    !stages.some((each) => each.counts) &&
      note("plain", "It does not run in this process. Its stages are counted where it does."));
}

/** `state` is the pipeline's part of /api/status, as far as that is known. */
export function pipelinePanel(samples, index, state = {}) {
  const plan = samples.at(-1).pipelines[index];
  const stages = plan.stages.map((each, i) => ({ ...each, ...paceOf(samples, index, i) }));
  const bottleneck = bottleneckOf(stages, state);
  const about = [
    `from ${plan.topic}`,
    state.partitions && counted(state.partitions, "partition"),
    state.consumers && counted(state.consumers.length, "consumer"),
    state.concurrency && `concurrency ${number(state.concurrency)}`,
  ];
  return h("section", { class: "pipeline card", "data-key": plan.name },
    h("header", {},
      h("div", {},
        h("h2", {}, plan.name),
        h("p", { class: "muted" }, about.filter(Boolean).join(" · "))),
      facts("figures",
        ["Rate", `${number(state.rate)}/s`],
        ["Lag", number(state.lag)],
        ["In flight", number(state.in_flight)],
        ["Delivered", number(state.delivered)],
        ["Superseded", number(state.superseded)])),
    h("ol", { class: "stages" },
      stages.map((each, i) => card(each, lagAt(stages, i, state.lag), each === bottleneck))),
    remarks(state, stages, bottleneck));
}
