// @ts-check
// The graph, the world and a node's parameters. Whatever a graph names goes in as text, never as markup.
/* global painter, short */
/* exported byId, make, call, showRates, showWorld, showParams, numericFields */

/**
 * @typedef {{from: string, to: string, rate?: number | null, dropped?: number}} Edge
 * @typedef {{name: string, status: string, metrics?: Record<string, number | null>}} NodeState
 * @typedef {{name: string, svg: string, duration?: number, edges: Edge[],
 *   nodes: {name: string, outputs: {name: string, type: string}[]}[]}} Graph
 * @typedef {{bodies: (Look & {pose: Pose})[], marks: Mark[]}} Poses
 */

/** @type {<K extends keyof HTMLElementTagNameMap>(tag: K, id: string) => HTMLElementTagNameMap[K]} */
const byId = (tag, id) => /** @type {any} */ (document.querySelector(`${tag}#${id}`));

/** @type {<K extends keyof HTMLElementTagNameMap>(tag: K, ...children: (Node | string)[]) => HTMLElementTagNameMap[K]} */
const make = (tag, ...children) => {
  const element = document.createElement(tag);
  element.append(...children);
  return element;
};

/** Asks the server, and throws its refusal. @type {(route: string, body?: object) => Promise<any>} */
const call = async (route, body = {}) => {
  const response = await fetch(route + location.search, { method: "POST", body: JSON.stringify(body) });
  const answer = await response.json();
  if (!response.ok) throw new Error([answer.error, answer.help].filter(Boolean).join(": "));
  return answer;
};

/** Writes each edge's rate under its label, and marks nodes that do not run. @type {(graph: Graph, edges: Edge[], nodes: NodeState[]) => void} */
const showRates = (graph, edges, nodes) => {
  const drawing = byId("div", "graph");
  const states = new Map(edges.map((edge) => [`${edge.from} ${edge.to}`, edge]));
  for (const label of drawing.querySelectorAll("text.label")) {
    const index = Number(label.getAttribute("data-index"));
    const { rate, dropped } = states.get(`${graph.edges[index].from} ${graph.edges[index].to}`) ?? {};
    const figure = label.querySelector("tspan") ?? label.appendChild(document.createElementNS("http://www.w3.org/2000/svg", "tspan"));
    const attributes = { x: label.getAttribute("x") ?? "", dy: "10", fill: dropped ? "#c62828" : "#0072b2" };
    Object.entries(attributes).forEach(([name, value]) => figure.setAttribute(name, value));
    figure.textContent = (rate == null ? "" : `${short(Number(rate.toPrecision(2)))} Hz`) + (dropped ? `, ${dropped} dropped` : "");
    drawing.querySelector(`.edge[data-index="${index}"]`)?.classList.toggle("flowing", Boolean(rate));
  }
  for (const box of drawing.querySelectorAll(".node")) {
    const state = nodes.find(({ name }) => name === box.getAttribute("data-name"));
    box.classList.toggle("ailing", state !== undefined && state.status !== "running");
  }
};

/** Where each robot has been since time last jumped. @type {Map<string, Point[]>} */
const trails = new Map();

/** @type {(plan: Plan, poses: Poses | null, jumped: boolean) => void} */
const showWorld = (plan, poses, jumped) => {
  const paint = painter(byId("canvas", "world"), plan);
  const robots = poses?.bodies.filter(({ robot }) => robot) ?? [];
  if (jumped) trails.clear();
  paint.floor();
  for (const robot of robots) {
    const trail = [...(trails.get(robot.name) ?? []).slice(-3000), robot.pose];
    trails.set(robot.name, trail);
    paint.trail(robot, trail);
  }
  poses?.bodies.forEach((body) => paint.body(body, body.pose, robots.length));
  poses?.marks.forEach(paint.mark);
  paint.labels();
};

/** A form for each parameter of a node. @type {(node: string) => Promise<void>} */
const showParams = async (node) => {
  /** @type {{name: string, text: string | null, about: string, fixed?: string | null}[]} */
  const params = await call("act", { do: "params", node });
  const forms = params.map(({ name, text, about, fixed }) => {
    const [input, refusal] = [make("input"), make("output")];
    const form = make("form", make("label", make("span", name), input), make("button", "Set"), refusal);
    Object.assign(input, { name, value: text ?? "", title: about, placeholder: "not set" });
    if (fixed) {
      Object.assign(input, { readOnly: true, title: `${about} It cannot change during a run: ${fixed}.` });
      form.querySelector("button")?.replaceWith(make("small", "fixed"));
    }
    form.onsubmit = (event) => {
      event.preventDefault();
      call("act", { do: "set", setting: `${node}.${name}=${input.value}` }).then(
        () => (refusal.textContent = ""),
        (/** @type {Error} */ error) => (refusal.textContent = error.message),
      );
    };
    return form;
  });
  byId("div", "params").replaceChildren(...(forms.length ? forms : ["It has no parameters."]));
};

/** The paths in a message that can be plotted. A null may be a number next time. @type {(value: unknown, path?: string) => string[]} */
const numericFields = (value, path = "") => {
  if (value === null || typeof value !== "object") return typeof value === "string" ? [] : [path];
  return Object.entries(value).slice(0, 32).flatMap(([key, inner]) => numericFields(inner, path ? `${path}.${key}` : key));
};
