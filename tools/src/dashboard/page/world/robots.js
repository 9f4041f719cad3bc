// Which outputs belong to which robot, and where each robot is. A robot is a group of nodes, or the whole graph.
/** @import { Port } from "../core/graph.js" */
/** @import { Pose } from "../core/types.js" */
import { messages, moment, valueOf } from "../core/feed.js";
import { secondsOf } from "../core/format.js";
import { groupOf, portsOf, takers } from "../core/graph.js";
import { ORIGIN, compose, inverse } from "./geometry.js";
import { pathOf } from "./trails.js";

/** A simulated world's outputs. A real robot has neither. */
export const [plan, truth] = ["FloorPlan", "Poses"].map((type) => portsOf(type).at(0)?.name);

/** An output of a world is of the robot that takes it. @type {(port: Port) => string} */
export const robotOf = ({ name, node }) => {
  const groups = new Set(takers(name).map((taker) => groupOf(taker.name)));
  return groupOf(node.name) || (groups.size === 1 ? [...groups][0] : "");
};

/** Whether the robot's own nodes take an output, and not only emulated parts. @type {(port: Port) => boolean} */
export const isUsed = ({ name }) => takers(name).some(({ kind }) => !kind.startsWith("emulated."));

/** @type {(port: Port) => number} */
const merit = (port) => (port.type === "PoseEstimate" ? 4 : 0) + (port.node.kind === "nav.odometry" ? 0 : 1) + (isUsed(port) ? 2 : 0);

/** For each robot, the output that best says where it believes that it is. */
export const beliefs = new Map(portsOf("PoseEstimate", "Odometry").toSorted((a, b) => merit(a) - merit(b)).map((port) => [robotOf(port), port]));

/** Its body in a simulated world. @type {(robot: string) => any} */
export const bodyOf = (robot) => {
  /** @type {any[]} */
  const robots = valueOf(truth ?? "")?.bodies.filter((/** @type {any} */ body) => body.robot) ?? [];
  return robots.length === 1 ? robots[0] : robots.find(({ name }) => name === robot || name.startsWith(`${robot}/`));
};

/**
 * Where the frame of its belief lies in the world's. Odometry and a mapper count from their own start, so they are laid
 * over the true pose where both were first seen.
 * @type {(robot: string) => Pose}
 */
export const frameOf = (robot) => {
  const belief = beliefs.get(robot);
  if (belief?.type !== "Odometry" && !["nav.mapper", "nav.odometry"].includes(belief?.node.kind ?? "")) return ORIGIN;
  const firsts = [pathOf(truth, bodyOf(robot)?.name), pathOf(belief?.name, "")].flatMap((path) => path.slice(0, 1));
  const [actual, believed] = firsts.map(([, x, y, heading]) => ({ x, y, heading }));
  return believed ? compose(actual, inverse(believed)) : ORIGIN;
};

/** @type {(robot: string) => Pose | undefined} */
export const believedPose = (robot) => {
  const pose = valueOf(beliefs.get(robot)?.name ?? "")?.pose;
  return pose ? compose(frameOf(robot), pose) : undefined;
};

/** Readings are drawn from where a robot has localised itself, so that a wrong belief shows. @type {(robot: string) => Pose | undefined} */
export const sensingPose = (robot) => {
  const [believed, actual] = [believedPose(robot), bodyOf(robot)?.pose];
  return (beliefs.get(robot)?.type === "PoseEstimate" ? (believed ?? actual) : (actual ?? believed)) ?? (truth || beliefs.has(robot) ? undefined : ORIGIN);
};

/**
 * Where a robot was when each beam of a scan was measured, as it turns on while the lidar sweeps.
 * @type {(robot: string, scan: {at: number, value: any}) => ((share: number) => Pose) | undefined}
 */
export const posesDuring = (robot, { at, value: { measured, sweep } }) => {
  const [port, frame, present] = [beliefs.get(robot)?.name ?? "", frameOf(robot), sensingPose(robot)];
  const [then, now] = [moment.earlier?.[port]?.value, valueOf(port)];
  if (!then?.pose || !now?.pose || !then.measured || !present) return present && (() => present);
  const [from, to, sent] = [secondsOf(then.measured), secondsOf(now.measured), messages.get(port)?.at ?? 0];
  // The two may be on hosts with different clocks. Then the sweep is taken to have ended when the scan was sent.
  const ended = to + at - sent - secondsOf(sweep);
  const began = Math.abs(secondsOf(measured) - ended) < 0.5 ? secondsOf(measured) : ended;
  const turn = Math.atan2(Math.sin(now.pose.heading - then.pose.heading), Math.cos(now.pose.heading - then.pose.heading));
  return (share) => {
    const back = to > from ? Math.max(0, Math.min(1.5, (to - began - share * secondsOf(sweep)) / (to - from))) : 0;
    const [x, y] = ["x", "y"].map((axis) => now.pose[axis] + back * (then.pose[axis] - now.pose[axis]));
    return compose(frame, { x, y, heading: now.pose.heading - back * turn });
  };
};
