// The named places of each navigator, which are one of its parameters.
/** @import { Param } from "../core/types.js" */
/** @import { Painter } from "./painter.js" */
import { colour } from "../core/canvas.js";
import { graph, groupOf, isLive } from "../core/graph.js";
import { redraw } from "../core/redraw.js";
import { ask, keepFresh } from "../core/server.js";
import { compose, metres } from "./geometry.js";
import { frameOf } from "./robots.js";

export const navigators = graph.nodes.filter(({ kind }) => kind === "nav.navigator").map(({ name }) => name);

/** @type {{robot: string, places: Record<string, any>}} */
let known = { robot: "", places: {} };

export const placeNames = () => Object.keys(known.places);

/** @type {(navigator: () => string | false | undefined) => void} */
export const keepPlaces = (navigator) =>
  void keepFresh(() => navigator() || undefined, () => (isLive ? 1500 : Infinity), async (node) => {
    /** @type {Param[]} */
    const params = await ask("act", { do: "params", node, at: 0 });
    known = { robot: groupOf(node), places: params.find(({ name }) => name === "places")?.value ?? {} };
    redraw();
  });

/** @type {(paint: Painter) => void} */
export const drawPlaces = (paint) => {
  for (const [name, written] of Object.entries(known.places)) {
    const at = compose(frameOf(known.robot), { x: metres(written.x ?? written[0]), y: metres(written.y ?? written[1]) });
    paint.disc(at, 3, colour("ink"));
    paint.label(at, name, 12);
  }
};
