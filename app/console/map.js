// Draws how records get from the senders through the router and the topics to each pipeline.

import { h, svg } from "./dom.js";
import { counted, number } from "./format.js";

const size = { height: 46, rowGap: 12, columnGap: 44, letter: 7.4, padding: 14, longest: 26 };

const clipped = (text) =>
  text.length > size.longest ? `${text.slice(0, size.longest - 1)}…` : text;

/** Nodes and edges, each node after all that lead to it. */
function graphOf({ router, pipelines }, status) {
  const nodes = new Map();
  const edges = [];
  const node = (kind, name, detail, more) => {
    const key = `${kind} ${name}`;
    if (!nodes.has(key)) nodes.set(key, { kind, name, detail, column: 0, ...more });
    return nodes.get(key);
  };
  const join = (from, to, flows) => {
    to.column = Math.max(to.column, from.column + 1);
    edges.push({ from, to, flows });
  };
  const topic = (name) => node("topic", name, "topic");

  const door = node("router", "router", counted(router.length, "rule"));
  join(node("sender", "HTTP", "/api/records"), door);
  for (const [name, agent] of Object.entries(status.agents)) {
    const detail = agent.busy ? "agent, at work" : "agent";
    join(node("agent", name, detail, { tone: agent.problem && "bad" }), door, agent.busy);
  }
  for (const name of new Set(router.flatMap((rule) => rule.send))) join(door, topic(name));
  for (const { name, topic: source, stages } of pipelines) {
    const { rate, lag, waiting } = status.pipelines[name] ?? {};
    const detail = `${number(rate)}/s · lag ${number(lag)}`;
    const own = node("pipeline", name, detail, { tone: waiting && "bad" });
    join(topic(source), own, rate > 0);
    for (const target of new Set(stages.flatMap((each) => each.publishes))) {
      join(own, topic(target), rate > 0);
    }
  }
  return { nodes: [...nodes.values()], edges };
}

/** Gives each node its box, in the first free row that is not above what leads to it. */
function layOut({ nodes, edges }) {
  let x = 1;
  for (let column = 0; nodes.some((each) => each.column === column); column++) {
    const members = nodes.filter((each) => each.column === column);
    for (const each of members) {
      const rows = edges.filter(({ to }) => to === each).map(({ from }) => from.row);
      each.row = rows.length > 0 ? Math.min(...rows) : 0;
    }
    members.sort((one, other) => one.row - other.row);
    // A pipeline's figures change, and its box must not.
    const letters = members.map((each) =>
      Math.max(clipped(each.name).length, each.kind === "pipeline" ? 19 : 11));
    const width = Math.max(...letters) * size.letter + 2 * size.padding;
    members.forEach((each, i) => {
      each.row = Math.max(each.row, i > 0 ? members[i - 1].row + 1 : 0);
      Object.assign(each, { x, y: 1 + each.row * (size.height + size.rowGap), width });
    });
    x += width + size.columnGap;
  }
  const height = Math.max(...nodes.map((each) => each.y)) + size.height + 1;
  return { width: x - size.columnGap + 1, height };
}

function drawEdge({ from, to, flows }) {
  const [left, right] = [from.x + from.width, to.x];
  const [start, end] = [from.y + size.height / 2, to.y + size.height / 2];
  const bend = right - size.columnGap / 2;
  const line = `M${left} ${start}H${right - size.columnGap}C${bend} ${start} ${bend} ${end}`;
  return svg("g", { class: flows ? "edge flows" : "edge" },
    svg("title", {}, `${from.name} → ${to.name}`),
    svg("path", { class: "line", d: `${line} ${right - 6} ${end}` }),
    svg("path", { class: "tip", d: `M${right} ${end}l-7 -4v8z` }));
}

function drawNode({ kind, name, detail, tone, x, y, width }) {
  return svg("g", { class: `node ${kind} ${tone ?? ""}`, transform: `translate(${x} ${y})` },
    svg("title", {}, `${kind} ${name}`),
    svg("rect", { width, height: size.height, rx: kind === "topic" ? size.height / 2 : 9 }),
    svg("text", { class: "name", x: width / 2, y: 20 }, clipped(name)),
    svg("text", { class: "detail", x: width / 2, y: 36 }, detail));
}

export function map(layout, status) {
  const graph = graphOf(layout, status);
  const { width, height } = layOut(graph);
  const inWords = graph.edges.map(({ from, to }) => `${from.name} to ${to.name}`).join(", ");
  return h("div", { class: "map card", tabindex: 0, role: "img", "aria-label": inWords },
    svg("svg", { width, height }, graph.edges.map(drawEdge), graph.nodes.map(drawNode)));
}
