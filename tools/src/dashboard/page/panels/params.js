// One parameter: what is in force, whether a change was applied, and whether someone else has changed it.
/** @import { Param } from "../core/types.js" */
import { causeOf, make, setText, span } from "../core/dom.js";
import { moment } from "../core/feed.js";
import { instant, timeText } from "../core/format.js";
import { mayAct } from "../core/graph.js";
import { ask } from "../core/server.js";

/** @param {string} node @param {Param} first */
export function paramRow(node, first) {
  const isEditable = mayAct && !first.fixed;
  const input = make("input", { name: first.name, value: first.text ?? "", placeholder: "not set", readOnly: !isEditable, autocomplete: "off", spellcheck: false });
  const [note, apply] = [make("output"), make("button", { className: "primary", hidden: true }, "Set")];
  const title = first.fixed ? `${first.about} It cannot change during a run: ${first.fixed}.` : first.about;
  const element = make("form", { className: "param" }, make("label", { title }, span("", first.name), input), first.fixed ? span("quiet", "fixed") : apply, note);
  let inForce = first.text ?? "";
  /** An answer that was asked for before our own change had ended may lack it, or have it. */
  let settled = 0;

  /** @type {(className: string, text: string) => void} */
  const say = (className, text) => {
    note.className = className;
    setText(note, text);
    apply.hidden = !isEditable || input.value === inForce;
  };
  input.oninput = () => say("quiet", input.value === inForce ? "" : `Not applied yet. In force: ${inForce || "not set"}`);
  input.onkeydown = ({ key }) => {
    if (key !== "Escape") return;
    input.value = inForce;
    say("", "");
  };
  element.onsubmit = async (event) => {
    event.preventDefault();
    if (!isEditable) return;
    settled = Infinity;
    say("quiet", "Applying…");
    try {
      await ask("act", { do: "set", setting: `${node}.${first.name}=${input.value}` });
      /** @type {Param[]} */
      const params = await ask("act", { do: "params", node });
      input.value = inForce = params.find(({ name }) => name === first.name)?.text ?? "";
      say("good", `Applied at ${timeText(moment.end, 1)}. In force: ${inForce}`);
    } catch (error) {
      say("bad", `Not applied: ${causeOf(error)}. In force: ${inForce || "not set"}`);
    }
    settled = performance.now();
  };

  /** @type {(param: Param, asked: number) => void} */
  const show = ({ text, changes }, asked) => {
    if (changes) {
      const whole = changes.findLast(([, change]) => change.startsWith("="));
      input.value = whole?.[1].slice(1) ?? text ?? "";
      return say("changed", changes.slice(-4).map(([at, change]) => `Changed at ${instant(at)}: ${first.name}${change}`).join("\n"));
    }
    if (asked < settled || (text ?? "") === inForce) return;
    const before = inForce;
    inForce = text ?? "";
    if (input.value === before) input.value = inForce;
    say("changed", `Changed elsewhere by ${timeText(moment.end, 1)}, from ${before || "not set"}. In force: ${inForce || "not set"}`);
  };
  return { element, show };
}
