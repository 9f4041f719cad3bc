// The fields of a request, from its type.
/** @import { Shape } from "../core/schema.js" */
import { make, span } from "../core/dom.js";
import { brief } from "../core/format.js";

/** `read` gives `undefined` for a field that is left out, and throws for one that cannot be read. @typedef {{element: HTMLElement, read: () => unknown}} Field */

/** @type {(name: string, shape: Shape, text: string) => unknown} */
const parse = (name, { kind, choices }, text) => {
  if (kind === "text" || choices?.includes(text)) return text;
  // The robot reads a quantity with a unit, and says what is wrong with any other text.
  if (kind === "number" || kind === "time") return Number.isFinite(Number(text)) ? Number(text) : text;
  try {
    return JSON.parse(text);
  } catch (error) {
    throw new Error(`${name} is not JSON`, { cause: error });
  }
};

/** @type {(name: string, shape: Shape, depth?: number) => Field} */
export const field = (name, shape, depth = 0) => {
  if (shape.kind === "nothing") return { element: span(""), read: () => null };
  if (shape.kind === "record" && depth < 4) {
    const fields = shape.parts().map(([own, part]) => ({ name: own, ...field(own, part, depth + 1) }));
    const read = () => {
      const given = fields.map((part) => [part.name, part.read()]).filter(([, value]) => value !== undefined);
      return given.length || depth === 0 || !shape.optional ? Object.fromEntries(given) : undefined;
    };
    return { element: make("fieldset", {}, depth > 0 && make("legend", {}, name), ...fields.map(({ element }) => element)), read };
  }
  const choices = shape.kind === "truth" ? ["true", "false"] : shape.parts().length === 0 && shape.choices;
  const isJson = !choices && !["number", "time", "text"].includes(shape.kind);
  const example = shape.kind === "list" ? "JSON, such as [{…}, {…}]" : "JSON";
  const placeholder = shape.usual != null ? brief(shape.usual) : isJson ? example : shape.optional ? "optional" : "";
  const input = choices ? make("select", { name }, ...["", ...choices].map((choice) => new Option(choice))) : make(isJson ? "textarea" : "input", { name, placeholder, autocomplete: "off" });
  const element = make("label", { className: "field", title: shape.about }, span("", name, shape.unit && span("quiet", ` (${shape.unit})`)), input);
  return { element, read: () => (input.value.trim() ? parse(name, shape, input.value.trim()) : undefined) };
};
