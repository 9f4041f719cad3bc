// The plots that the user has chosen, and the form that adds one. Fields are offered by the output's type.
/** @import { Series } from "./plot.js" */
import { div, isShown, make, select } from "../core/dom.js";
import { moment } from "../core/feed.js";
import { isLive, portNamed, ports } from "../core/graph.js";
import { redraw } from "../core/redraw.js";
import { numericFields, shapeOf } from "../core/schema.js";
import { ask, keepFresh } from "../core/server.js";
import { change, view } from "../core/view.js";
import { plot } from "./plot.js";
import { requestedTime, wantedTime } from "./scale.js";

export const plots = make("div", { id: "plots", className: "scroller" });

/** @type {Map<string, ReturnType<typeof plot> & {series?: Series}>} */
const shown = new Map();

/** A plot needs every message, and frames would fill the link to a robot. @type {(port: string) => boolean} */
export const canPlot = (port) => portNamed.has(port) && !(isLive && ["Frame", "CompressedImage"].includes(portNamed.get(port)?.type ?? ""));

/** @type {(port: string, field: string) => void} */
export const addPlot = (port, field) => {
  change({ plots: [...new Set([...view.plots, field ? `${port}.${field}` : port])], height: Math.max(view.height, 0.44) });
};

export const plottedPorts = () => [...shown.values()].map(({ port }) => port);

void keepFresh(
  () => shown.size > 0 && (isLive || isShown(plots)) && { ...wantedTime(), names: [...shown.keys()], isWhole: !moment.reading },
  () => ([...shown.values()].some(({ series }) => series?.partial) ? 0 : isLive ? (isShown(plots) ? 250 : 3000) : Infinity),
  async () => {
    const asked = [...shown.values()];
    /** @type {Series[]} */
    const answers = await ask("series", { ...requestedTime(), plots: asked.map(({ port, field }) => [port, field]) });
    asked.forEach((one, at) => (one.series = answers[at]));
    redraw();
  },
);

export const drawPlots = () => {
  // A saved view may name an output that this graph does not have.
  const names = view.plots.filter((name) => canPlot(name.split(".").slice(0, 2).join(".")));
  for (const [name, { element }] of shown) if (!names.includes(name) && shown.delete(name)) element.remove();
  for (const name of names.filter((name) => !shown.has(name))) {
    const added = plot(name, plots);
    shown.set(name, added);
    plots.append(added.element);
    plots.scrollTop = plots.scrollHeight;
  }
  plots.hidden = shown.size === 0;
  [...shown.values()].forEach(({ draw, series }, index) => draw(series, index));
};

/** A form that opens from a button. */
export const plotPicker = () => {
  const names = ports.map(({ name }) => name).filter((name) => canPlot(name) && numericFields(shapeOf(name)).length);
  const field = make("select", { ariaLabel: "Field" });
  const place = make("input", { value: "0", required: true, pattern: "\\S+" });
  const placeLabel = make("label", {}, "In the place of *", place);
  const port = select("Output", names, names.findLast((name) => portNamed.get(name)?.node.kind.startsWith("arbiter.")) ?? "", () => offer());
  const offer = () => {
    field.replaceChildren(...numericFields(shapeOf(port.value)).map((path) => new Option(path || "(the whole)", path)));
    placeLabel.hidden = !field.value.includes("*");
  };
  field.onchange = () => (placeLabel.hidden = !field.value.includes("*"));
  const form = make("form", { className: "menu" }, make("label", {}, "Output", port), make("label", {}, "Field", field), placeLabel, make("button", { className: "primary" }, "Plot"));
  const menu = make("details", { className: "dropdown", hidden: names.length === 0 }, make("summary", {}, "Add a plot"), form);
  form.onsubmit = (event) => {
    event.preventDefault();
    addPlot(port.value, field.value.replaceAll("*", place.value));
    menu.open = false;
  };
  offer();
  return div("", menu);
};
