//! Walks over the JSON Schema of a message type.

use serde_json::{Value, json};

use crate::units::parse_duration;

/// The key that marks a field as describing a sensor, where the others are its readings.
pub(super) const DESCRIBES: &str = "x-describes";
/// How deep examples go into a type, which may contain itself.
const MAX_DEPTH: usize = 8;
/// The most examples of any one part of a type.
const MAX_EXAMPLES: usize = 256;

/// The plain schemas that `schema` allows, with references and alternatives followed.
pub(super) fn forms<'a>(schema: &'a Value, root: &'a Value) -> Vec<&'a Value> {
    fn follow<'a>(schema: &'a Value, root: &'a Value, depth: usize) -> Vec<&'a Value> {
        match alternatives(schema, root).collect::<Vec<_>>() {
            inner if inner.is_empty() || depth > MAX_DEPTH => vec![schema],
            inner => inner.into_iter().flat_map(|schema| follow(schema, root, depth + 1)).collect(),
        }
    }
    follow(schema, root, 0)
}

fn alternatives<'a>(schema: &'a Value, root: &'a Value) -> impl Iterator<Item = &'a Value> {
    let referred = schema["$ref"].as_str().and_then(|path| root.pointer(path.trim_start_matches('#')));
    referred
        .into_iter()
        .chain(["anyOf", "oneOf", "allOf"].into_iter().filter_map(|key| schema[key].as_array()).flatten())
}

/// Rewrites each time that is written as `"500 ms"`, or as a number of seconds, in the form that serde gives a
/// `Duration`. TOML has no null, so `{}` stands for the one value of `()`.
pub(super) fn spell_out_times(json: &mut Value, schema: &Value, root: &Value) -> Result<(), String> {
    let is_unit = || forms(schema, root).iter().all(|form| form["type"] == "null");
    for form in forms(schema, root) {
        match json {
            Value::Object(fields) if fields.is_empty() && is_unit() => *json = Value::Null,
            Value::String(_) | Value::Number(_) if form["required"] == json!(["secs", "nanos"]) => {
                let text = json.as_str().map_or_else(|| format!("{json} s"), str::to_owned);
                *json = json!(parse_duration(&text).map_err(|error| error.to_string().replace('\n', ": "))?);
            }
            Value::Object(fields) => {
                for (key, field) in fields {
                    spell_out_times(field, form["properties"].get(key).unwrap_or(&form["additionalProperties"]), root)?;
                }
            }
            Value::Array(items) => {
                for (at, item) in items.iter_mut().enumerate() {
                    spell_out_times(item, form["prefixItems"].get(at).unwrap_or(&form["items"]), root)?;
                }
            }
            _ => {}
        }
    }
    Ok(())
}

/// Values of the schema's shape. Between them they have each variant of each enum, and each option and list empty and
/// filled.
pub(super) fn examples(schema: &Value, root: &Value, depth: usize) -> Vec<Value> {
    if depth > MAX_DEPTH {
        return Vec::new();
    }
    let of = |inner: &Value| examples(inner, root, depth + 1);
    let types = schema["type"].as_array().map_or(std::slice::from_ref(&schema["type"]), Vec::as_slice);
    let own = types.iter().flat_map(|name| match name.as_str() {
        Some("null") => vec![Value::Null],
        Some("boolean") => vec![json!(false), json!(true)],
        Some("integer" | "number") => vec![json!(0), json!(1)],
        Some("string") => vec![json!(""), json!("a")],
        Some("array") => match schema["prefixItems"].as_array() {
            Some(items) => vary(items.iter().map(of).collect()).map(Value::from).collect(),
            None => {
                let least = schema["minItems"].as_u64().unwrap_or(0).min(64) as usize;
                let filled = of(&schema["items"]).into_iter().map(|item| vec![item; least.max(1)].into());
                (least == 0).then(|| json!([])).into_iter().chain(filled).collect()
            }
        },
        Some("object") => {
            let fields = || schema["properties"].as_object().into_iter().flatten();
            let whole = |values: Vec<Value>| Value::Object(fields().map(|(key, _)| key.clone()).zip(values).collect());
            let entries = schema.get("additionalProperties").filter(|it| it.is_object()).map(of).into_iter().flatten();
            vary(fields().map(|(_, field)| of(field)).collect())
                .map(whole)
                .chain(entries.map(|it| json!({ "0": it })))
                .collect()
        }
        _ => Vec::new(),
    });
    let own: Vec<_> = match (schema.get("const"), schema["enum"].as_array()) {
        (Some(only), _) => vec![only.clone()],
        (_, Some(listed)) => listed.clone(),
        _ => own.collect(),
    };
    let mut others: Vec<_> = alternatives(schema, root).flat_map(of).collect();
    // A flattened enum's alternatives stand beside the fields of the struct that holds it.
    for other in others.iter_mut().filter_map(Value::as_object_mut) {
        other.extend(own.first().and_then(Value::as_object).cloned().unwrap_or_default());
    }
    let is_anything = schema["type"].is_null() && own.is_empty() && alternatives(schema, root).next().is_none();
    is_anything.then_some(Value::Null).into_iter().chain(own).chain(others).take(MAX_EXAMPLES).collect()
}

/// Each part's first example, and then the same with one part at a time changed to each of its others.
fn vary(parts: Vec<Vec<Value>>) -> impl Iterator<Item = Vec<Value>> {
    let first: Option<Vec<Value>> = parts.iter().map(|part| part.first().cloned()).collect();
    let changes = parts.into_iter().enumerate().flat_map(|(at, part)| part.into_iter().skip(1).map(move |it| (at, it)));
    first.clone().into_iter().chain(changes.filter_map(move |(at, other)| {
        let mut changed = first.clone()?;
        changed[at] = other;
        Some(changed)
    }))
}

/// Removes what does not bear on a type's bytes, such as comments.
pub(super) fn strip_prose(schema: &mut Value) {
    match schema {
        Value::Array(items) => items.iter_mut().for_each(strip_prose),
        Value::Object(keywords) => {
            let prose = ["description", "title", "default", "examples", "$schema", super::stop_rule::HOLD, DESCRIBES];
            keywords.retain(|key, _| !prose.contains(&key.as_str()));
            for (key, value) in keywords {
                // The keys of these two are the user's names, not keywords.
                match (key.as_str(), value) {
                    ("properties" | "$defs", Value::Object(named)) => named.values_mut().for_each(strip_prose),
                    (_, value) => strip_prose(value),
                }
            }
        }
        _ => {}
    }
}
