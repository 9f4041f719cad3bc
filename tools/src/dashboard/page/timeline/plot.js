// One plot: a field's values over the shared time axis. A value holds until the next message, so the line has steps.
import { clearedPen, colour, nthColour } from "../core/canvas.js";
import { seek } from "../core/clock.js";
import { div, iconButton, make, setText, span } from "../core/dom.js";
import { messages, moment } from "../core/feed.js";
import { isTime, quantity, roundStep, secondsOf, ticks } from "../core/format.js";
import { shapeAt, shapeOf, valueAt } from "../core/schema.js";
import { change, toggled, view } from "../core/view.js";
import { drawBackdrop, drawCursor, drawGaps, onTimeGestures, scale, timeAt, xOf } from "./scale.js";

/** @typedef {{points: [number, number | null][], partial?: boolean, error?: string}} Series */

const MARGIN = 8;

/** @type {(pen: CanvasRenderingContext2D, points: Series["points"], yOf: (value: number) => number) => void} */
const drawLine = (pen, points, yOf) => {
  /** @type {(time: number) => number} */
  const x = (time) => Math.max(-10, Math.min(scale.right + 10, xOf(time)));
  const [line, dots] = [new Path2D(), new Path2D()];
  points.forEach(([time, value], at) => {
    if (value === null) return;
    const [before, next] = [points[at - 1], points[at + 1]];
    if (before?.[1] == null) line.moveTo(x(time), yOf(value));
    line.lineTo(x(time), yOf(value));
    if (next) line.lineTo(x(next[0]), yOf(value));
    /** @type {(other: [number, number | null] | undefined) => boolean} */
    const isApart = (other) => other?.[1] == null || Math.abs(x(other[0]) - x(time)) > 7;
    if (isApart(before) && isApart(next)) {
      dots.moveTo(x(time), yOf(value));
      dots.arc(x(time), yOf(value), 2.5, 0, 2 * Math.PI);
    }
  });
  pen.stroke(line);
  pen.fill(dots);
  // Nothing has come since the last message, which the dashes say.
  const [time, value] = points.at(-1) ?? [0, null];
  pen.setLineDash([2, 4]);
  if (value !== null && time < Math.min(moment.end, scale.to)) pen.stroke(new Path2D(`M${x(time)} ${yOf(value)}H${x(moment.end)}`));
  pen.setLineDash([]);
};

/** @param {string} name As `NODE.PORT.FIELD`. @param {HTMLElement} scroller */
export function plot(name, scroller) {
  const [node, output, ...path] = name.split(".");
  const [port, field] = [`${node}.${output}`, path.join(".")];
  const { unit } = shapeAt(shapeOf(port), field);
  const [canvas, current] = [make("canvas", { role: "img" }), make("output")];
  const remove = iconButton("close", `Remove the plot of ${name}`, () => change({ plots: toggled(view.plots, name) }));
  const label = div("label", make("span", { className: "quiet", title: name }, port), span("", field), current, remove);
  onTimeGestures(canvas, { scroller, tap: ({ x }) => x >= scale.left && seek(timeAt(x)) });

  /** @type {(series: Series | undefined, index: number) => void} */
  const draw = (series, index) => {
    const [pen, height, points] = [clearedPen(canvas), canvas.clientHeight, series?.points ?? []];
    const atCursor = valueAt(messages.get(port)?.value, field);
    const value = scale.hover === undefined ? (isTime(atCursor) ? secondsOf(atCursor) : atCursor) : points.findLast(([time]) => time <= timeAt(scale.hover ?? 0))?.[1];
    setText(current, typeof value === "number" ? quantity(value, unit) : typeof value === "boolean" ? String(value) : "no value");
    Object.assign(label.style, { width: `${scale.left - (scale.left > 150 ? 62 : 4)}px`, borderColor: nthColour(index) });
    drawBackdrop(pen, height);
    const values = points.flatMap(([time, value], at) => (value === null || time > scale.to || (points[at + 1]?.[0] ?? Infinity) < scale.from ? [] : [value]));
    let [low, high] = values.reduce(([low, high], value) => [Math.min(low, value), Math.max(high, value)], [Infinity, -Infinity]);
    canvas.ariaLabel = values.length ? `${name}, from ${quantity(low, unit)} to ${quantity(high, unit)}` : `${name}, without values`;
    if (high - low <= Math.abs(high) * 1e-9) [low, high] = [low - (Math.abs(low) / 2 || 1), high + (Math.abs(high) / 2 || 1)];
    /** @type {(value: number) => number} */
    const yOf = (value) => MARGIN + ((high - value) / (high - low)) * (height - 2 * MARGIN);
    const step = roundStep((high - low) / Math.max(2, (height - 2 * MARGIN) / 12));
    const marks = values.length ? ticks(low, high, step) : [];
    pen.fillStyle = colour("line");
    marks.forEach((tick) => pen.fillRect(scale.left - 3, Math.round(yOf(tick)), scale.right - scale.left + 3, 1));
    pen.save();
    pen.clip(new Path2D(`M${scale.left - 3} 0H${scale.right + 3}V${height}H${scale.left - 3}z`));
    Object.assign(pen, { strokeStyle: nthColour(index), fillStyle: nthColour(index), lineWidth: 1.4, lineJoin: "round" });
    if (values.length) drawLine(pen, points, yOf);
    drawGaps(pen, 0, height);
    pen.restore();
    // A narrow screen has no room for the ticks' labels beside the plot.
    Object.assign(pen, { font: "11px system-ui, sans-serif", fillStyle: colour("quiet"), strokeStyle: colour("panel"), lineWidth: 3, textAlign: scale.left > 150 ? "right" : "left" });
    for (const tick of marks.length > 1 || !values.length ? marks : [low, high]) {
      const digits = Math.max(3, Math.min(12, Math.ceil(Math.log10(Math.abs(tick) / step + 1)) + 1));
      const text = quantity(tick, unit, digits);
      pen.strokeText(text, scale.left + (scale.left > 150 ? -6 : 3), yOf(tick), 58);
      pen.fillText(text, scale.left + (scale.left > 150 ? -6 : 3), yOf(tick), 58);
    }
    pen.textAlign = "right";
    const remark = series?.error ?? (!series || series.partial ? "reading…" : values.length ? "" : "no value in this time");
    pen.fillText(remark, scale.right - 8, height / 2);
    drawCursor(pen, height);
  };
  return { element: div("plot", canvas, label), port, field, draw };
}
