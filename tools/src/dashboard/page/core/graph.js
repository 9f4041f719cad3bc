// The graph that the page shows, and look-ups in it.
/** @import { GraphNode, Outline, Output } from "./types.js" */
import { ask, keepTo } from "./server.js";

/** @type {Outline} */
export const graph = await ask("outline");
keepTo(graph.source);

export const isLive = Boolean(graph.live);
/** A viewer's credentials get only the stop. */
export const mayAct = isLive && !graph.viewer;

/** @typedef {Output & {node: GraphNode}} Port */
/** @type {Port[]} */
export const ports = graph.nodes.flatMap((node) => node.outputs.map((output) => ({ ...output, node })));
export const portNamed = new Map(ports.map((port) => [port.name, port]));
export const nodeNamed = new Map(graph.nodes.map((node) => [node.name, node]));

/** The node of `NODE.PORT`. @type {(port: string) => string} */
export const nodeOf = (port) => port.slice(0, port.indexOf("."));

/** The group that a node is in, or "". @type {(node: string) => string} */
export const groupOf = (node) => node.slice(0, Math.max(0, node.lastIndexOf("/")));

/** @type {(...types: string[]) => Port[]} */
export const portsOf = (...types) => ports.filter(({ type }) => types.includes(type));

/** The nodes that take an output. @type {(port: string) => GraphNode[]} */
export const takers = (port) => graph.edges.filter(({ from }) => from === port).flatMap(({ to }) => nodeNamed.get(nodeOf(to)) ?? []);

/** The inlets of a type, which the graph offers to be fed. @type {(type: string) => Port[]} */
export const inletsOf = (type) => portsOf(type).filter(({ node, name }) => node.kind === "util.inlet" && takers(name).length);

export const goals = graph.nodes.flatMap((node) => node.goals ?? []);
