//! The channels of a recording in progress.

use std::collections::HashMap;
use std::io;

use schemars::JsonSchema;
use serde_json::Value;

use super::format::{NUMBERS, NUMBERS_TYPE};
use super::numbers::Numbers;
use super::schema::Declared;
use super::store::{Carried, Catalog, ChannelSpec, Message, Store};

/// The channel of an output.
pub(super) struct Channel {
    id: usize,
    declared: Declared,
    /// That of its [`Numbers`], once a message has had any.
    numbers: Option<usize>,
}

/// A store, and the schemas in it.
pub(super) struct Channels {
    pub store: Box<dyn Store>,
    pub catalog: Catalog,
    /// By name.
    schemas: HashMap<String, Value>,
    json: Vec<u8>,
}

impl Channels {
    pub(super) fn new(store: Box<dyn Store>, catalog: Catalog) -> Self {
        Self { store, catalog, schemas: HashMap::new(), json: Vec::new() }
    }

    fn add(&mut self, topic: &str, type_name: &str, schema: &Value) -> usize {
        let spec = ChannelSpec { topic: topic.into(), type_name: type_name.into(), schema: schema.to_string() };
        self.catalog.channels.insert_full(spec).0
    }

    /// Adds a channel for one of the format's own types.
    pub(super) fn own<T: JsonSchema>(&mut self, topic: &str, name: &str) -> usize {
        let exact = schemars::schema_for!(T).to_value();
        self.add(topic, name, &Declared::of(&exact, &Value::Null).channel_schema(&exact))
    }

    /// Adds an output's channel. `sample` is its first message, if that is known.
    pub(super) fn output(&mut self, topic: &str, name: &str, exact: &Value, sample: &Value) -> Channel {
        let declared = Declared::of(exact, sample);
        let schema = declared.channel_schema(exact);
        // A viewer keeps one list of fields for each name, and different types may share theirs.
        let is_first = *self.schemas.entry(name.to_owned()).or_insert_with(|| schema.clone()) == schema;
        let name = if is_first { name.to_owned() } else { format!("{name}@{topic}") };
        Channel { id: self.add(topic, &name, &schema), declared, numbers: None }
    }

    pub(super) fn write(
        &mut self,
        channel: usize,
        seq: u64,
        time: u64,
        value: &impl serde::Serialize,
    ) -> io::Result<()> {
        self.json.clear();
        serde_json::to_writer(&mut self.json, value)?;
        self.store.message(&self.catalog, Message { channel, seq, time, json: &self.json })
    }

    /// Writes a message of the output `topic`, and beside it the numbers that its schema does not declare.
    /// `copies` gets both.
    pub(super) fn send(
        &mut self,
        channel: &mut Channel,
        topic: &str,
        seq: u64,
        time: u64,
        json: &Value,
        mut copies: Option<&mut Vec<Carried>>,
    ) -> io::Result<()> {
        let mut copy = |channel, json: &[u8]| {
            copies.iter_mut().for_each(|copies| copies.push(Carried { channel, seq, json: json.into() }));
        };
        self.write(channel.id, seq, time, json)?;
        copy(channel.id, &self.json);
        let numbers = Numbers::undeclared(json, &channel.declared);
        if numbers.numbers.is_empty() {
            return Ok(());
        }
        let id = match channel.numbers {
            Some(id) => id,
            None => *channel.numbers.insert(self.own::<Numbers>(&format!("{NUMBERS}/{topic}"), NUMBERS_TYPE)),
        };
        self.write(id, seq, time, &numbers).map(|()| copy(id, &self.json))
    }
}
