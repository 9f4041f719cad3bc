//! The run-time message type that has the fields of a ROS type.

use std::borrow::Cow;
use std::cell::Cell;

use ethogram_core::{Blob, MessageType};
use schemars::{JsonSchema, Schema, SchemaGenerator};
use serde::{Deserialize, Deserializer, Serialize, Serializer, de};
use serde_json::{Value, json};

use crate::interface::{Count, Element, Field, PLACEHOLDER, Primitive, RosType, RosValue};

thread_local! {
    static SPELLS_INFINITY: Cell<bool> = const { Cell::new(false) };
}

/// Runs `convert`, in whose JSON an infinite field of a run-time type is `"inf"` or `"-inf"`, and not null.
pub(super) fn with_infinities<T>(convert: impl FnOnce() -> T) -> T {
    SPELLS_INFINITY.set(true);
    let converted = convert();
    SPELLS_INFINITY.set(false);
    converted
}

/// A number as JSON, with null for NaN and a word for infinity.
pub(super) fn float_to_json(number: f64) -> Value {
    if number.is_infinite() { number.to_string().into() } else { number.into() }
}

/// The inverse of [`float_to_json`].
pub(super) fn float_from_json(json: &Value) -> Option<f64> {
    match json {
        Value::Null => Some(f64::NAN),
        Value::String(word) => word.parse().ok().filter(|number: &f64| !number.is_finite()),
        other => other.as_f64(),
    }
}

/// Declares a type that is `$float` to a graph and on the wire, and that JSON can also give NaN and infinity.
macro_rules! float {
    ($name:ident, $float:ty) => {
        #[derive(Clone)]
        struct $name($float);

        impl Serialize for $name {
            fn serialize<S: Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
                match self.0.is_infinite() && serializer.is_human_readable() && SPELLS_INFINITY.get() {
                    true => serializer.collect_str(&self.0),
                    false => self.0.serialize(serializer),
                }
            }
        }

        impl<'de> Deserialize<'de> for $name {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                match deserializer.is_human_readable() {
                    true => deserializer.deserialize_any(FloatVisitor).map(|number| Self(number as $float)),
                    false => <$float>::deserialize(deserializer).map(Self),
                }
            }
        }

        impl JsonSchema for $name {
            fn inline_schema() -> bool {
                true
            }

            fn schema_name() -> Cow<'static, str> {
                <$float>::schema_name()
            }

            fn json_schema(generator: &mut SchemaGenerator) -> Schema {
                <$float>::json_schema(generator)
            }
        }
    };
}

float!(Float32, f32);
float!(Float64, f64);

struct FloatVisitor;

impl de::Visitor<'_> for FloatVisitor {
    type Value = f64;

    fn expecting(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        f.write_str("a number")
    }

    fn visit_f64<E>(self, number: f64) -> Result<f64, E> {
        Ok(number)
    }

    fn visit_i64<E>(self, number: i64) -> Result<f64, E> {
        Ok(number as f64)
    }

    fn visit_u64<E>(self, number: u64) -> Result<f64, E> {
        Ok(number as f64)
    }

    fn visit_unit<E>(self) -> Result<f64, E> {
        Ok(f64::NAN)
    }

    fn visit_str<E: de::Error>(self, word: &str) -> Result<f64, E> {
        float_from_json(&word.into()).ok_or_else(|| E::invalid_type(de::Unexpected::Str(word), &self))
    }
}

/// It has the name of the ROS type, and every field has a default.
pub(super) fn message_type(ros: &RosType) -> Result<MessageType, String> {
    record(ros, ros.fields().iter().filter(|field| field.name != PLACEHOLDER))
}

/// An inner type keeps its placeholder, because the items of a list must take some bytes.
fn record<'a>(ros: &RosType, fields: impl Iterator<Item = &'a Field>) -> Result<MessageType, String> {
    let field = |field: &Field| {
        let item = match &field.element {
            Element::Primitive(primitive) => primitive_type(*primitive),
            Element::String { .. } => MessageType::of::<String>(),
            Element::Message(inner) => record(inner, inner.fields().iter())?,
        };
        let message = match field.count {
            Count::One => item,
            _ if is_blob(&field.element) => MessageType::of::<Blob>(),
            _ => item.list(),
        };
        let default = field.default_value();
        super::by_field::check_size(&default).map_err(|error| format!("`{}`: {error}", field.name))?;
        Ok((field.name.clone(), message, Some(default_json(&default))))
    };
    let fields = fields.map(field).collect::<Result<_, String>>()?;
    MessageType::record_with_defaults(ros.name(), fields).map_err(|error| error.message().to_owned())
}

/// Whether an array of it is bytes.
pub(super) fn is_blob(element: &Element) -> bool {
    matches!(element, Element::Primitive(Primitive::Byte | Primitive::UInt8))
}

fn primitive_type(primitive: Primitive) -> MessageType {
    match primitive {
        Primitive::Bool => MessageType::of::<bool>(),
        Primitive::Byte | Primitive::UInt8 => MessageType::of::<u8>(),
        Primitive::Int8 => MessageType::of::<i8>(),
        Primitive::Int16 => MessageType::of::<i16>(),
        Primitive::UInt16 => MessageType::of::<u16>(),
        Primitive::Int32 => MessageType::of::<i32>(),
        Primitive::UInt32 => MessageType::of::<u32>(),
        Primitive::Int64 => MessageType::of::<i64>(),
        Primitive::UInt64 => MessageType::of::<u64>(),
        Primitive::Float32 => MessageType::of::<Float32>(),
        Primitive::Float64 => MessageType::of::<Float64>(),
    }
}

/// A default or a single value as a run-time type has it. A message's fields have defaults of their own.
pub(super) fn default_json(value: &RosValue) -> Value {
    match value {
        RosValue::Bool(truth) => json!(truth),
        RosValue::Integer(number) => serde_json::Number::from_i128(*number).into(),
        RosValue::Float(number) => float_to_json(*number),
        RosValue::String(text) => json!(text),
        RosValue::Numbers(Primitive::Byte | Primitive::UInt8, bytes) => json!(Blob::from(bytes.to_vec())),
        RosValue::Numbers(..) | RosValue::List(_) => value.items().map(|item| default_json(&item)).collect(),
        RosValue::Message(..) => json!({}),
    }
}
