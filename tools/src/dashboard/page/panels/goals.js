// Calls any goal from a form, and lists the calls.
/** @import { Panel } from "../core/types.js" */
import { causeOf, div, make, rebuild, select, setText } from "../core/dom.js";
import { moment } from "../core/feed.js";
import { goals, mayAct } from "../core/graph.js";
import { requestOf } from "../core/schema.js";
import { ask } from "../core/server.js";
import { placeNames } from "../world/places.js";
import { callRow } from "./calls.js";
import { field } from "./form.js";

/** @returns {Panel | undefined} */
export function goalsPanel() {
  if (!mayAct || goals.length === 0) return undefined;
  const [about, fields, refusal, calls, places] = [div("quiet"), div(""), make("output", { className: "bad" }), make("div", { id: "calls" }), make("datalist", { id: "places" })];
  const form = make("form", { id: "goal" }, about, fields, places, div("bar", make("button", { className: "primary" }, "Call"), refusal));
  /** @type {(name: string) => void} */
  const choose = (name) => {
    const goal = goals.find((other) => other.name === name) ?? goals[0];
    const request = field("request", requestOf(goal));
    request.element.querySelector("input[name=place]")?.setAttribute("list", "places");
    [about.textContent, refusal.textContent] = [goal.about, ""];
    fields.replaceChildren(request.element);
    form.onsubmit = async (event) => {
      event.preventDefault();
      try {
        await ask("act", { do: "call", goal: goal.name, request: request.read() ?? null });
        setText(refusal, "");
      } catch (error) {
        setText(refusal, `Not called: ${causeOf(error)}`);
      }
    };
  };
  const first = (goals.find(({ name }) => name.endsWith(".go_to")) ?? goals[0]).name;
  choose(first);
  const update = () => {
    rebuild(places, placeNames(), () => placeNames().map((name) => new Option(name)));
    rebuild(calls, moment.calls, () => (moment.calls ?? []).toReversed().map(callRow));
  };
  return { title: "Goals", element: div("panel", div("bar", select("Goal", goals.map(({ name }) => name), first, choose)), div("scroll padded", form, calls)), update };
}
