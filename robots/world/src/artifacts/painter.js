// @ts-check
// Draws a floor plan, and what is on it, on a canvas.
/* exported painter */

/**
 * @typedef {{x: number, y: number}} Point
 * @typedef {Point & {heading: number}} Pose
 * @typedef {{line?: {points: Point[], width: number}, disc?: {centre: Point, radius: number},
 *   polygon?: {points: Point[]}, label?: {at: Point, text: string}}} Figure
 * @typedef {{figure: Figure, color: number[]}} Mark
 * @typedef {{disc?: {radius: number}, rectangle?: {length: number, width: number}}} Shape
 * @typedef {{name: string, robot: boolean, shape: Shape, corners?: Point[] | null, color: number[], trail: number}} Look
 * @typedef {{min: Point, max: Point, ground: Point[][], marks: Mark[]}} Plan
 */

/**
 * Sizes the canvas to the plan.
 * @param {HTMLCanvasElement} canvas
 * @param {Plan} plan
 */
function painter(canvas, { min, max, ground, marks }) {
  const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  const [WALL, FLOOR, INK, MARGIN] = ["#4a5260", "#faf9f5", "#181c24", 16];
  const scale = 1000 / Math.max(max.x - min.x, max.y - min.y);
  canvas.width = (max.x - min.x) * scale + 2 * MARGIN;
  canvas.height = (max.y - min.y) * scale + 2 * MARGIN;
  pen.font = "15px system-ui, sans-serif";
  pen.textAlign = "center";
  pen.textBaseline = "middle";
  pen.lineCap = pen.lineJoin = "round";

  /** @type {(point: Point) => [number, number]} */
  const pixel = ({ x, y }) => [MARGIN + (x - min.x) * scale, MARGIN + (max.y - y) * scale];
  /** @type {(color: number[], opacity?: number) => string} */
  const css = ([r, g, b, a], opacity = 1) => `rgba(${r},${g},${b},${(a / 255) * opacity})`;
  /** @type {(points: Point[]) => void} */
  const trace = (points) => points.forEach((p, i) => (i ? pen.lineTo(...pixel(p)) : pen.moveTo(...pixel(p))));

  /** @type {(figure: Figure, color: string) => void} */
  const draw = ({ line, disc, polygon, label }, color) => {
    pen.fillStyle = pen.strokeStyle = color;
    pen.beginPath();
    trace(line?.points ?? polygon?.points ?? []);
    if (disc) pen.arc(...pixel(disc.centre), disc.radius * scale, 0, 2 * Math.PI);
    if (label) pen.fillText(label.text, ...pixel(label.at));
    pen.lineWidth = Math.max(1, (line?.width ?? 0) * scale);
    if (line) pen.stroke();
    else pen.fill();
  };

  /** A robot is named if it is one of a few. @type {(body: Look, pose: Pose, robots: number) => void} */
  const body = ({ shape: { disc, rectangle }, corners, color, robot, name }, pose, robots) => {
    const [cos, sin] = [Math.cos(pose.heading), Math.sin(pose.heading)];
    /** @type {(corners: number[][]) => Figure} */
    const polygon = (corners) => ({
      polygon: { points: corners.map(([x, y]) => ({ x: pose.x + x * cos - y * sin, y: pose.y + x * sin + y * cos })) },
    });
    const [x, y] = rectangle ? [rectangle.length / 2, rectangle.width / 2] : Array(2).fill(disc?.radius ?? 0);
    if (corners) draw(polygon(corners.map(({ x, y }) => [x, y])), css(color));
    else draw(disc ? { disc: { centre: pose, radius: x } } : polygon([[x, y], [-x, y], [-x, -y], [x, -y]]), css(color));
    const core = Math.min(x, y);
    if (robot) draw(polygon([[0.9 * core, 0], [-0.4 * core, 0.55 * core], [-0.4 * core, -0.55 * core]]), FLOOR);
    const named = robot && robots > 1 && robots <= 12;
    if (named) draw({ label: { at: { x: pose.x, y: pose.y + Math.max(x, y) + 12 / scale }, text: name } }, INK);
  };

  /** @type {(mark: Mark) => void} */
  const mark = ({ figure, color }) => draw(figure, css(color));

  /** @type {(body: Look, points: Point[]) => void} */
  const trail = (body, points) => {
    if (body.trail > 0) draw({ line: { points, width: body.trail } }, css(body.color, 0.27));
    draw({ line: { points, width: 0 } }, css(body.color, 0.8));
  };

  const floor = () => {
    pen.fillStyle = WALL;
    pen.fillRect(0, 0, canvas.width, canvas.height);
    pen.fillStyle = FLOOR;
    pen.beginPath();
    ground.forEach(trace);
    pen.fill("evenodd");
    marks.filter(({ figure }) => !figure.label).forEach(mark);
  };

  return { floor, trail, body, mark, labels: () => marks.filter(({ figure }) => figure.label).forEach(mark) };
}
