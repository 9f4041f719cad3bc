//! `schema`: a JSON Schema of graph files, from which editors complete and check them.
//!
//! It is draft 7, which the TOML language servers read. Since an include may supply any key, only
//! a wire's `from` and an expectation's bounds are required.

use ethogram_core::node::Kind;
use ethogram_core::topology::ParamDeclaration;
use serde_json::{Map, Value, json};

use super::App;
use crate::output::{Failure, print_json};

const NAME: &str = r"^[^\s./*$?#]+$";

#[derive(clap::Args)]
pub(crate) struct Args {}

pub(super) fn run(app: &App, _: Args) -> Result<(), Failure> {
    print_json(&graph_schema(app))
}

/// A JSON Schema of graph files with this program's kinds.
pub(crate) fn graph_schema(app: &App) -> Value {
    let named = |about: &str, each: &str| {
        json!({
            "description": about,
            "type": "object",
            "propertyNames": { "pattern": NAME },
            "additionalProperties": { "$ref": format!("#/definitions/{each}") },
        })
    };
    let nodes = named("The nodes, by name.", "node");
    let mut schema = table(json!({
        "format": { "description": "The version of the graph format.", "const": 1 },
        "name": { "description": "Tells this robot from others on a network.", "type": "string", "minLength": 1 },
        "duration": described(time(), "How long a simulation runs."),
        "include": one_or_many(json!({ "type": "string" }), "Graph files that this one is laid over."),
        "types": named("Message types, by name.", "type"),
        "nodes": nodes,
        "groups": named("Files that are used as a whole, each under a name.", "group"),
        "threads": {
            "description": "Real-time settings, by the name that nodes give as their `thread`.",
            "type": "object",
            "additionalProperties": table(json!({
                "priority": { "description": "Its real-time priority.", "type": "integer", "minimum": 1, "maximum": 98 },
                "core": { "description": "The one core that it runs on.", "type": "integer", "minimum": 0 },
                "lock_memory": { "description": "Whether the process's memory is locked.", "type": "boolean" },
            })),
        },
        "expect": {
            "description": "Bounds on metrics, by `NODE.METRIC`, which `test` checks.",
            "type": "object",
            "additionalProperties": { "anyOf": [bounds(), { "type": "object", "additionalProperties": bounds() }] },
        },
        "invariant": { "description": "What must hold all through a run.", "type": ["array", "object"] },
        "explore": { "description": "What `test --explore` may do to the graph.", "type": "object" },
    }));
    schema["$schema"] = "http://json-schema.org/draft-07/schema#".into();
    schema["title"] = format!("A graph for {}", app.name).into();
    schema["definitions"] = json!({
        "node": node_schema(app),
        "group": table(json!({
            "file": { "description": "The group's graph file.", "type": "string" },
            "host": name("The host of its nodes, unless they name their own."),
            "nodes": described(nodes, "Keys that are laid over this member's nodes."),
            "groups": { "description": "Keys that are laid over this member's own groups.", "type": "object" },
        })),
        "type": {
            "description": "The message's fields, in order.",
            "type": "object",
            "additionalProperties": field(),
        },
        "wires": one_or_many(wire(), "The outputs that this input reads, each as `NODE.PORT`."),
    });
    schema
}

fn node_schema(app: &App) -> Value {
    let kinds = || app.registry.kinds.values();
    let choices: Vec<_> = kinds().map(|kind| json!({ "const": kind.name, "description": kind.about })).collect();
    let mut node = table(json!({
        "kind": { "description": "What the node is.", "anyOf": choices },
        "host": name("The machine that it runs on. By default, `main`."),
        "thread": name("Live, nodes that name the same thread share it."),
        "restart": { "description": "What follows a panic.", "enum": ["always", "never", "stop", true, false] },
        "board": { "description": "The node exists only on this board.", "enum": ["sim", "pi"] },
        "enabled": { "description": "False removes the node, and its edges.", "type": "boolean" },
        "latch": one_or_many(json!({ "type": "string" }), "Outputs whose last value reaches a late joiner."),
        "params": { "description": "Its parameters.", "type": "object" },
        "inputs": {
            "description": "What each of its inputs reads.",
            "type": "object",
            "additionalProperties": { "$ref": "#/definitions/wires" },
        },
        "calls": {
            "description": "The goal that each of its callers calls, as NODE.GOAL.",
            "type": "object",
            "additionalProperties": {
                "type": ["string", "object"],
                "additionalProperties": false,
                "required": ["to"],
                "properties": {
                    "to": { "description": "The goal, as NODE.GOAL.", "type": "string" },
                    "patience": { "description": "The silence after which either end gives the other up.", "type": "string" },
                    "within": { "description": "The time after which a call times out.", "type": "string" },
                },
            },
        },
    }));
    node["allOf"] = kinds().map(|kind| kind_schema(app, kind)).collect();
    node
}

/// Inputs stay open to other names, since parameters can add ports.
fn kind_schema(app: &App, kind: &Kind) -> Value {
    let (declared, _) = app.registry.inspect(kind);
    let params: Map<_, _> = declared.params.iter().map(|one| (one.name.clone(), param(one))).collect();
    let inputs = declared.inputs.iter().map(|input| {
        let message = input.message.as_ref().map_or("any", |message| message.name());
        (input.name.clone(), json!({ "description": format!("{} ({message})", input.about) }))
    });
    let mut params = table(params.into());
    if kind.name == "python" {
        // Its class declares more.
        params["additionalProperties"] = true.into();
    }
    json!({
        "if": { "properties": { "kind": { "const": kind.name } }, "required": ["kind"] },
        "then": { "properties": {
            "params": params,
            "inputs": { "properties": inputs.collect::<Map<_, _>>() },
        } },
    })
}

fn param(param: &ParamDeclaration) -> Value {
    let mut schema = described(as_written(param.inline_schema()), &param.about);
    if let Some(default) = param.written_default() {
        schema["default"] = default;
    }
    schema
}

/// Turns the schema of a value as messages carry it into that of the value as files write it.
fn as_written(schema: Value) -> Value {
    let Value::Object(mut keywords) = schema else { return schema };
    let quantity = match keywords.get("unit").and_then(Value::as_str) {
        Some(unit) => Some(quantity(unit)),
        None => keywords.get("properties").and_then(|fields| fields.get("nanos")).map(|_| time()),
    };
    if let Some(quantity) = quantity {
        return described(quantity, keywords.get("description").and_then(Value::as_str).unwrap_or_default());
    }
    // Defaults are in SI numbers, Rust's formats mean nothing to an editor, and what a recursive
    // type refers to is not at hand.
    keywords.retain(|key, _| !["default", "format", "$ref", "required"].contains(&key.as_str()));
    for (key, value) in &mut keywords {
        match (key.as_str(), value) {
            ("properties" | "patternProperties", Value::Object(fields)) => {
                fields.values_mut().for_each(|field| *field = as_written(field.take()));
            }
            ("items" | "anyOf" | "oneOf" | "allOf", Value::Array(forms)) => {
                forms.iter_mut().for_each(|form| *form = as_written(form.take()));
            }
            ("items" | "additionalProperties", inner) => *inner = as_written(inner.take()),
            _ => {}
        }
    }
    if let Some(forms) = keywords.remove("oneOf") {
        keywords.insert("anyOf".into(), forms);
    }
    if let Some(fields) = keywords.get("properties").and_then(Value::as_object) {
        // A struct may also be written as its fields in order: `at = ["7 cm", "4 cm"]`.
        let in_order = fields.values().cloned().collect();
        keywords.insert("type".into(), json!(["object", "array"]));
        keywords.insert("items".into(), in_order);
        keywords.entry("additionalProperties").or_insert(false.into());
    }
    keywords.into()
}

/// A number and a unit, in quotes. Only zero needs no unit.
fn quantity(unit: &str) -> Value {
    let pattern = r"^\s*[-+−]?([0.]+|[0-9.]+([eE][-+]?[0-9]+)?\s*[^\s0-9.,].*)\s*$";
    json!({
        "anyOf": [{ "type": "string", "pattern": pattern }, { "const": 0 }],
        "examples": [format!("1 {unit}")],
    })
}

fn time() -> Value {
    quantity("s")
}

fn name(about: &str) -> Value {
    json!({ "description": about, "type": ["string", "integer"], "pattern": NAME })
}

fn field() -> Value {
    let examples = ["length", "number", "text", "truth", "time", "optional text", "list of Pose"];
    let message = json!({ "description": "The field's type.", "type": "string", "examples": examples });
    let mut long = table(json!({
        "type": message,
        "about": { "description": "What the field means.", "type": "string" },
        "default": { "description": "Its value in a message that leaves it out." },
    }));
    long["required"] = json!(["type"]);
    json!({ "anyOf": [message, long] })
}

fn wire() -> Value {
    let port = json!({ "type": "string", "pattern": r"^[^.]+\.[^.]+$" });
    let mut options = table(json!({
        "from": one_or_many(port.clone(), "The outputs, each as `NODE.PORT`."),
        "queue": { "description": "How many messages may wait.", "type": "integer", "minimum": 1 },
        "when_full": { "description": "Which message a full queue gives up.", "enum": ["drop_oldest", "drop_newest"] },
        "delivery": { "description": "Whether a link may lose messages.", "enum": ["best_effort", "reliable"] },
        "deadline": described(time(), "The longest silence before the source is stale."),
    }));
    options["required"] = json!(["from"]);
    json!({ "anyOf": [port, options] })
}

fn bounds() -> Value {
    let bound = |about: &str| json!({ "description": about, "type": "number" });
    let mut bounds = table(json!({
        "min": bound("The least, in every run."),
        "max": bound("The most, in every run."),
        "mean_min": bound("The least mean over the runs."),
        "mean_max": bound("The greatest mean over the runs."),
        "faults": { "description": "False if it need not hold under faults.", "type": "boolean" },
    }));
    bounds["minProperties"] = 1.into();
    bounds
}

fn table(keys: Value) -> Value {
    json!({ "type": "object", "properties": keys, "additionalProperties": false })
}

fn one_or_many(item: Value, about: &str) -> Value {
    json!({ "description": about, "anyOf": [item, { "type": "array", "items": item }] })
}

fn described(schema: Value, about: &str) -> Value {
    let mut schema = if schema.is_object() { schema } else { json!({}) };
    if !about.is_empty() {
        schema["description"] = about.into();
    }
    schema
}
