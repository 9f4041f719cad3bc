// The graph, with its groups folded or open, the rates of its edges, and the nodes that do not run.
/** @import { Diagram, Edge, Panel } from "../core/types.js" */
import { button, div, rebuild, setText, span } from "../core/dom.js";
import { moment } from "../core/feed.js";
import { short } from "../core/format.js";
import { graph, goals, groupOf, isLive, nodeOf, portNamed } from "../core/graph.js";
import { change, showPanel, toggled, view } from "../core/view.js";
import { diagramViewer, setTip } from "./viewer.js";

/** The statuses of a node that is not there, with nothing wrong. */
const ABSENT = ["ended", "not recorded", "not added yet", "removed"];

/** The groups that a node is in, from the outermost. @type {(node: string) => string[]} */
const groupsOf = (node) => (groupOf(node) ? [...groupsOf(groupOf(node)), groupOf(node)] : []);
const groups = [...new Set(graph.nodes.flatMap(({ name }) => groupsOf(name)))];
/** A small graph starts with its groups open. */
const startsOpen = graph.nodes.length <= 12;
/** @type {(group: string) => boolean} */
const isOpen = (group) => view.unfolded.includes(group) !== startsOpen;

/** One arrow stands for both directions of a goal, and none for the calls of tools. */
const fromOutside = new Set(goals.map(({ requests }) => requests));
const edges = graph.edges.filter(({ from }) => !fromOutside.has(from) && portNamed.get(from)?.type !== "GoalStatus");

const compose = () => {
  /** By name, which for a folded group ends in a slash. @type {Map<string, typeof graph.nodes>} */
  const boxes = new Map();
  /** @type {(node: string) => string} */
  const boxOf = (node) => groupsOf(node).filter((group) => !isOpen(group)).map((group) => `${group}/`)[0] ?? node;
  graph.nodes.forEach((node) => boxes.set(boxOf(node.name), [...(boxes.get(boxOf(node.name)) ?? []), node]));
  /** @type {Diagram} */
  const diagram = { shapes: [], arrows: [] };
  for (const [name, nodes] of boxes) {
    const hosts = graph.hosts.length > 1 ? `\non ${[...new Set(nodes.map(({ host }) => host))].join(", ")}` : "";
    // The padding gives a name room to grow when the drawing is small.
    const [title, what] = name.endsWith("/") ? [`▸ ${name.slice(0, -1)}`, `${nodes.length} nodes`] : [name, nodes[0].kind];
    diagram.shapes.push({ title, subtitle: what.padEnd(Math.ceil(title.length * 1.8)) + hosts, parent: null });
  }
  const index = new Map([...boxes.keys()].map((name, at) => [name, at]));
  /** @type {Map<string, Edge[]>} */
  const bundles = new Map();
  for (const edge of edges) {
    const ends = [edge.from, edge.to].map((port) => index.get(boxOf(nodeOf(port))));
    if (ends[0] !== ends[1]) bundles.set(ends.join(), [...(bundles.get(ends.join()) ?? []), edge]);
  }
  for (const ends of bundles.keys()) diagram.arrows.push([Number(ends.split(",")[0]), Number(ends.split(",")[1]), "000 Hz"]);
  return { diagram, boxes: [...boxes], bundles: [...bundles.values()] };
};

/** @type {(rate: number | null | undefined) => string} */
const hertz = (rate) => (rate == null ? "" : `${short(rate, 2)} Hz`);

/** @returns {Panel} */
export function graphPanel() {
  let [drawn, composedFor] = [compose(), view.unfolded];
  /** @type {(group: string) => void} */
  const fold = (group) => {
    change({ unfolded: toggled(view.unfolded, group) });
    viewer.refit();
  };
  const viewer = diagramViewer("The graph", (shape) => {
    const [name] = drawn.boxes[shape];
    if (name.endsWith("/")) return fold(name.slice(0, -1));
    change({ node: name });
    showPanel("Node");
  });
  const bar = div("bar");

  const update = () => {
    if (composedFor !== view.unfolded) [drawn, composedFor] = [compose(), view.unfolded];
    const offered = groups.filter((group) => groupsOf(group).every(isOpen));
    bar.hidden = offered.length === 0;
    rebuild(bar, view.unfolded, () => [span("quiet", "Groups"), ...offered.map((group) => Object.assign(button(group, () => fold(group), "Open or fold"), { ariaPressed: String(isOpen(group)) }))]);
    const svg = viewer.show(drawn.diagram);
    // A running graph tells only its present rates.
    const figures = new Map((isLive && view.at !== null ? [] : moment.edges).map((edge) => [`${edge.from} ${edge.to}`, edge]));
    const states = new Map(moment.nodes.map(({ name, status }) => [name, status]));
    for (const element of svg?.querySelectorAll("[data-index]") ?? []) {
      const bundle = drawn.bundles[Number(element.getAttribute("data-index"))].map((edge) => figures.get(`${edge.from} ${edge.to}`) ?? edge);
      const rates = bundle.flatMap(({ rate }) => rate ?? []);
      element.classList.toggle("flowing", rates.some(Boolean));
      element.classList.toggle("dropping", bundle.some(({ dropped }) => dropped));
      if (element.localName === "text") setText(element.firstChild ?? element, rates.some(Boolean) ? hertz(rates.reduce((a, b) => a + b)) : "·");
      setTip(element, bundle.map(({ from, to, rate, dropped }) => `${from} → ${to} ${hertz(rate)}${dropped ? `, ${dropped} dropped` : ""}`).join("\n"));
    }
    for (const box of svg?.querySelectorAll(".node") ?? []) {
      const [name, nodes] = drawn.boxes[Number(box.getAttribute("data-shape"))];
      const statuses = nodes.map((node) => states.get(node.name) ?? "unknown");
      box.classList.toggle("ailing", statuses.some((status) => !["running", "waiting", ...ABSENT].includes(status)));
      box.classList.toggle("absent", statuses.every((status) => ABSENT.includes(status)));
      box.classList.toggle("group", name.endsWith("/"));
      box.classList.toggle("chosen", name === view.node);
      setTip(box.parentElement ?? box, nodes.map((node, at) => `${node.name} (${node.kind}): ${statuses[at]}`).join("\n"));
    }
    viewer.place();
  };
  return { title: "Graph", element: div("panel", bar, viewer.element), update };
}
