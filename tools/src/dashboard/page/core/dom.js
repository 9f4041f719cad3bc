// Builds elements. Whatever a graph names goes in as text, never as markup.

/** @typedef {Node | string | false | null | undefined} Child */

/**
 * A property with a hyphen in its name, and `role`, are attributes.
 * @template {keyof HTMLElementTagNameMap} K
 * @param {K} tag
 * @param {Partial<HTMLElementTagNameMap[K]> & {[attribute: `${string}-${string}`]: string}} [properties]
 * @param {Child[]} children
 * @returns {HTMLElementTagNameMap[K]}
 */
export function make(tag, properties, ...children) {
  const element = document.createElement(tag);
  for (const [name, value] of Object.entries(properties ?? {})) {
    if (name.includes("-")) element.setAttribute(name, String(value));
    else Object.assign(element, { [name]: value });
  }
  element.append(...present(children));
  return element;
}

/** @type {(children: Child[]) => (Node | string)[]} */
const present = (children) => children.flatMap((child) => (child ? [child] : []));

/** @type {(className: string, ...children: Child[]) => HTMLDivElement} */
export const div = (className, ...children) => make("div", { className }, ...children);

/** @type {(className: string, ...children: Child[]) => HTMLSpanElement} */
export const span = (className, ...children) => make("span", { className }, ...children);

/** @type {(id: string) => HTMLElement} */
export const byId = (id) => /** @type {HTMLElement} */ (document.getElementById(id));

/** @type {(label: string, onclick: () => unknown, title?: string) => HTMLButtonElement} */
export const button = (label, onclick, title = "") => make("button", { type: "button", title, onclick: () => void onclick() }, label);

const ICONS = {
  play: "M5 3l8 5-8 5z",
  pause: "M5 3v10M11 3v10",
  plus: "M8 3v10M3 8h10",
  minus: "M3 8h10",
  close: "M4 4l8 8M12 4l-8 8",
  fit: "M2 6V2h4M10 2h4v4M14 10v4h-4M6 14H2v-4",
  enlarge: "M9 2h5v5M14 2L9 7M7 14H2V9M2 14l5-5",
  move: "M2 8h11M9 4l4 4-4 4",
  plot: "M1 11l4-6 4 7 3-8 3 3",
  link: "M6 10l4-4M7 4l1-1a3 3 0 015 5l-1 1M9 12l-1 1a3 3 0 01-5-5l1-1",
  theme: "M13.500 9.500A6 6 0 016.500 2.500a6 6 0 107 7z",
  help: "M5.500 5.500a2.500 2.500 0 114 2C8.500 8.200 8 8.700 8 10M8 13v.1",
};

/** @type {(name: keyof ICONS) => SVGSVGElement} */
export const icon = (name) => {
  const SVG = "http://www.w3.org/2000/svg";
  const [svg, path] = [document.createElementNS(SVG, "svg"), document.createElementNS(SVG, "path")];
  svg.setAttribute("viewBox", "0 0 16 16");
  svg.setAttribute("class", "icon");
  path.setAttribute("d", ICONS[name]);
  svg.append(path);
  return svg;
};

/** @type {(name: keyof ICONS, label: string, onclick: () => unknown) => HTMLButtonElement} */
export const iconButton = (name, label, onclick) =>
  make("button", { type: "button", className: "plain", title: label, ariaLabel: label, onclick: () => void onclick() }, icon(name));

/** @type {(label: string, values: string[], chosen: string, choose: (value: string) => unknown) => HTMLSelectElement} */
export const select = (label, values, chosen, choose) => {
  const element = make("select", { ariaLabel: label }, ...values.map((value) => new Option(value, value, false, value === chosen)));
  element.onchange = () => void choose(element.value);
  return element;
};

/** Leaves a text alone if it is the same, so that it can be selected. @type {(element: Node, text: string) => void} */
export const setText = (element, text) => {
  if (element.textContent !== text) element.textContent = text;
};

/** @type {WeakMap<Element, string>} */
const built = new WeakMap();

/** Fills an element anew if `from` has changed. @type {(element: Element, from: unknown, build: () => Child[]) => void} */
export const rebuild = (element, from, build) => {
  const key = JSON.stringify(from) ?? "";
  if (built.get(element) === key) return;
  built.set(element, key);
  element.replaceChildren(...present(build()));
};

/** @type {(element: HTMLElement) => boolean} */
export const isShown = (element) => !document.hidden && element.offsetParent !== null;

/** @type {(error: unknown) => string} */
export const causeOf = (error) => (error instanceof Error ? error.message : String(error));
