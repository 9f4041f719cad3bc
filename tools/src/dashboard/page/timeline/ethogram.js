// The ethogram: a row for each node, and under it one for each of its behaviours. Only the rows in sight are drawn.
/** @import { Bar, Point } from "../core/types.js" */
/** @import { Row } from "./rows.js" */
import { FONT, clearedPen, colour, fitted, hatch, nthColour } from "../core/canvas.js";
import { cursor, seek } from "../core/clock.js";
import { div, isShown, make } from "../core/dom.js";
import { moment } from "../core/feed.js";
import { isLive } from "../core/graph.js";
import { redraw } from "../core/redraw.js";
import { ask, keepFresh } from "../core/server.js";
import { change, toggled, view } from "../core/view.js";
import { rowsOf } from "./rows.js";
import { drawBackdrop, drawCursor, onTimeGestures, pixel, requestedTime, scale, timeAt, wantedTime, xOf, xWithin } from "./scale.js";
import { explain, explained } from "./why.js";

const ROW = matchMedia("(pointer: coarse)").matches ? 24 : 18;
/** A click may miss a bar by so many pixels. */
const SLACK = ROW / 3;

const canvas = make("canvas", { id: "ethogram", tabIndex: 0, role: "application" });
const content = div("rows", canvas);
export const ethogram = div("scroller", content);
ethogram.onscroll = redraw;

/** @type {Row[] | undefined} */
let all;
/** @type {Row[]} */
let rows = [];
/** The row that the keys are on. */
let chosen = 0;

void keepFresh(
  () => isShown(canvas) && { ...wantedTime(), isWhole: !moment.reading },
  () => (isLive ? 250 : Infinity),
  async () => {
    const { tracks, marks } = await ask("timeline", requestedTime());
    [all, scale.marks] = [rowsOf(tracks), marks];
    redraw();
  },
);

/** @type {(row: Row) => void} */
const fold = ({ node }) => change({ folded: toggled(view.folded, node) });

/** @type {(index: number, at: number) => Promise<boolean>} */
const explainAt = (index, at) => {
  const { left, top } = canvas.getBoundingClientRect();
  const y = top + index * ROW - ethogram.scrollTop;
  return explain({ node: rows[index].node, row: rows[index].path, at, slack: SLACK * pixel() }, new DOMRect(left + xOf(at), y, 0, ROW));
};

/** @type {(at: Point) => number} */
const indexAt = ({ y }) => Math.floor((y + ethogram.scrollTop) / ROW);

onTimeGestures(canvas, {
  scroller: ethogram,
  tap: async (at) => {
    const [row, time] = [rows[indexAt(at)], timeAt(at.x)];
    if (row) chosen = indexAt(at);
    if (at.x < scale.left) return row && !row.path && fold(row);
    if (!row || !(await explainAt(chosen, time))) seek(time);
  },
  hover: (at) => {
    const row = at && rows[indexAt(at)];
    const isOnBar = at && row?.parts.some(({ bars }) => bars.some(([from, to]) => xOf(from) - SLACK <= at.x && at.x <= xOf(to) + SLACK));
    canvas.title = row ? [row.node, row.path].filter(Boolean).join(": ") : "";
    canvas.style.cursor = row && (at.x < scale.left ? !row.path : isOnBar) ? "pointer" : "";
  },
});

canvas.onfocus = canvas.onblur = redraw;
canvas.onkeydown = (/** @type {KeyboardEvent} */ event) => {
  const row = rows[chosen];
  if (!row || !["ArrowUp", "ArrowDown", "ArrowLeft", "ArrowRight", "Enter", "f"].includes(event.key) || event.ctrlKey || event.metaKey) return;
  event.preventDefault();
  const starts = row.parts.flatMap(({ bars }) => bars.map(([from]) => from)).sort((a, b) => a - b);
  if (event.key === "ArrowLeft") seek(starts.findLast((start) => start < cursor()) ?? cursor() - scale.span / 2);
  if (event.key === "ArrowRight") seek(starts.find((start) => start > cursor()) ?? cursor() + scale.span / 2);
  if (event.key === "Enter") void explainAt(chosen, cursor());
  if (event.key === "f") fold(row);
  chosen = Math.max(0, Math.min(rows.length - 1, chosen + Number(event.key === "ArrowDown") - Number(event.key === "ArrowUp")));
  ethogram.scrollTop = Math.min(chosen * ROW, Math.max(ethogram.scrollTop, (chosen + 1) * ROW - ethogram.clientHeight));
  redraw();
};

/** A bar that stands for several is as strong as their share of it. @type {(pen: CanvasRenderingContext2D, bar: Bar, y: number) => number} */
const drawBar = (pen, [from, to, active], y) => {
  if (to < scale.from || from > scale.to) return 0;
  const width = xWithin(to) - xWithin(from);
  pen.globalAlpha = width > 1.5 || active === to - from ? 1 : 0.55 + 0.45 * Math.min(1, active / pixel());
  const [left, right] = [from, to].map((time) => Math.round(xWithin(time)));
  pen.fillRect(left, y + 2, Math.max(1, right - left), ROW - 4);
  pen.globalAlpha = 1;
  return width;
};

/** @type {(pen: CanvasRenderingContext2D, row: Row, y: number) => void} */
const drawRow = (pen, row, y) => {
  const shown = moment.shown[row.node] ?? "";
  const isActive = row.path !== "" && (shown === row.path || shown.startsWith(`${row.path}/`));
  const indent = row.path ? 14 + Math.min(row.depth, 6) * (scale.left > 150 ? 11 : 6) : 6;
  pen.fillStyle = colour(row.path ? "line" : "quiet");
  pen.globalAlpha = row.path ? 0.35 : 0.13;
  pen.fillRect(row.path ? scale.left : 0, y + 1, scale.right - (row.path ? scale.left : 0), ROW - 2);
  pen.globalAlpha = 1;
  pen.font = row.path && !isActive ? FONT : `600 ${FONT}`;
  pen.fillStyle = colour(row.path && !isActive ? "quiet" : "ink");
  const label = row.path ? row.label : `${view.folded.includes(row.node) ? "▸" : "▾"} ${row.label}`;
  pen.fillText(fitted(pen, label, scale.left - indent - 6), indent, y + ROW / 2 + 0.5);
  pen.fillStyle = nthColour(row.colour);
  if (isActive) pen.fillRect(indent - 8, y + 5, 4, ROW - 10);
  pen.font = "11px system-ui, sans-serif";
  for (const part of row.parts) {
    for (const bar of part.bars) {
      pen.fillStyle = row.node === "emergency stop" ? colour("error") : nthColour(row.path ? row.colour : part.colour);
      const width = drawBar(pen, bar, y);
      if (row.path || width < 34) continue;
      pen.fillStyle = colour("on-series");
      pen.fillText(fitted(pen, part.name, width - 8), xWithin(bar[0]) + 4, y + ROW / 2 + 0.5);
    }
  }
  row.unknown.forEach(([from, to]) => to >= scale.from && from <= scale.to && hatch(pen, xWithin(from), y, xWithin(to) - xWithin(from), ROW));
  if (explained?.node === row.node && explained.row === row.path) {
    Object.assign(pen, { strokeStyle: colour("ink"), lineWidth: 1.5 });
    pen.strokeRect(xWithin(explained.from) - 2, y + 0.5, xWithin(explained.to) - xWithin(explained.from) + 4, ROW - 1);
  }
};

export const drawEthogram = () => {
  rows = (all ?? []).filter(({ node, path }) => !path || !view.folded.includes(node));
  content.style.height = `${rows.length * ROW}px`;
  canvas.style.height = `${ethogram.clientHeight}px`;
  canvas.dataset.rows = String(rows.length);
  canvas.ariaLabel = `Ethogram${rows[chosen] ? `, on the row ${rows[chosen].node} ${rows[chosen].path}`.trimEnd() : ""}`;
  const [pen, height, first] = [clearedPen(canvas), canvas.clientHeight, Math.floor(ethogram.scrollTop / ROW)];
  drawBackdrop(pen, height);
  rows.slice(first, first + Math.ceil(height / ROW) + 1).forEach((row, at) => drawRow(pen, row, (first + at) * ROW - ethogram.scrollTop));
  if (canvas.matches(":focus-visible") && rows[chosen]) {
    Object.assign(pen, { strokeStyle: colour("accent"), lineWidth: 2 });
    pen.strokeRect(1, chosen * ROW - ethogram.scrollTop, scale.right, ROW);
  }
  pen.fillStyle = colour("quiet");
  if (all?.length === 0) pen.fillText("No node has shown a behaviour yet.", scale.left + 10, 16);
  drawCursor(pen, height);
};
