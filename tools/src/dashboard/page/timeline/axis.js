// The ruler, on which the cursor is dragged, and under it the faults, restarts and gaps.
/** @import { TimeMark } from "../core/types.js" */
import { clearedPen, colour, fitted } from "../core/canvas.js";
import { cursor, seek } from "../core/clock.js";
import { make } from "../core/dom.js";
import { instant, ticks, timeText } from "../core/format.js";
import { MARK_COLOURS, drawGaps, onTimeGestures, pixel, scale, tickStep, timeAt, xOf, xWithin } from "./scale.js";

const [RULER, LANE, MAX_LANES] = [22, 17, 3];

export const axis = make("canvas", { id: "axis", role: "img" });

/** @type {{mark: TimeMark, lane: number, x: number, width: number, room: number}[]} */
let placed = [];

/** @type {(mark: TimeMark) => string} */
const label = ({ text, count }) => (count > 1 ? `${text}, and ${count - 1} more` : text);

/** @type {(mark: TimeMark) => string} */
const described = (mark) => `${label(mark)}: ${instant(mark.from)}${mark.to > mark.from ? ` to ${instant(mark.to)}` : ""}`;

/** Each mark takes the first lane in which its label has room, or else the one that has been free for longest. */
const place = () => {
  /** @type {typeof placed} */
  const last = [];
  const marks = scale.marks.filter(({ from, to }) => to >= scale.from && from <= scale.to).sort((a, b) => a.from - b.from);
  placed = marks.map((mark) => {
    const [x, width] = [xWithin(mark.from), xWithin(mark.to) - xWithin(mark.from)];
    const free = last.findIndex((other) => other.x + Math.max(other.width, 12 + 6.5 * label(other.mark).length) < x);
    const ends = last.map((other) => other.x + other.width);
    const lane = free >= 0 ? free : last.length < MAX_LANES ? last.length : ends.indexOf(Math.min(...ends));
    if (last[lane]) last[lane].room = x - last[lane].x;
    return (last[lane] = { mark, lane, x, width, room: scale.right + 14 - x });
  });
  return last.length;
};

/** @type {(x: number, y: number) => TimeMark[]} */
const marksAt = (x, y) => placed.filter((it) => it.lane === Math.floor((y - RULER) / LANE) && x > it.x - 5 && x < it.x + Math.max(it.width, Math.min(it.room, 6.5 * label(it.mark).length))).map(({ mark }) => mark);

onTimeGestures(axis, {
  tap: ({ x, y }) => seek(marksAt(x, y)[0]?.from ?? timeAt(Math.max(x, scale.left))),
  drag: ({ x }) => seek(timeAt(Math.max(scale.left, Math.min(scale.right, x)))),
  hover: (at) => (axis.title = at ? marksAt(at.x, at.y).slice(0, 12).map(described).join("\n") : ""),
});

export const drawAxis = () => {
  const lanes = place();
  axis.style.height = `${RULER + lanes * LANE + (lanes ? 2 : 0)}px`;
  const [pen, step] = [clearedPen(axis), tickStep()];
  const times = ticks(scale.from, scale.to, step);
  axis.ariaLabel = [`Time: ${times.map((time) => timeText(time, step)).join(", ")}`, ...placed.slice(0, 40).map(({ mark }) => described(mark))].join(". ");
  pen.fillStyle = colour("quiet");
  if (lanes) pen.fillText("events", 10, RULER + LANE / 2);
  for (const time of times) {
    const text = timeText(time, step);
    pen.fillRect(Math.round(xOf(time)), RULER - 7, 1, 7);
    if (xOf(time) + pen.measureText(text).width < axis.clientWidth - 4) pen.fillText(text, xOf(time) + 4, 11);
  }
  drawGaps(pen, RULER, lanes * LANE);
  for (const { mark, lane, x, width, room } of placed) {
    const y = RULER + lane * LANE + 1;
    pen.fillStyle = colour(MARK_COLOURS[mark.kind]);
    pen.fillRect(x - 1, y, 3, LANE - 2);
    pen.globalAlpha = 0.22;
    pen.fillRect(x, y, width, LANE - 2);
    pen.globalAlpha = 1;
    pen.fillStyle = colour("ink");
    if (room > 36) pen.fillText(fitted(pen, label(mark), room - 10), x + 6, y + LANE / 2 - 1);
  }
  if (cursor() >= scale.from && cursor() <= scale.to) {
    const x = xOf(cursor());
    pen.fillStyle = colour("ink");
    pen.fill(new Path2D(`M${x - 5} ${RULER - 8}h10l-4.25 6V${axis.clientHeight}h-1.5V${RULER - 2}z`));
  }
  if (scale.hover !== undefined) {
    const text = timeText(timeAt(scale.hover), pixel());
    const width = pen.measureText(text).width + 12;
    const x = Math.min(scale.hover - width / 2, axis.clientWidth - width);
    pen.fillStyle = colour("ink");
    pen.fillRect(x, 2, width, RULER - 5);
    pen.fillStyle = colour("panel");
    pen.fillText(text, x + 6, 11);
  }
};
