// One node: its state, its parameters, its metrics and its outputs.
/** @import { Panel, Param } from "../core/types.js" */
import { button, causeOf, div, isShown, make, rebuild, select, setText, span } from "../core/dom.js";
import { moment } from "../core/feed.js";
import { short } from "../core/format.js";
import { graph, isLive, nodeNamed } from "../core/graph.js";
import { ask, keepFresh, sleep } from "../core/server.js";
import { change, showPanel, view } from "../core/view.js";
import { paramRow } from "./params.js";

/** @returns {Panel | undefined} */
export function nodePanel() {
  if (graph.nodes.length === 0) return undefined;
  const chosen = () => nodeNamed.get(view.node) ?? graph.nodes.find(({ physics, kind }) => !physics && !kind.startsWith("sim.")) ?? graph.nodes[0];
  const picker = select("Node", graph.nodes.map(({ name }) => name), chosen().name, (node) => change({ node }));
  const [state, about, trouble, outputs] = [span("badge"), div("quiet"), div("bad"), div("bar")];
  const [params, metrics, metricsTitle] = [make("div", { id: "params" }), make("table", { id: "metrics" }), make("h3", {}, "Present metrics")];
  /** They are kept for each node that was looked at, so that a change made elsewhere shows on coming back. @type {Map<string, ReturnType<typeof paramRow>[]>} */
  const rows = new Map();

  void keepFresh(() => isShown(params) && { node: chosen().name, at: isLive ? 0 : moment.at }, () => (isLive ? 1000 : Infinity), async ({ node, at }) => {
    const asked = performance.now();
    /** @type {Param[] | string} */
    const answer = await ask("act", { do: "params", node, at }).catch(causeOf);
    setText(trouble, typeof answer === "string" ? `What is in force is not known: ${answer}` : "");
    if (typeof answer !== "string" && !rows.has(node)) rows.set(node, answer.map((param) => paramRow(node, param)));
    const own = rows.get(node);
    if (typeof answer !== "string") own?.forEach((row, index) => answer[index] && row.show(answer[index], asked));
    rebuild(params, [node, own?.length], () => (own?.length === 0 ? [div("quiet", "It has none.")] : (own ?? []).map(({ element }) => element)));
    if (!isLive) await sleep(150);
  });

  const update = () => {
    const { name, kind, host, outputs: ports } = chosen();
    const { status = "unknown", restarts, metrics: figures } = moment.nodes.find((node) => node.name === name) ?? {};
    picker.value = name;
    setText(state, status);
    state.className = `badge ${status === "running" ? "good" : ["ended", "not recorded", "waiting"].includes(status) ? "info" : "error"}`;
    setText(about, [`${kind} on ${host}`, restarts && `restarts: ${restarts}`, moment.shown[name] && `shows ${moment.shown[name]}`].filter(Boolean).join(" · "));
    rebuild(outputs, name, () => ports.map((port) => button(port.name.slice(name.length + 1), () => (change({ port: port.name }), showPanel("Messages")), `Read this ${port.type}`)));
    const entries = Object.entries(figures ?? {});
    metricsTitle.hidden = entries.length === 0;
    rebuild(metrics, entries, () => entries.map(([metric, value]) => make("tr", {}, make("td", {}, metric.slice(name.length + 1)), make("td", {}, value === null ? "none" : short(value)))));
  };
  const body = div("scroll padded", about, make("h3", {}, "Parameters"), trouble, params, metricsTitle, metrics, make("h3", {}, "Outputs"), outputs);
  return { title: "Node", element: div("panel", div("bar", picker, state), body), update };
}
