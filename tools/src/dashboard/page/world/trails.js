// The paths so far. The server keeps them within a bound, and tells when it has thinned them.
import { moment } from "../core/feed.js";
import { isLive } from "../core/graph.js";
import { redraw } from "../core/redraw.js";
import { ask, keepFresh } from "../core/server.js";

/** @typedef {[time: number, x: number, y: number, heading: number][]} Path */

/** @type {Map<string, {edition: number, after: number, paths: Map<string, Path>}>} */
const trails = new Map();

/** The path of a body of `Poses`, or with "" that of a single pose. @type {(port: string | undefined, name: string) => Path} */
export const pathOf = (port, name) => trails.get(port ?? "")?.paths.get(name) ?? [];

/** @type {(wanted: () => string[] | false) => void} */
export const keepTrails = (wanted) => {
  /** @type {(port: string) => Promise<void>} */
  const refresh = async (port) => {
    const known = trails.get(port);
    /** @type {{edition: number, paths: Record<string, Path>}} */
    const { edition, paths } = await ask("trail", { port, edition: known?.edition ?? 0, after: known?.after ?? -1 });
    const trail = known?.edition === edition ? known : { edition, after: -1, paths: new Map() };
    for (const [name, points] of Object.entries(paths)) {
      trail.paths.set(name, (trail.paths.get(name) ?? []).concat(points));
      trail.after = Math.max(trail.after, points.at(-1)?.[0] ?? -1);
    }
    trails.set(port, trail);
    redraw();
  };
  const want = () => {
    const ports = wanted();
    return ports && { ports, isWhole: !moment.reading };
  };
  void keepFresh(want, () => (isLive ? 500 : Infinity), async ({ ports }) => {
    for (const port of ports) await refresh(port);
  });
};
