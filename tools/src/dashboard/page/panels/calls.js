// How one call of a goal stands.
/** @import { Call } from "../core/types.js" */
import { div, make, span } from "../core/dom.js";
import { brief } from "../core/format.js";
import { goals, graph, nodeOf } from "../core/graph.js";
import { partOf, requestOf, shapeOf } from "../core/schema.js";
import { ask } from "../core/server.js";

/** The nodes that call a goal too. @type {(goal: string) => string[]} */
const rivals = (goal) => {
  const outside = goals.find(({ name }) => name === goal)?.requests;
  return graph.edges.filter(({ from, to }) => to === goal && from !== outside).map(({ from }) => nodeOf(from));
};

// A row is built anew with each piece of progress, which may come between a press and its release.
addEventListener("pointerdown", ({ target }) => target instanceof HTMLElement && target.dataset.cancel && target.click());

/** @type {(call: Call) => HTMLElement} */
export const callRow = ({ number, goal, request, state, reason, progress, result }) => {
  const isOver = !["ready", "running"].includes(state);
  // It can only be refused if the call is over by now, which the row will show.
  const onclick = () => ask("act", { do: "cancel", call: number }).catch(() => {});
  const badge = span(`badge ${state === "succeeded" ? "good" : !isOver ? "info" : ["cancelled", "preempted"].includes(state) ? "warn" : "error"}`, state === "ready" ? "sent" : state.replace("_", " "));
  const called = goals.find(({ name }) => name === goal);
  const news = isOver ? reason || (result === null ? "" : brief(result, 400, partOf(shapeOf(goal), "result"))) : progress === null ? "" : brief(progress, 400, partOf(shapeOf(goal), "progress"));
  return div(
    "call",
    div("bar", badge, make("b", {}, goal), span("quiet", request === null ? "" : brief(request, 90, called && requestOf(called))), !isOver && make("button", { type: "button", onclick, "data-cancel": "true" }, "Cancel")),
    news && div("", news),
    state === "preempted" && rivals(goal).length > 0 && div("quiet", `In this graph it is also called by ${rivals(goal).join(", ")}.`),
  );
};
