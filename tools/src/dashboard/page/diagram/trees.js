// Finds the running nodes of a behaviour tree. Its path names only the leaves, the subtrees and the nodes with a name.
/** @import { Diagram } from "../core/types.js" */
import { wrapped } from "./automata.js";

/** @typedef {{label: string, inner: Branch[]}} Branch */

/** Reads a path such as `deliver/(drive + watch/beep)`. @type {(path: string) => Branch[]} */
const branches = (path) => {
  const parts = [""];
  for (let at = 0, depth = 0; at < path.length; at++) {
    depth += Number(path[at] === "(") - Number(path[at] === ")");
    if (depth === 0 && path.startsWith(" + ", at)) [at] = [at + 2, parts.push("")];
    else parts[parts.length - 1] += path[at];
  }
  return parts.filter(Boolean).map((part) => {
    const [label, ...rest] = part.split("/");
    return { label, inner: branches(rest.join("/").replace(/^\((.*)\)$/, "$1")) };
  });
};

/**
 * Where several nodes fit the path, none of them is `active`, and each is `possible`.
 * @type {(whole: Diagram, path: string) => {diagram: Diagram, active: number[], possible: number[]}}
 */
export const activeNodes = ({ shapes, arrows }, path) => {
  const children = shapes.map((_, at) => arrows.filter(([from]) => from === at).map(([, to]) => to));
  const roots = shapes.map((_, frame) => [shapes.findIndex(({ parent }) => parent === frame)].filter((root) => root >= 0));
  /** A subtree is opened only where it is first used. @type {(at: number) => number[]} */
  const below = (at) => [children[at], roots[at], ...children.filter((_, other) => shapes[other].title === shapes[at].title)].find((list) => list.length) ?? [];

  /** Each way in which a branch can run at or under a node, as the nodes on it. @type {(at: number, branch: Branch) => number[][]} */
  const ways = (at, branch) => {
    const own = shapes[at].title === branch.label ? all(below(at), branch.inner) : [];
    return (own.length ? own : children[at].flatMap((child) => ways(child, branch))).map((way) => [at, ...way]);
  };
  /** @type {(starts: number[], branches: Branch[]) => number[][]} */
  const all = (starts, branches) =>
    branches.reduce((found, branch) => found.flatMap((way) => starts.flatMap((start) => ways(start, branch)).map((more) => [...way, ...more])).slice(0, 64), /** @type {number[][]} */ ([[]]));

  const frames = shapes.flatMap(({ parent }, at) => (parent === null ? [at] : []));
  const found = [frames, frames.flatMap((frame) => roots[frame])].map((starts) => all(starts, branches(path))).find((ways) => ways.length) ?? [];
  const nodes = [...new Set(found.flat())].filter((at) => !frames.includes(at));
  const active = nodes.filter((at) => found.every((way) => way.includes(at)));
  const diagram = { shapes: shapes.map((box) => (box.parent === null ? box : { ...box, subtitle: wrapped(box) })), arrows };
  return { diagram, active, possible: nodes.filter((at) => !active.includes(at)) };
};
