// Poses in the plane.
/** @import { Point, Pose } from "../core/types.js" */

/** @type {Pose} */
export const ORIGIN = { x: 0, y: 0, heading: 0 };

/** A point or a pose that is given in `frame`, in the frame outside it. @type {(frame: Pose, inner: Point & {heading?: number}) => Pose} */
export const compose = (frame, { x, y, heading = 0 }) => {
  const [cos, sin] = [Math.cos(frame.heading), Math.sin(frame.heading)];
  return { x: frame.x + x * cos - y * sin, y: frame.y + x * sin + y * cos, heading: frame.heading + heading };
};

/** @type {(frame: Pose) => Pose} */
export const inverse = ({ x, y, heading }) => compose({ x: 0, y: 0, heading: -heading }, { x: -x, y: -y });

/** @type {(length: number, angle: number) => Point} */
export const polar = (length, angle) => ({ x: length * Math.cos(angle), y: length * Math.sin(angle) });

/** The metres of a length as a graph writes it, such as `"90 cm"`. @type {(written: unknown) => number} */
export const metres = (written) => {
  const [, number, unit] = /^(.*?)\s*([a-z]*)$/.exec(String(written).trim()) ?? [];
  return Number(number) * ({ "": 1, m: 1, cm: 0.01, mm: 0.001, km: 1000, in: 0.0254, ft: 0.3048 }[unit] ?? NaN);
};
