//! The JSON Schema of a channel, in a form that viewers read.
//!
//! Foxglove's parser gives up on a channel whose `properties` have a reference, an optional value,
//! an enum with data or an array of arrays. So `properties` lists only the plain fields, and the
//! whole schema stands beside it under `allOf`, which that parser passes over and validators do not.

use serde_json::{Map, Value, json};

/// Fields that are nested deeper are left to `allOf`. This also ends a type that holds itself.
const MAX_DEPTH: usize = 6;

pub(super) fn for_viewers(mut schema: Value) -> Value {
    let Some(mut outer) = plain(&schema, &schema, 0).filter(|plain| plain["type"] == "object") else { return schema };
    for keyword in ["$schema", "$defs", "title"] {
        if let Some(value) = schema.as_object_mut().and_then(|keywords| keywords.shift_remove(keyword)) {
            outer[keyword] = value;
        }
    }
    outer["allOf"] = json!([schema]);
    outer
}

/// A schema of single types that allows all that `schema` does, if there is one.
fn plain(schema: &Value, root: &Value, depth: usize) -> Option<Value> {
    let schema = match schema["$ref"].as_str() {
        Some(path) => root.pointer(path.strip_prefix('#')?)?,
        None => schema,
    };
    let inner = |schema: &Value| (depth < MAX_DEPTH).then(|| plain(schema, root, depth + 1)).flatten();
    if schema["oneOf"].as_array().is_some_and(|variants| variants.iter().all(|variant| variant["type"] == "string")) {
        return Some(json!({ "type": "string" }));
    }
    Some(match schema["type"].as_str()? {
        "object" => {
            let fields = schema["properties"].as_object().into_iter().flatten();
            let fields: Map<_, _> = fields.filter_map(|(name, field)| Some((name.clone(), inner(field)?))).collect();
            json!({ "type": "object", "properties": fields })
        }
        "array" => {
            let is_plain = |items: &Value| items["type"] != "array" && items["contentEncoding"].is_null();
            json!({ "type": "array", "items": inner(&schema["items"]).filter(is_plain)? })
        }
        "string" if schema["contentEncoding"] == "base64" => json!({ "type": "string", "contentEncoding": "base64" }),
        "null" => return None,
        scalar => json!({ "type": scalar }),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn properties_hold_only_what_a_viewer_can_parse() {
        #[derive(schemars::JsonSchema)]
        #[allow(dead_code)]
        struct Scan {
            wait: std::time::Duration,
            distance: Option<f64>,
            grid: Vec<Vec<u8>>,
            parts: Vec<Scan>,
        }
        let schema = for_viewers(schemars::schema_for!(Scan).to_value());
        let names = |schema: &Value| schema["properties"].as_object().unwrap().keys().cloned().collect::<Vec<_>>();
        assert_eq!(names(&schema), ["wait", "parts"]);
        assert_eq!(schema["properties"]["wait"]["properties"]["secs"], json!({ "type": "integer" }));
        assert_eq!(names(&schema["allOf"][0]), ["wait", "distance", "grid", "parts"]);
    }
}
