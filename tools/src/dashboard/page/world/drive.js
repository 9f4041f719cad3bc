// Drives through an inlet for as long as a key or the pad is held. Each command lapses by itself on the robot, so it
// also stops if the page, the dashboard or the link dies.
import { causeOf, div, make, setText, span } from "../core/dom.js";
import { moment } from "../core/feed.js";
import { quantity } from "../core/format.js";
import { isTyping } from "../core/gestures.js";
import { ask, sleep } from "../core/server.js";

/** Forward and left. @type {Record<string, number[]>} */
const KEYS = { KeyW: [1, 0], ArrowUp: [1, 0], KeyS: [-1, 0], ArrowDown: [-1, 0], KeyA: [0, 1], ArrowLeft: [0, 1], KeyD: [0, -1], ArrowRight: [0, -1] };
/** In rad/s. */
const TURN = 1;

/** @param {() => string | undefined} inlet Nothing while driving is off. */
export function drivePad(inlet) {
  const [knob, readout, top] = [div("knob"), make("output"), span("quiet")];
  const pad = make("div", { id: "pad", role: "application", ariaLabel: "Hold to drive" }, knob);
  const speed = make("input", { type: "range", min: "0.05", max: "1", step: "0.05", value: "0.25", ariaLabel: "Top speed", onchange: () => speed.blur() });
  /** @type {Set<string>} */
  const keys = new Set();
  /** @type {number[] | undefined} */
  let touch;
  let [isSending, refusal] = [false, ""];

  /** Forward and left, each from -1 to 1, while anything is held. */
  const held = () => touch ?? (keys.size ? [0, 1].map((axis) => Math.sign([...keys].reduce((sum, key) => sum + KEYS[key][axis], 0))) : undefined);
  const velocity = () => held()?.map((share, axis) => share * (axis ? TURN : Number(speed.value)));

  const show = () => {
    const [now, [forward, left]] = [velocity(), held() ?? [0, 0]];
    knob.style.translate = `${-left * 38}px ${-forward * 38}px`;
    pad.classList.toggle("held", Boolean(now));
    setText(top, `up to ${speed.value} m/s`);
    setText(readout, refusal || (now ? `${quantity(Number(now[0].toFixed(2)), "m/s")}, ${quantity(Number(now[1].toFixed(2)), "rad/s")}` : "Hold the pad, or W A S D"));
  };

  const send = async () => {
    const port = inlet();
    show();
    if (isSending || !port || !held()) return;
    isSending = true;
    /** @type {(velocity?: number[]) => Promise<string>} */
    const command = (velocity) => ask("act", { do: "drive", port, velocity, seen: moment.end }, "drive").then(() => "", causeOf);
    while (held() && inlet() === port) {
      [refusal] = await Promise.all([command(velocity()), sleep(100)]);
      show();
    }
    await command();
    isSending = false;
    if (inlet() !== port) letGo();
    void send();
  };

  const letGo = () => {
    keys.clear();
    touch = undefined;
    show();
  };

  /** @type {(event: PointerEvent) => void} */
  const steer = ({ clientX, clientY }) => {
    const { left, top, width, height } = pad.getBoundingClientRect();
    const shares = [(top + height / 2 - clientY) / (height * 0.4), (left + width / 2 - clientX) / (width * 0.4)];
    touch = shares.map((share) => (Math.abs(share) < 0.12 ? 0 : Math.max(-1, Math.min(1, share))));
    void send();
  };
  pad.onpointerdown = (event) => {
    pad.setPointerCapture(event.pointerId);
    steer(event);
  };
  pad.onpointermove = (event) => void (touch && steer(event));
  pad.onpointerup = pad.onpointercancel = pad.onlostpointercapture = letGo;
  pad.oncontextmenu = (event) => event.preventDefault();
  addEventListener(
    "keydown",
    (event) => {
      // No key is heard to come up while the command key is down, on a Mac.
      if (event.ctrlKey || event.metaKey || event.altKey) return letGo();
      if (!inlet() || !KEYS[event.code] || isTyping(event)) return;
      event.preventDefault();
      event.stopPropagation();
      if (!event.repeat) keys.add(event.code);
      void send();
    },
    { capture: true },
  );
  addEventListener("keyup", ({ code }) => keys.delete(code) && show());
  for (const name of ["blur", "pagehide", "contextmenu", "visibilitychange"]) addEventListener(name, letGo);
  speed.oninput = show;
  show();
  return div("drive", pad, readout, speed, top);
}
