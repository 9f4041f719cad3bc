//! What ticking and halting mean for every node: its pre- and post-conditions, its status, and its ports.

use std::time::Duration;

use ethogram_core::files::Diagnostic;

use super::{Leaves, Memory, State};
use crate::tree::blackboard::Blackboard;
use crate::tree::definition::{Arg, Hook};
use crate::tree::expand::Node;
use crate::tree::limits::MAX_STEPS;
use crate::tree::model::Role;
use crate::tree::script::Script;
use crate::tree::standard::Op;
use crate::tree::value::{Status, Value};

pub(super) type Ticked = Result<Status, Diagnostic>;

/// One pass over a tree. Nodes are known by their indices.
pub(super) struct Tick<'a> {
    pub(super) nodes: &'a [Node],
    pub(super) memory: &'a mut Memory,
    pub(super) leaves: &'a mut dyn Leaves,
}

impl<'a> Tick<'a> {
    pub(super) fn node(&mut self, id: usize) -> Ticked {
        let node = &self.nodes[id];
        self.memory.steps += 1;
        if self.memory.steps > MAX_STEPS {
            return Err(self.error(id, format!("one tick has taken {MAX_STEPS} steps, and has not ended")));
        }
        let has_hooks = node.spec.hooks.is_some();
        let status = match if has_hooks { self.preconditions(id)? } else { None } {
            Some(status) => status,
            None => self.act(id, node.op)?,
        };
        if has_hooks && status.is_complete() {
            self.hook(id, if status == Status::Success { Hook::OnSuccess } else { Hook::OnFailure })?;
            self.hook(id, Hook::Post)?;
        }
        self.record(id, status);
        if let [child] = node.children[..]
            && node.spec.model.role != Role::Control
            && self.state(child).status.is_complete()
        {
            self.forget(child);
        }
        Ok(status)
    }

    fn record(&mut self, id: usize, status: Status) {
        let state = self.state(id);
        state.is_running = status == Status::Running;
        if status != Status::Skipped {
            state.status = status;
        }
        if status != Status::Running {
            let culprit = state.culprit.take().unwrap_or(id);
            self.memory.changed = true;
            match (status, id) {
                (Status::Failure, 0) => self.memory.culprit = culprit,
                (Status::Failure, _) => self.state(self.nodes[id].parent).culprit = Some(culprit),
                _ => {}
            }
        }
    }

    fn act(&mut self, id: usize, op: Op) -> Ticked {
        match op {
            Op::Chain { goes_on, yields } => self.chain(id, goes_on, yields),
            Op::SequenceWithMemory => self.chain(id, Status::Success, true),
            Op::Reactive { goes_on } => self.reactive(id, goes_on),
            Op::Parallel => self.parallel(id),
            Op::ParallelAll => self.parallel_all(id),
            Op::IfThenElse => self.if_then_else(id),
            Op::WhileDoElse => self.while_do_else(id),
            Op::Switch { cases } => self.switch(id, cases),
            Op::TryCatch => self.try_catch(id),
            Op::Map { success, failure } => self.map(id, success, failure),
            Op::KeepRunningUntilFailure => self.keep_running(id),
            Op::Again { goes_on } => self.again(id, goes_on),
            Op::Timeout => self.timeout(id),
            Op::Delay => self.delay(id),
            Op::RunOnce => self.run_once(id),
            Op::Precondition => self.precondition(id),
            Op::Loop { item } => self.each_item(id, item),
            Op::IfUpdated { otherwise } => self.if_updated(id, otherwise),
            Op::Pass => self.map(id, Status::Success, Status::Failure),
            Op::Always(status) => Ok(status),
            Op::Script => self.script_port(id).map(|_| Status::Success),
            Op::ScriptCondition => self.script_holds(id).map(Status::of),
            Op::SetBlackboard => self.set_blackboard(id),
            Op::UnsetBlackboard => Ok(self.unset_blackboard(id)),
            Op::WasEntryUpdated => Ok(Status::of(self.was_updated(id))),
            Op::Sleep => self.sleep(id),
            Op::Recovery => self.recovery(id),
            Op::PipelineSequence => self.pipeline(id),
            Op::RoundRobin => self.round_robin(id),
            Op::NonblockingSequence => self.nonblocking(id),
            Op::PersistentSequence => self.persistent(id),
            Op::RateController => self.rate_controller(id),
            Op::SingleTrigger => self.single_trigger(id),
            Op::Leaf => self.leaf(id),
        }
    }

    /// The status that a node has in place of its tick, if any. Only `_while` is tried again while it runs.
    fn preconditions(&mut self, id: usize) -> Result<Option<Status>, Diagnostic> {
        let status = self.state(id).status;
        if status == Status::Idle {
            let hooks = [
                (Hook::FailureIf, Status::Failure),
                (Hook::SuccessIf, Status::Success),
                (Hook::SkipIf, Status::Skipped),
            ];
            for (hook, instead) in hooks {
                if self.condition(id, hook)? == Some(true) {
                    self.state(id).reason = (instead == Status::Failure).then(|| "its `_failureIf` holds".into());
                    return Ok(Some(instead));
                }
            }
            self.state(id).reason = None;
        }
        if status.is_complete() || self.condition(id, Hook::While)? != Some(false) {
            return Ok(None);
        }
        self.reset(id)?;
        Ok(Some(Status::Skipped))
    }

    fn condition(&mut self, id: usize, hook: Hook) -> Result<Option<bool>, Diagnostic> {
        self.nodes[id].spec.hook(hook).map(|script| self.holds(id, script)).transpose()
    }

    fn hook(&mut self, id: usize, hook: Hook) -> Result<(), Diagnostic> {
        self.nodes[id].spec.hook(hook).map_or(Ok(()), |script| self.script(id, script).map(drop))
    }

    pub(super) fn script(&mut self, id: usize, script: &Script) -> Result<Value, Diagnostic> {
        self.memory.steps += script.length;
        script.run(&mut self.blackboard(id)).map_err(|cause| script.place.error(cause))
    }

    pub(super) fn holds(&mut self, id: usize, script: &Script) -> Result<bool, Diagnostic> {
        self.script(id, script)?.truth().map_err(|cause| script.place.error(cause))
    }

    /// Makes a node idle, and halts it if it is running.
    #[inline]
    pub(super) fn reset(&mut self, id: usize) -> Result<(), Diagnostic> {
        if self.state(id).status == Status::Running {
            self.halt(id)?;
            self.hook(id, Hook::OnHalted)?;
        }
        self.forget(id);
        Ok(())
    }

    pub(super) fn reset_children(&mut self, id: usize) -> Result<(), Diagnostic> {
        self.children(id).iter().try_for_each(|&child| self.reset(child))
    }

    /// Makes a node idle, and no more.
    pub(super) fn forget(&mut self, id: usize) {
        let state = self.state(id);
        (state.status, state.is_running) = (Status::Idle, false);
    }

    /// Stops a node's work and its children's.
    pub(super) fn halt(&mut self, id: usize) -> Result<(), Diagnostic> {
        let op = self.nodes[id].op;
        match op {
            Op::Leaf if self.state(id).started => self.leaves.halt(id),
            Op::TryCatch => self.catch_on_halt(id)?,
            Op::Timeout => self.disarm(id),
            Op::Parallel | Op::ParallelAll => self.clear_counts(id),
            _ => {}
        }
        let state = self.state(id);
        state.culprit = None;
        // These keep their place through a halt, as they do in BehaviorTree.CPP.
        if !matches!(op, Op::SequenceWithMemory | Op::Precondition | Op::RunOnce) {
            (state.started, state.index, state.count, state.failures) = (false, 0, 0, 0);
        }
        self.reset_children(id)?;
        self.forget(id);
        Ok(())
    }

    /// Halts every leaf that is still running, with no script run, since one may be the cause.
    pub(super) fn abandon(&mut self) {
        for id in 0..self.nodes.len() {
            if self.nodes[id].op == Op::Leaf && std::mem::take(&mut self.state(id).started) {
                self.leaves.halt(id);
            }
            self.forget(id);
        }
        self.memory.watchdogs.clear();
    }

    pub(super) fn state(&mut self, id: usize) -> &mut State {
        &mut self.memory.states[id]
    }

    pub(super) fn children(&self, id: usize) -> &'a [usize] {
        &self.nodes[id].children
    }

    /// Marks a node as running, and says whether it was idle.
    pub(super) fn enter(&mut self, id: usize) -> bool {
        std::mem::replace(&mut self.state(id).status, Status::Running) == Status::Idle
    }

    /// Ends the tick here, so that the nodes above have their say, and asks for the next at once.
    pub(super) fn yield_now(&mut self) -> Ticked {
        self.memory.yielded = true;
        Ok(Status::Running)
    }

    /// Whether `time` has come. If not, the tree is ticked then.
    pub(super) fn has_come(&mut self, time: Duration) -> bool {
        self.memory.wake_at(time);
        time <= self.memory.now
    }

    pub(super) fn blackboard(&mut self, id: usize) -> Blackboard<'_> {
        self.memory.blackboard(&self.nodes[id])
    }

    pub(super) fn error(&self, id: usize, cause: String) -> Diagnostic {
        self.nodes[id].spec.place.error(cause)
    }

    /// The value of an input port, as `convert` reads it.
    pub(super) fn input<T>(
        &self,
        id: usize,
        port: usize,
        convert: impl FnOnce(&Value) -> Result<T, String>,
    ) -> Result<T, Diagnostic> {
        self.memory.input(&self.nodes[id], port, convert)
    }

    /// The time at which the milliseconds of a node's first port will have passed.
    pub(super) fn after_port(&self, id: usize) -> Result<Duration, Diagnostic> {
        let milliseconds = self.input(id, 0, Value::whole)?.unsigned_abs();
        Ok(self.memory.now.saturating_add(Duration::from_millis(milliseconds)))
    }
}

impl Memory {
    pub(super) fn wake_at(&mut self, time: Duration) {
        if time > self.now {
            self.due = Some(self.due.map_or(time, |due| due.min(time)));
        }
    }

    pub(super) fn blackboard<'a>(&'a mut self, node: &'a Node) -> Blackboard<'a> {
        Blackboard { scope: &node.scope, entries: &mut self.entries, changed: &mut self.changed }
    }

    /// What is on a port, if anything.
    pub(super) fn peek<'a>(&'a self, node: &'a Node, port: usize) -> Option<&'a Value> {
        match &node.spec.args[port] {
            Arg::Constant(value) => Some(value),
            Arg::Key(key) => self.entries[node.scope.keys[*key].entry].value.as_ref(),
            Arg::Absent | Arg::Script(_) => None,
        }
    }

    pub(super) fn input<T>(
        &self,
        node: &Node,
        port: usize,
        convert: impl FnOnce(&Value) -> Result<T, String>,
    ) -> Result<T, Diagnostic> {
        let declared = &node.spec.model.ports[port];
        let outcome = match (&node.spec.args[port], self.peek(node, port)) {
            (Arg::Key(_), Some(value)) => declared.holds.accept(value.clone()).and_then(|value| convert(&value)),
            (_, Some(value)) => convert(value),
            (Arg::Key(key), None) => Err(format!("`{}` has no value yet", node.scope.keys[*key].name)),
            (_, None) => Err("it is not given".to_owned()),
        };
        let spec = &node.spec;
        outcome
            .map_err(|cause| spec.place.error(format!("the port `{}` of `{}`: {cause}", declared.name, spec.label())))
    }

    /// Writes to a port, if the tree has given it a key.
    pub(super) fn output(&mut self, node: &Node, port: usize, value: Option<Value>) {
        if let Arg::Key(key) = node.spec.args[port] {
            self.blackboard(node).set(key, value);
        }
    }
}
