// @ts-check
// Plays a run back on the canvas beside this script, from the JSON beside it.
/* global painter */
(() => {
  "use strict";
  /**
   * @typedef {Look & {until: number | null, poses: number[]}} Body poses: t, x, y, heading in thousandths, one after another
   * @typedef {{plan: Plan, seconds: number, bodies: Body[], marks: {mark: Mark, from: number, until: number | null}[]}} Run
   */
  const root = /** @type {HTMLElement} */ (document.currentScript?.parentElement);
  /** @type {<K extends keyof HTMLElementTagNameMap>(tag: K) => HTMLElementTagNameMap[K]} */
  const part = (tag) => root.getElementsByTagName(tag)[0];
  const [canvas, button, slider, speed] = [part("canvas"), part("button"), part("input"), part("select")];
  /** @type {Run} */
  const run = JSON.parse(part("script").text);
  const paint = painter(canvas, run.plan);

  /** The poses of a body up to a time. @type {(body: Body, time: number) => Pose[]} */
  const past = ({ poses }, time) => {
    const path = [];
    for (let i = 0; i < poses.length && poses[i] <= time * 1000 + 0.5; i += 4) {
      path.push({ x: poses[i + 1] / 1000, y: poses[i + 2] / 1000, heading: poses[i + 3] / 1000 });
    }
    return path;
  };

  /** @type {(seconds: number) => string} */
  const clock = (seconds) => {
    const days = run.seconds >= 86400 ? `day ${Math.floor(seconds / 86400) + 1}, ` : "";
    return days + new Date(seconds * 1000).toISOString().slice(run.seconds >= 3600 ? 11 : 14, 19);
  };

  /** @type {(time: number) => void} */
  const show = (time) => {
    paint.floor();
    const bodies = run.bodies.map((body) => ({ body, points: past(body, time) }));
    const robots = bodies.filter(({ body }) => body.robot);
    robots.forEach(({ body, points }) => paint.trail(body, points));
    for (const { body, points } of bodies) {
      if (points.length > 0 && time < (body.until ?? Infinity)) paint.body(body, points[points.length - 1], robots.length);
    }
    for (const { mark, from, until } of run.marks) {
      if (from <= time && time < (until ?? Infinity)) paint.mark(mark);
    }
    paint.labels();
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
