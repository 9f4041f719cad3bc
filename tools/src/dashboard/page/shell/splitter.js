// The gap between two panes, which a pointer or the arrow keys move.
import { make } from "../core/dom.js";
import { onGestures } from "../core/gestures.js";

/** `move` gets the pixels along `axis`. @type {(label: string, axis: "x" | "y", move: (pixels: number) => void) => HTMLElement} */
export const splitter = (label, axis, move) => {
  const ariaOrientation = axis === "x" ? "vertical" : "horizontal";
  const element = make("div", { className: `splitter ${axis}`, role: "separator", tabIndex: 0, ariaLabel: label, ariaOrientation });
  // The gap moves with the pointer, so what is left to move is the pointer's distance from where it took hold.
  onGestures(element, { drag: (_, at, start) => move(at[axis] - start[axis]), zoom: () => {}, scrolls: () => true });
  element.onkeydown = (event) => {
    const direction = (axis === "x" ? ["ArrowLeft", "ArrowRight"] : ["ArrowUp", "ArrowDown"]).indexOf(event.key);
    if (direction < 0) return;
    event.preventDefault();
    move(direction ? 30 : -30);
  };
  return element;
};
