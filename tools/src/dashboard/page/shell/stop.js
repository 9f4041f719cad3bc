// The emergency stop's button. It needs no panel, so it works even if one of those fails.
import { byId, causeOf } from "../core/dom.js";
import { isLive } from "../core/graph.js";
import { engageStop } from "../core/server.js";

const halt = byId("halt");
halt.hidden = !isLive;

/** Whether an order is under way, and why the last one was not confirmed. */
export const order = { isUnderWay: false, failure: "" };

halt.onclick = async () => {
  Object.assign(order, { isUnderWay: true, failure: "" });
  halt.textContent = "Stopping…";
  await engageStop().catch((error) => (order.failure = `Not stopped: ${causeOf(error)}`));
  order.isUnderWay = false;
};
