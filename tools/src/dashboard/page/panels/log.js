// The log round the cursor. The server filters it, and the page holds only a few hundred lines.
/** @import { Panel } from "../core/types.js" */
import { seek } from "../core/clock.js";
import { button, div, isShown, make, select, span } from "../core/dom.js";
import { moment } from "../core/feed.js";
import { instant } from "../core/format.js";
import { isLive } from "../core/graph.js";
import { redraw } from "../core/redraw.js";
import { ask, keepFresh, sleep } from "../core/server.js";
import { change, view } from "../core/view.js";

/** @typedef {{seconds: number, node: string, level: string, text: string}} Line */

/** @type {Record<string, string[]>} */
const LEVELS = { "all lines": ["info", "warn", "error"], warnings: ["warn", "error"], errors: ["error"] };

/** @returns {Panel} */
export function logPanel() {
  const filter = make("input", { type: "search", placeholder: "Filter", ariaLabel: "Filter the log", value: view.logText, oninput: () => change({ logText: filter.value }) });
  const list = make("div", { id: "log", className: "scroll", tabIndex: 0 });
  /** @type {{seconds: number, element: HTMLElement}[]} */
  let rows = [];
  let [known, past] = ["", -1];

  const wanted = () => isShown(list) && { at: view.at, text: view.logText, levels: Object.hasOwn(LEVELS, view.logLevel) ? LEVELS[view.logLevel] : LEVELS["all lines"], isWhole: !moment.reading };
  void keepFresh(wanted, () => (isLive ? 500 : Infinity), async (filter) => {
    /** @type {{lines: Line[], before: number, after: number}} */
    const answer = await ask("log", filter);
    if (known === JSON.stringify(answer)) return sleep(200);
    const [{ lines, before, after }, wasAtEnd] = [answer, list.scrollTop + list.clientHeight >= list.scrollHeight - 30];
    rows = lines.map(({ seconds, node, level, text }) => {
      const time = Object.assign(button(instant(seconds), () => seek(seconds)), { className: "link" });
      return { seconds, element: div(`line ${level}`, time, node && make("b", {}, node), span("", text)) };
    });
    const rest = [[before, "earlier"], [after, "later"]].map(([count, when]) => (count ? div("line quiet", `${count} ${when} lines: move the cursor to see them.`) : ""));
    list.replaceChildren(rest[0], ...rows.map(({ element }) => element), rest[1], lines.length ? "" : div("empty", filter.text || filter.levels.length < 3 ? "No line fits the filter." : "Nothing has been logged."));
    // A reader who has scrolled up stays there.
    [known, past] = [JSON.stringify(answer), wasAtEnd || view.at !== null ? -1 : rows.length];
    redraw();
    return sleep(200);
  });

  const update = () => {
    const count = view.at === null ? rows.length : rows.filter(({ seconds }) => seconds <= moment.at).length;
    if (count === past) return;
    past = count;
    rows.forEach(({ element }, at) => element.classList.toggle("later", at >= count));
    list.scrollTop = (rows[count - 1]?.element.offsetTop ?? 0) - list.clientHeight * 0.6;
  };
  return { title: "Log", element: div("panel", div("bar", select("Level", Object.keys(LEVELS), view.logLevel, (logLevel) => change({ logLevel })), filter), list), update };
}
