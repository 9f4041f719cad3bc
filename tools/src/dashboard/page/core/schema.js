// What a message is made of, from its JSON Schema.
import { graph, portNamed } from "./graph.js";

/**
 * @typedef {object} Shape
 * @property {"number" | "truth" | "text" | "time" | "nothing" | "record" | "list" | "table" | "choice" | "any"} kind
 * @property {() => [string, Shape][]} parts A record's fields, a fixed list's items, or else `*` for any item.
 * @property {string} about
 * @property {boolean} optional It may have no value.
 * @property {string} [unit]
 * @property {unknown} [usual] Its value where a message leaves it out.
 * @property {string[]} [choices] The variants without data.
 */

/** @type {Shape} */
const ANY = { kind: "any", parts: () => [], about: "", optional: true };
/** @type {Record<string, Shape["kind"]>} */
const SIMPLE = { number: "number", integer: "number", boolean: "truth", string: "text", null: "nothing" };

/** @type {(schema: any, root: any) => Shape} */
const read = (schema, root) => {
  if (!schema || typeof schema !== "object") return ANY;
  /** @type {(shape: Shape) => Shape} */
  const described = (shape) => ({ ...shape, about: schema.description ?? shape.about, usual: schema.default ?? shape.usual });
  if (schema.$ref) return described(read(schema.$ref === "#" ? root : root.$defs?.[schema.$ref.split("/").pop()], root));
  /** @type {any[] | undefined} */
  const forms = schema.anyOf ?? schema.oneOf;
  if (forms?.length === 2 && forms[1].type === "null") return described({ ...read(forms[0], root), optional: true });
  const types = [schema.type].flat();
  /** @type {(kind: Shape["kind"], parts?: [string, unknown][]) => Shape} */
  const shape = (kind, parts = []) => {
    const optional = types.length > 1 && types.includes("null");
    return described({ kind, about: "", optional, unit: schema.unit, parts: () => parts.map(([name, part]) => [name, read(part, root)]) });
  };
  if (forms || schema.enum) {
    const choices = (forms ?? [schema]).flatMap((form) => form.enum ?? form.const ?? []).filter((name) => name !== null);
    return { ...shape("choice", (forms ?? []).flatMap((form) => Object.entries(form.properties ?? {}))), choices };
  }
  if (types[0] === "array") {
    const fixed = schema.prefixItems ?? (schema.minItems === schema.maxItems && schema.minItems <= 16 && Array(schema.minItems).fill(schema.items));
    return shape("list", fixed ? Object.entries(fixed) : [["*", schema.items]]);
  }
  if (types[0] !== "object") return shape(SIMPLE[types[0]] ?? "any");
  if (schema.properties?.secs && schema.properties.nanos) return { ...shape("time"), unit: "s" };
  const item = Object.values(schema.patternProperties ?? {})[0] ?? schema.additionalProperties;
  return item ? shape("table", [["*", item]]) : shape("record", Object.entries(schema.properties ?? {}));
};

/** @type {(port: string) => Shape} */
export const shapeOf = (port) => {
  const schema = graph.types?.[portNamed.get(port)?.schema ?? ""];
  return read(schema, schema);
};

/** @type {(shape: Shape, name: string) => Shape} */
export const partOf = (shape, name) => shape.parts().find(([own]) => own === name || own === "*")?.[1] ?? ANY;

/** @type {(shape: Shape, path: string) => Shape} */
export const shapeAt = (shape, path) => path.split(".").filter(Boolean).reduce(partOf, shape);

/** @type {(value: any, path: string) => any} */
export const valueAt = (value, path) => path.split(".").filter(Boolean).reduce((whole, name) => whole?.[name], value);

/** @type {(shape: Shape) => boolean} */
export const isNumeric = ({ kind }) => ["number", "truth", "time"].includes(kind);

/** The paths that can be plotted. `*` stands for a place in a list, a key, or any path. @type {(shape: Shape, path?: string[]) => string[]} */
export const numericFields = (shape, path = []) => {
  if (isNumeric(shape)) return [path.join(".")];
  if (shape.kind === "any") return [[...path, "*"].join(".")];
  return path.length > 5 ? [] : shape.parts().flatMap(([name, part]) => numericFields(part, [...path, name]));
};

/** @type {(goal: {requests: string}) => Shape} */
export const requestOf = ({ requests }) => partOf(shapeOf(requests), "request");
