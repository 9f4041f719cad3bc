// All that the user has chosen. It is kept in the address, so that it survives a reload and can be sent as a link, and
// in the browser's storage under the graph's name, for an address without it.
import { graph, isLive } from "./graph.js";
import { redraw } from "./redraw.js";

const FORMAT = 1;

const defaults = () => ({
  /** The cursor. Without one, the present or the end. */
  at: /** @type {number | null} */ (null),
  /** The right edge of the time axis. Without one, the present or the end. */
  to: /** @type {number | null} */ (null),
  /** The seconds that the axis covers, or 0 for all. */
  span: isLive ? 60 : 0,
  speed: 1,
  /** `NODE.PORT.FIELD`. */
  plots: /** @type {string[]} */ ([]),
  /** The pane of each panel that was moved. */
  moved: /** @type {Record<string, number>} */ ({}),
  /** The panels that were chosen, the latest last. */
  tabs: /** @type {string[]} */ ([]),
  widths: [1.4, 1, 0.85],
  /** The timeline's share of the height. */
  height: 0.36,
  enlarged: "",
  /** The layers of the world that were switched. */
  layers: /** @type {Record<string, boolean>} */ ({}),
  /** The world's centre, and the metres across. Without them, all of it. */
  camera: /** @type {number[]} */ ([]),
  follows: false,
  robot: "",
  /** The graph's groups, and the ethogram's nodes, that were switched from how they start. */
  unfolded: /** @type {string[]} */ ([]),
  folded: /** @type {string[]} */ ([]),
  node: "",
  port: "",
  machine: "",
  allMachines: false,
  logLevel: "",
  logText: "",
  /** `light`, `dark`, or "" for the system's. */
  theme: "",
});

export const view = defaults();
const KEY = `ethogram ${isLive ? "live" : "recording"} ${graph.name}`;

/** The browser may deny its storage. @type {(use: (storage: Storage) => string | null | void) => string | null | void} */
const stored = (use) => {
  try {
    return use(localStorage);
  } catch {
    return null;
  }
};

/** Whether a saved value is of the kind of a default. @type {(name: string, value: unknown, usual: unknown) => boolean} */
const fits = (name, value, usual) => {
  /** @type {(item: unknown) => boolean} */
  const isAmount = (item) => typeof item === "number" && Number.isFinite(item) && (item >= 0 || name === "camera");
  if (usual === null || typeof usual === "number") return isAmount(value);
  if (!Array.isArray(usual)) return typeof value === typeof usual && value !== null && !Array.isArray(value);
  if (!Array.isArray(value)) return false;
  return name === "widths" || name === "camera" ? value.length === 3 && value.every(isAmount) : value.every((item) => typeof item === "string");
};

/** Why the address's view was not taken, if it was not. */
export let unreadView = "";

const load = () => {
  try {
    const saved = JSON.parse(decodeURIComponent(location.hash.slice(1)) || stored((it) => it.getItem(KEY)) || `{"format":${FORMAT}}`);
    if (saved.format !== FORMAT) throw new Error("another format");
    // A time and a place mean nothing in another recording, or in a later dashboard's time.
    if (saved.source !== graph.source) ["at", "to", "camera", ...(isLive ? [] : ["span"])].forEach((name) => delete saved[name]);
    const own = Object.entries(defaults()).map(([name, usual]) => [name, fits(name, saved[name], usual) ? saved[name] : usual]);
    Object.assign(view, Object.fromEntries(own));
  } catch {
    unreadView = "The layout in this address is damaged or of a later release, so the usual one is shown.";
  }
};
load();
addEventListener("hashchange", () => location.reload());

let timer = 0;

/** Writes the view to the address now, and returns that. */
export const save = () => {
  clearTimeout(timer);
  timer = 0;
  const usual = new Map(Object.entries(defaults()));
  const own = Object.entries(view).filter(([name, value]) => JSON.stringify(value) !== JSON.stringify(usual.get(name)));
  const text = JSON.stringify({ format: FORMAT, source: graph.source, ...Object.fromEntries(own) });
  history.replaceState(null, "", `#${encodeURIComponent(text)}`);
  stored((storage) => storage.setItem(KEY, text));
  return location.href;
};

let lastSaved = 0;

/** Browsers allow only a few changes of the address in a second. @type {(changes: Partial<typeof view>) => void} */
export const change = (changes) => {
  Object.assign(view, changes);
  if (performance.now() - lastSaved > 400) [lastSaved] = [performance.now(), save()];
  else timer ||= setTimeout(save, 400);
  redraw();
};

export const resetView = () => {
  Object.assign(view, defaults());
  save();
  location.reload();
};

/** A list with an item put in or taken out. @type {(list: string[], item: string) => string[]} */
export const toggled = (list, item) => (list.includes(item) ? list.filter((other) => other !== item) : [...list, item]);

/** Brings a panel to the front of its pane. @type {(title: string) => void} */
export const showPanel = (title) => change({ tabs: [...view.tabs.filter((other) => other !== title), title] });
