// Three panes of tabbed panels above the timeline. A narrow screen has one pane with all the tabs.
/** @import { Panel } from "../core/types.js" */
import { div, iconButton, make, rebuild } from "../core/dom.js";
import { onRedraw, redraw } from "../core/redraw.js";
import { change, showPanel, view } from "../core/view.js";
import { splitter } from "./splitter.js";

export const narrow = matchMedia("(max-width: 820px)");
const main = /** @type {HTMLElement} */ (document.querySelector("main"));

/** @type {Panel[]} */
let shown = [];
export const shownPanels = () => shown;

/** @type {(title: string) => void} */
export const enlarge = (title) => change({ enlarged: view.enlarged === title ? "" : title });

/** @type {(title: string, pane: number) => void} */
const moveTo = (title, pane) => {
  change({ moved: { ...view.moved, [title]: pane } });
  showPanel(title);
};

/** @type {(panel: Panel, siblings: Panel[], isChosen: boolean) => HTMLElement} */
const tab = ({ title }, siblings, isChosen) =>
  make(
    "button",
    {
      type: "button",
      role: "tab",
      ariaSelected: String(isChosen),
      draggable: true,
      onclick: () => (view.enlarged && change({ enlarged: title }), showPanel(title)),
      ondragstart: (event) => event.dataTransfer?.setData("text/plain", title),
      onkeydown: (event) => {
        const step = { ArrowLeft: -1, ArrowRight: 1 }[event.key];
        if (!step) return;
        event.preventDefault();
        const at = siblings.findIndex((other) => other.title === title);
        const next = /** @type {HTMLElement} */ (event.target).parentElement?.children[(at + step + siblings.length) % siblings.length];
        if (next instanceof HTMLElement) next.click();
      },
    },
    title,
  );

/** `homes` has the panels of each pane, unless the user moves them. @type {(homes: Panel[][], timeline: Panel) => void} */
export const arrange = (homes, timeline) => {
  const all = homes.flat();
  /** @type {(panel: Panel) => number} */
  const paneOf = (panel) => (narrow.matches ? 0 : [0, 1, 2].includes(view.moved[panel.title]) ? view.moved[panel.title] : homes.findIndex((home) => home.includes(panel)));
  const panes = homes.map((_, index) => {
    const [tabs, tools, body] = [make("div", { className: "tabs", role: "tablist" }), div("tools"), make("div", { className: "body", role: "tabpanel" })];
    const element = make("section", { className: "pane", ondragover: (event) => event.preventDefault() }, div("head", tabs, tools), body);
    element.ondrop = (event) => {
      const panel = all.find(({ title }) => title === event.dataTransfer?.getData("text/plain"));
      event.preventDefault();
      if (panel) moveTo(panel.title, index);
    };
    const gap = splitter("Width of the panes", "x", (pixels) => {
      const left = panes.findLastIndex((other, at) => at < index && !other.element.hidden);
      const [widths, share] = [[...view.widths], (pixels * view.widths[index]) / element.clientWidth];
      if (Math.min((widths[left] += share), (widths[index] -= share)) > 0.3) change({ widths: widths.map((it) => Number(it.toFixed(3))) });
    });
    return { element, tabs, tools, body, gap };
  });
  const top = div("panes", ...panes.flatMap(({ gap, element }) => [gap, element]));
  const gap = splitter("Height of the timeline", "y", (pixels) => {
    change({ height: Number(Math.max(0.12, Math.min(0.85, view.height - pixels / main.clientHeight)).toFixed(3)) });
  });
  main.append(top, gap, timeline.element);

  onRedraw(() => {
    const enlarged = [...all, timeline].find(({ title }) => title === view.enlarged);
    shown = [];
    panes.forEach(({ element, tabs, tools, body, gap }, index) => {
      const panels = all.filter((panel) => paneOf(panel) === index);
      const latest = view.tabs.flatMap((title) => panels.filter((panel) => panel.title === title)).at(-1);
      const chosen = panels.find((panel) => panel === enlarged) ?? latest ?? panels[0];
      element.hidden = !chosen || (enlarged !== undefined && enlarged !== chosen);
      gap.hidden = element.hidden || shown.length === 0;
      element.style.flexGrow = String(Math.max(0.3, view.widths[index]) * 100);
      if (element.hidden) return;
      shown.push(chosen);
      const hadFocus = tabs.contains(document.activeElement);
      rebuild(tabs, [panels.map(({ title }) => title), chosen.title], () => panels.map((panel) => tab(panel, panels, panel === chosen)));
      if (hadFocus && !tabs.contains(document.activeElement)) /** @type {HTMLElement} */ (tabs.children[panels.indexOf(chosen)]).focus();
      rebuild(tools, [chosen.title, narrow.matches], () => [
        !narrow.matches && iconButton("move", `Move ${chosen.title} to the next pane`, () => moveTo(chosen.title, (index + 1) % panes.length)),
        iconButton("enlarge", `Enlarge ${chosen.title}, or restore it`, () => enlarge(chosen.title)),
      ]);
      if (body.firstChild !== chosen.element) body.replaceChildren(chosen.element);
    });
    top.hidden = enlarged === timeline;
    timeline.element.hidden = enlarged !== undefined && enlarged !== timeline;
    gap.hidden = enlarged !== undefined;
    timeline.element.style.flex = enlarged ? "1" : `0 0 ${Math.max(0.12, Math.min(0.85, view.height)) * 100}%`;
    if (!timeline.element.hidden) shown.push(timeline);
  });
  new ResizeObserver(redraw).observe(main);
};
