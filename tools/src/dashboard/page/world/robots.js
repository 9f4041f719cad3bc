// Which outputs belong to which robot, and where each robot is. A robot is a group of nodes, or the whole graph.
/** @import { Port } from "../core/graph.js" */
/** @import { Pose } from "../core/types.js" */
import { valueOf } from "../core/feed.js";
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
