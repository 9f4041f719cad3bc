// The cursor, the stretch of time that the axis shows, and playback.
import { moment } from "./feed.js";
import { isLive } from "./graph.js";
import { change, view } from "./view.js";

const SHORTEST = 0.002;

/** A later piece of a recording begins after its run did. */
export const start = () => moment.start ?? 0;

export const cursor = () => Math.max(start(), Math.min(view.at ?? Infinity, moment.end));

/** Whether the page keeps up with a running graph. */
export const isFollowing = () => isLive && view.at === null;

const longest = () => Math.max(moment.end - start(), isLive ? 3600 : SHORTEST);

/** @returns {{from: number, to: number, span: number}} */
export const shownTime = () => {
  const span = Math.max(SHORTEST, Math.min(view.span || Math.max(moment.end - start(), isLive ? 10 : 0), longest()));
  const to = Math.max(start() + span, Math.min(view.to ?? Infinity, moment.end));
  return { from: to - span, to, span };
};

/** Moves the cursor, and the axis too if the cursor would leave it. @type {(time: number) => void} */
export const seek = (time) => {
  const [at, { from, to, span }] = [Math.max(start(), Math.min(time, moment.end)), shownTime()];
  const kept = isLive || view.span ? to : null;
  change({ at, to: at < from ? at + span * 0.9 : at > to ? at + span * (isPlaying ? 0.9 : 0.1) : kept });
};

/** @type {(seconds: number) => void} */
export const pan = (seconds) => {
  const { to, span } = shownTime();
  change({ to: Math.max(start() + span, Math.min(to + seconds, moment.end)), at: isLive ? cursor() : view.at });
};

/** Sets the axis's length, and keeps the time `about` in its place. @type {(seconds: number, about?: number) => void} */
export const zoomTo = (seconds, about) => {
  const { from, to, span } = shownTime();
  const fixed = about ?? (cursor() >= from && cursor() <= to ? cursor() : (from + to) / 2);
  const next = Math.max(SHORTEST, Math.min(seconds, longest()));
  if (!isLive && next >= moment.end - start()) change({ span: 0, to: null });
  else change({ span: next, to: isFollowing() ? null : fixed + ((to - fixed) / span) * next });
};

export let isPlaying = false;
let ticked = 0;

/** Goes to the present of a running graph, or to the end of a recording. */
export const goToEnd = () => {
  isPlaying = false;
  change({ at: null, to: null });
};

export const pause = () => {
  isPlaying = false;
  seek(cursor());
};

export const playOrPause = () => {
  if (isPlaying || isFollowing()) return pause();
  if (!isLive && cursor() >= moment.end) seek(0);
  [isPlaying, ticked] = [true, performance.now()];
  change({});
};

setInterval(() => {
  if (!isPlaying) return;
  const next = cursor() + (Math.min(performance.now() - ticked, 1000) / 1000) * view.speed;
  ticked = performance.now();
  if (next >= moment.end && !moment.reading) goToEnd();
  else seek(next);
}, 50);
