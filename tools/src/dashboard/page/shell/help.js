// The list of keys and gestures.
import { button, div, make } from "../core/dom.js";
import { resetView } from "../core/view.js";

const KEYS = [
  ["Space", "Play or pause"],
  ["← →", "Move the cursor, with Shift by more"],
  ["Home, End", "Go to the start, or to the end or the present"],
  ["+ −", "Zoom the time axis. So do the wheel, with Ctrl where rows scroll, and a pinch"],
  ["Click a bar", "Why it began. In the ethogram, the arrows choose a bar and Enter asks"],
  ["Arrows, + −, 0", "In the world or a diagram: pan, zoom and fit. Enter uses a tool at the cross"],
  ["W A S D, arrows", "With Drive on: drive for as long as a key is held"],
  ["Drag a tab or a gap", "Move a panel, or resize the panes. The arrows move a gap too"],
  ["Esc", "Close an explanation or a menu, or put a tool down"],
];

/** @type {HTMLDialogElement} */
const dialog = make(
  "dialog",
  { ariaLabel: "Keys and gestures" },
  make("h2", {}, "Keys and gestures"),
  make("table", {}, ...KEYS.map(([keys, does]) => make("tr", {}, make("th", {}, keys), make("td", {}, does)))),
  div("bar", button("Close", () => dialog.close()), button("Reset the layout", resetView)),
);
document.body.append(dialog);

addEventListener("keydown", ({ key }) => key === "Escape" && dialog.close());

/** It is not modal, since that would block the stop. */
export const showHelp = () => dialog.show();
