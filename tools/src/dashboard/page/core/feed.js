// Keeps asking how things stand at the cursor, and holds the one message of each output that a panel shows.
/** @import { Message, Moment } from "./types.js" */
import { isLive, portNamed } from "./graph.js";
import { redraw } from "./redraw.js";
import { ask, keepFresh } from "./server.js";
import { view } from "./view.js";

/** @type {Moment} */
export let moment = await ask("moment", { at: view.at, ports: {} }, "moment");
/** @type {Map<string, Message>} */
export const messages = new Map();

let heard = performance.now();
let isRefused = false;

/** Whether the dashboard's own process has stopped answering. */
export const isCutOff = () => isRefused || (!document.hidden && performance.now() - heard > 6000);

/** @type {(port: string) => any} */
export const valueOf = (port) => messages.get(port)?.value;

/** How many seconds before the cursor a message was sent. @type {(message: {at: number}) => number} */
export const ageOf = ({ at }) => Math.max(0, moment.at - at);

/** @type {(wanted: () => string[]) => void} */
export const startFeed = (wanted) => {
  const period = () => (isLive ? 100 : moment.reading ? 200 : 1000);
  const want = () => ({ at: view.at, names: document.hidden ? [] : [...new Set(wanted())] });
  void keepFresh(want, period, async ({ at, names }) => {
    const ports = Object.fromEntries(names.map((name) => [name, messages.get(name)?.stamp ?? 0]));
    try {
      const earlier = names.filter((name) => portNamed.get(name)?.type === "PoseEstimate");
      const answer = await ask("moment", { at, ports, earlier }, "moment");
      for (const name of messages.keys()) if (!answer.messages[name]) messages.delete(name);
      for (const name of names) if (answer.messages[name] && ("at" in answer.messages[name] || answer.messages[name].error)) messages.set(name, answer.messages[name]);
      [moment, heard, isRefused] = [{ ...answer, messages: undefined }, performance.now(), false];
    } catch (error) {
      isRefused = true;
      throw error;
    } finally {
      redraw();
    }
  });
  document.addEventListener("visibilitychange", () => (heard = performance.now()));
  setInterval(redraw, 1000);
  redraw();
};
