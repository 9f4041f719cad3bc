//! A message's Rust type as a value, so that a graph read at run time can be wired with typed queues.

use std::any::TypeId;
use std::borrow::Cow;
use std::sync::Arc;

use bytes::Bytes;
use serde_json::Value;

use super::codec::{self, CodecError};
use super::{Message, Payload};
use crate::engine::{AnyLane, AnyMailbox, Core, Lane, Mailbox};
use crate::graph::Edge;

type MakeLane = fn(&Edge, Option<Arc<dyn AnyMailbox>>) -> Box<dyn AnyLane>;

#[derive(Clone, Copy)]
pub(crate) struct MessageType {
    pub id: TypeId,
    pub name: fn() -> Cow<'static, str>,
    pub schema: fn() -> Value,
    pub lane: MakeLane,
    pub mailbox: fn(&Edge) -> Arc<dyn AnyMailbox>,
    pub from_json: fn(&Value) -> Result<Bytes, String>,
    /// The path of the first field that `from_json` would pass over.
    pub unknown_field: fn(&Value) -> Option<String>,
    /// Why the message that this JSON gives does not come back from bincode. `None` also if it gives none.
    round_trip: fn(&Value) -> Option<String>,
    pub to_json: fn(&Bytes) -> Result<Value, CodecError>,
    /// Decodes a message and sends it from an output.
    pub send: fn(&mut Core, usize, &Bytes) -> Result<(), CodecError>,
    /// Sends the message being handled from an output.
    pub forward: fn(&mut Core, usize),
}

impl MessageType {
    pub(crate) fn of<T: Message>() -> Self {
        Self {
            id: TypeId::of::<T>(),
            name: T::schema_name,
            schema: || schemars::schema_for!(T).to_value(),
            lane: |edge, mailbox| Box::new(Lane::<T>::new(edge, mailbox)),
            mailbox: |edge| Arc::new(Mailbox::<T>::new(edge)),
            from_json: |json| {
                let mut bytes = Vec::new();
                let value = T::deserialize(json).map_err(|error| error.to_string())?;
                value.encode(&mut bytes).map_err(|error| error.to_string())?;
                Ok(bytes.into())
            },
            unknown_field: |json| {
                let mut first = None;
                let _: Result<T, _> =
                    serde_ignored::deserialize(json, |path| _ = first.get_or_insert(path.to_string()));
                // A `?` stands for an option or a newtype, which JSON does not show.
                first.map(|path| path.split('.').filter(|key| *key != "?").collect::<Vec<_>>().join("."))
            },
            round_trip: |json| {
                let (value, mut bytes) = (T::deserialize(json).ok()?, Vec::new());
                match value.encode(&mut bytes).and_then(|()| codec::decode::<T>(&bytes.into())) {
                    Ok(again) if again.json() == value.json() => None,
                    _ => Some(format!("{:.120} does not survive encoding", value.json().to_string())),
                }
            },
            to_json: |bytes| codec::decode::<T>(bytes).map(|value| value.json()),
            send: |core, output, bytes| codec::decode::<T>(bytes).map(|value| core.send(output, value)),
            forward: |core, output| {
                if let Some(value) = core.take_current::<T>() {
                    core.send(output, value);
                }
            },
        }
    }

    /// Tries examples of the type on the codec. `None` if all come back as they were.
    pub(crate) fn why_unencodable(&self) -> Option<String> {
        let root = (self.schema)();
        let examples = super::schema::examples(&root, &root, 0);
        // A type's own code may not expect what its schema allows.
        examples.iter().find_map(|example| crate::engine::guarded(|| (self.round_trip)(example)).ok()?)
    }

    /// A hash of the type's name and shape: fields, their order and their types. Comments do not count.
    pub(crate) fn fingerprint(&self) -> u64 {
        let mut schema = (self.schema)();
        strip_prose(&mut schema);
        xxhash_rust::xxh3::xxh3_64(format!("{}{schema}", (self.name)()).as_bytes())
    }
}

fn strip_prose(schema: &mut Value) {
    match schema {
        Value::Array(items) => items.iter_mut().for_each(strip_prose),
        Value::Object(keywords) => {
            let prose = ["description", "title", "default", "examples", "$schema", super::stop_rule::HOLD];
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

#[cfg(test)]
mod tests {
    use super::*;

    macro_rules! fingerprint {
        ($($fields:tt)*) => {{
            #[derive(Clone, serde::Serialize, serde::Deserialize, schemars::JsonSchema)]
            struct Reading { $($fields)* }
            MessageType::of::<Reading>().fingerprint()
        }};
    }

    macro_rules! is_encodable {
        ($($inner:tt)*) => {{
            #[derive(Clone, serde::Serialize, serde::Deserialize, schemars::JsonSchema)]
            $($inner)*
            #[derive(Clone, serde::Serialize, serde::Deserialize, schemars::JsonSchema)]
            enum Outer { Plain, Nested(u8, Vec<Option<Inner>>), Again(Box<Outer>) }
            [MessageType::of::<Inner>(), MessageType::of::<Outer>()].map(|it| it.why_unencodable().is_none())
        }};
    }

    #[test]
    fn types_that_bincode_cannot_carry_are_found_at_any_depth() {
        assert_eq!(
            is_encodable!(
                enum Inner {
                    A,
                    B { x: f64, tick: crate::Tick, any: crate::Json },
                }
            ),
            [true; 2]
        );
        assert_eq!(
            is_encodable!(
                #[serde(tag = "kind")]
                enum Inner {
                    A,
                    B { x: f64 },
                }
            ),
            [false; 2]
        );
        assert_eq!(
            is_encodable!(
                #[serde(tag = "kind", content = "of")]
                enum Inner {
                    A(u8),
                    B(f64),
                }
            ),
            [false; 2]
        );
        assert_eq!(
            is_encodable!(
                #[serde(untagged)]
                enum Inner {
                    A(u8),
                    B(String),
                }
            ),
            [false; 2]
        );
        assert_eq!(
            is_encodable!(
                struct Inner {
                    a: u8,
                    #[serde(flatten)]
                    tick: crate::Tick,
                }
            ),
            [false; 2]
        );
        assert_eq!(
            is_encodable!(
                struct Inner {
                    #[serde(skip_serializing_if = "Option::is_none")]
                    a: Option<u8>,
                }
            ),
            [false; 2]
        );
        assert_eq!(
            is_encodable!(
                struct Inner {
                    any: Value,
                }
            ),
            [false; 2]
        );
    }

    #[test]
    fn a_time_in_json_may_have_a_unit_or_be_seconds() {
        use serde_json::json;
        let message = MessageType::of::<std::collections::BTreeMap<String, (u8, Option<std::time::Duration>)>>();
        let read = |time: Value| message.read(&json!({ "a": [1, time] })).map_err(|error| error.message().to_owned());
        let half = read(json!({ "secs": 0, "nanos": 500_000_000 })).unwrap();
        assert_eq!([read(json!("500 ms")), read(json!(0.5))], [Ok(half.clone()), Ok(half)]);
        assert!(read(json!("5 m")).unwrap_err().contains("a time is needed") && read(json!(-1)).is_err());
    }

    #[test]
    fn a_fingerprint_follows_the_shape_and_not_the_comments() {
        let plain = fingerprint!(title: Option<u32>, b: Option<f64>);
        assert_eq!(plain, fingerprint!(#[doc = "A comment."] title: Option<u32>, b: Option<f64>));
        assert_ne!(plain, fingerprint!(b: Option<f64>, title: Option<u32>));
        assert_ne!(plain, fingerprint!(title: Option<u64>, b: Option<f64>));
    }
}
