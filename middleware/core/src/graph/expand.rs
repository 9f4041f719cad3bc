//! Follows a graph's includes and groups, and leaves one flat list of nodes.

use std::collections::HashMap;
use std::path::PathBuf;

use super::invariant::WrittenInvariant;
use super::spec::{GraphSpec, Keys, Scope, check_name, entries, one_or_many};
use super::threads::{self, Threads};
use super::{Loader, expect, parts};
use crate::config::{self, Data, Entry, Located, Value};
use crate::files::{Diagnostic, Diagnostics, File, Place};
use crate::topology::{Board, NodeSpec, Wire};

/// The newest graph format.
const FORMAT: u32 = 1;
/// How deep includes and groups may nest.
const MAX_DEPTH: usize = 32;
/// The most nodes and groups in a graph.
const MAX_NODES: usize = 200_000;
/// The most values in a graph's files, with each counted again whenever its file is used.
const MAX_VALUES: usize = 4_000_000;

/// Fails at once when a file cannot be read, as all that depends on it would be reported too.
/// Other mistakes go to `errors`.
pub(super) fn expand(file: &File, loader: &Loader, errors: &mut Diagnostics) -> Result<GraphSpec, Diagnostics> {
    let mut expander = Expander {
        board: loader.board,
        absent: Vec::new(),
        errors,
        spec: GraphSpec::default(),
        threads: Threads::new(),
        open: Vec::new(),
        merged: HashMap::new(),
        size: 0,
        values: 0,
        unreadable: false,
    };
    if let Some(document) = expander.merge(file, None) {
        expander.open.push((file.identity(), file.clone()));
        expander.scope(&document, &Scope { prefix: String::new(), host: "main".into() });
        if expander.size == 0 && expander.errors.is_empty() {
            let error = document.place().error(format!("`{}` has no nodes", file.name()));
            expander.errors.add(error.help("add one: a [nodes.NAME] table with a `kind`"));
        }
    }
    let Expander { mut spec, absent, threads, unreadable, .. } = expander;
    if unreadable {
        std::mem::take(errors).or_ok(())?;
    }
    parts::attach(&mut spec, &absent, &loader.registry, errors);
    threads::attach(&threads, &mut spec, &absent, errors);
    let absent = std::mem::take(&mut spec.absent);
    for input in spec.nodes.values_mut().flat_map(|node| node.inputs.values_mut()) {
        let absence = |wire: &Wire| absent.get(wire.from.split_once('.')?.0).copied();
        input.absent = input.wires.iter().find_map(|wire| Some((wire.from.clone(), absence(wire)?)));
        input.wires.retain(|wire| absence(wire).is_none());
    }
    Ok(GraphSpec { absent, ..spec })
}

struct Expander<'a> {
    board: Board,
    errors: &'a mut Diagnostics,
    spec: GraphSpec,
    /// The nodes that `spec` names as absent.
    absent: Vec<NodeSpec>,
    threads: Threads,
    /// The files being read, outermost first.
    open: Vec<(PathBuf, File)>,
    merged: HashMap<String, Option<Value>>,
    size: usize,
    values: usize,
    unreadable: bool,
}

impl Expander<'_> {
    /// A file's keys laid over those of its includes.
    fn merge(&mut self, file: &File, named_at: Option<&Place>) -> Option<Value> {
        let identity = file.identity();
        if let Some(place) = named_at {
            if let Some(start) = self.open.iter().position(|(open, _)| *open == identity) {
                let names: Vec<_> =
                    self.open[start..].iter().map(|(_, file)| file.name()).chain([file.name()]).collect();
                let error = place.error(format!("include loop: {}", names.join(" -> ")));
                self.errors.add(error.help("remove this line, or move what both files need to a third"));
                return None;
            }
            if self.open.len() >= MAX_DEPTH {
                self.errors.add(
                    place.error(format!("files are nested past the limit of {MAX_DEPTH}")).help("include fewer levels"),
                );
                self.unreadable = true;
                return None;
            }
        }
        if self.values > MAX_VALUES {
            return None;
        }
        if !self.merged.contains_key(file.name()) {
            self.open.push((identity, file.clone()));
            let merged = self.read(file, named_at);
            self.open.pop();
            self.unreadable |= merged.is_none();
            // The graph's own file is used once, and may be large.
            if named_at.is_none() {
                return merged;
            }
            self.merged.insert(file.name().to_owned(), merged);
        }
        let merged = self.merged.get(file.name())?.as_ref()?;
        self.values += merged.size();
        if self.values <= MAX_VALUES {
            return Some(merged.clone());
        }
        let error = Diagnostic::new(format!(
            "with its includes and groups, the graph is past the limit of {MAX_VALUES} values"
        ));
        self.errors.add(named_at.into_iter().fold(error.help("split it"), Diagnostic::at));
        self.unreadable = true;
        None
    }

    fn read(&mut self, file: &File, named_at: Option<&Place>) -> Option<Value> {
        let text = file.text().map_err(|error| named_at.into_iter().fold(error, |error, place| error.at(place)));
        let source = self.errors.keep(text)?;
        let mut document = self.errors.keep(Value::parse(&source))?;
        self.errors.keep(config::take_format(&mut document, FORMAT))?;
        let mut merged = Value { place: document.place.clone(), data: Data::Table(Default::default()) };
        for include in document.remove("include").as_ref().map_or(&[][..], one_or_many) {
            if let Some(included) =
                self.errors.keep(include.read::<File>()).and_then(|file| self.merge(&file, Some(include.place())))
            {
                merged.overlay(included);
            }
        }
        merged.overlay(document);
        Some(merged)
    }

    fn scope(&mut self, document: &Value, scope: &Scope) {
        let mut known = vec![
            "format",
            "name",
            "duration",
            "include",
            "types",
            "nodes",
            "groups",
            "threads",
            "expect",
            "invariant",
            "explore",
        ];
        if let Some(fault) = document.get("fault") {
            let error = fault.place().error("a graph has no faults");
            self.errors.add(error.help("put them in a file of their own, and give that with `--faults FILE`"));
            known.push("fault");
        }
        let mut keys = Keys::new(document, &known, self.errors);
        let (name, duration) = (keys.read::<Located<String>>("name"), keys.read("duration"));
        let exploration = keys.read("explore").unwrap_or_default();
        if let Some(empty) = name.as_ref().filter(|name| name.is_empty()) {
            self.errors.add(empty.error("the name is empty").help("write a name, or remove the line"));
        }
        if scope.prefix.is_empty() {
            (self.spec.name, self.spec.duration) = (name.map(|name| name.value), duration);
            self.spec.exploration = exploration;
        }
        threads::read(document, &mut self.threads, self.errors);
        let types = entries(document.get("types"), self.errors);
        self.spec.types.extend(types.into_iter().map(|(name, entry)| (name.clone(), entry.clone())));
        for (name, entry) in entries(document.get("nodes"), self.errors) {
            if !self.admit(entry) {
                return;
            }
            match NodeSpec::read(name, entry, scope, self.board, self.errors) {
                (node, None) => drop(self.spec.nodes.insert(node.name.clone(), node)),
                (node, Some(absence)) => {
                    self.spec.absent.insert(node.name.clone(), absence);
                    self.absent.push(node);
                }
            }
        }
        for (name, entry) in entries(document.get("groups"), self.errors) {
            if !self.admit(entry) {
                return;
            }
            self.group(name, entry, scope);
        }
        for table in document.get("invariant").map_or(&[][..], one_or_many) {
            self.spec.invariants.extend(self.errors.keep(WrittenInvariant::read(table, scope)));
        }
        expect::read(document, scope, &mut self.spec.expectations, self.errors);
    }

    fn admit(&mut self, entry: &Entry) -> bool {
        self.size += 1;
        if self.size == MAX_NODES + 1 {
            self.errors.add(
                entry
                    .key
                    .error(format!("the graph is past the limit of {MAX_NODES} nodes and groups"))
                    .help("split it"),
            );
            self.unreadable = true;
        }
        self.size <= MAX_NODES
    }

    fn group(&mut self, name: &str, entry: &Entry, outer: &Scope) {
        self.errors.keep(check_name(name, &entry.key));
        let mut keys = Keys::new(&entry.value, &["file", "host", "nodes", "groups"], self.errors);
        let host = keys.name("host").unwrap_or_else(|| outer.host.clone());
        let file: Option<Located<File>> = keys.require("file", "\"robot.toml\"");
        let Some((mut document, file)) =
            file.and_then(|file| Some((self.merge(&file, Some(&file.place))?, file.value)))
        else {
            self.unreadable = true;
            return;
        };
        let mut overrides = entry.value.clone();
        overrides.remove("file");
        overrides.remove("host");
        if let Data::Table(keys) = &mut overrides.data {
            keys.retain(|key, _| key == "nodes" || key == "groups");
        }
        document.overlay(overrides);
        substitute(&mut document, name);
        self.open.push((file.identity(), file));
        self.scope(&document, &Scope { prefix: format!("{}{name}/", outer.prefix), host });
        self.open.pop();
    }
}

/// Writes the group's name wherever a string says `{group}`.
fn substitute(value: &mut Value, group: &str) {
    match &mut value.data {
        Data::Text(text) if text.contains("{group}") => *text = text.replace("{group}", group),
        Data::List(items) => items.iter_mut().for_each(|item| substitute(item, group)),
        Data::Table(entries) => entries.values_mut().for_each(|entry| substitute(&mut entry.value, group)),
        _ => {}
    }
}
