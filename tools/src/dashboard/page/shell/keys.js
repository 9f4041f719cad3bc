// The keys that work anywhere on the page, unless a field or a panel takes them.
import { cursor, goToEnd, playOrPause, seek, shownTime, zoomTo } from "../core/clock.js";
import { isTyping } from "../core/gestures.js";
import { showHelp } from "./help.js";

/** @type {(spared?: EventTarget | null) => void} */
const closeMenus = (spared) => document.querySelectorAll(".dropdown[open]").forEach((menu) => (spared instanceof Node && menu.contains(spared)) || menu.removeAttribute("open"));
addEventListener("pointerdown", ({ target }) => closeMenus(target));

addEventListener("keydown", (event) => {
  if (event.key === "Escape") closeMenus();
  const isPress = event.key === " " && event.target instanceof Element && event.target.matches("button, summary, input");
  if (event.defaultPrevented || isTyping(event) || isPress || event.ctrlKey || event.metaKey || event.altKey) return;
  const { span } = shownTime();
  const step = span / (event.shiftKey ? 10 : 100);
  /** @type {Record<string, () => void>} */
  const keys = {
    " ": playOrPause,
    ArrowLeft: () => seek(cursor() - step),
    ArrowRight: () => seek(cursor() + step),
    Home: () => seek(0),
    End: goToEnd,
    "+": () => zoomTo(span / 2),
    "=": () => zoomTo(span / 2),
    "-": () => zoomTo(span * 2),
    "?": showHelp,
  };
  if (!keys[event.key]) return;
  event.preventDefault();
  keys[event.key]();
});
