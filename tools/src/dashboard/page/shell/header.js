// The name, the state of the run, the stop, and the notices. None of it ever scrolls out of sight.
/** @import { Notice } from "../core/types.js" */
import { applyTheme, theme } from "../core/canvas.js";
import { goToEnd, isFollowing, isPlaying, seek } from "../core/clock.js";
import { button, byId, causeOf, iconButton, make, rebuild, setText, span } from "../core/dom.js";
import { isCutOff, moment } from "../core/feed.js";
import { instant } from "../core/format.js";
import { graph, isLive, mayAct } from "../core/graph.js";
import { redraw } from "../core/redraw.js";
import { ask } from "../core/server.js";
import { change, save, unreadView } from "../core/view.js";
import { showHelp } from "./help.js";
import { order } from "./stop.js";

/** What the page itself has to say, until it is closed. */
let remark = { level: "warn", text: unreadView };

/** @type {(level: string, text: string) => void} */
const say = (level, text) => {
  remark = { level, text };
  redraw();
};

const share = async () => {
  const link = save();
  try {
    await navigator.clipboard.writeText(link);
    say("info", `The link to this view is copied.${location.search ? " It holds the token." : ""}`);
  } catch {
    say("info", "The address of this page is the link to this view.");
  }
};

document.title = `${graph.name}: Ethogram`;
byId("name").textContent = graph.name;
byId("file").textContent = graph.file ?? (graph.viewer ? "A viewer can watch and stop." : "");
byId("release").hidden = !mayAct;
byId("menu").append(
  iconButton("link", "Copy a link to this view", share),
  iconButton("theme", "Light or dark", () => change({ theme: theme() === "dark" ? "light" : "dark" })),
  iconButton("help", "Keys and gestures", showHelp),
);
byId("release").onclick = () => {
  // A release is only for the engagements that the page had shown before it asked.
  const seen = moment.engagements;
  if (!confirm("Let the robot move again? A goal that is still running resumes at once.")) return;
  goToEnd();
  ask("act", { do: "halt", engaged: false, seen }).then(() => say("info", ""), (error) => say("error", `Not released: ${causeOf(error)}`));
};

/** @returns {[string, string]} */
const state = () => {
  if (isCutOff()) return ["no dashboard", "error"];
  if (!isLive) return ["recording", "info"];
  if (moment.state === "silent") return ["no answer", "error"];
  if (moment.state === "ended") return moment.notices.some(({ level }) => level === "error") ? ["failed", "error"] : ["ended", "info"];
  return isFollowing() ? ["live", "good"] : [isPlaying ? "looking back" : "view paused", "warn"];
};

/** @type {(notice: Notice, close?: () => void) => HTMLElement} */
const line = ({ level, text, at }, close) =>
  make("p", { className: `notice ${level}` }, span("", text), at != null && button(`at ${instant(at)}`, () => seek(at)), close && iconButton("close", "Close", close));

export const updateHeader = () => {
  applyTheme();
  const [word, level] = state();
  setText(byId("state"), word);
  byId("state").className = `badge ${level}`;
  const isHalted = Boolean(moment.halted) && !isCutOff();
  document.body.classList.toggle("halted", isHalted);
  document.body.classList.toggle("stale", isCutOff() || (isFollowing() && moment.state === "silent"));
  setText(byId("halt"), isHalted ? "Stopped" : order.isUnderWay ? "Stopping…" : "Emergency stop");
  byId("stopped").hidden = !isHalted;
  setText(byId("causes"), ["The emergency stop is engaged", moment.causes?.join("; ")].filter(Boolean).join(": "));
  const cutOff = { level: "error", text: "The dashboard does not answer, so what is shown is out of date. The page goes on when it is back." };
  const notices = isCutOff() ? [cutOff] : moment.notices;
  rebuild(byId("notices"), [order.failure, remark, notices], () => [
    order.failure && line({ level: "error", text: order.failure }, () => ((order.failure = ""), redraw())),
    ...notices.map((notice) => line(notice)),
    remark.text && line(remark, () => say("info", "")),
  ]);
};
