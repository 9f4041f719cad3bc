// Numbers and times as people read them.
/** @import { Shape } from "./schema.js" */
import { partOf } from "./schema.js";

const [MINUTE, HOUR, DAY] = [60, 3600, 86400];

/** A number in so many digits, and never cut short before its point. @type {(value: number, digits?: number) => string} */
export const short = (value, digits = 4) => (Math.abs(value) >= 10 ** digits ? value.toFixed(0) : String(Number(value.toPrecision(digits))));

/** @type {(value: number, unit?: string, digits?: number) => string} */
export const quantity = (value, unit, digits) => (unit ? `${short(value, digits)} ${unit.replace("^2", "²")}` : short(value, digits));

/** A time since the start, down to `step` seconds: `12.50 s`, `3:07`, `1:03:07`, `28 d 06:00`. @type {(time: number, step: number) => string} */
export const timeText = (time, step) => {
  const places = Math.max(0, Math.min(4, Math.ceil(-Math.log10(step) - 1e-9)));
  const rounded = Number(Math.max(0, time).toFixed(places));
  const [days, hours, minutes] = [rounded / DAY, (rounded % DAY) / HOUR, (rounded % HOUR) / MINUTE].map(Math.floor);
  const [hh, mm] = [hours, minutes].map((part) => String(part).padStart(2, "0"));
  const ss = (rounded % MINUTE).toFixed(places).padStart(places ? places + 3 : 2, "0");
  if (step >= DAY) return `${days} d`;
  if (days || step >= HOUR) return `${days} d ${hh}:${mm}${step < MINUTE ? `:${ss}` : ""}`;
  if (hours) return `${hours}:${mm}:${ss}`;
  return minutes || step >= 10 ? `${minutes}:${ss}` : `${rounded.toFixed(places)} s`;
};

/** @type {(time: number) => string} */
export const instant = (time) => timeText(time, 0.001);

/** A length of time in the unit that suits it. From a minute on, one that is not a whole number of that unit reads like a time. @type {(seconds: number) => string} */
export const duration = (seconds) => {
  /** @type {[number, number, string][]} */
  const units = [[2 * DAY, DAY, "days"], [HOUR, HOUR, "h"], [MINUTE, MINUTE, "min"], [1, 1, "s"], [1e-9, 0.001, "ms"]];
  const [, size, name] = units.find(([least]) => seconds >= least) ?? units[3];
  return size >= MINUTE && Math.round(seconds) % size ? timeText(seconds, 1) : `${short(seconds / size, 3)} ${name}`;
};

/** 1, 2 or 5 times a power of ten, and no less than `least`. @type {(least: number) => number} */
export const roundStep = (least) => {
  const decade = 10 ** Math.floor(Math.log10(least));
  return decade * ([1, 2, 5].find((times) => times * decade >= least) ?? 10);
};

const TIME_STEPS = [1, 2, 5, 10, 15, 30, ...[1, 2, 5, 10, 15, 30].map((it) => it * MINUTE), ...[1, 2, 3, 6, 12].map((it) => it * HOUR), DAY, 2 * DAY, 7 * DAY];

/** @type {(least: number) => number} */
export const timeStep = (least) => (least < 1 ? roundStep(least) : (TIME_STEPS.find((step) => step >= least) ?? roundStep(least / DAY) * DAY));

/** The multiples of `step` between two values. @type {(from: number, to: number, step: number) => number[]} */
export const ticks = (from, to, step) => {
  const first = Math.ceil(from / step - 1e-9);
  return Array.from({ length: Math.max(0, Math.min(500, Math.floor(to / step + 1e-9) - first + 1)) }, (_, at) => (first + at) * step);
};

/** A value in one line, of at most about `room` characters. A shape gives it its units. @type {(value: unknown, room?: number, shape?: Shape) => string} */
export const brief = (value, room = 90, shape = undefined) => {
  if (typeof value === "number") return quantity(value, shape?.unit);
  if (value === null || typeof value !== "object") return value === null ? "none" : String(value);
  if (isTime(value)) return `${Number(secondsOf(value).toFixed(6))} s`;
  let text = "";
  for (const [name, part] of Object.entries(value)) {
    if (text.length > room) return `${text}, …`;
    const inner = brief(part, room - text.length, shape && partOf(shape, name));
    const wrapped = part && typeof part === "object" && !isTime(part) ? `(${inner})` : inner;
    text += `${text && ", "}${Array.isArray(value) ? "" : `${name}: `}${wrapped}`;
  }
  return text;
};

/** @type {(value: any) => boolean} */
export const isTime = (value) => typeof value?.secs === "number" && typeof value.nanos === "number";

/** @type {(time: any) => number} */
export const secondsOf = (time) => time.secs + time.nanos / 1e9;
