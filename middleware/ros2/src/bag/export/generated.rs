//! ROS types in the package `ethogram_msgs`, made from the JSON Schema of a type that ROS has nothing like.

use std::collections::BTreeMap;
use std::time::Duration;

use ethogram_core::Blob;
use serde::Deserialize;
use serde_json::{Value, json};

use super::names::word;
use crate::interface::{Element, Interfaces, RosType, RosValue};

const PACKAGE: &str = "ethogram_msgs";
/// Records that are nested deeper, or that come after so many others in one type, are JSON text.
const MAX_DEPTH: usize = 8;
const MAX_RECORDS: usize = 1000;

/// How a JSON value becomes a field.
enum Plan {
    /// `null` is NaN.
    Float,
    Integer {
        is_signed: bool,
    },
    Truth,
    Text,
    Bytes,
    Time,
    /// What `.msg` has no form for is JSON text: a table, a tuple, an enum with data, a list in a list.
    Json,
    /// A list of at most one.
    Optional(Box<Plan>),
    List(Box<Plan>),
    /// The name of its type, and each field's key in JSON.
    Record(String, Vec<(String, Plan)>),
}

pub(super) struct Generated {
    ros: RosType,
    plan: Plan,
    /// Whether the message is no record, and so is the field `value` of one.
    is_wrapped: bool,
}

/// The definitions so far, by name. Different types of one name get numbers.
#[derive(Default)]
pub(super) struct Generator {
    definitions: BTreeMap<String, String>,
    /// The records that the present type has had.
    records: usize,
}

impl Generator {
    /// `None` if the whole is best left as JSON.
    pub(super) fn generate(&mut self, name: &str, schema: &Value) -> Option<Generated> {
        self.records = 0;
        let (plan, is_wrapped) = match self.plan(schema, schema, name, 0) {
            Plan::Json => return None,
            record @ Plan::Record(..) => (record, false),
            other => (self.record(name, vec![("value".into(), other)]), true),
        };
        let Plan::Record(name, _) = &plan else { return None };
        let others =
            self.definitions.iter().map(|(name, text)| format!("{}\nMSG: {PACKAGE}/{name}\n{text}", "=".repeat(80)));
        let (text, name) =
            (format!("{}{}", self.definitions[name], String::from_iter(others)), format!("{PACKAGE}/msg/{name}"));
        let ros = Interfaces::from_concatenated(&name, &text).and_then(|all| all.message(&name)).ok()?;
        Some(Generated { ros, plan, is_wrapped })
    }

    fn plan(&mut self, schema: &Value, root: &Value, name: &str, depth: usize) -> Plan {
        if depth > 3 * MAX_DEPTH {
            return Plan::Json;
        }
        if let Some(path) = schema["$ref"].as_str() {
            let own = path.rsplit_once('/').map_or(name, |(_, own)| own);
            return self.plan(root.pointer(path.trim_start_matches('#')).unwrap_or(&Value::Null), root, own, depth + 1);
        }
        let forms = schema["anyOf"].as_array().or(schema["oneOf"].as_array()).map(Vec::as_slice);
        match (forms, schema["type"].as_array().map(Vec::as_slice)) {
            (Some([inner, null]), _) if null["type"] == "null" => self.plan(inner, root, name, depth + 1).optional(),
            (Some(forms), _) if forms.iter().all(|form| form["type"] == "string") => Plan::Text,
            (Some(_), _) => Plan::Json,
            (None, Some([kind, null])) if null == "null" => self.typed(kind, schema, root, name, depth).optional(),
            (None, _) => self.typed(&schema["type"], schema, root, name, depth),
        }
    }

    fn typed(&mut self, kind: &Value, schema: &Value, root: &Value, name: &str, depth: usize) -> Plan {
        match (kind.as_str().unwrap_or_default(), schema["properties"].as_object()) {
            ("number", _) => Plan::Float,
            ("integer", _) => Plan::Integer { is_signed: schema["minimum"].as_i64().is_none_or(|least| least < 0) },
            ("boolean", _) => Plan::Truth,
            ("string", _) if schema["contentEncoding"] == "base64" => Plan::Bytes,
            ("string", _) => Plan::Text,
            ("array", _) if schema["items"].is_object() => match self.plan(&schema["items"], root, name, depth + 1) {
                item if item.is_array() => Plan::List(Plan::Json.into()),
                item => Plan::List(item.into()),
            },
            ("object", _) if schema["required"] == json!(["secs", "nanos"]) => Plan::Time,
            ("object", Some(fields)) if !schema["additionalProperties"].is_object() && self.records < MAX_RECORDS => {
                self.records += 1;
                let name = schema["title"].as_str().unwrap_or(name);
                let fields = fields.iter().map(|(key, field)| (key.clone(), self.plan(field, root, key, depth + 2)));
                let fields = fields.collect();
                self.record(name, fields)
            }
            _ => Plan::Json,
        }
    }

    fn record(&mut self, name: &str, fields: Vec<(String, Plan)>) -> Plan {
        let names: Vec<_> = fields.iter().map(|(key, _)| word(key).to_ascii_lowercase()).collect();
        if names.is_empty() || names.iter().enumerate().any(|(at, name)| names[..at].contains(name)) {
            return Plan::Json;
        }
        let line = |((_, plan), name): (&(String, Plan), &String)| format!("{} {name}\n", plan.type_name());
        let text: String = fields.iter().zip(&names).map(line).collect();
        let plain: String = word(name).split('_').map(|part| part[..1].to_ascii_uppercase() + &part[1..]).collect();
        let mut name = plain.clone();
        for number in 2.. {
            if *self.definitions.entry(name.clone()).or_insert_with(|| text.clone()) == text {
                break;
            }
            name = format!("{plain}{number}");
        }
        Plan::Record(name, fields)
    }
}

impl Plan {
    fn is_array(&self) -> bool {
        matches!(self, Self::Bytes | Self::Optional(_) | Self::List(_))
    }

    fn optional(self) -> Self {
        match self {
            Self::Float | Self::Json => self,
            _ if self.is_array() => Self::Json,
            _ => Self::Optional(self.into()),
        }
    }

    fn type_name(&self) -> String {
        match self {
            Self::Float => "float64".into(),
            Self::Integer { is_signed } => if *is_signed { "int64" } else { "uint64" }.into(),
            Self::Truth => "bool".into(),
            Self::Text | Self::Json => "string".into(),
            Self::Bytes => "uint8[]".into(),
            Self::Time => "builtin_interfaces/Duration".into(),
            Self::Optional(item) => format!("{}[<=1]", item.type_name()),
            Self::List(item) => format!("{}[]", item.type_name()),
            Self::Record(name, _) => format!("{PACKAGE}/{name}"),
        }
    }

    /// `element` is the type of the field that it fills.
    fn value(&self, json: &Value, element: &Element) -> Option<RosValue> {
        Some(match (self, element) {
            (Self::Float, _) => json.as_f64().or(json.is_null().then_some(f64::NAN))?.into(),
            (Self::Integer { .. }, _) => RosValue::Integer(json.as_number()?.as_i128()?),
            (Self::Truth, _) => json.as_bool()?.into(),
            (Self::Text, _) => json.as_str()?.into(),
            (Self::Bytes, _) => Blob::deserialize(json).ok()?.to_vec().into(),
            (Self::Time, _) => Duration::deserialize(json).ok()?.into(),
            (Self::Json, _) => json.to_string().into(),
            (Self::Optional(_), _) if json.is_null() => RosValue::List(Vec::new()),
            (Self::Optional(item), _) => RosValue::List(vec![item.value(json, element)?]),
            (Self::List(item), _) => {
                RosValue::List(json.as_array()?.iter().map(|it| item.value(it, element)).collect::<Option<_>>()?)
            }
            (Self::Record(_, plans), Element::Message(ros)) => {
                let parts =
                    plans.iter().zip(ros.fields()).map(|((key, plan), field)| plan.value(&json[key], &field.element));
                RosValue::Message(ros.clone(), parts.collect::<Option<_>>()?)
            }
            (Self::Record(..), _) => return None,
        })
    }
}

impl Generated {
    /// `None` if the message does not fit its schema.
    pub(super) fn value(&self, json: &Value) -> Option<RosValue> {
        let wrapped = self.is_wrapped.then(|| json!({ "value": json }));
        self.plan.value(wrapped.as_ref().unwrap_or(json), &Element::Message(self.ros.clone()))
    }
}

#[cfg(test)]
#[allow(dead_code)]
mod tests {
    use schemars::{JsonSchema, schema_for};

    use super::*;

    #[derive(JsonSchema)]
    struct Spot {
        x: f64,
    }

    #[derive(JsonSchema)]
    #[serde(rename_all = "kebab-case")]
    struct Parcel {
        reach: Option<f64>,
        left_at: Option<Spot>,
        stops: Vec<Spot>,
        count: u8,
        within: Duration,
        rows: Vec<Vec<i32>>,
    }

    #[test]
    fn a_record_keeps_its_fields_and_their_values() {
        let generated = Generator::default().generate("Parcel", schema_for!(Parcel).as_value()).unwrap();
        let lines = "float64 reach\nethogram_msgs/Spot[<=1] left_at\nethogram_msgs/Spot[] stops\nuint64 count\n\
                     builtin_interfaces/Duration within\nstring[] rows\n";
        assert!(generated.ros.definition().starts_with(lines), "{}", generated.ros.definition());
        let json = json!({
            "reach": null, "left-at": { "x": 2.5 }, "stops": [], "count": 7, "within": { "secs": 3, "nanos": 4 }, "rows": [[1, 2]],
        });
        let value = generated.ros.decode(&generated.ros.encode(&generated.value(&json).unwrap()).unwrap()).unwrap();
        assert!(value.get("reach").and_then(RosValue::as_f64).unwrap().is_nan());
        assert_eq!(["left_at.0.x", "count", "within.nanosec"].map(|path| value.number(path)), [2.5, 7.0, 4.0]);
        assert_eq!(value.text("rows.0"), "[1,2]");
    }

    #[test]
    fn different_types_of_one_name_get_different_names() {
        let mut generator = Generator::default();
        let schemas = [schema_for!(Spot), schema_for!(Vec<u8>), schema_for!(Spot)];
        let names = schemas.map(|schema| generator.generate("Spot", schema.as_value()).unwrap().ros.name().to_owned());
        assert_eq!(names, ["Spot", "Spot2", "Spot"].map(|name| format!("ethogram_msgs/msg/{name}")));
        assert!(generator.generate("Json", &json!(true)).is_none());
    }
}
