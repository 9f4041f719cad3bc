// The one time axis that the ethogram and the plots share, and what is drawn across all of them.
/** @import { Point, TimeMark } from "../core/types.js" */
import { colour, hatch } from "../core/canvas.js";
import { cursor, isFollowing, pan, shownTime, zoomTo } from "../core/clock.js";
import { ticks, timeStep } from "../core/format.js";
import { onGestures } from "../core/gestures.js";
import { redraw } from "../core/redraw.js";

/** Room for a scroll bar, which only some parts have. */
const RIGHT = 16;

export const scale = {
  /** The pixels at which time begins and ends. */
  left: 0,
  right: 1,
  ...shownTime(),
  /** The pixel under the pointer. */
  hover: /** @type {number | undefined} */ (undefined),
  marks: /** @type {TimeMark[]} */ ([]),
};

/** @type {(width: number) => void} */
export const fitScale = (width) => void Object.assign(scale, shownTime(), { left: width < 600 ? 112 : 210, right: Math.max(240, width - RIGHT) });

/** @type {(time: number) => number} */
export const xOf = (time) => scale.left + ((time - scale.from) / scale.span) * (scale.right - scale.left);

/** As `xOf`, and never beyond the axis. @type {(time: number) => number} */
export const xWithin = (time) => Math.max(scale.left, Math.min(scale.right, xOf(time)));

/** @type {(x: number) => number} */
export const timeAt = (x) => scale.from + (x - scale.left) * pixel();

/** The seconds of one pixel. */
export const pixel = () => scale.span / (scale.right - scale.left);

export const tickStep = () => timeStep(pixel() * (scale.to > 86400 && scale.span < 3600 ? 150 : scale.span < 1 ? 110 : 84));

/** What to ask the server for. While the page follows a robot, the request stays the same as the axis moves on. */
export const wantedTime = () => ({ span: isFollowing() && scale.from === 0 ? 0 : scale.span, to: isFollowing() ? null : scale.to, columns: Math.round(scale.right - scale.left) });

export const requestedTime = () => ({ from: scale.from, to: scale.to + (isFollowing() ? Math.min(1, scale.span) : 0), columns: Math.round(scale.right - scale.left) });

/** @type {Record<string, string>} */
export const MARK_COLOURS = { fault: "error", crash: "error", restart: "warn", gap: "quiet", setting: "accent", reload: "accent" };

/** The grid and the marks, behind the data. @type {(pen: CanvasRenderingContext2D, height: number) => void} */
export const drawBackdrop = (pen, height) => {
  pen.fillStyle = colour("line");
  pen.globalAlpha = 0.6;
  ticks(scale.from, scale.to, tickStep()).forEach((time) => pen.fillRect(Math.round(xOf(time)), 0, 1, height));
  for (const { kind, from, to } of scale.marks.filter(({ from, to }) => to >= scale.from && from <= scale.to)) {
    const [x, width] = [xWithin(from), xWithin(to) - xWithin(from)];
    pen.fillStyle = colour(MARK_COLOURS[kind]);
    pen.globalAlpha = width < 2 ? 0.55 : 0.11;
    pen.fillRect(x, 0, Math.max(1, width), height);
  }
  pen.globalAlpha = 1;
};

/** Stripes over the times of which nothing is known. @type {(pen: CanvasRenderingContext2D, y: number, height: number) => void} */
export const drawGaps = (pen, y, height) => {
  const gaps = scale.marks.filter(({ kind, from, to }) => kind === "gap" && to >= scale.from && from <= scale.to);
  gaps.forEach(({ from, to }) => hatch(pen, xWithin(from), y, xWithin(to) - xWithin(from), height));
};

/** The cursor, and the line under the pointer. @type {(pen: CanvasRenderingContext2D, height: number) => void} */
export const drawCursor = (pen, height) => {
  pen.fillStyle = colour("quiet");
  if (scale.hover !== undefined) pen.fillRect(Math.round(scale.hover), 0, 1, height);
  pen.fillStyle = colour("ink");
  if (cursor() >= scale.from && cursor() <= scale.to) pen.fillRect(xOf(cursor()) - 0.75, 0, 1.5, height);
};

/**
 * Lets a canvas pan and zoom the axis.
 * @param {HTMLElement} canvas
 * @param {{tap: (at: Point) => void, drag?: (at: Point) => void, hover?: (at: Point | undefined) => void, scroller?: HTMLElement}} own
 */
export const onTimeGestures = (canvas, { tap, drag, hover, scroller }) =>
  onGestures(canvas, {
    tap,
    drag: (by, at) => (drag ? drag(at) : pan(-by.x * pixel())),
    zoom: (factor, at) => zoomTo(shownTime().span / factor, timeAt(Math.max(scale.left, at.x))),
    hover: (at) => {
      scale.hover = at && at.x >= scale.left && at.x <= scale.right ? at.x : undefined;
      hover?.(at);
      redraw();
    },
    scrolls: () => scroller !== undefined && scroller.scrollHeight > scroller.clientHeight + 1,
  });
