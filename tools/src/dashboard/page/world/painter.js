// Draws on the world's canvas in metres.
/** @import { Point, Pose } from "../core/types.js" */
import { colour } from "../core/canvas.js";
import { compose } from "./geometry.js";

/** @typedef {ReturnType<typeof painter>} Painter */

/** @type {(color: number[], opacity?: number) => string} */
export const css = ([red, green, blue, alpha], opacity = 1) => `rgb(${red} ${green} ${blue} / ${(alpha / 255) * opacity})`;

/** @param {CanvasRenderingContext2D} pen @param {Point} centre @param {number} scale Pixels to the metre. */
export function painter(pen, centre, scale) {
  const [width, height] = [pen.canvas.clientWidth, pen.canvas.clientHeight];
  Object.assign(pen, { lineCap: "round", lineJoin: "round", textAlign: "center" });
  /** @type {(point: Point) => [number, number]} */
  const pixel = ({ x, y }) => [width / 2 + (x - centre.x) * scale, height / 2 - (y - centre.y) * scale];
  /** @type {(points: Point[]) => void} */
  const trace = (points) => points.forEach((point, at) => (at ? pen.lineTo(...pixel(point)) : pen.moveTo(...pixel(point))));

  /** @type {(points: Point[], style: string, pixels: number, dashes?: number[]) => void} */
  const line = (points, style, pixels, dashes = []) => {
    Object.assign(pen, { strokeStyle: style, lineWidth: pixels });
    pen.setLineDash(dashes);
    pen.beginPath();
    trace(points);
    pen.stroke();
    pen.setLineDash([]);
  };

  /** Filled together by the even-odd rule. @type {(rings: Point[][], style: string) => void} */
  const fill = (rings, style) => {
    pen.fillStyle = style;
    pen.beginPath();
    rings.forEach(trace);
    pen.fill("evenodd");
  };

  /** Filled, unless it has an `outline` of so many pixels. @type {(at: Point, pixels: number, style: string, outline?: number) => void} */
  const disc = (at, pixels, style, outline) => {
    Object.assign(pen, { fillStyle: style, strokeStyle: style, lineWidth: outline ?? 1 });
    pen.beginPath();
    pen.arc(...pixel(at), pixels, 0, 2 * Math.PI);
    if (outline) pen.stroke();
    else pen.fill();
  };

  /** @type {(at: Point, text: string, below?: number) => void} */
  const label = (at, text, below = 0) => {
    const [x, y] = pixel(at);
    Object.assign(pen, { fillStyle: colour("ink"), strokeStyle: colour("floor"), lineWidth: 3 });
    pen.strokeText(text, x, y + below);
    pen.fillText(text, x, y + below);
  };

  /** An arrowhead of so many pixels. @type {(pose: Pose, pixels: number, style: string) => void} */
  const nose = (pose, pixels, style) => fill([[[0.9, 0], [-0.45, 0.55], [-0.45, -0.55]].map(([x, y]) => compose(pose, { x: (x * pixels) / scale, y: (y * pixels) / scale }))], style);

  /** A world's `Mark`. @type {(mark: any) => void} */
  const mark = ({ figure, color }) => {
    if (figure.line) line(figure.line.points, css(color), Math.max(1, figure.line.width * scale));
    if (figure.disc) disc(figure.disc.centre, figure.disc.radius * scale, css(color));
    if (figure.polygon) fill([figure.polygon.points], css(color));
    if (figure.label) label(figure.label.at, figure.label.text);
  };

  /** An image whose first row lies along `origin`'s x axis. @type {(image: OffscreenCanvas, origin: Pose, cell: number) => void} */
  const raster = (image, origin, cell) => {
    pen.save();
    pen.translate(...pixel(origin));
    pen.rotate(-origin.heading);
    pen.scale(cell * scale, -cell * scale);
    pen.imageSmoothingEnabled = cell * scale < 2;
    pen.drawImage(image, 0, 0);
    pen.restore();
  };

  return { pen, scale, pixel, line, fill, disc, label, nose, mark, raster };
}
