//! The real-time settings of a graph's threads, `[threads.NAME]`.

use indexmap::IndexMap;

use super::spec::{GraphSpec, Keys, entries};
use crate::config::{Located, Value};
use crate::files::{Diagnostics, Place};
use crate::topology::{NodeSpec, Scheduling};

/// The highest, 99, is left to software PWM and to the kernel's own threads.
const MAX_PRIORITY: i64 = 98;
/// As many as the kernel's set of cores holds.
const CORES: i64 = 1024;

pub(super) type Threads = IndexMap<String, (Place, Scheduling)>;

/// A file is read before its groups, and wins over them.
pub(super) fn read(document: &Value, threads: &mut Threads, errors: &mut Diagnostics) {
    for (name, entry) in entries(document.get("threads"), errors) {
        let mut keys = Keys::new(&entry.value, &["priority", "core", "lock_memory"], errors);
        let mut number = |key: &str, least: i64, most: i64| {
            let number: Located<i64> = keys.read(key)?;
            if !(least..=most).contains(&number.value) {
                keys.errors.add(number.error(format!("`{key}` must be from {least} to {most}")));
            }
            Some(number.value)
        };
        let priority = number("priority", 1, MAX_PRIORITY).map(|it| it as u8);
        let core = number("core", 0, CORES - 1).map(|it| it as u16);
        let scheduling = Scheduling { priority, core, locks_memory: keys.read("lock_memory").unwrap_or(false) };
        threads.entry(name.clone()).or_insert((entry.key.clone(), scheduling));
    }
}

/// Gives each node the settings of its thread. `absent` are the nodes that are not on this board.
pub(super) fn attach(threads: &Threads, spec: &mut GraphSpec, absent: &[NodeSpec], errors: &mut Diagnostics) {
    let named = || spec.nodes.values().chain(absent).filter_map(|node| node.thread.as_ref());
    for (name, (place, _)) in threads.iter().filter(|(name, _)| named().all(|thread| thread != *name)) {
        let error = place.error(format!("no node runs on the thread `{name}`"));
        errors.add(match named().next() {
            Some(_) => error.suggest(name, named()),
            None => error.help(format!("give a node `thread = \"{name}\"`")),
        });
    }
    for node in spec.nodes.values_mut() {
        node.scheduling = node.thread.as_ref().and_then(|name| threads.get(name)).map(|it| it.1).unwrap_or_default();
    }
}
