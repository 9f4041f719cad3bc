//! A node as its graph wrote it, before its kind is looked up.

use std::collections::BTreeSet;
use std::time::Duration;

use indexmap::IndexMap;
use serde::Deserialize;

use super::{Board, CallSpec};
use crate::config::{Data, Entry, Located, Value};
use crate::files::{Place, Reads};
use crate::message::WhenFull;

/// Why a node that the file has is not in the graph.
#[derive(Clone, Copy, PartialEq)]
pub enum Absence {
    SwitchedOff,
    OnlyOn(Board),
}

#[derive(Clone)]
pub struct NodeSpec {
    pub name: String,
    pub place: Place,
    pub kind: Option<Located<String>>,
    pub host: String,
    /// Whether the host is named by the node itself, and not by its group.
    pub names_host: bool,
    pub thread: Option<String>,
    pub scheduling: Scheduling,
    /// The node that it is a part of.
    pub owner: Option<String>,
    pub restart: Restart,
    /// It is part of the emulated board, or of the world behind it.
    pub emulated: bool,
    pub latch: Vec<Located<String>>,
    pub params: IndexMap<String, Entry>,
    /// The parameters that were changed during the run. Their files are parsed afresh.
    pub changed: BTreeSet<String>,
    pub inputs: IndexMap<String, InputSpec>,
    pub calls: IndexMap<String, CallSpec>,
}

/// The real-time settings of a node's thread.
#[derive(Clone, Copy, Default, PartialEq)]
pub struct Scheduling {
    pub priority: Option<u8>,
    pub core: Option<u16>,
    pub locks_memory: bool,
}

/// A node whose parameters have changed during the run, with the files that it has then read.
#[derive(Clone)]
pub struct Retuned {
    pub spec: NodeSpec,
    pub files: Reads,
}

#[derive(Clone)]
pub struct InputSpec {
    pub key: Place,
    pub wires: Vec<Wire>,
    /// The first of its sources whose node is absent.
    pub absent: Option<(Located<String>, Absence)>,
    /// Its mistake has been reported, so it is not also called unwired.
    pub unreadable: bool,
    /// It is one end of a goal, and the graph has not written it.
    pub is_goal: bool,
}

#[derive(Clone)]
pub struct Wire {
    /// The full `NODE.PORT`.
    pub from: Located<String>,
    pub queue: Option<usize>,
    pub when_full: Option<WhenFull>,
    pub deadline: Option<Duration>,
    pub delivery: Delivery,
}

/// What an edge promises of its messages.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Delivery {
    #[default]
    BestEffort,
    Reliable,
}

/// What follows a panic, or an error that a handler returns.
#[derive(Clone, Copy, Debug, Default, PartialEq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Restart {
    #[default]
    Always,
    Never,
    /// The run fails.
    Stop,
}

impl NodeSpec {
    /// A node with nothing set.
    pub(crate) fn bare(name: String, place: Place) -> Self {
        let (params, inputs, calls) = Default::default();
        Self {
            name,
            place,
            kind: None,
            host: "main".into(),
            names_host: false,
            thread: None,
            scheduling: Default::default(),
            owner: None,
            restart: Restart::Always,
            emulated: false,
            latch: Vec::new(),
            params,
            changed: BTreeSet::new(),
            inputs,
            calls,
        }
    }

    /// Lays a `--set` over the parameter that `path` begins with.
    pub(crate) fn set(&mut self, path: &str, place: &Place, mut value: Value) {
        let mut keys: Vec<&str> = path.split('.').collect();
        while let (Some(key), false) = (keys.pop(), keys.is_empty()) {
            let table = IndexMap::from([(key.to_owned(), Entry { key: place.clone(), value })]);
            value = Value { place: place.clone(), data: Data::Table(table) };
        }
        let param = path.split('.').next().unwrap_or(path);
        match self.params.get_mut(param) {
            Some(entry) => entry.value.overlay(value),
            None => drop(self.params.insert(param.to_owned(), Entry { key: place.clone(), value })),
        }
    }
}
