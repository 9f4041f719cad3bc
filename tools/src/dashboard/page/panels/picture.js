// One camera's picture with the blobs that were found in it.
import { make } from "../core/dom.js";
import { portsOf, takers } from "../core/graph.js";
import { ask } from "../core/server.js";

/** The outputs of `Blobs` that come of a picture, also after it was scaled or decoded. @type {(port: string, depth?: number) => string[]} */
const blobsOf = (port, depth = 0) =>
  takers(port)
    .filter(({ kind }) => depth < 4 && !kind.startsWith("emulated."))
    .flatMap(({ outputs }) => outputs)
    .flatMap(({ name, type }) => (type === "Blobs" ? [name] : ["Frame", "CompressedImage"].includes(type) ? blobsOf(name, depth + 1) : []));

export const cameras = portsOf("Frame", "CompressedImage");

/** @type {(pen: CanvasRenderingContext2D, found: any, zoom: number) => void} */
const drawBlobs = (pen, { width, height, blobs }, zoom) => {
  const [across, down] = [pen.canvas.width / width, pen.canvas.height / height];
  Object.assign(pen, { font: `600 ${11 * zoom}px system-ui, sans-serif`, lineJoin: "round", fillStyle: "#fff" });
  blobs.forEach((/** @type {any} */ { colour, left, top, right, bottom }, /** @type {number} */ at) => {
    for (const [strokeStyle, lineWidth] of [["#000", 3 * zoom], ["#fff", 1.25 * zoom]]) {
      Object.assign(pen, { strokeStyle, lineWidth });
      pen.strokeRect(left * across, top * down, (right - left) * across, (bottom - top) * down);
    }
    // Blobs come by colour with the largest first, and only that one is named.
    if (blobs[at - 1]?.colour === colour) return;
    const [x, y] = [Math.min(left * across + 2, pen.canvas.width - pen.measureText(colour).width - 2), Math.max(12 * zoom, top * down - 4 * zoom)];
    Object.assign(pen, { strokeStyle: "#000", lineWidth: 3 * zoom });
    pen.strokeText(colour, x, y);
    pen.fillText(colour, x, y);
  });
};

/**
 * Draws the picture of a time, unless it is the `known` one. Returns what there is to say of it, or null if there is none.
 * @type {(canvas: HTMLCanvasElement, port: string, at: number | null, known: number) =>
 *   Promise<{stamp: number, at?: number, width?: number, height?: number, jpeg?: string, blobs?: any[]} | null>}
 */
export const drawPicture = async (canvas, port, at, known) => {
  const width = Math.round(Math.max(160, canvas.clientWidth) * devicePixelRatio);
  const picture = await ask("picture", { port, at, known, width, blobs: blobsOf(port) }, "pictures");
  const pen = /** @type {CanvasRenderingContext2D} */ (canvas.getContext("2d"));
  if (picture?.stamp === known) return picture;
  if (!picture?.jpeg) pen.clearRect(0, 0, canvas.width, canvas.height);
  if (!picture?.jpeg) return picture;
  const image = await createImageBitmap(new Blob([Uint8Array.from(atob(picture.jpeg), (byte) => byte.charCodeAt(0))]));
  Object.assign(canvas, { width, height: Math.round((width * image.height) / image.width) });
  pen.imageSmoothingEnabled = width < 3 * image.width;
  pen.drawImage(image, 0, 0, canvas.width, canvas.height);
  image.close();
  picture.blobs.forEach((/** @type {any} */ found) => drawBlobs(pen, found, devicePixelRatio));
  return picture;
};

/** @type {(port: string, at: number) => HTMLElement} */
export const stillPicture = (port, at) => {
  const canvas = make("canvas", { className: "still", role: "img", ariaLabel: `The picture of ${port}` });
  setTimeout(() => drawPicture(canvas, port, at, 0).catch(() => canvas.remove()));
  return canvas;
};
