// Shows boxes and arrows that the server has laid out, and lets them be zoomed and panned.
/** @import { Diagram, Point } from "../core/types.js" */
import { causeOf, div, iconButton, make } from "../core/dom.js";
import { onGestures, onViewKeys } from "../core/gestures.js";
import { redraw } from "../core/redraw.js";
import { ask } from "../core/server.js";

/** A drawing starts no smaller than this. Its names then fill their boxes, and are still readable. */
const READABLE = 0.46;
/** Below this, the small print is left out. */
const DETAILED = 0.8;
const CACHED = 24;

/** Of what the server sends, only shapes and text are kept. @type {(text: string) => SVGSVGElement} */
const parsed = (text) => {
  const svg = /** @type {SVGSVGElement} */ (new DOMParser().parseFromString(text, "image/svg+xml").querySelector("svg"));
  for (const element of [svg, ...svg.querySelectorAll("*")]) {
    if (!["svg", "g", "defs", "marker", "path", "rect", "text"].includes(element.localName)) element.remove();
    element.getAttributeNames().forEach((name) => name.startsWith("on") && element.removeAttribute(name));
  }
  svg.querySelector(":scope > rect")?.remove();
  // Two drawings on one page must not share an arrowhead, as that of a hidden one is not drawn.
  const head = `head-${Math.random().toString(36).slice(2)}`;
  svg.querySelector("marker")?.setAttribute("id", head);
  svg.querySelectorAll(".edge").forEach((edge) => edge.setAttribute("marker-end", `url(#${head})`));
  return svg;
};

/** @type {(element: Element | null, name: string) => number} */
const numberOf = (element, name) => Number(element?.getAttribute(name));

/** @param {string} label @param {(shape: number) => void} [choose] Called when a box is clicked. */
export function diagramViewer(label, choose) {
  const [sheet, stage] = [div("sheet"), make("div", { className: "diagram", role: "application", ariaLabel: label })];
  /** @type {Map<string, Promise<string>>} */
  const layouts = new Map();
  /** @type {SVGSVGElement | undefined} */
  let svg;
  /** Where the user has put it. @type {{x: number, y: number, scale: number} | undefined} */
  let own;
  let [key, sized, now] = ["", 0, { x: 0, y: 0, scale: 1 }];

  /** @type {(least: number, focus?: Element) => typeof now} */
  const fitted = (least, focus) => {
    const [width, height] = ["width", "height"].map((side) => numberOf(svg ?? null, side) || 1);
    const scale = Math.max(least, Math.min(1.25, stage.clientWidth / width, stage.clientHeight / height));
    const [box, whole] = [focus?.getBoundingClientRect(), svg?.getBoundingClientRect()];
    const at = box && whole?.width ? { x: (box.x + box.width / 2 - whole.x) / whole.width, y: (box.y + box.height / 2 - whole.y) / whole.height } : { x: 0.5, y: 0 };
    /** @type {(room: number, size: number, share: number) => number} */
    const offset = (room, size, share) => Math.round(size <= room ? (room - size) / 2 : Math.max(room - size, Math.min(0, room / 2 - share * size)));
    return { x: offset(stage.clientWidth, width * scale, at.x), y: offset(stage.clientHeight, height * scale, at.y), scale };
  };

  /** @type {(to: typeof own) => void} */
  const move = (to) => {
    own = to;
    redraw();
  };
  /** @type {(by: Point) => void} */
  const pan = (by) => move({ ...(own ?? now), x: (own ?? now).x + by.x, y: (own ?? now).y + by.y });
  /** @type {(factor: number, at: Point) => void} */
  const zoom = (factor, at) => {
    const from = own ?? now;
    const scale = Math.max(0.05, Math.min(4, from.scale * factor));
    move({ x: at.x + ((from.x - at.x) * scale) / from.scale, y: at.y + ((from.y - at.y) * scale) / from.scale, scale });
  };
  const fit = () => move(own && fitted(READABLE).scale === fitted(0).scale ? undefined : own?.scale === fitted(0).scale ? undefined : fitted(0));
  /** @type {(target: EventTarget | null) => void} */
  const pick = (target) => {
    const box = target instanceof Element && target.closest("g")?.querySelector(":scope > .node");
    if (box) choose?.(numberOf(box, "data-shape"));
  };
  onGestures(stage, { drag: pan, zoom, tap: (_, target) => pick(target) });
  onViewKeys(stage, { pan, zoom, fit });
  stage.addEventListener("keydown", ({ key, target }) => key === "Enter" && pick(target));
  stage.append(sheet);
  const middle = () => ({ x: stage.clientWidth / 2, y: stage.clientHeight / 2 });
  const buttons = [iconButton("minus", "Zoom out", () => zoom(1 / 1.3, middle())), iconButton("plus", "Zoom in", () => zoom(1.3, middle())), iconButton("fit", "Show all", fit)];

  /** From afar, each name grows to fill its box. @type {(svg: SVGSVGElement, scale: number) => void} */
  const sizeNames = (svg, scale) => {
    svg.classList.toggle("far", scale < DETAILED);
    for (const box of svg.querySelectorAll(".node")) {
      const [title, isFrame] = [/** @type {SVGTextElement} */ (box.nextElementSibling), box.getAttribute("fill") === "none"];
      const room = Math.min((numberOf(box, "width") - 4) / (0.6 * (title.textContent?.length || 1)), isFrame ? 20 : numberOf(box, "height") - 2);
      const size = scale < DETAILED ? Math.max(12, Math.min(11.5 / scale, room)) : 12;
      title.style.fontSize = `${size}px`;
      title.setAttribute("y", String(scale < DETAILED && !isFrame ? numberOf(box, "height") / 2 + size * 0.35 : 10 + size / 2));
    }
  };

  return {
    element: div("stage", stage, div("zoom floating", ...buttons)),

    /** Returns the drawing once it is this diagram's. @type {(diagram: Diagram) => SVGSVGElement | undefined} */
    show(diagram) {
      const wanted = JSON.stringify(diagram);
      if (wanted === key) return svg?.dataset.current ? svg : undefined;
      key = wanted;
      if (svg) delete svg.dataset.current;
      if (layouts.size >= CACHED) layouts.clear();
      if (!layouts.has(wanted)) layouts.set(wanted, ask("draw", diagram).then((answer) => answer.svg));
      layouts.get(wanted)?.then(
        (text) => {
          if (key !== wanted) return;
          [svg, sized] = [parsed(text), 0];
          svg.dataset.current = "true";
          if (choose) svg.querySelectorAll(".node").forEach((box) => box.setAttribute("tabindex", "0"));
          sheet.replaceChildren(svg);
          redraw();
        },
        (error) => {
          layouts.delete(wanted);
          sheet.replaceChildren(causeOf(error));
          setTimeout(() => (key = ""), 2000);
        },
      );
      return undefined;
    },

    /** Unless the user has moved it, `focus` is kept in sight. @type {(focus?: Element) => void} */
    place(focus) {
      if (!svg) return;
      now = own ?? fitted(READABLE, focus);
      sheet.style.transform = `translate(${now.x}px, ${now.y}px) scale(${now.scale})`;
      if (sized !== now.scale) sizeNames(svg, (sized = now.scale));
    },

    refit: () => move(undefined),
  };
}

/** Gives an element of a drawing a tooltip. @type {(element: Element, text: string) => void} */
export const setTip = (element, text) => {
  const tip = element.querySelector(":scope > title") ?? element.appendChild(document.createElementNS("http://www.w3.org/2000/svg", "title"));
  if (tip.textContent !== text) tip.textContent = text;
};
