//! A graph as it was written, before any kind or port is looked up.

use std::time::Duration;

use indexmap::IndexMap;
use serde::de::DeserializeOwned;

use super::invariant::WrittenInvariant;
use super::{Expectation, Exploration};
use crate::config::{Data, Entry, Located, Value};
use crate::files::{Diagnostic, Diagnostics, Place, Source};
use crate::link::goal::PATIENCE_RANGE;
use crate::topology::{Absence, Board, CallSpec, Delivery, InputSpec, NodeSpec, Restart, Wire};
use crate::units::format_duration;

/// The most messages that one queue may hold.
const MAX_QUEUE: usize = 1 << 20;

#[derive(Default)]
pub(super) struct GraphSpec {
    pub name: Option<String>,
    pub duration: Option<Duration>,
    pub nodes: IndexMap<String, NodeSpec>,
    /// Nodes that are switched off, or belong to the other board. Their edges go with them.
    pub absent: IndexMap<String, Absence>,
    pub expectations: Vec<Expectation>,
    pub invariants: Vec<WrittenInvariant>,
    pub exploration: Exploration,
    /// Each `[types.NAME]`, of every file.
    pub types: Vec<(String, Entry)>,
}

/// Reads the keys of one table, each by itself, so that one mistake hides no other.
pub(super) struct Keys<'a> {
    table: &'a Value,
    pub errors: &'a mut Diagnostics,
}

impl<'a> Keys<'a> {
    pub(super) fn new(table: &'a Value, known: &[&str], errors: &'a mut Diagnostics) -> Self {
        for (key, entry) in entries(Some(table), errors) {
            if !known.contains(&key.as_str()) {
                errors.add(entry.key.error(format!("unknown key `{key}`")).suggest(key, known));
            }
        }
        Self { table, errors }
    }

    pub(super) fn read<T: DeserializeOwned>(&mut self, key: &str) -> Option<T> {
        self.errors.keep(self.table.get(key)?.read())
    }

    /// A key that must be there. A misspelling of it has been reported already.
    pub(super) fn require<T: DeserializeOwned>(&mut self, key: &str, example: &str) -> Option<T> {
        self.require_with_help(key, format!("add `{key} = {example}`"))
    }

    fn require_with_help<T: DeserializeOwned>(&mut self, key: &str, help: String) -> Option<T> {
        let written = self.table.entries().map(|(key, _)| key);
        if self.table.is_table() && crate::files::nearest(key, written).is_none() {
            self.errors.add(self.table.place().error(format!("the key `{key}` is missing")).help(help));
        }
        self.read(key)
    }

    /// A name, which becomes part of Zenoh keys, metrics and file names.
    pub(super) fn name(&mut self, key: &str) -> Option<String> {
        let value = self.table.get(key)?;
        let name = if let Data::Integer(number) = value.data { number.to_string() } else { self.read(key)? };
        self.errors.keep(check_name(&name, value.place())).map(|()| name)
    }

    /// A list, or a single item that stands for a list of one.
    pub(super) fn list<T: DeserializeOwned>(&mut self, key: &str) -> Vec<T> {
        let items = self.table.get(key).map_or(&[][..], one_or_many);
        items.iter().filter_map(|item| self.errors.keep(item.read())).collect()
    }

    fn time(&mut self, key: &str) -> Option<Duration> {
        let time: Located<Duration> = self.read(key)?;
        if time.is_zero() {
            self.errors.add(time.error(format!("`{key}` is zero")).help("write a time above zero, such as \"250 ms\""));
        }
        Some(time.value)
    }
}

pub(super) fn one_or_many(value: &Value) -> &[Value] {
    value.as_list().unwrap_or(std::slice::from_ref(value))
}

pub(super) fn entries<'a>(table: Option<&'a Value>, errors: &mut Diagnostics) -> Vec<(&'a String, &'a Entry)> {
    if let Some(other) = table.filter(|value| !value.is_table()) {
        errors.add(
            other.place().error("expected a table").help("write its keys as `name.key = value`, or under a [heading]"),
        );
    }
    table.and_then(Value::table).into_iter().flatten().collect()
}

pub(super) fn check_name(name: &str, place: &Place) -> Result<(), Diagnostic> {
    if !name.is_empty() && name.chars().all(|c| c.is_alphanumeric() || "_-".contains(c)) {
        return Ok(());
    }
    Err(place.error(format!("`{name}` cannot be a name")).help("use letters, digits, `_` and `-`"))
}

/// The group that a file is being read as.
pub(super) struct Scope {
    /// Empty, or the group's name and a slash.
    pub prefix: String,
    pub host: String,
}

impl Scope {
    pub(super) fn full_name(&self, local: &str) -> String {
        local.strip_prefix('/').map_or_else(|| format!("{}{local}", self.prefix), str::to_owned)
    }
}

impl NodeSpec {
    /// Reads a `[nodes.NAME]` table, and says why the node is not on this board, if it is not.
    pub(super) fn read(
        name: &str,
        entry: &Entry,
        scope: &Scope,
        board: Board,
        errors: &mut Diagnostics,
    ) -> (Self, Option<Absence>) {
        const KEYS: &[&str] =
            &["kind", "host", "thread", "restart", "params", "inputs", "calls", "latch", "board", "enabled"];
        errors.keep(check_name(name, &entry.key));
        let table = &entry.value;
        let mut node = Self::bare(scope.full_name(name), entry.key.clone());
        let mut keys = Keys::new(table, KEYS, errors);
        let help = "add `kind = \"util.relay\"`, or if this is to change a node of another file, check its name";
        node.kind = keys.require_with_help("kind", help.into());
        node.host = keys.name("host").unwrap_or_else(|| scope.host.clone());
        node.names_host = table.get("host").is_some();
        node.thread = keys.name("thread");
        node.latch = keys.list("latch");
        node.restart = match table.get("restart").map(|value| &value.data) {
            Some(Data::Boolean(true)) => Restart::Always,
            Some(Data::Boolean(false)) => Restart::Never,
            _ => keys.read("restart").unwrap_or_default(),
        };
        let only_on = keys.read("board");
        node.emulated = only_on == Some(Board::Sim);
        let absence = match keys.read("enabled") {
            Some(false) => Some(Absence::SwitchedOff),
            _ => only_on.filter(|&own| own != board).map(Absence::OnlyOn),
        };
        node.params =
            entries(table.get("params"), errors).into_iter().map(|(key, entry)| (key.clone(), entry.clone())).collect();
        for (input, entry) in entries(table.get("inputs"), errors) {
            let before = errors.len();
            let wires = one_or_many(&entry.value).iter().flat_map(|wire| read_wires(wire, scope, errors)).collect();
            node.inputs.insert(
                input.clone(),
                InputSpec {
                    key: entry.key.clone(),
                    wires,
                    absent: None,
                    unreadable: errors.len() > before,
                    is_goal: false,
                },
            );
        }
        for (name, entry) in entries(table.get("calls"), errors) {
            errors.keep(check_name(name, &entry.key));
            node.calls.insert(name.clone(), read_call(entry, scope, errors));
        }
        (node, absence)
    }
}

fn read_wires(value: &Value, scope: &Scope, errors: &mut Diagnostics) -> Vec<Wire> {
    let wire = |from: Located<String>| {
        let from = Located { value: scope.full_name(from.trim()), place: from.place };
        Wire { from, queue: None, when_full: None, deadline: None, delivery: Delivery::BestEffort }
    };
    if !value.is_table() {
        return errors.keep(value.read()).map(wire).into_iter().collect();
    }
    let mut keys = Keys::new(value, &["from", "queue", "when_full", "deadline", "delivery"], errors);
    keys.require::<Value>("from", "\"NODE.PORT\"");
    let (sources, when_full, deadline) = (keys.list("from"), keys.read("when_full"), keys.time("deadline"));
    let delivery = keys.read("delivery").unwrap_or_default();
    let queue: Option<Located<usize>> = keys.read("queue");
    if let Some(queue) = queue.as_ref().filter(|queue| !(1..=MAX_QUEUE).contains(&queue.value)) {
        errors.add(
            queue.error("`queue` is out of range").help(format!("write a number of messages from 1 to {MAX_QUEUE}")),
        );
    }
    let queue = queue.map(|queue| queue.value);
    sources.into_iter().map(|from| Wire { queue, when_full, deadline, delivery, ..wire(from) }).collect()
}

/// Reads `"NODE.GOAL"`, or a table with that as its `to`.
fn read_call(entry: &Entry, scope: &Scope, errors: &mut Diagnostics) -> CallSpec {
    let (key, value) = (entry.key.clone(), &entry.value);
    let full = |to: Located<String>| Located { value: scope.full_name(to.trim()), place: to.place };
    if !value.is_table() {
        return CallSpec { key, to: errors.keep(value.read()).map(full), patience: None, within: None };
    }
    let mut keys = Keys::new(value, &["to", "patience", "within"], errors);
    let (to, patience, within) =
        (keys.require("to", "\"NODE.GOAL\"").map(full), keys.time("patience"), keys.time("within"));
    let range = PATIENCE_RANGE;
    if let Some(written) =
        value.get("patience").filter(|_| patience.is_some_and(|it| !it.is_zero() && !range.contains(&it)))
    {
        let [least, most] = [*range.start(), *range.end()].map(format_duration);
        errors.add(
            written.place().error("`patience` is out of range").help(format!("write a time from {least} to {most}")),
        );
    }
    CallSpec { key, to, patience, within }
}

/// The parts of `NODE.PARAM=VALUE`.
pub struct Setting<'a> {
    pub node: &'a str,
    pub param: &'a str,
    pub place: Place,
    pub value: Value,
}

impl<'a> Setting<'a> {
    pub fn parse(source: &'a Source) -> Result<Self, Diagnostic> {
        let parts = source.text().split_once('=').and_then(|(target, _)| Some((target, target.split_once('.')?)));
        let (target, (node, param)) =
            parts.ok_or_else(|| source.line(1).error("this is not a setting").help("write NODE.PARAM=VALUE"))?;
        let value = Value::parse_argument(source, target.len() + 1);
        Ok(Self { node: node.trim(), param: param.trim(), place: source.place(0..target.len()), value })
    }

    pub fn names(&self, node: &str) -> bool {
        matches_node(self.node, node)
    }
}

/// Whether `pattern` names the node. A `*` in it stands for any one group or node name.
pub fn matches_node(pattern: &str, node: &str) -> bool {
    let (pattern, parts) = (pattern.split('/'), node.split('/'));
    pattern.clone().count() == parts.clone().count()
        && pattern.zip(parts).all(|(want, part)| want == "*" || want == part)
}

impl GraphSpec {
    pub(super) fn apply(&mut self, setting: &Source) -> Result<(), Diagnostic> {
        let setting = Setting::parse(setting)?;
        let mut found = false;
        for node in self.nodes.values_mut().filter(|node| setting.names(&node.name)) {
            node.set(setting.param, &setting.place, setting.value.clone());
            found = true;
        }
        if found || self.absent.keys().any(|name| setting.names(name)) {
            return Ok(());
        }
        Err(setting
            .place
            .error(format!("there is no node `{}`", setting.node))
            .suggest(setting.node, self.nodes.keys()))
    }
}
