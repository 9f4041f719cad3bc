// The timeline: the controls of time, and under one axis the ethogram and the plots.
/** @import { Panel } from "../core/types.js" */
import { cursor, goToEnd, isFollowing, isPlaying, playOrPause, seek, shownTime, start, zoomTo } from "../core/clock.js";
import { button, div, icon, iconButton, make, rebuild, setText, span } from "../core/dom.js";
import { moment } from "../core/feed.js";
import { duration, timeText } from "../core/format.js";
import { isLive } from "../core/graph.js";
import { change, view } from "../core/view.js";
import { enlarge } from "../shell/panes.js";
import { axis, drawAxis } from "./axis.js";
import { drawEthogram, ethogram } from "./ethogram.js";
import { drawPlots, plotPicker, plots, plottedPorts } from "./plots.js";
import { fitScale, pixel } from "./scale.js";

const SPEEDS = [0.01, 0.1, 0.25, 0.5, 1, 2, 5, 10, 60, 600, 3600, 86400];
const SPANS = [0.01, 0.1, 1, 10, 60, 600, 3600, 6 * 3600, 86400, 7 * 86400, 30 * 86400];

const play = iconButton("play", "Play", playOrPause);
const present = button("Live", goToEnd, "Follow the robot again");
const [clock, total] = [make("output", { id: "clock", ariaLive: "off" }), span("quiet total")];
const slider = make("input", { id: "time", type: "range", min: "0", step: "any", ariaLabel: "Time", oninput: () => seek(Number(slider.value)) });
const speed = make("select", { ariaLabel: "Speed of playback", onchange: () => change({ speed: Number(speed.value) }) });
const length = make("select", { ariaLabel: "Time shown" });
length.onchange = () => (Number(length.value) ? zoomTo(Number(length.value)) : change({ span: 0, to: null }));
present.hidden = !isLive;

const zoom = [iconButton("minus", "Show more time", () => zoomTo(shownTime().span * 2)), length, iconButton("plus", "Show less time", () => zoomTo(shownTime().span / 2))];
const controls = div("bar transport", play, present, clock, total, speed, slider, div("zoom", ...zoom), plotPicker(), iconButton("enlarge", "Enlarge the timeline, or restore it", () => enlarge("Timeline")));
const element = make("section", { className: "pane timeline", ariaLabel: "Timeline" }, controls, axis, ethogram, plots);

const updateControls = () => {
  const moves = isPlaying || isFollowing();
  play.ariaLabel = play.title = moves ? "Pause" : "Play";
  rebuild(play, moves, () => [icon(moves ? "pause" : "play")]);
  present.ariaPressed = String(isFollowing());
  setText(clock, timeText(cursor(), pixel() > 2 ? 1 : moves ? 0.1 : Math.min(0.1, pixel())));
  setText(total, isLive ? "" : `of ${timeText(moment.end, moment.end < 60 ? 0.1 : 1)}${moment.reading ? " so far" : ""}`);
  Object.assign(slider, { min: String(start()), max: String(moment.end), value: String(cursor()) });
  const speeds = SPEEDS.filter((it) => it <= Math.max(10, (moment.end - start()) / 5) || it === view.speed);
  rebuild(speed, [speeds, view.speed], () => speeds.map((it) => new Option(it < 60 ? `${it}×` : `${duration(it)}/s`, String(it), false, it === view.speed)));
  const now = view.span && shownTime().span;
  const spans = [...new Set([...SPANS.filter((it) => it < Math.max(moment.end - start(), isLive ? 3601 : 0)), now])].filter(Boolean).sort((a, b) => a - b);
  rebuild(length, [spans, now], () => [...spans, 0].map((it) => new Option(it ? duration(it) : "all", String(it), false, it === now)));
};

/** @type {Panel} */
export const timeline = {
  title: "Timeline",
  element,
  ports: plottedPorts,
  update: () => {
    fitScale(element.clientWidth);
    updateControls();
    drawAxis();
    drawPlots();
    drawEthogram();
  },
};
