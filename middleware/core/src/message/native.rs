//! What a Rust type can do as a message, as plain functions.

use bytes::Bytes;
use schemars::{Schema, SchemaGenerator};
use serde_json::Value;

use super::codec::{self, CodecError};
use super::{Message, Payload};
use crate::config;
use crate::files::Diagnostics;
use crate::panic::guarded;

pub(super) struct Native {
    pub schema: fn() -> Value,
    pub subschema: fn(&mut SchemaGenerator) -> Schema,
    pub write_json: fn(&Value, &mut Vec<u8>) -> Result<(), String>,
    pub write_config: fn(&config::Value, &mut Vec<u8>) -> Result<(), Diagnostics>,
    pub unknown_field: fn(&Value) -> Option<String>,
    pub take: fn(&mut Bytes, bool) -> Result<Value, CodecError>,
    /// Why the message that this JSON gives does not come back from bincode. `None` also if it gives none.
    round_trip: fn(&Value) -> Option<String>,
}

impl Native {
    pub(super) fn of<T: Message>() -> Self {
        Self {
            schema: || schemars::schema_for!(T).to_value(),
            subschema: SchemaGenerator::subschema_for::<T>,
            write_json: |json, into| {
                let value = T::deserialize(json).map_err(|error| error.to_string())?;
                value.encode(into).map_err(|error| error.to_string())
            },
            write_config: |written, into| {
                let value: T = written.read()?;
                value.encode(into).map_err(|error| written.place().error(error.to_string()).into())
            },
            unknown_field: |json| {
                let mut first = None;
                let _: Result<T, _> =
                    serde_ignored::deserialize(json, |path| _ = first.get_or_insert(path.to_string()));
                // A `?` stands for an option or a newtype, which JSON does not show.
                first.map(|path| path.split('.').filter(|key| *key != "?").collect::<Vec<_>>().join("."))
            },
            take: |bytes, as_json| {
                codec::take::<T>(bytes).map(|value| if as_json { value.json() } else { Value::Null })
            },
            round_trip: |json| {
                let (value, mut bytes) = (T::deserialize(json).ok()?, Vec::new());
                match value.encode(&mut bytes).and_then(|()| codec::decode::<T>(&bytes.into())) {
                    Ok(again) if again.json() == value.json() => None,
                    _ => Some(format!("{:.120} does not survive encoding", value.json().to_string())),
                }
            },
        }
    }

    pub(super) fn why_unencodable(&self, schema: &Value) -> Option<String> {
        let examples = super::schema::examples(schema, schema, 0);
        // A type's own code may not expect what its schema allows.
        examples.iter().find_map(|example| guarded(|| (self.round_trip)(example)).ok()?)
    }
}
