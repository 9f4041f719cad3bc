//! The standard leaves.

use ethogram_core::files::Diagnostic;

use super::tick::{Tick, Ticked};
use crate::tree::definition::Arg;
use crate::tree::value::{Status, Value};

impl Tick<'_> {
    /// Runs the script on a node's first port.
    pub(super) fn script_port(&mut self, id: usize) -> Result<Value, Diagnostic> {
        match &self.nodes[id].spec.args[0] {
            Arg::Script(script) => self.script(id, script),
            _ => Err(self.error(id, "this node has no script".to_owned())),
        }
    }

    pub(super) fn script_holds(&mut self, id: usize) -> Result<bool, Diagnostic> {
        self.script_port(id)?.truth().map_err(|cause| self.error(id, cause))
    }

    pub(super) fn set_blackboard(&mut self, id: usize) -> Ticked {
        let node = &self.nodes[id];
        let (Some(value), Arg::Key(key)) = (self.memory.peek(node, 0).cloned(), &node.spec.args[1]) else {
            return Ok(Status::Failure);
        };
        match value {
            Value::Text(_) => drop(self.blackboard(id).assign(*key, value)),
            _ => self.blackboard(id).set(*key, Some(value)),
        }
        Ok(Status::Success)
    }

    /// As in BehaviorTree.CPP, a subtree cannot remove an entry of an outer tree.
    pub(super) fn unset_blackboard(&mut self, id: usize) -> Status {
        let node = &self.nodes[id];
        if let Arg::Key(key) = node.spec.args[0]
            && node.scope.keys[key].is_own
        {
            self.blackboard(id).set(key, None);
        }
        Status::Success
    }

    /// Whether the entry on a node's first port has been written since the node last looked.
    pub(super) fn was_updated(&mut self, id: usize) -> bool {
        let Arg::Key(key) = self.nodes[id].spec.args[0] else { return false };
        let blackboard = self.blackboard(id);
        let (writes, has_value) = (blackboard.entry(key).writes, blackboard.entry(key).value.is_some());
        std::mem::replace(&mut self.state(id).seen, writes) != writes && has_value
    }

    pub(super) fn sleep(&mut self, id: usize) -> Ticked {
        match self.state(id).status {
            Status::Idle => self.state(id).due = self.after_port(id)?,
            Status::Running => {}
            ended => return Ok(ended),
        }
        Ok(if self.has_come(self.memory.states[id].due) { Status::Success } else { Status::Running })
    }
}
