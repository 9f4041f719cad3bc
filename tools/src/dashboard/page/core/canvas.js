// Canvases at the screen's resolution, and the theme's colours for them.
import { view } from "./view.js";
import { redraw } from "./redraw.js";

export const FONT = "12px system-ui, sans-serif";

const prefersDark = matchMedia("(prefers-color-scheme: dark)");
prefersDark.addEventListener("change", redraw);

export const theme = () => (["light", "dark"].includes(view.theme) ? view.theme : prefersDark.matches ? "dark" : "light");

/** @type {Map<string, string>} */
const colours = new Map();

export const applyTheme = () => {
  if (document.documentElement.dataset.theme === theme()) return;
  document.documentElement.dataset.theme = theme();
  colours.clear();
};
applyTheme();

/** A colour of the style sheet, such as `ink`. @type {(name: string) => string} */
export const colour = (name) => {
  if (!colours.has(name)) colours.set(name, getComputedStyle(document.documentElement).getPropertyValue(`--${name}`).trim());
  return colours.get(name) ?? "";
};

/** One of ten colours that are easy to tell apart. @type {(index: number) => string} */
export const nthColour = (index) => colour(`series-${index % 10}`);

/** Clears a canvas, and sizes it to its place. @type {(canvas: HTMLCanvasElement) => CanvasRenderingContext2D} */
export const clearedPen = (canvas) => {
  const [width, height] = [canvas.clientWidth, canvas.clientHeight].map((side) => Math.round(side * devicePixelRatio));
  if (canvas.width !== width || canvas.height !== height) Object.assign(canvas, { width, height });
  const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  pen.reset();
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = FONT;
  pen.textBaseline = "middle";
  return pen;
};

/** A text that ends in an ellipsis where it is too wide. @type {(pen: CanvasRenderingContext2D, text: string, room: number) => string} */
export const fitted = (pen, text, room) => {
  const { width } = pen.measureText(text);
  return width <= room ? text : `${text.slice(0, Math.max(0, Math.floor((text.length * room) / width) - 2))}…`;
};

/** Stripes for a time of which nothing is known. @type {(pen: CanvasRenderingContext2D, x: number, y: number, width: number, height: number) => void} */
export const hatch = (pen, x, y, width, height) => {
  pen.save();
  pen.beginPath();
  pen.rect(x, y, Math.max(2, width), height);
  pen.clip();
  pen.beginPath();
  for (let at = Math.floor((x + y) / 8) * 8 - y; at < x + width + height + 8; at += 8) {
    pen.moveTo(at, y);
    pen.lineTo(at - height, y + height);
  }
  Object.assign(pen, { strokeStyle: colour("quiet"), globalAlpha: 0.45, lineWidth: 1 });
  pen.stroke();
  pen.restore();
};
