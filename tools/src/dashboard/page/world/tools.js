// What a click in the world does: send a goal, set the pose or name a place. The graph decides which there are.
/** @import { Point } from "../core/types.js" */
import { goToEnd } from "../core/clock.js";
import { button, causeOf, div, iconButton, isShown, make, rebuild, select, span } from "../core/dom.js";
import { moment } from "../core/feed.js";
import { goals, groupOf, inletsOf, mayAct, nodeOf } from "../core/graph.js";
import { redraw } from "../core/redraw.js";
import { requestOf } from "../core/schema.js";
import { ask } from "../core/server.js";
import { change, view } from "../core/view.js";
import { callRow } from "../panels/calls.js";
import { narrow } from "../shell/panes.js";
import { drivePad } from "./drive.js";
import { compose, inverse } from "./geometry.js";
import { navigators } from "./places.js";
import { frameOf, robotOf } from "./robots.js";

/** @type {(goal: {requests: string}) => string[]} */
const fieldsOf = (goal) => requestOf(goal).parts().map(([name]) => name);
const toPoints = goals.filter((goal) => ["x", "y"].every((name) => fieldsOf(goal).includes(name)) && !goal.name.endsWith(".approach"));

/** @typedef {"Drive" | "Goal" | "Set pose" | "Name a place"} Tool */
/** For each tool: each robot's inlet, goal or node, a hint, and what a graph needs for it. @type {Record<Tool, [string[][], string, string]>} */
const TOOLS = {
  Drive: [inletsOf("Drive").map((port) => [robotOf(port), port.name]), "", "This graph offers no layer to drive by. Add a util.inlet node to its arbiter's layers."],
  Goal: [toPoints.map(({ name }) => [groupOf(nodeOf(name)), name]), "Click where to go. Drag to give a heading too.", ""],
  "Set pose": [
    inletsOf("Pose").map((port) => [robotOf(port), port.name]),
    "Press where the robot is, and drag the way that it faces.",
    navigators.length ? "This graph offers no way to set the pose. Wire a util.inlet node to its localiser's input start." : "",
  ],
  "Name a place": [navigators.map((name) => [groupOf(name), name]), "Click the place. Drag to give a heading too.", ""],
};
const robots = [...new Set(Object.values(TOOLS).flatMap(([targets]) => targets.map(([robot]) => robot)))];
export const chosenRobot = () => (robots.includes(view.robot) ? view.robot : (robots[0] ?? ""));

/** @type {Tool | undefined} */
let tool;
/** What the last use of a tool came to. @type {{text?: string, isError?: boolean, call?: number, place?: string[]}} */
let outcome = {};

/** @type {(name: Tool | undefined) => string | undefined} */
const targetOf = (name) => name && TOOLS[name][0].find(([robot]) => robot === chosenRobot())?.[1];

/** Whether a click in the world is for a tool. */
export const isPointing = () => tool !== "Drive" && targetOf(tool) !== undefined;

/** @type {(next: Tool | undefined, said?: typeof outcome) => void} */
const choose = (next, said = {}) => {
  [tool, outcome] = [next, said];
  if (next) goToEnd();
  // A phone has no room for the pad and the timeline.
  if (next === "Drive" && narrow.matches) change({ enlarged: "World" });
  redraw();
};
addEventListener("keydown", ({ key }) => key === "Escape" && choose(undefined));

/** @type {(action: object, done: (answer: any) => typeof outcome) => Promise<void>} */
const act = (action, done) => ask("act", action).then((answer) => choose(undefined, done(answer)), (error) => choose(undefined, { text: causeOf(error), isError: true }));

/** `heading` is given if the pointer was dragged. @type {(at: Point, heading?: number) => void} */
export const useTool = (at, heading) => {
  const [target, pose] = [targetOf(tool), compose(inverse(frameOf(chosenRobot())), { ...at, heading })];
  const [x, y, angle] = [pose.x, pose.y, pose.heading].map((part) => Number(part.toFixed(3)));
  const written = [`${x} m`, `${y} m`, ...(heading === undefined ? [] : [`${Math.round((angle * 180) / Math.PI)} deg`])];
  const faces = heading !== undefined && toPoints.some((goal) => goal.name === target && fieldsOf(goal).includes("heading"));
  if (tool === "Goal") void act({ do: "call", goal: target, request: faces ? { x, y, heading: angle } : { x, y } }, ({ call }) => ({ call }));
  if (tool === "Set pose") void act({ do: "send", port: target, message: { x, y, heading: angle } }, () => ({ text: `The pose ${written.join(", ")} was sent to ${target}.` }));
  if (tool === "Name a place") choose(undefined, { place: written });
};

/** @type {(place: string[]) => HTMLElement} */
const nameForm = (place) => {
  const name = make("input", { required: true, pattern: "[A-Za-z0-9_\\-]+", title: "Letters, digits, - and _", ariaLabel: "Name of the place", placeholder: "name" });
  const form = make("form", { className: "bar" }, span("", place.join(", ")), name, make("button", { className: "primary" }, "Name it"));
  form.onsubmit = (event) => {
    event.preventDefault();
    const [node, value] = [targetOf("Name a place"), JSON.stringify(place)];
    const text = `It is known until the run ends. To keep it, write ${name.value} = ${value} in the params.places of ${node}.`;
    void act({ do: "set", setting: `${node}.places.${name.value}=${value}` }, () => ({ text }));
  };
  setTimeout(() => name.focus());
  return form;
};

export function worldTools() {
  const names = /** @type {Tool[]} */ (Object.keys(TOOLS)).filter((name) => mayAct && (TOOLS[name][0].length || TOOLS[name][2]));
  const buttons = names.map((name) => button(name, () => choose(tool === name ? undefined : name)));
  const bar = div("bar", mayAct && robots.length > 1 && select("Robot", robots, chosenRobot(), (robot) => change({ robot })), ...buttons);
  const inlet = () => (tool === "Drive" && view.at === null && isShown(bar) ? targetOf(tool) : undefined);
  const [pad, message] = [drivePad(inlet), make("div", { className: "toast", role: "status" })];
  const update = () => {
    buttons.forEach((element, at) => (element.ariaPressed = String(tool === names[at])));
    pad.hidden = !inlet();
    const call = moment.calls?.find(({ number }) => number === outcome.call);
    const hint = tool && (targetOf(tool) ? TOOLS[tool][1] : TOOLS[tool][2] || "This robot does not offer that.");
    const text = hint || outcome.text;
    message.hidden = !(text || call || outcome.place);
    rebuild(message, [text, call, outcome.place], () => [
      text && span(outcome.isError ? "bad" : "", text),
      call && callRow(call),
      outcome.place && nameForm(outcome.place),
      iconButton("close", "Close", () => choose(undefined)),
    ]);
  };
  return { bar, overlays: [pad, message], update };
}
