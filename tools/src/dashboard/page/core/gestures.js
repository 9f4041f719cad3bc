// Panning, zooming and tapping by mouse, touch and keys alike. Places are pixels from the element's corner.
/** @import { Point } from "./types.js" */

/** A pointer that moves fewer pixels has tapped. */
const TAP = 5;

/**
 * @typedef {object} Handlers
 * @property {(by: Point, at: Point, start: Point) => void} drag
 * @property {(factor: number, at: Point) => void} zoom
 * @property {(at: Point, target: EventTarget | null) => void} [tap]
 * @property {(at: Point, start: Point) => void} [drop] A drag has ended.
 * @property {(at: Point | undefined) => void} [hover]
 * @property {() => boolean} [scrolls] Whether the wheel is for scrolling, unless Ctrl is held.
 */

/** @type {(element: HTMLElement, handlers: Handlers) => void} */
export const onGestures = (element, { drag, zoom, tap, drop, hover, scrolls }) => {
  /** @type {Map<number, Point>} */
  const pointers = new Map();
  /** @type {{start: Point, target: EventTarget | null, state: "tap" | "drag" | "pinch"} | undefined} */
  let gesture;
  /** @type {(event: MouseEvent) => Point} */
  const place = ({ clientX, clientY }) => {
    const { left, top } = element.getBoundingClientRect();
    return { x: clientX - left, y: clientY - top };
  };
  /** @type {(a: Point, b: Point) => number} */
  const apart = (a, b) => Math.hypot(a.x - b.x, a.y - b.y);

  element.addEventListener("pointerdown", (event) => {
    if (event.button !== 0) return;
    pointers.set(event.pointerId, place(event));
    element.setPointerCapture(event.pointerId);
    gesture = { start: place(event), target: event.target, state: pointers.size > 1 ? "pinch" : "tap" };
  });
  element.addEventListener("pointermove", (event) => {
    const [before, at] = [pointers.get(event.pointerId), place(event)];
    if (!before || !gesture) return hover?.(at);
    if (gesture.state === "tap" && apart(at, gesture.start) < TAP) return;
    const other = [...pointers].find(([id]) => id !== event.pointerId)?.[1];
    pointers.set(event.pointerId, at);
    if (other) return zoom(Math.max(1, apart(at, other)) / Math.max(1, apart(before, other)), other);
    if (gesture.state === "pinch") return;
    gesture.state = "drag";
    drag({ x: at.x - before.x, y: at.y - before.y }, at, gesture.start);
  });
  element.addEventListener("pointerup", (event) => {
    if (!pointers.delete(event.pointerId) || !gesture) return;
    if (gesture.state === "tap") tap?.(place(event), gesture.target);
    if (gesture.state === "drag") drop?.(place(event), gesture.start);
  });
  element.addEventListener("pointercancel", (event) => pointers.delete(event.pointerId));
  element.addEventListener("pointerleave", () => hover?.(undefined));
  element.addEventListener(
    "wheel",
    (event) => {
      if (scrolls?.() && !event.ctrlKey && !event.metaKey) return;
      event.preventDefault();
      zoom(Math.exp(-Math.max(-300, Math.min(300, event.deltaY * (event.deltaMode ? 30 : 1))) / 400), place(event));
    },
    { passive: false },
  );
};

/** Lets the arrow keys pan an element, `+` and `-` zoom it, and `0` fit it. @type {(element: HTMLElement, handlers: {pan: (by: Point) => void, zoom: Handlers["zoom"], fit: () => void}) => void} */
export const onViewKeys = (element, { pan, zoom, fit }) => {
  element.tabIndex = 0;
  element.addEventListener("keydown", (event) => {
    const [middle, step] = [{ x: element.clientWidth / 2, y: element.clientHeight / 2 }, event.shiftKey ? 8 : 48];
    /** @type {Record<string, () => void>} */
    const keys = {
      ArrowLeft: () => pan({ x: step, y: 0 }),
      ArrowRight: () => pan({ x: -step, y: 0 }),
      ArrowUp: () => pan({ x: 0, y: step }),
      ArrowDown: () => pan({ x: 0, y: -step }),
      "+": () => zoom(1.3, middle),
      "=": () => zoom(1.3, middle),
      "-": () => zoom(1 / 1.3, middle),
      0: fit,
    };
    if (!keys[event.key] || event.defaultPrevented || event.ctrlKey || event.metaKey || event.altKey) return;
    event.preventDefault();
    keys[event.key]();
  });
};

/** Whether a key is meant for a field. @type {(event: KeyboardEvent) => boolean} */
export const isTyping = ({ target }) => target instanceof Element && target.matches("input:not([type=checkbox], [type=range]), textarea, select");
