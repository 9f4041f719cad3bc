//! The channels of a recording in progress.

use std::collections::HashMap;
use std::io;

use schemars::JsonSchema;
use serde_json::Value;

use super::container::Writer;
use super::format::{NUMBERS, NUMBERS_TYPE};
use super::numbers::Numbers;
use super::schema::Declared;

/// The channel of an output.
pub(super) struct Channel {
    id: u16,
    declared: Declared,
    /// That of its [`Numbers`], once a message has had any.
    numbers: Option<u16>,
}

/// A file, and the schemas in it.
pub(super) struct Channels {
    pub writer: Writer,
    /// By name.
    schemas: HashMap<String, Value>,
    json: Vec<u8>,
}

impl Channels {
    pub(super) fn new(writer: Writer) -> Self {
        Self { writer, schemas: HashMap::new(), json: Vec::new() }
    }

    /// Adds a channel for one of the format's own types.
    pub(super) fn own<T: JsonSchema>(&mut self, topic: &str, name: &str, manifest: Option<&str>) -> io::Result<u16> {
        let exact = schemars::schema_for!(T).to_value();
        self.writer.channel(topic, name, &Declared::of(&exact, &Value::Null).channel_schema(&exact), manifest)
    }

    /// Adds an output's channel. `sample` is its first message, if that is known.
    pub(super) fn output(&mut self, topic: &str, name: &str, exact: &Value, sample: &Value) -> io::Result<Channel> {
        let declared = Declared::of(exact, sample);
        let schema = declared.channel_schema(exact);
        // A viewer keeps one list of fields for each name, and different types may share theirs.
        let is_first = *self.schemas.entry(name.to_owned()).or_insert_with(|| schema.clone()) == schema;
        let name = if is_first { name.to_owned() } else { format!("{name}@{topic}") };
        Ok(Channel { id: self.writer.channel(topic, &name, &schema, None)?, declared, numbers: None })
    }

    pub(super) fn write(&mut self, channel: u16, seq: u64, time: u64, value: &impl serde::Serialize) -> io::Result<()> {
        self.json.clear();
        serde_json::to_writer(&mut self.json, value)?;
        self.writer.message(channel, seq, time, &self.json)
    }

    /// Writes a message of the output `topic`, and beside it the numbers that its schema does not declare.
    pub(super) fn send(
        &mut self,
        channel: &mut Channel,
        topic: &str,
        seq: u64,
        time: u64,
        json: &Value,
    ) -> io::Result<()> {
        self.write(channel.id, seq, time, json)?;
        let numbers = Numbers::undeclared(json, &channel.declared);
        if numbers.numbers.is_empty() {
            return Ok(());
        }
        let id = match channel.numbers {
            Some(id) => id,
            None => *channel.numbers.insert(self.own::<Numbers>(&format!("{NUMBERS}/{topic}"), NUMBERS_TYPE, None)?),
        };
        self.write(id, seq, time, &numbers)
    }
}
