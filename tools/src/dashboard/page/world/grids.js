// An `OccupancyGrid` as an image. Each message is turned into one only once.
import { theme } from "../core/canvas.js";

/** @type {WeakMap<object, {theme: string, image: OffscreenCanvas}>} */
const images = new WeakMap();

/** @type {(percent: number, isDark: boolean) => number[]} */
const mapColour = (percent, isDark) => {
  const [free, occupied] = isDark ? [[37, 44, 56], [150, 163, 184]] : [[252, 251, 248], [40, 48, 62]];
  return percent > 100 ? (isDark ? [0, 0, 0, 110] : [120, 132, 150, 70]) : [...free.map((part, at) => part + ((occupied[at] - part) * percent) / 100), percent < 50 ? 215 : 255];
};

/** Violet where the robot does not fit, and fading amber where it would rather not be. @type {(cost: number) => number[]} */
const costColour = (cost) => (cost > 100 || cost === 0 ? [0, 0, 0, 0] : cost >= 99 ? [140, 90, 220, cost === 99 ? 80 : 0] : [240, 160, 30, Math.min(130, 14 + 3.2 * cost)]);

/** Nothing if its cells do not fit its size. @type {(grid: any, isCost: boolean) => OffscreenCanvas | undefined} */
export const imageOf = (grid, isCost) => {
  if (images.get(grid)?.theme === theme()) return images.get(grid)?.image;
  const cells = atob(grid.cells);
  if (!cells.length || cells.length !== grid.width * grid.height) return undefined;
  const colours = Array.from({ length: 256 }, (_, value) => (isCost ? costColour(value) : mapColour(value, theme() === "dark")));
  const [palette, data] = [new Uint32Array(new Uint8ClampedArray(colours.flat()).buffer), new ImageData(grid.width, grid.height)];
  const pixels = new Uint32Array(data.data.buffer);
  for (let at = 0; at < cells.length; at++) pixels[at] = palette[cells.charCodeAt(at)];
  const image = new OffscreenCanvas(grid.width, grid.height);
  image.getContext("2d")?.putImageData(data, 0, 0);
  images.set(grid, { theme: theme(), image });
  return image;
};
