//! The JSON Schema of a channel, in a form that viewers read.
//!
//! Foxglove's and Lichtblick's parser gives up on a channel whose `properties` have a reference, a value of several
//! types or an array of arrays. So `properties` gives each field the one type that is worth plotting, which is not the
//! whole truth: an optional number may be `null`. Validators get the exact schema through `$ref`. The parser passes over
//! that keyword, and in draft 7 it hides all those beside it.

use schemars::transform::{ReplacePrefixItems, Transform};
use serde_json::{Map, Value, json};

/// Records that are nested deeper are not declared. This also ends a type that holds itself.
const MAX_DEPTH: usize = 6;
/// The most keys of a table or of free JSON that are declared.
const MAX_KEYS: usize = 1000;

/// What a viewer is told that a value is.
#[derive(Debug, PartialEq)]
pub(super) enum Declared {
    /// By its name in JSON Schema.
    Scalar(&'static str),
    Bytes,
    List(Box<Declared>),
    Record(Vec<(String, Declared)>),
}

impl Declared {
    /// The fields of a type. Where it leaves them open, as a table and `Json` do, they are those of `sample`.
    pub(super) fn of(schema: &Value, sample: &Value) -> Self {
        let forms = forms(&[schema], schema, sample);
        match declare(&forms, schema, sample, 0).filter(|declared| matches!(declared, Self::Record(_))) {
            Some(record) if forms.iter().any(|(kind, _)| *kind == "null") => record.flat(),
            record => record.unwrap_or(Self::Record(Vec::new())),
        }
    }

    /// Without the fields that the parser enters as it decodes a message, since it fails on a record that is `null`.
    fn flat(mut self) -> Self {
        let is_scalar = |declared: &Self| matches!(declared, Self::Scalar(_));
        if let Self::Record(fields) = &mut self {
            fields.retain(|(_, field)| is_scalar(field) || matches!(field, Self::List(item) if is_scalar(item)));
        }
        self
    }

    fn schema(&self) -> Value {
        match self {
            Self::Scalar(kind) => json!({ "type": kind }),
            Self::Bytes => json!({ "type": "string", "contentEncoding": "base64" }),
            Self::List(item) => json!({ "type": "array", "items": item.schema() }),
            Self::Record(fields) => {
                let fields: Map<_, _> = fields.iter().map(|(name, field)| (name.clone(), field.schema())).collect();
                json!({ "type": "object", "properties": fields })
            }
        }
    }

    /// The schema of a channel whose messages are of the type `exact`.
    pub(super) fn channel_schema(&self, exact: &Value) -> Value {
        let mut exact = schemars::Schema::try_from(exact.clone()).unwrap_or_default();
        ReplacePrefixItems::default().transform(&mut exact);
        exact.remove("$schema");
        let mut outer = self.schema();
        outer["$schema"] = "http://json-schema.org/draft-07/schema#".into();
        for keyword in ["title", "$defs"] {
            exact.remove(keyword).into_iter().for_each(|value| outer[keyword] = value);
        }
        outer["$ref"] = "#/definitions/message".into();
        outer["definitions"] = json!({ "message": exact });
        outer
    }
}

/// The schema of a type, from that of its channel. The first release put it under `allOf`, if it was a record's.
pub(super) fn exact(channel: Value) -> Value {
    let inner = channel.pointer("/definitions/message").or(channel.pointer("/allOf/0"));
    let Some(mut inner) = inner.and_then(Value::as_object).cloned() else { return channel };
    inner.extend(channel.get("$defs").map(|definitions| ("$defs".to_owned(), definitions.clone())));
    inner.into()
}

/// Whether a type leaves some of its fields open, so that a sample tells more.
pub(super) fn is_open(schema: &Value) -> bool {
    let definitions = schema["$defs"].as_object().into_iter().flat_map(Map::values);
    definitions.chain([schema]).any(is_open_here)
}

fn is_open_here(schema: &Value) -> bool {
    let lists = ["anyOf", "oneOf", "allOf", "prefixItems"].into_iter().filter_map(|key| schema[key].as_array());
    let fields = schema["properties"].as_object().into_iter().flat_map(Map::values);
    let mut parts = lists.flatten().chain(fields).chain(schema.get("items").filter(|items| **items != false));
    is_anything(schema) || table_item(schema).is_some() || parts.any(is_open_here)
}

fn is_anything(schema: &Value) -> bool {
    *schema != false && ["type", "$ref", "anyOf", "oneOf", "allOf"].iter().all(|key| schema.get(key).is_none())
}

fn table_item(schema: &Value) -> Option<&Value> {
    let by_pattern = schema["patternProperties"].as_object().and_then(|patterns| patterns.values().next());
    by_pattern.or(schema.get("additionalProperties").filter(|item| **item != false))
}

/// A single type that a value may have, with the schema that says more of it.
type Form<'a> = (&'a str, &'a Value);

fn forms<'a>(schemas: &[&'a Value], root: &'a Value, sample: &Value) -> Vec<Form<'a>> {
    let (mut open, mut forms, mut followed) = (Vec::from_iter(schemas.iter().rev().copied()), Vec::new(), Vec::new());
    while let Some(schema) = open.pop() {
        if is_anything(schema) {
            let kind = match sample {
                Value::Null => "null",
                Value::Bool(_) => "boolean",
                Value::Number(_) => "number",
                Value::String(_) => "string",
                Value::Array(_) => "array",
                Value::Object(_) => "object",
            };
            forms.push((kind, &Value::Bool(true)));
        }
        let kinds = schema["type"].as_array().map_or(std::slice::from_ref(&schema["type"]), Vec::as_slice);
        forms.extend(kinds.iter().filter_map(|kind| Some((kind.as_str()?, schema))));
        if let Some(path) = schema["$ref"].as_str().filter(|path| !followed.contains(path)) {
            followed.push(path);
            open.extend(root.pointer(path.trim_start_matches('#')));
        }
        open.extend(["anyOf", "oneOf", "allOf"].into_iter().filter_map(|key| schema[key].as_array()).flatten().rev());
    }
    forms
}

/// The variants of an enum become the fields of one record, and the parts of a tuple the items of one list.
fn declare(own: &[Form], root: &Value, sample: &Value, depth: usize) -> Option<Declared> {
    let of_kind = |wanted: &'static str| own.iter().filter(move |(kind, _)| *kind == wanted).map(|(_, schema)| *schema);
    let kinds = ["object", "array", "number", "integer", "boolean", "string"];
    match kinds.into_iter().find(|kind| of_kind(kind).next().is_some())? {
        "object" if depth > MAX_DEPTH => None,
        "object" => {
            let mut fields = indexmap::IndexMap::<&String, Vec<&Value>>::new();
            for schema in of_kind("object") {
                let named = schema["properties"].as_object().into_iter().flatten();
                let item = table_item(schema).or(is_anything(schema).then_some(schema));
                let keys = sample.as_object().into_iter().flat_map(Map::keys).take(MAX_KEYS);
                for (name, field) in named.chain(keys.filter_map(|key| Some((key, item?)))) {
                    fields.entry(name).or_default().push(field);
                }
            }
            let field = |(name, schemas): (&String, Vec<&Value>)| {
                let sample = &sample[name];
                Some((name.clone(), declare(&forms(&schemas, root, sample), root, sample, depth + 1)?))
            };
            Some(Declared::Record(fields.into_iter().filter_map(field).collect()))
        }
        "array" => {
            let mut items = Vec::new();
            for schema in of_kind("array") {
                items.extend(schema["prefixItems"].as_array().into_iter().flatten());
                items.extend(schema.get("items").or(is_anything(schema).then_some(schema)));
            }
            let mut items = forms(&items, root, &sample[0]);
            let may_be_null = items.iter().any(|(kind, schema)| *kind == "null" || is_anything(schema));
            items.retain(|(kind, schema)| *kind != "array" && schema.get("contentEncoding").is_none());
            let item = declare(&items, root, &sample[0], depth)?;
            Some(Declared::List(Box::new(if may_be_null { item.flat() } else { item })))
        }
        "string" if of_kind("string").all(|schema| schema["contentEncoding"] == "base64") => Some(Declared::Bytes),
        scalar => Some(Declared::Scalar(scalar)),
    }
}

#[cfg(test)]
#[allow(dead_code)]
mod tests {
    use std::collections::BTreeMap;

    use schemars::{JsonSchema, schema_for};

    use super::*;

    /// Each declared field, as a path and a type.
    fn paths<T: JsonSchema>(sample: Value) -> Vec<String> {
        fn add(declared: &Declared, path: String, all: &mut Vec<String>) {
            match declared {
                Declared::Scalar(kind) => all.push(format!("{path} {kind}")),
                Declared::Bytes => all.push(format!("{path} bytes")),
                Declared::List(item) => add(item, format!("{path}[]"), all),
                Declared::Record(fields) => fields.iter().for_each(|(name, it)| add(it, format!("{path}.{name}"), all)),
            }
        }
        let mut all = Vec::new();
        add(&Declared::of(schema_for!(T).as_value(), &sample), String::new(), &mut all);
        all
    }

    #[derive(JsonSchema)]
    struct Point {
        x: f64,
    }

    #[test]
    fn optional_fields_variants_and_tuples_are_declared() {
        #[derive(JsonSchema)]
        enum Figure {
            Nothing,
            Disc { radius: f64 },
            Count(u8),
        }
        #[derive(JsonSchema)]
        struct Reading {
            distance: Option<f64>,
            at: Option<Point>,
            beams: Vec<Option<f64>>,
            figure: Figure,
            pair: (String, f32),
            data: ethogram_core::Blob,
            grid: Vec<Vec<u8>>,
        }
        let expected = [
            ".distance number",
            ".at.x number",
            ".beams[] number",
            ".figure.Disc.radius number",
            ".figure.Count integer",
            ".pair[] number",
            ".data bytes",
        ];
        assert_eq!(paths::<Reading>(Value::Null), expected);
        assert!(!is_open(schema_for!(Reading).as_value()));
    }

    #[test]
    fn tables_and_free_json_take_their_fields_from_a_sample() {
        let sample = json!({ "speed": 1, "at": { "x": 0.5 }, "seen": [{ "near": true }], "none": null });
        assert_eq!(paths::<ethogram_core::Json>(sample), [".speed number", ".at.x number", ".seen[].near boolean"]);
        assert_eq!(paths::<BTreeMap<String, Point>>(json!({ "a": { "x": 1 } })), [".a.x number"]);
        assert_eq!(paths::<ethogram_core::Json>(json!(3)), [""; 0]);
        assert!(is_open(schema_for!(ethogram_core::Json).as_value()));
        assert!(is_open(schema_for!(Vec<BTreeMap<u8, f64>>).as_value()));
    }

    #[test]
    fn an_item_that_may_be_null_has_no_field_that_the_parser_would_enter() {
        #[derive(JsonSchema)]
        struct Seen {
            size: f64,
            at: Point,
        }
        #[derive(JsonSchema)]
        struct View {
            some: Vec<Option<Seen>>,
            all: Vec<Seen>,
        }
        assert_eq!(paths::<View>(Value::Null), [".some[].size number", ".all[].size number", ".all[].at.x number"]);
    }

    #[test]
    fn a_type_that_holds_itself_ends() {
        #[derive(JsonSchema)]
        struct Tree {
            size: f64,
            parts: Vec<Tree>,
        }
        assert_eq!(paths::<Tree>(Value::Null).len(), MAX_DEPTH + 1);
    }
}
