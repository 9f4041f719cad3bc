// The explanation of a bar, in a box beside it: the chain of causes back to a reading, with every message in full.
import { pause, seek } from "../core/clock.js";
import { button, causeOf, div, iconButton, make, span } from "../core/dom.js";
import { duration, instant } from "../core/format.js";
import { portNamed } from "../core/graph.js";
import { redraw } from "../core/redraw.js";
import { ask } from "../core/server.js";
import { stillPicture } from "../panels/picture.js";
import { messageTree } from "../panels/tree.js";

/**
 * @typedef {{port: string, seq: number, seconds: number, value: unknown}} Sample
 * @typedef {{node: string, kind: string, seconds: number, message: Sample | null, trigger: string, showing: string,
 *   notes: [string, string][], held: {message: Sample, lost: boolean}[]}} Link
 * @typedef {{chain: Link[], goals: {goal: string, chain: Link[]}[], missing_host: string | null, remarks: string[]}} Why
 * @typedef {{behaviour: string, from: number, to: number, why?: Why, causes?: string[], unexplained?: {error: string, help: string | null}}} Explanation
 */

const box = make("aside", { id: "why", role: "dialog", ariaLabel: "Why", hidden: true, tabIndex: -1 });
document.body.append(box);

/** The bar that the box is about. @type {{node: string, row: string, from: number, to: number} | undefined} */
export let explained;
/** @type {Element | null} */
let opener = null;
let clicks = 0;

const close = () => {
  if (box.contains(document.activeElement) && opener instanceof HTMLElement) opener.focus();
  [box.hidden, explained] = [true, undefined];
  box.replaceChildren();
  redraw();
};
addEventListener("keydown", ({ key }) => key === "Escape" && close());

/** @type {(time: number) => HTMLElement} */
const timeButton = (time) => Object.assign(button(instant(time), () => seek(time), "Move the cursor here"), { className: "link" });

/** @type {(verb: string, sample: Sample, open: number) => HTMLElement} */
const message = (verb, { port, seq, seconds, value }, open) => {
  const tree = messageTree(port, `${verb} ${port} #${seq}`, open);
  tree.show(value);
  const isPicture = ["Frame", "CompressedImage"].includes(portNamed.get(port)?.type ?? "");
  return div(verb, tree.element, isPicture && open > 0 && stillPicture(port, seconds));
};

/** @type {(links: Link[]) => HTMLElement} */
const chain = (links) => {
  const steps = links.map((link, at) =>
    make(
      "li",
      {},
      div("step", make("b", {}, link.node), span("quiet", link.kind), timeButton(link.seconds)),
      div("", `on ${link.trigger}`),
      ...link.notes.map(([key, value]) => div("note", span("quiet", `${key} `), value)),
      link.message && message("sent", link.message, at === links.length - 1 ? 3 : 0),
      ...link.held.map((held) => message(held.lost ? "overruled" : "had", held.message, 0)),
    ),
  );
  return make("ol", { className: "chain" }, ...steps);
};

/** @type {(answer: Explanation) => (HTMLElement | false | "" | null)[]} */
const reasons = ({ why, causes, unexplained }) => {
  if (unexplained) return [make("p", { className: "quiet" }, `${unexplained.error[0].toUpperCase()}${[unexplained.error.slice(1), unexplained.help].filter(Boolean).join(": ")}.`)];
  if (!why) {
    const cause = causes?.length ? `Cause: ${[...new Set(causes)].join("; ")}.` : "No cause is known. An order from outside the graph, such as a dashboard's Emergency stop, may come without one.";
    return [make("p", {}, cause), make("p", { className: "quiet" }, "While the emergency stop is engaged, no command reaches an actuator.")];
  }
  return [
    chain(why.chain),
    ...why.goals.flatMap((goal) => [make("h3", {}, `For the goal ${goal.goal}`), chain(goal.chain)]),
    why.missing_host && make("p", { className: "quiet" }, `The chain goes on in the recording of the host ${why.missing_host}.`),
    ...why.remarks.map((remark) => make("p", { className: "quiet" }, remark)),
  ];
};

/** Beside the bar if there is room, and else above or below it. It never covers the header. @type {(bar: DOMRect) => void} */
const placeBy = (bar) => {
  const [GAP, width, ceiling] = [10, box.offsetWidth, (document.querySelector("main")?.offsetTop ?? 0) + 4];
  const [above, below] = [bar.top - GAP / 2 - ceiling, innerHeight - bar.bottom - GAP];
  const left = bar.left + GAP + width < innerWidth ? bar.left + GAP : Math.max(4, Math.min(bar.left - GAP - width, innerWidth - width - 4));
  const side = above > below ? { top: "", bottom: `${innerHeight - bar.top + GAP / 2}px` } : { top: `${bar.bottom + GAP / 2}px`, bottom: "" };
  Object.assign(box.style, side, { left: `${left}px`, maxHeight: `${Math.min(Math.max(above, below), innerHeight * (innerWidth < 600 ? 0.4 : 0.62))}px` });
  // The world has just moved to the bar's time, so it is left in sight.
  const world = document.getElementById("world")?.getBoundingClientRect();
  if (world?.width && innerWidth >= 600 && left < world.right - 30 && left + width > world.left) {
    const top = Math.min(world.bottom, innerHeight - 260);
    Object.assign(box.style, { top: `${Math.max(top, bar.top - box.offsetHeight)}px`, bottom: "" });
    box.style.maxHeight = `${innerHeight - parseFloat(box.style.top) - 4}px`;
  }
};

/**
 * Explains the bar of a row that is nearest to a time, and moves the cursor into it. Returns whether there was one.
 * @param {{node: string, row: string, at: number, slack: number}} click
 * @param {DOMRect} place Where the click was, on the screen.
 */
export async function explain(click, place) {
  const own = ++clicks;
  // A running graph's bars would move away from under the box.
  pause();
  /** @type {Explanation | null} */
  const answer = await ask("explain", click).catch((error) => ({ behaviour: click.row, from: click.at, to: click.at, unexplained: { error: causeOf(error), help: null } }));
  if (own !== clicks) return true;
  close();
  if (!answer) return false;
  const { from, to } = answer;
  explained = { node: click.node, row: click.row, from, to };
  seek(click.at > from && click.at < to ? click.at : from);
  const title = make("h2", {}, span("quiet", answer.causes ? "Why the emergency stop was " : `Why ${click.node} changed to `), click.row || answer.behaviour);
  const times = div("quiet", "From ", timeButton(from), " to ", timeButton(to), `, for ${duration(to - from)}`);
  box.append(div("head", div("", title, times), iconButton("close", "Close", close)), div("scroll", ...reasons(answer)));
  [box.hidden, opener] = [false, document.activeElement];
  placeBy(place);
  box.focus();
  return true;
}
