//! The standard nodes that have one child.

use ethogram_core::files::Diagnostic;

use super::tick::{Tick, Ticked};
use crate::tree::value::Status::{self, Failure, Idle, Running, Skipped, Success};
use crate::tree::value::{PortType, Value};

impl Tick<'_> {
    pub(super) fn child(&self, id: usize) -> usize {
        self.children(id)[0]
    }

    pub(super) fn map(&mut self, id: usize, success: Status, failure: Status) -> Ticked {
        self.enter(id);
        Ok(match self.node(self.child(id))? {
            Success => success,
            Failure => failure,
            status => status,
        })
    }

    pub(super) fn keep_running(&mut self, id: usize) -> Ticked {
        self.enter(id);
        Ok(if self.node(self.child(id))? == Failure { Failure } else { Running })
    }

    /// Runs the child again after each `goes_on`, up to the port's number of times. -1 is for ever.
    pub(super) fn again(&mut self, id: usize, goes_on: Status) -> Ticked {
        let (child, mut limit) = (self.child(id), self.input(id, 0, Value::whole)?);
        let has_more = |count: usize, limit: i64| limit == -1 || (count as i64) < limit;
        self.enter(id);
        while has_more(self.state(id).count, limit) {
            let is_fresh = self.state(child).status == Idle;
            let status = self.node(child)?;
            if status == Running {
                return Ok(Running);
            }
            self.reset(child)?;
            if status != goes_on {
                if status != Skipped {
                    self.state(id).count = 0;
                }
                return Ok(status);
            }
            self.state(id).count = self.state(id).count.saturating_add(1);
            if goes_on == Failure {
                // An attempt may change how many are allowed.
                limit = self.input(id, 0, Value::whole)?;
            }
            if is_fresh && has_more(self.state(id).count, limit) {
                return self.yield_now();
            }
        }
        self.state(id).count = 0;
        Ok(goes_on)
    }

    pub(super) fn timeout(&mut self, id: usize) -> Ticked {
        if !self.state(id).started {
            let due = self.after_port(id)?;
            self.enter(id);
            let state = self.state(id);
            (state.started, state.result, state.due) = (true, Idle, due);
            // No time at all means no limit.
            if due > self.memory.now {
                self.memory.watchdogs.push(id);
            }
        }
        let status = if self.state(id).result == Failure { Failure } else { self.node(self.child(id))? };
        if status.is_complete() {
            self.state(id).started = false;
            self.disarm(id);
        }
        Ok(status)
    }

    pub(super) fn disarm(&mut self, id: usize) {
        self.memory.watchdogs.retain(|&other| other != id);
    }

    /// Halts the child of each `Timeout` that has run out, even if this tick will not reach it.
    pub(super) fn expire_watchdogs(&mut self) -> Result<(), Diagnostic> {
        let is_due = |id: &usize| self.memory.states[*id].due <= self.memory.now;
        let (mut expired, waiting): (Vec<_>, _) = self.memory.watchdogs.iter().copied().partition(is_due);
        expired.sort_by_key(|&id| self.memory.states[id].due);
        self.memory.watchdogs = waiting;
        for id in expired {
            if self.state(self.child(id)).status == Running {
                self.state(id).result = Failure;
                self.reset(self.child(id))?;
            }
        }
        Ok(())
    }

    pub(super) fn delay(&mut self, id: usize) -> Ticked {
        if !self.state(id).started {
            self.state(id).due = self.after_port(id)?;
            self.state(id).started = true;
            self.enter(id);
        }
        if !self.has_come(self.memory.states[id].due) {
            return Ok(Running);
        }
        let status = self.node(self.child(id))?;
        self.state(id).started = !status.is_complete();
        Ok(status)
    }

    pub(super) fn run_once(&mut self, id: usize) -> Ticked {
        if self.state(id).result.is_complete() {
            return Ok(if self.input(id, 0, Value::truth)? { Skipped } else { self.state(id).result });
        }
        self.enter(id);
        self.state(id).result = self.node(self.child(id))?;
        Ok(self.state(id).result)
    }

    pub(super) fn precondition(&mut self, id: usize) -> Ticked {
        if !self.state(id).started && !self.script_holds(id)? {
            return self.input(id, 1, Value::status);
        }
        self.state(id).started = true;
        let status = self.node(self.child(id))?;
        self.state(id).started = !status.is_complete();
        Ok(status)
    }

    /// Runs the child once for each item of the queue, as the queue was when the loop began.
    pub(super) fn each_item(&mut self, id: usize, item: PortType) -> Ticked {
        if self.state(id).status == Idle {
            let is_empty = self.memory.peek(&self.nodes[id], 0).is_none();
            let items = if is_empty { Vec::new() } else { self.input(id, 0, |queue| queue.items(item))? };
            self.memory.steps += items.len();
            let state = self.state(id);
            (state.items, state.index, state.started) = (Some(items.into()), 0, false);
        }
        let state = self.state(id);
        if !state.started {
            let Some(value) = state.items.as_ref().and_then(|items| items.get(state.index)).cloned() else {
                return self.input(id, 1, Value::status);
            };
            state.index += 1;
            self.memory.output(&self.nodes[id], 2, Some(value));
        }
        if self.state(id).status == Idle {
            self.enter(id);
        }
        let status = self.node(self.child(id))?;
        self.state(id).started = status == Running;
        Ok(if status == Failure { Failure } else { Running })
    }

    pub(super) fn if_updated(&mut self, id: usize, otherwise: Status) -> Ticked {
        if !self.state(id).started && !self.was_updated(id) {
            return Ok(otherwise);
        }
        let status = self.node(self.child(id))?;
        self.state(id).started = status == Running;
        Ok(status)
    }
}
