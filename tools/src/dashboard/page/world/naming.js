// Naming a place: its form, and what speaks against it.
/** @import { Point } from "../core/types.js" */
import { make, span } from "../core/dom.js";
import { valueOf } from "../core/feed.js";
import { redraw } from "../core/redraw.js";
import { ask, keepFresh } from "../core/server.js";
import { compose, inverse } from "./geometry.js";

/** Whether a navigator's costmap, if it is shown, has no floor at a point of its frame. @type {(node: string, at: Point) => boolean} */
export const isOffFloor = (node, at) => {
  const grid = valueOf(`${node}.costmap`);
  if (!grid) return false;
  const { x, y } = compose(inverse(grid.origin), at);
  const [column, row] = [x, y].map((part) => Math.floor(part / grid.resolution));
  return column < 0 || row < 0 || column >= grid.width || row >= grid.height || atob(grid.cells).charCodeAt(row * grid.width + column) >= 100;
};

/** @type {(place: string[], submit: (name: string) => void) => HTMLElement} */
export const nameForm = (place, submit) => {
  const name = make("input", { required: true, pattern: "[A-Za-z0-9_\\-]+", title: "Letters, digits, - and _", ariaLabel: "Name of the place", placeholder: "name" });
  const form = make("form", { className: "bar" }, span("", place.join(", ")), name, make("button", { className: "primary" }, "Name it"));
  form.onsubmit = (event) => {
    event.preventDefault();
    submit(name.value);
  };
  setTimeout(() => name.focus());
  return form;
};

/** @typedef {{node: string, name: string, since: number}} Named */

/** A navigator warns of a place only once it has made its costmap anew. @type {(named: () => Named | undefined, warn: (named: Named, text: string) => void) => void} */
export const keepWarnings = (named, warn) =>
  void keepFresh(named, () => 500, async (place) => {
    /** @type {{lines: {seconds: number, node: string, text: string}[]}} */
    const { lines } = await ask("log", { levels: ["warn"], text: `the place \`${place.name}\`` });
    const line = lines.findLast(({ seconds, node }) => node === place.node && seconds >= place.since);
    if (!line) return;
    warn(place, `${line.node} warns: ${line.text}.`);
    redraw();
  });
