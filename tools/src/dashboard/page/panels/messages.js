// Any output's message at the cursor.
/** @import { Panel } from "../core/types.js" */
import { div, select, setText, span } from "../core/dom.js";
import { ageOf, messages } from "../core/feed.js";
import { duration, instant } from "../core/format.js";
import { isLive, portNamed, ports } from "../core/graph.js";
import { change, view } from "../core/view.js";
import { messageTree } from "./tree.js";

/** @returns {Panel | undefined} */
export function messagesPanel() {
  if (ports.length === 0) return undefined;
  const chosen = () => portNamed.get(view.port) ?? ports.findLast(({ type, node }) => type === "Drive" && node.kind.startsWith("arbiter.")) ?? ports[0];
  const picker = select("Output to read", ports.map(({ name }) => name), chosen().name, (port) => change({ port }));
  const [when, body] = [span("quiet"), div("scroll padded")];
  let shown = { port: "", stamp: 0, tree: messageTree("", "", 0) };

  const update = () => {
    const { name, type } = chosen();
    const message = messages.get(name);
    picker.value = name;
    if (shown.port !== name) {
      shown = { port: name, stamp: 0, tree: messageTree(name, type, 3) };
      body.replaceChildren(shown.tree.element);
    }
    const none = isLive && view.at !== null ? "None is kept from this time." : "No message yet.";
    setText(when, message?.error ?? (message ? `sent at ${instant(message.at)}${ageOf(message) > 1.5 ? `, ${duration(Math.round(ageOf(message)))} before` : ""}` : none));
    shown.tree.element.hidden = !message?.stamp;
    if (message?.stamp && message.stamp !== shown.stamp) shown.tree.show(message.value);
    shown.stamp = message?.stamp ?? 0;
  };
  return { title: "Messages", element: div("panel", div("bar", picker, when), body), update, ports: () => [chosen().name] };
}
