// @ts-check
// Plays a run back on the canvas beside this script, from the JSON beside it.
(() => {
  "use strict";
  /**
   * @typedef {{x: number, y: number}} Point
   * @typedef {{line?: {points: Point[], width: number}, disc?: {centre: Point, radius: number},
   *   polygon?: {points: Point[]}, label?: {at: Point, text: string}}} Figure
   * @typedef {{figure: Figure, color: number[]}} Mark
   * @typedef {{disc?: {radius: number}, rectangle?: {length: number, width: number}}} Shape
   * @typedef {{name: string, robot: boolean, shape: Shape, color: number[], trail: number,
   *   until: number | null, poses: number[]}} Body poses: t, x, y, heading in thousandths, one after another
   * @typedef {{plan: {min: Point, max: Point, ground: Point[][], marks: Mark[]}, seconds: number,
   *   bodies: Body[], marks: {mark: Mark, from: number, until: number | null}[]}} Run
   */
  const root = /** @type {HTMLElement} */ (document.currentScript?.parentElement);
  /** @type {<K extends keyof HTMLElementTagNameMap>(tag: K) => HTMLElementTagNameMap[K]} */
  const part = (tag) => root.getElementsByTagName(tag)[0];
  const [canvas, button, slider, speed] = [part("canvas"), part("button"), part("input"), part("select")];
  /** @type {Run} */
  const run = JSON.parse(part("script").text);
  const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  const [WALL, FLOOR, INK, MARGIN] = ["#4a5260", "#faf9f5", "#181c24", 16];
  const { min, max } = run.plan;
  const scale = 1000 / Math.max(max.x - min.x, max.y - min.y);
  canvas.width = (max.x - min.x) * scale + 2 * MARGIN;
  canvas.height = (max.y - min.y) * scale + 2 * MARGIN;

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

  /** The poses of a body up to a time. @type {(body: Body, time: number) => (Point & {heading: number})[]} */
  const past = ({ poses }, time) => {
    const path = [];
    for (let i = 0; i < poses.length && poses[i] <= time * 1000 + 0.5; i += 4) {
      path.push({ x: poses[i + 1] / 1000, y: poses[i + 2] / 1000, heading: poses[i + 3] / 1000 });
    }
    return path;
  };

  /** @type {(body: Body, pose: Point & {heading: number}, named: boolean) => void} */
  const drawBody = ({ shape: { disc, rectangle }, color, robot, name }, pose, named) => {
    const [cos, sin] = [Math.cos(pose.heading), Math.sin(pose.heading)];
    /** @type {(corners: number[][]) => Figure} */
    const polygon = (corners) => ({
      polygon: { points: corners.map(([x, y]) => ({ x: pose.x + x * cos - y * sin, y: pose.y + x * sin + y * cos })) },
    });
    const [x, y] = rectangle ? [rectangle.length / 2, rectangle.width / 2] : Array(2).fill(disc?.radius ?? 0);
    draw(disc ? { disc: { centre: pose, radius: x } } : polygon([[x, y], [-x, y], [-x, -y], [x, -y]]), css(color));
    const core = Math.min(x, y);
    if (robot) draw(polygon([[0.9 * core, 0], [-0.4 * core, 0.55 * core], [-0.4 * core, -0.55 * core]]), FLOOR);
    if (robot && named) draw({ label: { at: { x: pose.x, y: pose.y + Math.max(x, y) + 12 / scale }, text: name } }, INK);
  };

  /** @type {(seconds: number) => string} */
  const clock = (seconds) => {
    const days = run.seconds >= 86400 ? `day ${Math.floor(seconds / 86400) + 1}, ` : "";
    return days + new Date(seconds * 1000).toISOString().slice(run.seconds >= 3600 ? 11 : 14, 19);
  };

  /** @type {(time: number) => void} */
  const show = (time) => {
    pen.font = "15px system-ui, sans-serif";
    pen.textAlign = "center";
    pen.textBaseline = "middle";
    pen.lineCap = pen.lineJoin = "round";
    pen.fillStyle = WALL;
    pen.fillRect(0, 0, canvas.width, canvas.height);
    pen.fillStyle = FLOOR;
    pen.beginPath();
    run.plan.ground.forEach(trace);
    pen.fill("evenodd");
    run.plan.marks.forEach((mark) => mark.figure.label || draw(mark.figure, css(mark.color)));
    const bodies = run.bodies.map((body) => ({ body, points: past(body, time) }));
    const robots = bodies.filter(({ body }) => body.robot);
    for (const { body, points } of robots) {
      if (body.trail > 0) draw({ line: { points, width: body.trail } }, css(body.color, 0.27));
      draw({ line: { points, width: 0 } }, css(body.color, 0.8));
    }
    for (const { body, points } of bodies) {
      const here = points.length > 0 && time < (body.until ?? Infinity);
      if (here) drawBody(body, points[points.length - 1], robots.length > 1 && robots.length <= 12);
    }
    for (const { mark, from, until } of run.marks) {
      if (from <= time && time < (until ?? Infinity)) draw(mark.figure, css(mark.color));
    }
    run.plan.marks.forEach((mark) => mark.figure.label && draw(mark.figure, css(mark.color)));
    slider.value = String(time);
    part("output").textContent = `${clock(time)} / ${clock(run.seconds)}`;
  };

  let [time, frame] = [run.seconds, 0];
  const pause = () => {
    cancelAnimationFrame(frame);
    frame = 0;
    button.textContent = "Play";
  };
  /** @type {(before: number) => void} */
  const play = (before) => {
    frame = requestAnimationFrame((now) => {
      time = Math.min(run.seconds, time + (Math.max(0, now - before) / 1000) * Number(speed.value));
      show(time);
      if (time < run.seconds) play(now);
      else pause();
    });
  };
  button.onclick = () => {
    if (frame) return pause();
    if (time >= run.seconds) time = 0;
    button.textContent = "Pause";
    play(performance.now());
  };
  slider.max = String(run.seconds);
  slider.oninput = () => show((time = Number(slider.value)));
  // The last speed, which is the one chosen at first, plays the run in under a minute.
  for (let times = 1; times === 1 || run.seconds / times > 15; times *= 4) speed.add(new Option(`${times}×`, String(times)));
  speed.selectedIndex = speed.length - 1;
  show(time);
})();
