// Finds the active states of an automaton, and draws each of its machines as a frame of its own.
/** @import { Box, Diagram } from "../core/types.js" */

/** A state's caption begins with what it runs, unless that has the state's name. @type {(box: Box) => string} */
const runs = ({ title, subtitle, parent }) => (parent !== null && /^[^\s,]+(,|$)/.test(subtitle) ? subtitle.split(",")[0] : title);

/**
 * @param {Diagram} whole In it, a machine is opened only where it is first used.
 * @param {string} path Such as `kitchen/go`, perhaps after the name of the machine that was called.
 * @param {boolean} all Otherwise only the machines that are running.
 * @returns {{diagram: Diagram, active: number[], possible: number[]}}
 */
export function activeStates({ shapes, arrows }, path, all) {
  const machines = new Map([...new Set(shapes.flatMap(({ parent }) => parent ?? []))].map((frame) => [runs(shapes[frame]), frame]));
  /** The boxes of the states, if the machine has them. @type {(frame: number | undefined, names: string[]) => number[] | undefined} */
  const follow = (frame, [name, ...inner]) => {
    const state = shapes.findLastIndex(({ title, parent }) => parent === frame && title === name);
    const rest = state >= 0 && (inner.length ? follow(machines.get(runs(shapes[state])), inner) : []);
    return rest ? [state, ...rest] : undefined;
  };
  const names = path.split("/");
  const states = follow(machines.get(names[0]), names.slice(1)) ?? [...machines.values()].map((frame) => follow(frame, names)).find(Boolean) ?? [];
  const running = [...new Set(states.map((state) => shapes[state].parent))];
  const frames = [...machines].filter(([, frame], at) => all || (states.length ? running.includes(frame) : at === 0));
  if (!all) frames.sort(([, a], [, b]) => running.indexOf(a) - running.indexOf(b));

  /** @type {Diagram} */
  const diagram = { shapes: [], arrows: [] };
  /** @type {Map<number, number>} */
  const moved = new Map();
  for (const [title, frame] of frames) {
    const parent = diagram.shapes.push({ title, subtitle: "", parent: null }) - 1;
    shapes.forEach((box, at) => box.parent === frame && moved.set(at, diagram.shapes.push({ ...box, subtitle: wrapped(box), parent }) - 1));
  }
  for (const [from, to, label] of arrows) {
    const [start, end] = [moved.get(from), moved.get(to)];
    if (start !== undefined && end !== undefined) diagram.arrows.push([start, end, label.length > 30 ? `${label.slice(0, 29)}…` : label]);
  }
  return { diagram, active: states.flatMap((state) => moved.get(state) ?? []), possible: [] };
}

/** A caption in short lines, and wide enough for the name to grow in a small drawing. @type {(box: Box) => string} */
export const wrapped = ({ title, subtitle }) => subtitle.replace(/(.{18,32})\s/g, "$1\n").padEnd(Math.ceil(title.length * 1.8));
