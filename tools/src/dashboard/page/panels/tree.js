// A message as a tree. Only the open branches are built, and a new message changes just the texts.
/** @import { Shape } from "../core/schema.js" */
import { div, iconButton, make, setText, span } from "../core/dom.js";
import { brief, isTime, quantity } from "../core/format.js";
import { partOf, shapeOf } from "../core/schema.js";
import { addPlot, canPlot } from "../timeline/plots.js";

/** A longer list shows so many more items at each click. */
const PAGE = 50;
/** A branch with more parts starts closed. */
const LONG = 12;

/** @typedef {{element: HTMLElement, show: (value: any) => void}} Twig */

/** @type {(value: unknown) => boolean} */
const hasParts = (value) => value !== null && typeof value === "object" && !isTime(value);

/** @type {(port: string, path: string[], name: string, shape: Shape) => Twig} */
const leaf = (port, path, name, shape) => {
  const [text, plot] = [span("value"), iconButton("plot", `Plot ${[port, ...path].join(".")}`, () => addPlot(port, path.join(".")))];
  const show = (/** @type {unknown} */ value) => {
    const isBytes = typeof value === "string" && value.length > 2000 && !value.includes(" ");
    setText(text, typeof value === "number" ? (Number.isInteger(value) && !shape.unit ? String(value) : quantity(value, shape.unit, 6)) : isBytes ? `(${Math.floor(value.length * 0.75)} bytes)` : brief(value));
    text.title = typeof value === "number" ? String(value) : "";
    plot.hidden = !canPlot(port) || typeof value === "string" || (value === null && shape.kind !== "number");
  };
  return { element: div("leaf", make("span", { className: "key", title: shape.about }, name), text, plot), show };
};

/** @type {(port: string, path: string[], name: string, shape: Shape, open: number) => Twig} */
const branch = (port, path, name, shape, open) => {
  const [preview, list] = [span("quiet"), div("twigs")];
  const more = make("button", { type: "button", className: "link", hidden: true, onclick: () => ((limit += PAGE), show(latest)) });
  const summary = make("summary", {}, make("span", { className: "key", title: shape.about }, name), preview);
  const element = make("details", { open: open > 0, ontoggle: () => show(latest) }, summary, list, more);
  /** @type {Map<string, Twig>} */
  const twigs = new Map();
  /** @type {any} */
  let latest;
  let limit = PAGE;
  const show = (/** @type {any} */ value) => {
    const keys = Object.keys((latest = value) ?? {});
    setText(preview, Array.isArray(value) ? `[${keys.length}]${element.open || !keys.length ? "" : ` ${brief(value)}`}` : element.open ? "" : brief(value));
    const shown = element.open ? keys.slice(0, limit) : [];
    for (const [key, twig] of twigs) if (!shown.includes(key) && twigs.delete(key)) twig.element.remove();
    for (const key of shown) {
      const isLong = keys.length > LONG || Object.keys(hasParts(value[key]) ? value[key] : {}).length > LONG;
      const own = twigs.get(key) ?? twig(port, [...path, key], key, partOf(shape, key), isLong ? 0 : open - 1);
      if (!twigs.has(key)) list.append(own.element);
      twigs.set(key, own);
      own.show(value[key]);
    }
    more.hidden = keys.length <= limit;
    setText(more, `${keys.length - limit} more`);
  };
  return { element, show };
};

/** A leaf or a branch, whichever the value is. @type {(port: string, path: string[], name: string, shape: Shape, open: number) => Twig} */
const twig = (port, path, name, shape, open) => {
  const element = div("");
  /** @type {Twig & {isBranch: boolean} | undefined} */
  let own;
  const show = (/** @type {unknown} */ value) => {
    if (own?.isBranch !== hasParts(value)) {
      own = { ...(hasParts(value) ? branch(port, path, name, shape, open) : leaf(port, path, name, shape)), isBranch: hasParts(value) };
      element.replaceChildren(own.element);
    }
    own.show(value);
  };
  return { element, show };
};

/** So many levels start `open`. @type {(port: string, title: string, open: number) => Twig} */
export const messageTree = (port, title, open) => {
  const root = twig(port, [], title, shapeOf(port), open);
  root.element.className = "tree";
  return root;
};
