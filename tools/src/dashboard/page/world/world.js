// The world from above: what is true, if it is simulated, and what the robot senses and believes.
/** @import { Panel, Point } from "../core/types.js" */
/** @import { Painter } from "./painter.js" */
import { clearedPen, colour } from "../core/canvas.js";
import { button, div, iconButton, isShown, make, rebuild, setText, span } from "../core/dom.js";
import { moment, valueOf } from "../core/feed.js";
import { roundStep, short, ticks } from "../core/format.js";
import { onGestures, onViewKeys } from "../core/gestures.js";
import { groupOf, inletsOf, mayAct, nodeOf } from "../core/graph.js";
import { redraw } from "../core/redraw.js";
import { change, view } from "../core/view.js";
import { ORIGIN, compose } from "./geometry.js";
import { drawLayers, isOn, layers, nameOf } from "./layers.js";
import { css, painter } from "./painter.js";
import { drawPlaces, keepPlaces, navigators } from "./places.js";
import { beliefs, bodyOf, frameOf, plan, sensingPose, truth } from "./robots.js";
import { chosenRobot, isPointing, pointToName, useTool, worldTools } from "./tools.js";
import { keepTrails, pathOf } from "./trails.js";

const canvas = make("canvas", { id: "world", role: "application" });

const robotAt = () => bodyOf(chosenRobot())?.pose ?? sensingPose(beliefs.has(chosenRobot()) ? chosenRobot() : ([...beliefs.keys()][0] ?? "")) ?? valueOf(truth ?? "")?.bodies.find((/** @type {any} */ it) => it.robot)?.pose;

/** The corners of the true floor, or else of the maps, or else of what lies round the robot's path. @returns {Point[]} */
const corners = () => {
  const floor = valueOf(plan ?? "");
  if (floor) return [floor.min, floor.max];
  const grids = layers.filter((layer) => layer.what === "map" && isOn(layer)).flatMap(({ port }) => valueOf(port) ?? []);
  if (grids.length) return grids.flatMap(({ origin, width, height, resolution }) => [origin, compose(origin, { x: width * resolution, y: height * resolution })]);
  const reach = layers.some(({ what }) => what === "scan") ? 5 : 1.5;
  const points = [robotAt() ?? ORIGIN, ...[...beliefs.values()].flatMap(({ name }) => pathOf(name, "").map(([, x, y]) => ({ x, y })))];
  return points.flatMap(({ x, y }) => [{ x: Math.floor(x) - reach, y: Math.floor(y) - reach }, { x: Math.ceil(x) + reach, y: Math.ceil(y) + reach }]);
};

/** The centre, and the pixels to the metre. */
const camera = () => {
  const followed = view.follows ? robotAt() : undefined;
  if (view.camera[2] > 0) return { x: followed?.x ?? view.camera[0], y: followed?.y ?? view.camera[1], scale: canvas.clientWidth / view.camera[2] };
  const points = corners();
  const [[left, right], [bottom, top]] = [points.map(({ x }) => x), points.map(({ y }) => y)].map((all) => [all.reduce((a, b) => Math.min(a, b)), all.reduce((a, b) => Math.max(a, b))]);
  const scale = Math.max(1e-3, Math.min((canvas.clientWidth - 32) / (right - left || 1), (canvas.clientHeight - 32) / (top - bottom || 1)));
  return { x: followed?.x ?? (left + right) / 2, y: followed?.y ?? (bottom + top) / 2, scale };
};

/** @type {(pixel: Point) => Point} */
const pointAt = (pixel) => {
  const { x, y, scale } = camera();
  return { x: x + (pixel.x - canvas.clientWidth / 2) / scale, y: y - (pixel.y - canvas.clientHeight / 2) / scale };
};

const middle = () => ({ x: canvas.clientWidth / 2, y: canvas.clientHeight / 2 });
/** @type {(x: number, y: number, scale: number) => number[]} */
const saved = (x, y, scale) => [x, y, canvas.clientWidth / scale].map((part) => Number(part.toPrecision(6)));
const fit = () => change({ camera: [], follows: false });

/** @type {(by: Point) => void} */
const pan = (by) => {
  const { x, y, scale } = camera();
  change({ camera: saved(x - by.x / scale, y + by.y / scale, scale), follows: false });
};

/** @type {(factor: number, pixel: Point) => void} */
const zoom = (factor, pixel) => {
  const [{ x, y, scale }, fixed] = [camera(), pointAt(pixel)];
  const next = Math.max(0.01, Math.min(20000, scale * factor));
  change({ camera: saved(fixed.x + ((x - fixed.x) * scale) / next, fixed.y + ((y - fixed.y) * scale) / next, next) });
};

/** The ends of the arrow that is being dragged for a tool, and the point under the pointer. @type {{arrow?: Point[], hover?: Point}} */
const pointer = {};

/** @type {(paint: Painter) => void} */
const drawGrid = (paint) => {
  const [low, high, step] = [pointAt({ x: 0, y: canvas.clientHeight }), pointAt({ x: canvas.clientWidth, y: 0 }), roundStep(44 / paint.scale)];
  ticks(low.x, high.x, step).forEach((x) => paint.line([{ x, y: low.y }, { x, y: high.y }], colour("line"), 1));
  ticks(low.y, high.y, step).forEach((y) => paint.line([{ x: low.x, y }, { x: high.x, y }], colour("line"), 1));
};

/** The goals under way, the point that is being named, the arrow of a tool, and the cross at which the keys use one. @type {(paint: Painter) => void} */
const drawPointers = (paint) => {
  for (const { goal, request } of moment.calls?.filter(({ state, request }) => state === "running" && typeof request?.x === "number") ?? []) {
    const at = compose(frameOf(groupOf(nodeOf(goal))), request);
    [3, 9].forEach((radius) => paint.disc(at, radius, colour("accent"), 2));
  }
  const unnamed = pointToName();
  if (unnamed) [3, 9].forEach((radius) => paint.disc(unnamed, radius, colour("accent"), 2));
  if (pointer.arrow) {
    const [from, to] = pointer.arrow;
    paint.line([from, to], colour("accent"), 3);
    paint.disc(from, 5, colour("accent"));
    paint.nose({ ...to, heading: Math.atan2(to.y - from.y, to.x - from.x) }, 13, colour("accent"));
  }
  if (isPointing() && canvas.matches(":focus-visible")) {
    const { x, y } = middle();
    [[12, 0], [0, 12]].forEach(([dx, dy]) => paint.line([pointAt({ x: x - dx, y: y - dy }), pointAt({ x: x + dx, y: y + dy })], colour("accent"), 2));
  }
};

const layerMenu = () => {
  const rows = layers.toReversed().map((layer) => {
    const box = make("input", { type: "checkbox", checked: isOn(layer), onchange: () => change({ layers: { ...view.layers, [nameOf(layer)]: box.checked } }) });
    return make("label", { className: "check" }, box, swatch(layer.swatch), layer.what, span("quiet", layer.port));
  });
  return make("details", { className: "dropdown down" }, make("summary", {}, "Layers"), div("menu", ...rows));
};

/** Takes the name of a colour of the theme, or a CSS colour. @type {(name: string) => HTMLElement} */
const swatch = (name) => {
  const element = span("swatch");
  element.style.background = name.includes("(") ? name : `var(--${name})`;
  return element;
};

/** The legend's entries for the bodies that are no robots, such as people: a name without its number, and a colour. */
const otherBodies = () => {
  /** @type {{name: string, robot: boolean, color: number[]}[]} */
  const bodies = valueOf(truth ?? "")?.bodies ?? [];
  const kinds = [...new Map(bodies.filter(({ robot }) => !robot).map(({ name, color }) => [name.replace(/[\W_]*\d+$/, "") || name, css(color)]))];
  return kinds.length > 4 ? [["other bodies", kinds[0][1]]] : kinds;
};

/** @returns {Panel | undefined} */
export function worldPanel() {
  if (layers.length === 0 && !(mayAct && inletsOf("Drive").length)) return undefined;
  onGestures(canvas, {
    zoom,
    drag: (by, at, start) => (isPointing() ? ((pointer.arrow = [start, at].map(pointAt)), redraw()) : pan(by)),
    drop: () => {
      const [from, to] = pointer.arrow ?? [];
      pointer.arrow = undefined;
      if (from) useTool(from, Math.atan2(to.y - from.y, to.x - from.x));
    },
    tap: (at) => isPointing() && useTool(pointAt(at)),
    hover: (at) => ((pointer.hover = at && pointAt(at)), redraw()),
  });
  onViewKeys(canvas, { pan, zoom, fit });
  canvas.addEventListener("keydown", ({ key }) => key === "Enter" && isPointing() && useTool(pointAt(middle())));
  canvas.onfocus = redraw;
  const poses = [truth ?? [], [...beliefs.values()].map(({ name }) => name)].flat();
  keepTrails(() => isShown(canvas) && poses);
  keepPlaces(() => isShown(canvas) && (navigators.find((name) => groupOf(name) === chosenRobot()) ?? navigators[0]));

  const [tools, legend, ruler, place] = [worldTools(), div("legend"), span("ruler"), span("position")];
  const follow = button("Follow", () => change({ follows: !view.follows }), "Keep the robot in the middle");
  const zooms = [iconButton("minus", "Zoom out", () => zoom(1 / 1.4, middle())), iconButton("plus", "Zoom in", () => zoom(1.4, middle())), iconButton("fit", "Show all", fit)];
  const element = div("panel", div("bar", tools.bar, div("bar end", layerMenu(), follow)), div("stage", canvas, place, div("zoom floating", ...zooms), ...tools.overlays), div("foot", legend, ruler));

  const update = () => {
    tools.update();
    follow.ariaPressed = String(view.follows);
    canvas.style.cursor = isPointing() ? "crosshair" : "";
    const { x, y, scale } = camera();
    const paint = painter(clearedPen(canvas), { x, y }, scale);
    drawGrid(paint);
    const drawn = [...new Map(drawLayers(paint).map((layer) => [layer.what, layer.swatch]))];
    drawPlaces(paint);
    drawPointers(paint);
    canvas.ariaLabel = `The world: ${drawn.map(([what]) => what).join(", ")}`;
    const entries = [...drawn.filter(([what]) => !["true floor", "map", "true path", "believed path"].includes(what)), ...(drawn.some(([what]) => what === "true pose") ? otherBodies() : [])];
    rebuild(legend, entries, () => entries.map(([what, name]) => span("", swatch(name), what)));
    const waiting = poses.length && !poses.some((port) => valueOf(port)) ? "no pose has come yet" : "";
    setText(place, pointer.hover ? `${pointer.hover.x.toFixed(2)}, ${pointer.hover.y.toFixed(2)}` : waiting);
    setText(ruler, `${short(roundStep(44 / scale))} m`);
    // The ruler always takes the same room, or the legend's wrapping and the scale could change each other for ever.
    const width = roundStep(44 / scale) * scale;
    Object.assign(ruler.style, { width: `${width}px`, marginLeft: `${110 - width}px` });
  };
  return { title: "World", element, update, ports: () => [...layers.filter(isOn).map(({ port }) => port), ...poses, ...(plan ? [plan] : [])] };
}
