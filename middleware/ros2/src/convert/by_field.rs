//! Converts a message by a [`Plan`].

use std::time::Duration;

use ethogram_core::Blob;
use serde::Deserialize;
use serde_json::{Map, Value, json};

use super::images::shared;
use super::plan::{Plan, Record};
use super::run_time::{default_json, float_from_json, float_to_json};
use super::{Result, Step};
use crate::interface::{Primitive, RosType, RosValue};

/// The most values of a message that goes by way of JSON. An array of bytes is one.
const MAX_VALUES: usize = 4 << 20;

pub(super) fn check_size(value: &RosValue) -> Result<()> {
    fn count(value: &RosValue) -> usize {
        match value {
            RosValue::Numbers(Primitive::Byte | Primitive::UInt8, _) => 1,
            RosValue::Numbers(..) => value.length().unwrap_or_default(),
            RosValue::List(parts) => parts.iter().map(count).sum::<usize>() + 1,
            RosValue::Message(_, parts) => parts.iter().map(count).sum::<usize>() + 1,
            _ => 1,
        }
    }
    if count(value) > MAX_VALUES { Err("it is past the limit of 4 million values".into()) } else { Ok(()) }
}

/// A cause, and the path to its field from the inside out.
struct Failure(String, Vec<String>);

impl<T: ToString> From<T> for Failure {
    fn from(cause: T) -> Self {
        Self(cause.to_string(), Vec::new())
    }
}

impl Failure {
    fn inside(mut self, key: impl ToString) -> Self {
        self.1.push(key.to_string());
        self
    }

    fn phrase(mut self) -> String {
        self.1.reverse();
        if self.1.is_empty() { self.0 } else { format!("`{}`: {}", self.1.join("."), self.0) }
    }
}

pub(super) fn receive(plan: &Plan, value: &RosValue, step: &mut Step) -> Result<Value> {
    check_size(value)?;
    Ok(to_json(plan, value, step).map_err(Failure::phrase)?)
}

pub(super) fn send(plan: &Plan, json: &Value, step: &mut Step) -> Result<RosValue> {
    let value = from_json(plan, json, step).map_err(Failure::phrase)?;
    Ok(value.ok_or("it has no value, and ROS needs one")?)
}

fn part(value: &RosValue, at: usize) -> Result<&RosValue, Failure> {
    let parts = if let RosValue::Message(_, parts) = value { &parts[..] } else { &[] };
    Ok(parts.get(at).ok_or("it is not of the converter's type")?)
}

fn to_json(plan: &Plan, value: &RosValue, step: &mut Step) -> Result<Value, Failure> {
    Ok(match (plan, value) {
        (Plan::Optional(_), RosValue::Float(number)) if !number.is_finite() => Value::Null,
        (Plan::Optional(inner), _) => to_json(inner, value, step)?,
        (Plan::Number { is_exact: true, .. }, &RosValue::Float(number)) => float_to_json(number),
        (Plan::Number { is_whole, .. }, &RosValue::Float(number)) => match is_whole {
            true if number.fract() == 0.0 && number.abs() < 9e18 => json!(number as i64),
            false if number.is_finite() => json!(number),
            true => return Err(format!("{number} is not a whole number").into()),
            false => return Err(format!("it is {number}, which only an optional field takes").into()),
        },
        (Plan::Truth | Plan::Number { .. } | Plan::Text, _) => default_json(value),
        (Plan::Bytes(_), _) => json!(Blob::from(value.as_bytes().ok_or("it is not bytes")?.to_vec())),
        (Plan::Seconds, _) => json!(Duration::try_from_secs_f64(value.as_f64().unwrap_or(f64::NAN))?),
        (Plan::Time { is_instant }, _) => {
            let time = value.as_time().ok_or("a time cannot be negative here")?;
            json!(if *is_instant { time.saturating_sub(step.now.epoch) } else { time })
        }
        (Plan::List(item), _) => (value.items().enumerate())
            .map(|(at, value)| to_json(item, &value, step).map_err(|error| error.inside(at)))
            .collect::<Result<_, _>>()?,
        (Plan::Record(Record { ros, shared, .. }), _) => {
            let field = |(at, plan): &(usize, Plan)| {
                let name = &ros.fields()[*at].name;
                Ok((name.clone(), to_json(plan, part(value, *at)?, step).map_err(|error| error.inside(name))?))
            };
            shared.iter().map(field).collect::<Result<Map<_, _>, Failure>>()?.into()
        }
        (Plan::Wrapped(ros, at, inner), _) => {
            to_json(inner, part(value, *at)?, step).map_err(|error| error.inside(&ros.fields()[*at].name))?
        }
        (Plan::Wrapper(name, inner), _) => json!({ *name: to_json(inner, value, step)? }),
        (Plan::Pair(ros, pair), _) => (pair.receive)(value, &mut Step { ros, memory: step.memory, ..*step })?,
        (Plan::Nothing(_), _) => Value::Null,
    })
}

/// `None` if ours has no value.
fn from_json(plan: &Plan, json: &Value, step: &mut Step) -> Result<Option<RosValue>, Failure> {
    let wrong = |expected: &str| format!("expected {expected}, not {:.40}", json.to_string());
    Ok(Some(match plan {
        Plan::Optional(inner) => match **inner {
            Plan::Number { ros, .. } if ros.is_float() => return from_json(inner, json, step),
            _ if json.is_null() => return Ok(None),
            _ => return from_json(inner, json, step),
        },
        Plan::Truth => json.as_bool().ok_or_else(|| wrong("a truth"))?.into(),
        Plan::Number { ros, .. } if ros.is_float() => float_from_json(json).ok_or_else(|| wrong("a number"))?.into(),
        Plan::Number { .. } => {
            let whole = || json.as_f64().filter(|number| number.fract() == 0.0).map(|number| number as i128);
            let number = json.as_number().and_then(serde_json::Number::as_i128).or_else(whole);
            RosValue::Integer(number.ok_or_else(|| wrong("a whole number"))?)
        }
        Plan::Text => json.as_str().ok_or_else(|| wrong("text"))?.into(),
        Plan::Bytes(each) => shared(*each, &Blob::deserialize(json)?),
        Plan::Seconds => Duration::deserialize(json)?.as_secs_f64().into(),
        Plan::Time { is_instant: false } => Duration::deserialize(json)?.into(),
        Plan::Time { is_instant: true } => step.now.epoch.saturating_add(Duration::deserialize(json)?).into(),
        Plan::List(item) => {
            let one = |(at, json)| {
                let value = from_json(item, json, step).and_then(|value| Ok(value.ok_or("it has no value")?));
                value.map_err(|error| error.inside(at))
            };
            let items = json.as_array().ok_or_else(|| wrong("a list"))?.iter().enumerate();
            items.map(one).collect::<Result<Vec<_>, _>>()?.into()
        }
        Plan::Record(record) => from_object(record, json.as_object().ok_or_else(|| wrong("an object"))?, step)?,
        Plan::Wrapped(ros, at, inner) => fill(ros, [(*at, &**inner, json)], step)?,
        Plan::Wrapper(name, inner) => return from_json(inner, &json[name], step),
        Plan::Pair(ros, pair) => return Ok((pair.send_json)(json, &mut Step { ros, memory: step.memory, ..*step })?),
        Plan::Nothing(ros) => fill(ros, [], step)?,
    }))
}

fn from_object(record: &Record, given: &Map<String, Value>, step: &mut Step) -> Result<RosValue, Failure> {
    let Record { ros, shared, unshared, is_partial } = record;
    for (name, json) in given.iter().filter(|(name, _)| !is_partial && ros.field(name).is_none()) {
        if !unshared.iter().any(|(own, absent)| own == name && absent == json) {
            return Err(Failure::from(format!("`{}` has no such field", ros.name())).inside(name));
        }
    }
    fill(ros, shared.iter().filter_map(|(at, plan)| Some((*at, plan, given.get(&ros.fields()[*at].name)?))), step)
}

/// A message with these fields. The others have their defaults, and a header that is left blank is filled in.
fn fill<'a>(
    ros: &RosType,
    fields: impl IntoIterator<Item = (usize, &'a Plan, &'a Value)>,
    step: &mut Step,
) -> Result<RosValue, Failure> {
    let mut parts = vec![None; ros.fields().len()];
    for (at, plan, json) in fields {
        let field = &ros.fields()[at];
        let checked = from_json(plan, json, step).and_then(|value| {
            value.as_ref().and_then(RosValue::length).map_or(Ok(()), |length| field.count.check(length))?;
            Ok(value)
        });
        parts[at] = checked.map_err(|error| error.inside(&field.name))?;
    }
    let parts = parts.into_iter().zip(ros.fields()).map(|(part, field)| part.unwrap_or_else(|| field.default_value()));
    let mut value = RosValue::Message(ros.clone(), parts.collect());
    if value.get("header.stamp").and_then(RosValue::as_time) == Some(Duration::ZERO) {
        value.set("header.stamp", step.now.epoch.saturating_add(step.now.run));
    }
    if let Some(frame) = step.options.frame.as_deref().filter(|_| value.text("header.frame_id").is_empty()) {
        value.set("header.frame_id", frame);
    }
    Ok(value)
}
