// Turns the server's tracks into the ethogram's rows. A row and its colour go by when its behaviour first came in the
// whole run, so neither depends on the time that is shown.
/** @import { Bar, Track } from "../core/types.js" */
import { graph } from "../core/graph.js";

/**
 * @typedef {object} Row
 * @property {string} node
 * @property {string} path Empty for the node's own row, which has the bars of all its behaviours.
 * @property {string} label
 * @property {number} depth
 * @property {number} colour
 * @property {{name: string, colour: number, bars: Bar[]}[]} parts The behaviours that light it.
 * @property {Bar[]} unknown
 */

/** The states from the outermost in. A tree's parallel branches stand in brackets, and count as one. @type {(name: string) => string[]} */
const prefixes = (name) => {
  const found = [];
  for (let at = 0, depth = 0; at < name.length; at++) {
    depth += Number(name[at] === "(") - Number(name[at] === ")");
    if (name[at] === "/" && depth <= 0 && at > 0) found.push(name.slice(0, at));
  }
  return [...found, name];
};

/** @type {(track: Track) => Row[]} */
const rowsOfTrack = ({ node, rows, unknown }) => {
  /** @type {Map<string, Row & {children: string[]}>} */
  const all = new Map([["", { node, path: "", label: node, depth: 0, colour: 0, parts: [], unknown, children: [] }]]);
  for (const [name, bars] of rows) {
    const paths = ["", ...prefixes(name)];
    paths.forEach((path, depth) => {
      if (all.has(path)) return;
      const label = path.slice(depth > 1 ? paths[depth - 1].length + 1 : 0);
      all.set(path, { node, path, label, depth, colour: all.size - 1, parts: [], unknown, children: [] });
      all.get(paths[depth - 1])?.children.push(path);
    });
    const part = { name, bars, colour: all.get(name)?.colour ?? 0 };
    paths.forEach((path) => all.get(path)?.parts.push(part));
  }
  /** @type {(path: string) => Row[]} */
  const under = (path) => [all.get(path) ?? []].flat().flatMap((row) => [row, ...row.children.flatMap(under)]);
  return under("");
};

const order = new Map(graph.nodes.map(({ name }, index) => [name, index]));

/** In the graph's order, after the emergency stop. @type {(tracks: Track[]) => Row[]} */
export const rowsOf = (tracks) => tracks.toSorted((a, b) => (order.get(a.node) ?? -1) - (order.get(b.node) ?? -1)).flatMap(rowsOfTrack);
