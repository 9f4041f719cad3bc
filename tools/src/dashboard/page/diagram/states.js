// The automaton or the behaviour tree inside a node, with what is active at the cursor.
/** @import { Diagram, Panel } from "../core/types.js" */
import { button, div, make, select, setText } from "../core/dom.js";
import { moment } from "../core/feed.js";
import { graph } from "../core/graph.js";
import { change, view } from "../core/view.js";
import { activeStates } from "./automata.js";
import { activeNodes } from "./trees.js";
import { diagramViewer } from "./viewer.js";

/** @returns {Panel | undefined} */
export function statesPanel() {
  const nodes = graph.nodes.filter(({ inside }) => inside?.shapes.length);
  if (nodes.length === 0) return undefined;
  const chosen = () => nodes.find(({ name }) => name === view.machine) ?? nodes.find(({ kind }) => kind === "tree.runner") ?? nodes[0];
  const [viewer, path] = [diagramViewer("The states"), make("output", { id: "path", ariaLive: "off" })];
  /** @type {(changes: Partial<typeof view>) => void} */
  const choose = (changes) => {
    change(changes);
    viewer.refit();
  };
  const all = button("All machines", () => choose({ allMachines: !view.allMachines }), "Otherwise only those that are running");
  const bar = div("bar", select("Node with states", nodes.map(({ name }) => name), chosen().name, (machine) => choose({ machine })), path, div("end", all));
  let found = { key: "", diagram: /** @type {Diagram} */ (nodes[0].inside), active: [0], possible: [0] };

  const update = () => {
    const { name, kind, inside } = chosen();
    const [shown, isTree, whole] = [moment.shown[name], kind === "tree.runner", /** @type {Diagram} */ (inside)];
    const key = JSON.stringify([name, shown, view.allMachines]);
    const isAutomaton = !isTree && whole.shapes.some(({ title, parent }) => title === "start" && parent !== null);
    if (found.key !== key) found = { key, ...(isAutomaton ? activeStates(whole, shown ?? "", view.allMachines) : activeNodes(whole, shown ?? "")) };
    Object.assign(all, { hidden: !isAutomaton, ariaPressed: String(view.allMachines) });
    const isElsewhere = shown && found.active.length + found.possible.length === 0;
    setText(path, shown === null ? "not known" : isElsewhere ? `${shown}, which this drawing does not have` : shown || "nothing runs");
    const svg = viewer.show(found.diagram);
    for (const box of svg?.querySelectorAll(".node") ?? []) {
      box.classList.toggle("active", found.active.includes(Number(box.getAttribute("data-shape"))));
      box.classList.toggle("possible", found.possible.includes(Number(box.getAttribute("data-shape"))));
    }
    for (const edge of svg?.querySelectorAll(".edge") ?? []) {
      const [from, to] = found.diagram.arrows[Number(edge.getAttribute("data-index"))];
      edge.classList.toggle("active", isTree && found.active.includes(from) && found.active.includes(to));
    }
    if (svg) viewer.place(svg.querySelector(`[data-shape="${found.active.at(-1)}"]`) ?? undefined);
  };
  return { title: "States", element: div("panel", bar, viewer.element), update };
}
