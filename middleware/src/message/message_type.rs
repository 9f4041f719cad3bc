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
            to_json: |bytes| codec::decode::<T>(bytes).map(|value| value.json()),
            send: |core, output, bytes| codec::decode::<T>(bytes).map(|value| core.send(output, value)),
            forward: |core, output| {
                if let Some(value) = core.take_current::<T>() {
                    core.send(output, value);
                }
            },
        }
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

    #[test]
    fn a_fingerprint_follows_the_shape_and_not_the_comments() {
        let plain = fingerprint!(title: Option<u32>, b: Option<f64>);
        assert_eq!(plain, fingerprint!(#[doc = "A comment."] title: Option<u32>, b: Option<f64>));
        assert_ne!(plain, fingerprint!(b: Option<f64>, title: Option<u32>));
        assert_ne!(plain, fingerprint!(title: Option<u64>, b: Option<f64>));
    }
}
