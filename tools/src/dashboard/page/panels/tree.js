// A message as a tree. Only the open branches are built, and a new message changes just the texts.
/** @import { Shape } from "../core/schema.js" */
import { div, iconButton, make, setText, span } from "../core/dom.js";
import { brief, isTime, quantity } from "../core/format.js";
import { partOf, shapeOf } from "../core/schema.js";
import { addPlot, canPlot } from "../timeline/plots.js";

/** A longer list shows so many more items at each click. */
const PAGE = 50;

/** @typedef {{element: HTMLElement, show: (value: any) => void}} Twig */

/** @type {(value: unknown) => boolean} */
const hasParts = (value) => value !== null && typeof value === "object" && !isTime(value);

/** @type {(port: string, path: string[], name: string, shape: Shape) => Twig} */
const leaf = (port, path, name, shape) => {
  const [text, plot] = [span("value"), iconButton("plot", `Plot ${[port, ...path].join(".")}`, () => addPlot(port, path.join(".")))];
  const show = (/** @type {unknown} */ value) => {
    const isBytes = typeof value === "string" && value.length > 2000 && !value.includes(" ");
    setText(text, typeof value === "number" ? (Number.isInteger(value) && !shape.unit ? String(value) : quantity(value, shape.unit)) : isBytes ? `(${Math.floor(value.length * 0.75)} bytes)` : brief(value));
    text.title = typeof value === "number" ? String(value) : "";
    plot.hidden = !canPlot(port) || typeof value === "string" || (value === null && shape.kind !== "number");
  };
  return { element: div("leaf", make("span", { className: "key", title: shape.about }, name), text, plot), show };
};

/** @type {(port: string, path: string[], name: string, shape: Shape, isOpen: boolean) => Twig} */
const branch = (port, path, name, shape, isOpen) => {
  const [preview, list] = [span("quiet"), div("twigs")];
  const more = make("button", { type: "button", className: "link", hidden: true, onclick: () => ((limit += PAGE), show(latest)) });
  const summary = make("summary", {}, make("span", { className: "key", title: shape.about }, name), preview);
  const element = make("details", { open: isOpen, ontoggle: () => show(latest) }, summary, list, more);
  /** @type {Map<string, Twig>} */
  const twigs = new Map();
  /** @type {any} */
  let latest;
  let limit = PAGE;
  const show = (/** @type {any} */ value) => {
    const keys = Object.keys((latest = value) ?? {});
    setText(preview, Array.isArray(value) ? `${keys.length} items${element.open || !keys.length ? "" : `: ${brief(value)}`}` : element.open ? "" : brief(value));
    const shown = element.open ? keys.slice(0, limit) : [];
    for (const [key, twig] of twigs) if (!shown.includes(key) && twigs.delete(key)) twig.element.remove();
    for (const key of shown) {
      const startsOpen = path.length === 0 && hasParts(value[key]) && Object.keys(value[key]).length <= 12;
      if (!twigs.has(key)) list.append(twigs.set(key, twig(port, [...path, key], key, partOf(shape, key), startsOpen)).get(key)?.element ?? "");
      twigs.get(key)?.show(value[key]);
    }
    more.hidden = keys.length <= limit;
    setText(more, `${keys.length - limit} more`);
  };
  return { element, show };
};

/** A leaf or a branch, whichever the value is. @type {(port: string, path: string[], name: string, shape: Shape, isOpen: boolean) => Twig} */
const twig = (port, path, name, shape, isOpen) => {
  const element = div("");
  /** @type {Twig & {isBranch: boolean} | undefined} */
  let own;
  const show = (/** @type {unknown} */ value) => {
    if (own?.isBranch !== hasParts(value)) {
      own = { ...(hasParts(value) ? branch(port, path, name, shape, isOpen) : leaf(port, path, name, shape)), isBranch: hasParts(value) };
      element.replaceChildren(own.element);
    }
    own.show(value);
  };
  return { element, show };
};

/** @type {(port: string, title: string, isOpen: boolean) => Twig} */
export const messageTree = (port, title, isOpen) => {
  const root = twig(port, [], title, shapeOf(port), isOpen);
  root.element.className = "tree";
  return root;
};
