// Turns the counters of /api/pipelines into rates, and finds the bottleneck.

const windowMs = 10_000;
/** A stage that holds fewer records than this, on average, is idle most of the time. */
const leastLoad = 0.5;

/** Recent answers, oldest first. Behind a load balancer they come from several processes. */
const histories = new Map();

const countsOf = (sample) => sample.pipelines.flatMap(({ stages }) => stages.map((s) => s.counts));

/** A process in a container keeps its name when it restarts. */
function carriesOn(earlier, later) {
  const [before, after] = [countsOf(earlier), countsOf(later)];
  return before.length === after.length &&
    before.every((each, i) => (each ? after[i]?.in >= each.in : !after[i]));
}

/** Notes an answer, and gives those of the same process within the window. */
export function remember(sample) {
  const recent = (histories.get(sample.process) ?? []).filter((each) => {
    const age = sample.clock_ms - each.clock_ms;
    return age > 0 && age <= windowMs && carriesOn(each, sample);
  });
  recent.push(sample);
  histories.set(sample.process, recent);
  return recent;
}

/**
 * For one stage: its `rate` a second, the `time` that a record spends there, and its `load`, the
 * records that it has held on average. Empty until there are two samples.
 */
export function paceOf(samples, pipeline, stage) {
  const counts = samples.map((each) => each.pipelines[pipeline].stages[stage].counts);
  if (counts.length < 2 || !counts[0]) return {};
  const seconds = (samples.at(-1).clock_ms - samples[0].clock_ms) / 1000;
  const gained = (name) => counts.at(-1)[name] - counts[0][name];
  const finished = gained("out") + gained("filtered");
  // Time is counted when a record leaves, so a stage that is stuck shows only in the samples.
  const seen = counts.reduce((sum, each) => sum + each.in_flight, 0) / counts.length;
  return {
    rate: gained("out") / seconds,
    time: finished > 0 ? gained("seconds") / finished : null,
    load: Math.max(gained("seconds") / seconds, seen),
  };
}

/**
 * Of a pipeline that is more than a second's work behind, the stage with the highest load. Records
 * wait at a gate for those ahead of them, so a stage that keeps order counts only if no other is busy.
 */
export function bottleneckOf(stages, { lag, rate }) {
  const busy = stages.filter((each) => lag > (rate ?? 0) && each.load >= leastLoad);
  busy.sort((one, other) => other.load - one.load);
  return busy.find((each) => each.role !== "order") ?? busy[0];
}
