// Any change asks for one redraw. On a slow device drawing rests for as long as it took, so that input gets its turn.

const LONGEST_REST = 250;

/** @type {(() => void)[]} */
const painters = [];
let [isAsked, restsUntil] = [false, 0];

/** @type {(paint: () => void) => void} */
export const onRedraw = (paint) => void painters.push(paint);

const draw = () => {
  const began = performance.now();
  isAsked = false;
  painters.forEach((paint) => paint());
  // The browser renders between a frame's callbacks and the next task.
  setTimeout(() => (restsUntil = performance.now() + Math.min(LONGEST_REST, performance.now() - began)));
};

export const redraw = () => {
  if (isAsked) return;
  isAsked = true;
  setTimeout(() => requestAnimationFrame(draw), Math.max(0, restsUntil - performance.now()));
};

addEventListener("resize", redraw);
