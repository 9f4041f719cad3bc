// What a click in the world does: send a goal, set the pose or name a place. The graph decides which there are.
/** @import { Point } from "../core/types.js" */
/** @import { Named } from "./naming.js" */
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
import { isOffFloor, keepWarnings, nameForm } from "./naming.js";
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
/** What the last use of a tool came to. @type {{text?: string, isError?: boolean, call?: number, place?: string[], point?: Point, named?: Named, warning?: string}} */
let outcome = {};

/** @type {(name: Tool | undefined) => string | undefined} */
const targetOf = (name) => name && TOOLS[name][0].find(([robot]) => robot === chosenRobot())?.[1];

/** The point whose name is being typed. */
export const pointToName = () => outcome.point;

const hasEnded = () => moment.state === "ended";

/** Whether a click in the world is for a tool. */
export const isPointing = () => tool !== "Drive" && targetOf(tool) !== undefined;

/** Whether it was Drive that enlarged the world, and not the user. */
let hasEnlarged = false;
const restore = () => {
  if (hasEnlarged && view.enlarged === "World") change({ enlarged: "" });
  hasEnlarged = false;
};

/** @type {(next: Tool | undefined, said?: typeof outcome) => void} */
const choose = (next, said = {}) => {
  [tool, outcome] = [next, said];
  if (next) goToEnd();
  // A phone has no room for the pad and the timeline.
  const needsRoom = next === "Drive" && narrow.matches;
  if (needsRoom && view.enlarged !== "World") {
    hasEnlarged = true;
    change({ enlarged: "World" });
  }
  if (!needsRoom) restore();
  redraw();
};
narrow.addEventListener("change", restore);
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
  if (tool === "Name a place") choose(undefined, { place: written, point: at, warning: isOffFloor(target ?? "", pose) ? "The robot cannot go there: the costmap shows no free floor." : "" });
};

/** @type {(name: string) => void} */
const namePlace = (name) => {
  const [node, value, { warning }, since] = [targetOf("Name a place") ?? "", JSON.stringify(outcome.place), outcome, moment.end - 1];
  const text = `It is known until the run ends. To keep it, write ${name} = ${value} in the params.places of ${node}.`;
  void act({ do: "set", setting: `${node}.places.${name}=${value}` }, () => ({ text, warning, named: { node, name, since } }));
};

export function worldTools() {
  const names = /** @type {Tool[]} */ (Object.keys(TOOLS)).filter((name) => mayAct && (TOOLS[name][0].length || TOOLS[name][2]));
  const buttons = names.map((name) => button(name, () => choose(tool === name ? undefined : name)));
  const bar = div("bar", mayAct && robots.length > 1 && select("Robot", robots, chosenRobot(), (robot) => change({ robot })), ...buttons);
  const inlet = () => (tool === "Drive" && view.at === null && isShown(bar) ? targetOf(tool) : undefined);
  const [pad, message] = [drivePad(inlet), make("div", { className: "toast", role: "status" })];
  keepWarnings(() => outcome.named, (named, warning) => named === outcome.named && (outcome = { ...outcome, warning, named: undefined }));
  const update = () => {
    if (hasEnded() && (tool || outcome.place)) choose(undefined);
    buttons.forEach((element, at) => Object.assign(element, { ariaPressed: String(tool === names[at]), disabled: hasEnded() }));
    pad.hidden = !inlet();
    const call = moment.calls?.find(({ number }) => number === outcome.call);
    const hint = tool && (targetOf(tool) ? TOOLS[tool][1] : TOOLS[tool][2] || "This robot does not offer that.");
    const text = hint || outcome.text;
    message.hidden = !(text || call || outcome.place);
    rebuild(message, [text, call, outcome.place, outcome.warning], () => [
      div("", outcome.warning && span("bad", outcome.warning), text && span(outcome.isError ? "bad" : "", text), call && callRow(call), outcome.place && nameForm(outcome.place, namePlace)),
      iconButton("close", "Close", () => choose(undefined)),
    ]);
  };
  return { bar, overlays: [pad, message], update };
}
