// @ts-check
// The ethogram and the plots: canvases over a window of time.
/* exported drawEthogram, drawPlot, short */

/** @typedef {[number, string][]} Track When a node changed to which behaviour. */
/** @typedef {{node: string, path: string, top: number}} EthogramRow */

const COLOURS = ["#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9", "#5a5a5a", "#7850be"];

/** A number in a few digits. @type {(value: number) => string} */
const short = (value) => String(Number(value.toPrecision(Math.abs(value) < 1000 ? 3 : 6)));

/** Sizes a canvas to its place, for this screen. @type {(canvas: HTMLCanvasElement, height: number) => CanvasRenderingContext2D} */
const clearedPen = (canvas, height) => {
  canvas.style.height = `${height}px`;
  [canvas.width, canvas.height] = [canvas.clientWidth * devicePixelRatio, height * devicePixelRatio];
  const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  pen.scale(devicePixelRatio, devicePixelRatio);
  pen.font = "12px system-ui, sans-serif";
  return pen;
};

/** @type {(pen: CanvasRenderingContext2D, left: number, right: number, y: number, from: number, to: number) => void} */
const drawTimeAxis = (pen, left, right, y, from, to) => {
  pen.fillStyle = "#5b6878";
  pen.textAlign = "left";
  pen.fillText(`${short(from)} s`, left, y);
  pen.textAlign = "right";
  pen.fillText(`${short(to)} s`, right, y);
};

/** Each node's behaviours so far, so that rows keep their place. @type {Map<string, string[]>} */
const knownBehaviours = new Map();

/**
 * Draws a row for each behaviour, and returns what finds the node and the time under a point.
 * @type {(canvas: HTMLCanvasElement, tracks: Record<string, Track>, from: number, to: number) =>
 *   (x: number, y: number) => {node: string, at: number} | undefined}
 */
const drawEthogram = (canvas, tracks, from, to) => {
  const ROW = 18;
  /** @type {EthogramRow[]} */
  const rows = [];
  for (const [node, track] of Object.entries(tracks)) {
    const paths = [...new Set([...(knownBehaviours.get(node) ?? []), ...track.map(([, name]) => name)])].filter(Boolean);
    knownBehaviours.set(node, paths);
    for (const path of ["", ...paths.slice(-24)]) rows.push({ node, path, top: rows.length * ROW });
  }
  const pen = clearedPen(canvas, (rows.length + 1) * ROW);
  const right = canvas.clientWidth;
  const left = Math.min(right * 0.4, 24 + Math.max(60, ...rows.map(({ path }) => pen.measureText(path).width)));
  /** @type {(time: number) => number} */
  const x = (time) => left + (Math.max(0, time - from) / (to - from)) * (right - left);
  for (const { node, path, top } of rows) {
    pen.fillStyle = "#1d2733";
    pen.font = `${path ? "" : "bold "}12px system-ui, sans-serif`;
    pen.fillText(path || node, path ? 10 : 0, top + 12, path ? left - 16 : right);
    if (!path) continue;
    pen.fillStyle = "#f3f5f8";
    pen.fillRect(left, top, right - left, ROW - 3);
    pen.fillStyle = COLOURS[(knownBehaviours.get(node) ?? []).indexOf(path) % COLOURS.length];
    tracks[node].forEach(([start, name], index) => {
      const end = tracks[node][index + 1]?.[0] ?? to;
      if (name === path) pen.fillRect(x(start), top, Math.max(0.7, x(end) - x(start)), ROW - 3);
    });
  }
  drawTimeAxis(pen, left, right, rows.length * ROW + 12, from, to);
  return (pointX, pointY) => {
    const row = rows[Math.floor(pointY / ROW)];
    return row && pointX >= left ? { node: row.node, at: from + ((pointX - left) / (right - left)) * (to - from) } : undefined;
  };
};

/** @type {(canvas: HTMLCanvasElement, points: [number, number | null][], from: number, to: number) => void} */
const drawPlot = (canvas, points, from, to) => {
  const [HEIGHT, LEFT] = [90, 56];
  const pen = clearedPen(canvas, HEIGHT + 24);
  const values = points.flatMap(([, value]) => value ?? []);
  drawTimeAxis(pen, LEFT, canvas.clientWidth, HEIGHT + 20, from, to);
  if (values.length === 0) return;
  const [low, high] = [Math.min(...values), Math.max(...values)];
  pen.fillText(short(high), LEFT - 6, 12);
  pen.fillText(short(low), LEFT - 6, HEIGHT + 4);
  pen.strokeStyle = COLOURS[0];
  pen.lineWidth = 1.5;
  pen.beginPath();
  // A missing reading breaks the line.
  points.forEach(([time, value], index) => {
    if (value === null) return;
    const x = LEFT + ((time - from) / (to - from)) * (canvas.clientWidth - LEFT);
    const y = 4 + HEIGHT * (high > low ? (high - value) / (high - low) : 0.5);
    if (points[index - 1]?.[1] == null) pen.moveTo(x, y);
    else pen.lineTo(x, y);
  });
  pen.stroke();
};
