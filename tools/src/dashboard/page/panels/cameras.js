// Every camera's picture at the cursor. They are fetched one after the other, and only while they are in sight.
/** @import { Panel } from "../core/types.js" */
import { causeOf, div, isShown, make, setText, span } from "../core/dom.js";
import { ageOf, moment } from "../core/feed.js";
import { duration } from "../core/format.js";
import { isLive } from "../core/graph.js";
import { redraw } from "../core/redraw.js";
import { Refusal, keepFresh, sleep } from "../core/server.js";
import { view } from "../core/view.js";
import { cameras, drawPicture } from "./picture.js";

/** @returns {Panel | undefined} */
export function camerasPanel() {
  if (cameras.length === 0) return undefined;
  const figures = cameras.map(({ name }) => {
    const [canvas, caption] = [make("canvas", { width: 320, height: 240, role: "img", ariaLabel: `The picture of ${name}` }), span("quiet")];
    const element = make("figure", {}, canvas, make("figcaption", {}, span("", name), caption));
    return { name, canvas, caption, element, stamp: 0, width: 0, at: NaN, text: "no picture yet" };
  });
  const element = div(`panel scroll cameras${figures.length > 1 ? " several" : ""}`, ...figures.map((figure) => figure.element));

  const inSight = () => figures.filter(({ canvas }) => canvas.offsetTop < element.scrollTop + element.clientHeight && canvas.offsetTop + canvas.clientHeight > element.scrollTop);
  const wanted = () => isShown(element) && { at: view.at, isWhole: !moment.reading, sizes: inSight().map(({ name, canvas }) => [name, canvas.clientWidth]) };
  void keepFresh(wanted, () => (isLive ? 100 : Infinity), async ({ at }) => {
    const began = performance.now();
    for (const figure of inSight()) {
      const known = figure.width === figure.canvas.clientWidth ? figure.stamp : 0;
      figure.width = figure.canvas.clientWidth;
      const picture = await drawPicture(figure.canvas, figure.name, at, known).catch((error) => {
        if (!(error instanceof Refusal || error.name === "InvalidStateError")) throw error;
        return causeOf(error);
      });
      if (!picture || typeof picture === "string") Object.assign(figure, { stamp: 0, at: NaN, text: picture ?? "no picture yet" });
      else if (picture.stamp !== known) {
        const blobs = picture.blobs?.length ? `, blobs: ${picture.blobs.flatMap((found) => found.blobs).length}` : "";
        Object.assign(figure, { stamp: picture.stamp, at: picture.at, text: picture.jpeg ? `${picture.width}×${picture.height}${blobs}` : "no reading" });
      }
    }
    redraw();
    // The link to the dashboard stays free for half of the time.
    await sleep(Math.min(1000, performance.now() - began));
  });

  const update = () => {
    for (const figure of figures) {
      setText(figure.caption, ageOf(figure) > 1.5 ? `${figure.text}, ${duration(Math.round(ageOf(figure)))} old` : figure.text);
      figure.canvas.classList.toggle("old", ageOf(figure) > 5 || figure.at > (view.at ?? Infinity) + 0.5);
    }
  };
  return { title: "Cameras", element, update };
}
