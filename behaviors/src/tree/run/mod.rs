//! A tree that is running: the state of its nodes, its blackboard, and when it needs a tick.

mod actions;
mod controls;
mod decorators;
mod leaf;
mod nav2;
mod tick;

use std::rc::Rc;
use std::time::Duration;

use ethogram_core::files::Diagnostic;
pub use leaf::{Leaf, Leaves};
use serde_json::Value as Json;

use self::tick::Tick;
use super::blackboard::Entry;
use super::expand::Tree;
use super::limits::{MAX_STEPS, MAX_TICKS_AT_ONCE};
use super::model::Role;
use super::standard::Op;
use super::value::{Status, Value};

/// One run of a tree.
pub struct Run {
    tree: Rc<Tree>,
    memory: Memory,
}

#[derive(Default)]
struct Memory {
    /// One for each node.
    states: Vec<State>,
    entries: Vec<Entry>,
    /// The `Timeout`s whose time is running.
    watchdogs: Vec<usize>,
    /// The time of the latest tick.
    now: Duration,
    /// The earliest time that a node of the latest tick waits for.
    due: Option<Duration>,
    /// A node ended the tick early, and wants the next at once.
    yielded: bool,
    /// A node ended or wrote something, so the next tick may go differently even if nothing else happens.
    changed: bool,
    /// The work of the latest tick.
    steps: usize,
    /// The ticks since time last passed, and their work.
    at_once: (usize, usize),
    /// The node in which the latest failure of the root began.
    culprit: usize,
}

/// What a node remembers. Each kind uses the few fields that it needs.
#[derive(Clone, Default)]
struct State {
    /// A skip does not change it.
    status: Status,
    /// Its latest tick gave `Running`, and it has not been reset since.
    is_running: bool,
    /// It has begun a piece of work that takes several ticks.
    started: bool,
    /// Its parent, a parallel node, has counted its result.
    counted: bool,
    /// The child or the item in hand.
    index: usize,
    /// Successes, attempts or skips.
    count: usize,
    failures: usize,
    due: Duration,
    /// A result that it keeps.
    result: Status,
    /// How often its entry had been written when it last looked.
    seen: u64,
    items: Option<Rc<[Value]>>,
    /// The node in which the latest failure of a child began.
    culprit: Option<usize>,
    /// Why it last failed, if it says.
    reason: Option<Rc<str>>,
}

impl Run {
    /// A run that has not been ticked.
    pub fn new(tree: Rc<Tree>) -> Self {
        let (states, entries) = (vec![State::default(); tree.nodes.len()], tree.entries.clone());
        Self { tree, memory: Memory { states, entries, ..Memory::default() } }
    }

    /// Writes an entry of the main tree, if a node names it.
    pub fn set(&mut self, key: &str, value: &Json) {
        if let Some(&entry) = self.tree.globals.get(key) {
            let entry = &mut self.memory.entries[entry];
            *entry = Entry { value: Value::of_json(value), writes: entry.writes + 1 };
        }
    }

    pub(super) fn get(&self, key: &str) -> Option<&Value> {
        self.memory.entries[*self.tree.globals.get(key)?].value.as_ref()
    }

    /// The entries of the main tree that have values.
    pub fn blackboard(&self) -> serde_json::Map<String, Json> {
        let value = |entry: usize| self.memory.entries[entry].value.as_ref().map(Value::to_json);
        self.tree.globals.iter().filter_map(|(key, &entry)| Some((key.clone(), value(entry)?))).collect()
    }

    /// Ticks the root once. After an error, such as a script that reads an empty entry, no leaf is running.
    pub fn tick(&mut self, now: Duration, leaves: &mut dyn Leaves) -> Result<Status, Diagnostic> {
        let memory = &mut self.memory;
        if std::mem::replace(&mut memory.now, now) != now {
            memory.at_once = (0, 0);
        }
        (memory.due, memory.yielded, memory.changed, memory.steps) = (None, false, false, 0);
        let mut tick = Tick { nodes: &self.tree.nodes, memory, leaves };
        let outcome = tick.expire_watchdogs().and_then(|()| tick.node(0));
        match outcome {
            Ok(Status::Running) => {}
            Ok(Status::Success | Status::Failure) => tick.forget(0),
            _ => tick.abandon(),
        }
        memory.at_once = (memory.at_once.0 + 1, memory.at_once.1 + memory.steps);
        outcome
    }

    /// Halts whatever is running.
    pub fn halt(&mut self, now: Duration, leaves: &mut dyn Leaves) -> Result<(), Diagnostic> {
        (self.memory.now, self.memory.steps) = (now, 0);
        let mut tick = Tick { nodes: &self.tree.nodes, memory: &mut self.memory, leaves };
        let outcome = tick.reset(0);
        tick.abandon();
        outcome
    }

    /// Whether the tree has had as many ticks as it may until time passes.
    pub fn is_spinning(&self, now: Duration) -> bool {
        let (ticks, steps) = self.memory.at_once;
        now == self.memory.now && (ticks >= MAX_TICKS_AT_ONCE || steps >= MAX_STEPS)
    }

    /// When a running tree needs its next tick, even if no leaf has news. A tree that is getting on by itself is
    /// ticked every `period`. `None` if it only waits for its leaves.
    pub fn next_tick(&self, period: Duration) -> Option<Duration> {
        let Memory { now, due, yielded, changed, .. } = self.memory;
        let is_spinning = self.is_spinning(now);
        if yielded && !is_spinning {
            return Some(now);
        }
        let watchdogs = self.memory.watchdogs.iter().map(|&node| self.memory.states[node].due);
        watchdogs.chain(due).chain((yielded || changed || is_spinning).then(|| now.saturating_add(period))).min()
    }

    /// The subtrees and named nodes that are running, down to the leaves: `errand/GoTo`, or `errand/(GoTo + Blink)`.
    pub fn path(&self) -> String {
        self.branches(0).join(" + ")
    }

    /// The path, after the name of the tree.
    pub(super) fn full_path(&self) -> String {
        under(&self.tree.id, &self.branches(0))
    }

    fn branches(&self, index: usize) -> Vec<String> {
        if !self.memory.states[index].is_running {
            return Vec::new();
        }
        let node = &self.tree.nodes[index];
        let inner: Vec<_> = node.children.iter().flat_map(|&child| self.branches(child)).collect();
        let is_shown = inner.is_empty() || node.spec.name.is_some() || node.spec.model.role == Role::SubTree;
        if is_shown { vec![under(node.spec.label(), &inner)] } else { inner }
    }

    /// Why the tree ended in `status` and not in success: the node in which the failure began, and what that said.
    pub fn reason(&self, status: Status) -> String {
        if status == Status::Skipped {
            return "the whole tree was skipped".to_owned();
        }
        let node = &self.tree.nodes[self.memory.culprit];
        let (label, place) = (node.spec.label(), super::locate(&node.spec.place));
        match (&self.memory.states[self.memory.culprit].reason, node.op) {
            (Some(reason), _) => format!("`{label}` failed ({place}): {reason}"),
            (None, Op::Timeout) => format!("`{label}` ran out ({place})"),
            (None, _) => format!("`{label}` failed ({place})"),
        }
    }
}

fn under(label: &str, branches: &[String]) -> String {
    match branches {
        [] => label.to_owned(),
        [only] => format!("{label}/{only}"),
        several => format!("{label}/({})", several.join(" + ")),
    }
}
