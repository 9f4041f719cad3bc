//! Messages as facts, and facts as messages.
//!
//! A slot stands for the field of its name. A `-` in the name is a `_` in the field, and dots reach
//! into nested fields, as in `pose.x`.

use std::sync::Arc;
use std::time::Duration;

use ethogram_core::field;
use serde::Deserialize;
use serde_json::Value as Json;

use super::fact::{Slot, Template};
use super::functions::spelled;
use super::runtime::{Machine, Outcome};
use super::{Fact, Value};

pub(super) fn path(slot: &Slot) -> String {
    slot.name.replace('-', "_")
}

impl Machine<'_> {
    /// The fact that a message makes. An ordered fact gets all of its values, in order.
    pub(super) fn fact_of(&mut self, template: &Arc<Template>, message: &Json) -> Outcome<Fact> {
        self.fill(template, |_, at| {
            let slot = &template.slots[at];
            let part = if template.ordered { Some(message) } else { field(message, &path(slot)) };
            // A multislot takes a time's seconds and nanoseconds.
            let time = part
                .filter(|part| !slot.multi && !template.ordered && part.is_object())
                .and_then(|part| Duration::deserialize(part).ok());
            Ok(time
                .map(|time| Value::Float(time.as_secs_f64()))
                .or_else(|| part.filter(|part| !part.is_null()).map(value)))
        })
    }
}

fn value(json: &Json) -> Value {
    match json {
        Json::Null => Value::symbol("nil"),
        Json::Bool(value) => Value::Bool(*value),
        Json::Number(number) => {
            number.as_i64().map_or_else(|| Value::Float(number.as_f64().unwrap_or_default()), Value::Integer)
        }
        Json::String(text) => {
            let symbol = Value::symbol(text);
            if spelled(text).next().is_some_and(|first| first == symbol) { symbol } else { Value::string(text) }
        }
        Json::Array(items) => Value::multi(items.iter().map(value)),
        Json::Object(fields) => Value::multi(fields.values().map(value)),
    }
}

/// The message that a fact makes. A slot that holds `nil` is left out.
pub(super) fn message(fact: &Fact) -> Json {
    if fact.template.ordered {
        return if let [only] = fact.slots[0].fields() { json(only) } else { json(&fact.slots[0]) };
    }
    let mut message = Json::Object(Default::default());
    for (slot, value) in fact.template.slots.iter().zip(&fact.slots).filter(|(_, value)| !is_nil(value)) {
        let place = path(slot).split('.').take(16).fold(&mut message, |place, name| {
            if !place.is_object() {
                *place = Json::Object(Default::default());
            }
            &mut place[name]
        });
        *place = json(value);
    }
    message
}

fn is_nil(value: &Value) -> bool {
    matches!(value, Value::Symbol(name) if &**name == "nil")
}

fn json(value: &Value) -> Json {
    match value {
        Value::Void => Json::Null,
        _ if is_nil(value) => Json::Null,
        Value::Bool(value) => (*value).into(),
        Value::Symbol(text) | Value::String(text) => (**text).into(),
        Value::Integer(number) => (*number).into(),
        Value::Float(number) => (*number).into(),
        Value::Fact(index) => (*index).into(),
        Value::Multi(fields) => fields.iter().map(json).collect(),
    }
}
