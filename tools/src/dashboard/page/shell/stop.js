// The emergency stop's button. It needs nothing else of the page, so it works even if the rest fails to load.
import { byId, causeOf } from "../core/dom.js";
import { engageStop } from "../core/server.js";

const halt = byId("halt");
/** `Stopping…` while an order is under way, and why the last one was not confirmed. */
export const order = { isUnderWay: false, failure: "" };

halt.onclick = async () => {
  Object.assign(order, { isUnderWay: true, failure: "" });
  halt.textContent = "Stopping…";
  await engageStop().catch((error) => (order.failure = `Not stopped: ${causeOf(error)}`));
  order.isUnderWay = false;
};
