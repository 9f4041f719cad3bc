//! A declared parameter, and how it is shown to people: in the words that a file would use.

use std::borrow::Cow;
use std::time::Duration;

use schemars::generate::SchemaSettings;
use schemars::{Schema, SchemaGenerator};
use serde_json::{Value, json};

use super::{Declared, NodeSpec};
use crate::message::MessageType;
use crate::units::{Angle, format_duration};

#[derive(Clone)]
pub struct ParamDeclaration {
    pub name: String,
    pub about: Cow<'static, str>,
    pub value_type: ParamType,
    pub required: bool,
    /// As a message would carry it: quantities are plain numbers.
    pub default: Option<Value>,
}

#[derive(Clone)]
pub enum ParamType {
    Native { name: fn() -> Cow<'static, str>, schema: fn(&mut SchemaGenerator) -> Schema },
    Message(MessageType),
}

impl ParamDeclaration {
    pub fn type_name(&self) -> Cow<'_, str> {
        match &self.value_type {
            ParamType::Native { name, .. } => name(),
            ParamType::Message(message) => message.name().into(),
        }
    }

    pub fn inline_schema(&self) -> Value {
        let mut generator =
            SchemaSettings::draft07().with(|settings| settings.inline_subschemas = true).into_generator();
        match &self.value_type {
            ParamType::Native { schema, .. } => schema(&mut generator).to_value(),
            ParamType::Message(message) => message.subschema(&mut generator),
        }
    }

    /// The default as a file would write it: quantities have units.
    pub fn written_default(&self) -> Option<Value> {
        self.default.as_ref().filter(|value| !value.is_null()).map(|value| written(value, &self.inline_schema()))
    }
}

impl Declared {
    /// The parameters with the values that `spec` gives them, in the shape that the manual gives for the `control` key.
    pub fn params_in(&self, spec: &NodeSpec) -> Vec<Value> {
        let params = self.params.iter().map(|param| {
            let given = spec.params.get(&param.name).map(|entry| entry.value.to_json());
            let (value, fixed) = (given.or_else(|| param.written_default()), self.why_wholly_fixed(&param.name));
            let text = value.as_ref().map(crate::config::argument_text);
            json!({ "name": param.name, "text": text, "value": value, "about": param.about, "fixed": fixed })
        });
        params.collect()
    }
}

pub(crate) fn written(value: &Value, schema: &Value) -> Value {
    let rounded = |number: f64| format!("{number:.9e}").parse::<f64>().unwrap_or(number);
    match (value, schema["unit"].as_str()) {
        (Value::Number(number), Some(unit)) => {
            let number = number.as_f64().unwrap_or_default();
            match unit.strip_prefix("rad") {
                Some(rest) => format!("{} deg{rest}", rounded(Angle::rad(number) / Angle::deg(1.0))).into(),
                None => format!("{} {unit}", rounded(number)).into(),
            }
        }
        (Value::Array(items), _) => {
            let item_schema = |index: usize| schema["items"].get(index).unwrap_or(&schema["items"]);
            items.iter().enumerate().map(|(index, item)| written(item, item_schema(index))).collect()
        }
        (Value::Object(fields), _) => match serde_json::from_value::<Duration>(value.clone()) {
            Ok(time) => format_duration(time).into(),
            Err(_) => {
                let field_schema = |key: &str| schema["properties"].get(key).unwrap_or(&schema["additionalProperties"]);
                fields
                    .iter()
                    .filter(|(_, field)| !field.is_null())
                    .map(|(key, field)| (key, written(field, field_schema(key))))
                    .collect()
            }
        },
        _ => value.clone(),
    }
}
