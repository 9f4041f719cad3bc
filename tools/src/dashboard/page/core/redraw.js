// Any change asks for one redraw, in the browser's next frame.

/** @type {(() => void)[]} */
const painters = [];
let isAsked = false;

/** @type {(paint: () => void) => void} */
export const onRedraw = (paint) => void painters.push(paint);

export const redraw = () => {
  if (isAsked) return;
  isAsked = true;
  requestAnimationFrame(() => {
    isAsked = false;
    painters.forEach((paint) => paint());
  });
};

addEventListener("resize", redraw);
