//! How a tree reaches the leaves that its host gives it.

use std::time::Duration;

use ethogram_core::files::Diagnostic;
use serde_json::Value as Json;

use super::Memory;
use super::tick::{Tick, Ticked};
use crate::expression::{Kind, Term};
use crate::tree::expand::Node;
use crate::tree::value::{Status, Value};

/// Runs the leaves of a [`Palette`](crate::tree::Palette). Several may be running at once, also of one kind.
pub trait Leaves {
    /// Starts a leaf, or asks one that is running how it is getting on.
    fn tick(&mut self, leaf: &mut Leaf<'_>) -> Result<Status, Diagnostic>;

    /// Stops the leaf with this [`Leaf::number`]. Only one that is running is halted, and only once.
    fn halt(&mut self, number: usize);
}

/// A leaf that is being ticked.
pub struct Leaf<'a> {
    number: usize,
    node: &'a Node,
    memory: &'a mut Memory,
}

impl<'a> Leaf<'a> {
    /// What tells it from the tree's other nodes.
    pub(in crate::tree) fn number(&self) -> usize {
        self.number
    }

    /// The name of its kind.
    pub(in crate::tree) fn id(&self) -> &'a str {
        &self.node.spec.model.id
    }

    /// Its own name, or else that of its kind.
    pub(in crate::tree) fn label(&self) -> &'a str {
        self.node.spec.label()
    }

    pub(in crate::tree) fn is_starting(&self) -> bool {
        !self.memory.states[self.number].started
    }

    pub(in crate::tree) fn now(&self) -> Duration {
        self.memory.now
    }

    /// Asks for a tick at `time`. It has to ask again on each tick before that.
    pub(in crate::tree) fn wake_at(&mut self, time: Duration) {
        self.memory.wake_at(time);
    }

    /// Asks for a tick after the tree's period.
    pub(in crate::tree) fn poll_again(&mut self) {
        self.memory.changed = true;
    }

    /// The value of one of its model's ports.
    pub(in crate::tree) fn input(&self, port: usize, kind: Kind) -> Result<Term, String> {
        self.memory.input(self.node, port, |value| value.term(kind)).map_err(|error| error.message().to_owned())
    }

    /// Writes to one of its model's ports. `null` empties the entry.
    pub(in crate::tree) fn output(&mut self, port: usize, value: &Json) {
        self.memory.output(self.node, port, Value::of_json(value));
    }

    /// Keeps `reason`, in case the whole tree fails because of this leaf.
    pub(in crate::tree) fn fail(&mut self, reason: &str) -> Status {
        self.memory.states[self.number].reason = Some(reason.into());
        Status::Failure
    }
}

impl Tick<'_> {
    pub(super) fn leaf(&mut self, id: usize) -> Ticked {
        let (node, status) = (&self.nodes[id], self.memory.states[id].status);
        if node.spec.model.keeps_result && status.is_complete() {
            return Ok(status);
        }
        self.state(id).reason = None;
        let status = self.leaves.tick(&mut Leaf { number: id, node, memory: self.memory })?;
        self.state(id).started = status == Status::Running;
        Ok(status)
    }
}
