// The named places of each navigator, which are one of its parameters.
/** @import { Param } from "../core/types.js" */
/** @import { Painter } from "./painter.js" */
import { colour } from "../core/canvas.js";
import { moment } from "../core/feed.js";
import { graph, groupOf, isLive } from "../core/graph.js";
import { redraw } from "../core/redraw.js";
import { ask, keepFresh, sleep } from "../core/server.js";
import { compose, metres } from "./geometry.js";
import { frameOf } from "./robots.js";

export const navigators = graph.nodes.filter(({ kind }) => kind === "nav.navigator").map(({ name }) => name);

/** @type {{robot: string, places: Record<string, any>}} */
let known = { robot: "", places: {} };

export const placeNames = () => Object.keys(known.places);

/** @type {(navigator: () => string | false | undefined) => void} */
export const keepPlaces = (navigator) => {
  const wanted = () => {
    const node = navigator();
    return node ? { node, at: isLive ? 0 : moment.at } : undefined;
  };
  void keepFresh(wanted, () => (isLive ? 1500 : Infinity), async ({ node, at }) => {
    /** @type {Param[]} */
    const params = await ask("act", { do: "params", node, at });
    known = { robot: groupOf(node), places: params.find(({ name }) => name === "places")?.value ?? {} };
    redraw();
    return sleep(300);
  });
};

/** @type {(paint: Painter) => void} */
export const drawPlaces = (paint) => {
  for (const [name, written] of Object.entries(known.places)) {
    const at = compose(frameOf(known.robot), { x: metres(written.x ?? written[0]), y: metres(written.y ?? written[1]) });
    paint.disc(at, 3, colour("ink"));
    paint.label(at, name, 12);
  }
};
