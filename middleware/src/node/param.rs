//! A declared parameter, and how it is shown to people: in the words that a file would use.

use std::borrow::Cow;
use std::time::Duration;

use schemars::generate::SchemaSettings;
use schemars::{Schema, SchemaGenerator};
use serde_json::Value;

use crate::units::{Angle, format_duration};

#[derive(Clone)]
pub(crate) struct ParamDeclaration {
    pub name: String,
    pub about: &'static str,
    pub type_name: fn() -> Cow<'static, str>,
    pub schema: fn(&mut SchemaGenerator) -> Schema,
    pub required: bool,
    /// As a message would carry it: quantities are plain numbers.
    pub default: Option<Value>,
}

impl ParamDeclaration {
    pub(crate) fn inline_schema(&self) -> Value {
        (self.schema)(
            &mut SchemaSettings::draft07().with(|settings| settings.inline_subschemas = true).into_generator(),
        )
        .to_value()
    }

    /// The default as a file would write it: quantities have units.
    pub(crate) fn written_default(&self) -> Option<Value> {
        self.default.as_ref().filter(|value| !value.is_null()).map(|value| written(value, &self.inline_schema()))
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
