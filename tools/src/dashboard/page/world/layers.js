// What can be drawn in the world, from the bottom up. Each layer comes from the type of an output.
/** @import { Port } from "../core/graph.js" */
/** @import { Point, Pose } from "../core/types.js" */
/** @import { Painter } from "./painter.js" */
import { colour } from "../core/canvas.js";
import { ageOf, messages, moment, valueOf } from "../core/feed.js";
import { portNamed, portsOf } from "../core/graph.js";
import { view } from "../core/view.js";
import { ORIGIN, compose, polar } from "./geometry.js";
import { imageOf } from "./grids.js";
import { css } from "./painter.js";
import { beliefs, believedPose, bodyOf, frameOf, isUsed, plan, posesDuring, robotOf, sensingPose, truth } from "./robots.js";
import { pathOf } from "./trails.js";

/**
 * @typedef {object} Layer
 * @property {string} what
 * @property {string} port
 * @property {string} swatch The name of its colour.
 * @property {boolean} starts Whether it is on until the user switches it.
 * @property {(paint: Painter, message: any, robot: string, at: number) => void} draw
 * @property {number} [lasts] A reading that is older by more seconds is not drawn.
 */

/** A robot is at least so many pixels in radius, however large the world. */
const LEAST = 5;

/** @type {(port: string | undefined, name: string, frame: Pose) => Point[]} */
const soFar = (port, name, frame) => {
  const path = pathOf(port, name);
  return path.slice(0, path.findLastIndex(([time]) => time <= moment.at) + 1).map(([, x, y]) => (frame === ORIGIN ? { x, y } : compose(frame, { x, y })));
};

/** The half length and the half width. @type {(body: any) => number[]} */
const halves = ({ shape: { disc, rectangle } }) => (rectangle ? [rectangle.length / 2, rectangle.width / 2] : [disc?.radius ?? 0, disc?.radius ?? 0]);

/** @type {Layer["draw"]} */
const drawPlan = (paint, { min, max, ground, marks }) => {
  const rim = 6 / paint.scale;
  paint.fill([[[min.x - rim, min.y - rim], [max.x + rim, min.y - rim], [max.x + rim, max.y + rim], [min.x - rim, max.y + rim]].map(([x, y]) => ({ x, y }))], colour("wall"));
  // Black tape would vanish on the dark theme's floor.
  const hasTape = marks.some((/** @type {any} */ { figure, color }) => figure.line && Math.max(...color.slice(0, 3)) < 70);
  paint.fill(ground, colour(hasTape ? "taped-floor" : "floor"));
  marks.filter((/** @type {any} */ mark) => !mark.figure.label).forEach(paint.mark);
};

/** @type {Layer["draw"]} */
const drawBodies = (paint, { bodies, marks }) => {
  const robots = bodies.filter((/** @type {any} */ body) => body.robot).length;
  for (const body of bodies) {
    const [length, width] = halves(body).map((half) => Math.max(half, body.robot ? LEAST / paint.scale : 0));
    if (body.shape.disc) paint.disc(body.pose, length * paint.scale, css(body.color));
    else paint.fill([[[1, 1], [-1, 1], [-1, -1], [1, -1]].map(([x, y]) => compose(body.pose, { x: x * length, y: y * width }))], css(body.color));
    if (body.robot) paint.nose(body.pose, Math.min(length, width) * paint.scale, "#fff");
    if (body.robot && robots > 1 && robots <= 12) paint.label(body.pose, body.name.replace(/\/body$/, ""), -Math.max(length, width) * paint.scale - 11);
  }
  marks.forEach(paint.mark);
  valueOf(plan ?? "")?.marks.filter((/** @type {any} */ mark) => mark.figure.label).forEach(paint.mark);
};

/** @type {Layer["draw"]} */
const drawTruePaths = (paint, { bodies }) => {
  for (const body of bodies.filter((/** @type {any} */ body) => body.robot)) {
    const points = [...soFar(truth, body.name, ORIGIN), body.pose];
    if (body.trail > 0) paint.line(points, css(body.color, 0.2), body.trail * paint.scale);
    paint.line(points, css(body.color, points.length > 8000 ? 0.35 : 1), body.trail > 0 || points.length > 8000 ? 1 : 1.6);
  }
};

/** @type {Layer["draw"]} */
const drawBelief = (paint, estimate, robot) => {
  const [pose, body] = [believedPose(robot), bodyOf(robot)];
  if (!pose) return;
  const radius = Math.max(LEAST + 1, (body ? Math.max(...halves(body)) : 0.15) * paint.scale) + (body ? 3 : 0);
  const style = colour(ageOf(messages.get(beliefs.get(robot)?.name ?? "") ?? moment) > 2 && !body ? "quiet" : "belief");
  paint.pen.globalAlpha = 0.18;
  paint.disc(pose, Math.max(body ? 0 : radius, 2 * (estimate.position_deviation ?? 0) * paint.scale), style);
  paint.pen.globalAlpha = 1;
  paint.disc(pose, radius, style, 2);
  paint.nose(compose(pose, { x: (radius + 3) / paint.scale, y: 0 }), 7, style);
  if (!body && robot) paint.label(pose, robot, -radius - 11);
};

/** @type {Layer["draw"]} */
const drawScan = (paint, scan, robot, at) => {
  const poseAt = posesDuring(robot, { at, value: scan });
  if (!poseAt) return;
  paint.pen.fillStyle = colour("scan");
  scan.ranges.forEach((/** @type {number | null} */ range, /** @type {number} */ beam) => {
    const sensor = compose(poseAt(beam / scan.ranges.length), scan.sensor);
    const [x, y] = paint.pixel(compose(sensor, polar(range ?? 0, scan.angle_min + beam * scan.angle_step)));
    if (range !== null) paint.pen.fillRect(x - 1.25, y - 1.25, 2.5, 2.5);
  });
};

/** A sensor without an echo is a short dashed line. @type {Layer["draw"]} */
const drawRanges = (paint, message, robot) => {
  const pose = sensingPose(robot);
  if (!pose) return;
  for (const { sensor, distance } of message.ranges ?? [message]) {
    const from = compose(pose, sensor);
    const to = compose(from, { x: distance ?? 12 / paint.scale, y: 0 });
    paint.line([from, to], colour(distance === null ? "quiet" : "scan"), 1, distance === null ? [1, 3] : []);
    if (distance !== null) paint.disc(to, 2.5, colour("scan"));
  }
};

/** @type {Layer["draw"]} */
const drawRoute = (paint, { poses }, robot) => {
  const frame = frameOf(robot);
  const points = poses.map((/** @type {Pose} */ pose) => compose(frame, pose));
  paint.line(points, colour("route"), 2.5);
  if (points.length) paint.disc(points.at(-1), 5, colour("route"), 2);
};

/** @type {(port: Port) => boolean} */
const isCostmap = ({ name }) => name.endsWith(".costmap");

/** @type {(port: Port, starts: boolean) => Layer} */
const gridLayer = (port, starts) => ({
  what: isCostmap(port) ? "costmap" : "map",
  port: port.name,
  swatch: isCostmap(port) ? "cost" : "wall",
  starts,
  draw: (paint, grid, robot) => {
    const image = imageOf(grid, isCostmap(port));
    if (image) paint.raster(image, compose(frameOf(robot), grid.origin), grid.resolution);
  },
});

const [maps, costmaps] = [false, true].map((wanted) => portsOf("OccupancyGrid").filter((port) => isCostmap(port) === wanted));
const isAlone = beliefs.size <= 1;
/** @type {(what: string, port: string | undefined, swatch: string, draw: Layer["draw"], starts?: boolean, lasts?: number) => Layer[]} */
const layer = (what, port, swatch, draw, starts = true, lasts = Infinity) => (port ? [{ what, port, swatch, draw, starts, lasts }] : []);

/** @type {Layer[]} */
export const layers = [
  ...layer("true floor", plan, "wall", drawPlan),
  ...maps.map((port) => gridLayer(port, port.node.kind === "nav.mapper" || (port.node.kind !== "nav.navigator" && (isAlone || !plan)))),
  ...costmaps.map((port) => gridLayer(port, isAlone)),
  ...layer("true path", truth, "series-0", drawTruePaths),
  ...[...beliefs.values()].flatMap(({ name }) =>
    layer("believed path", name, "belief", (paint, _, robot) => paint.line(soFar(name, "", frameOf(robot)), colour("belief"), 1), !truth),
  ),
  ...portsOf("Path").flatMap(({ name }) => layer("planned path", name, "route", drawRoute)),
  ...portsOf("Scan").flatMap((port) => layer("scan", port.name, "scan", drawScan, isUsed(port) || !truth, 2)),
  ...portsOf("Ranges", "Range").flatMap((port) => layer("ranges", port.name, "scan", drawRanges, isUsed(port) || !truth, 5)),
  ...layer("true pose", truth, "series-0", drawBodies),
  ...[...beliefs.values()].flatMap(({ name, type }) => layer(type === "Odometry" ? "odometry" : "believed pose", name, "belief", drawBelief)),
];

/** @type {(layer: Layer) => string} */
export const nameOf = ({ what, port }) => `${what} ${port}`;

/** @type {(layer: Layer) => boolean} */
export const isOn = (layer) => view.layers[nameOf(layer)] ?? layer.starts;

const robots = new Map(layers.map(({ port }) => [port, robotOf(/** @type {Port} */ (portNamed.get(port)))]));

/** Returns the layers that had something to draw. @type {(paint: Painter) => Layer[]} */
export const drawLayers = (paint) =>
  layers.filter(isOn).filter(({ port, draw, lasts = Infinity }) => {
    const message = messages.get(port);
    if (!message?.value || ageOf(message) > lasts) return false;
    try {
      draw(paint, message.value, robots.get(port) ?? "", message.at);
      return true;
    } catch (error) {
      // A graph may declare a type of its own under one of these names.
      if (!(error instanceof TypeError)) throw error;
      return false;
    }
  });
