// Puts the page together, from the panels that this graph has a use for.
import { startFeed } from "./core/feed.js";
import { takers } from "./core/graph.js";
import { onRedraw } from "./core/redraw.js";
import { graphPanel } from "./diagram/graph.js";
import { statesPanel } from "./diagram/states.js";
import { camerasPanel } from "./panels/cameras.js";
import { goalsPanel } from "./panels/goals.js";
import { logPanel } from "./panels/log.js";
import { messagesPanel } from "./panels/messages.js";
import { nodePanel } from "./panels/node.js";
import { cameras } from "./panels/picture.js";
import { updateHeader } from "./shell/header.js";
import "./shell/keys.js";
import { arrange, shownPanels } from "./shell/panes.js";
import { timeline } from "./timeline/timeline.js";
import { worldPanel } from "./world/world.js";

// A camera that no node looks through may never take a picture, so it does not come first.
const diagrams = [statesPanel(), graphPanel()];
const middle = cameras.some(({ name }) => takers(name).length) ? [camerasPanel(), ...diagrams] : [...diagrams, camerasPanel()];
const panes = [[worldPanel()], middle, [goalsPanel(), nodePanel(), messagesPanel(), logPanel()]];
arrange(panes.map((panels) => panels.filter((panel) => panel !== undefined)), timeline);
onRedraw(() => {
  updateHeader();
  shownPanels().forEach((panel) => panel.update());
});
startFeed(() => shownPanels().flatMap((panel) => panel.ports?.() ?? []));
