//! The controls and decorators of Nav2 that need no ROS.

use std::time::Duration;

use super::tick::{Tick, Ticked};
use crate::tree::value::Status::{self, Failure, Running, Skipped, Success};
use crate::tree::value::Value;

/// A higher rate than this would have a simulation crawl.
const SHORTEST_PERIOD: Duration = Duration::from_millis(1);

impl Tick<'_> {
    /// Halts the node's own work, as if from above, and gives `status`.
    fn give_up(&mut self, id: usize, status: Status) -> Ticked {
        let culprit = self.state(id).culprit;
        self.halt(id)?;
        self.state(id).culprit = culprit;
        Ok(status)
    }

    /// After each failure of the first child, the second runs. If that succeeds, the first is tried again.
    pub(super) fn recovery(&mut self, id: usize) -> Ticked {
        let retries = usize::try_from(self.input(id, 0, Value::whole)?).unwrap_or(usize::MAX);
        self.enter(id);
        while self.state(id).count <= retries {
            let is_recovering = self.state(id).index == 1;
            let child = self.children(id)[usize::from(is_recovering)];
            match (self.node(child)?, is_recovering) {
                (Running, _) => return Ok(Running),
                (Failure, false) if self.state(id).count < retries => self.state(id).index = 1,
                (Success, true) => {
                    self.state(id).count += 1;
                    self.state(id).index = 0;
                }
                (Skipped, true) => {
                    self.state(id).index = 0;
                    return self.reset(child).map(|()| Failure);
                }
                (status, _) => return self.give_up(id, status),
            }
            self.reset(child)?;
        }
        self.give_up(id, Failure)
    }

    /// A sequence that also ticks the earlier children, and is not held up if they run again.
    pub(super) fn pipeline(&mut self, id: usize) -> Ticked {
        let mut result = Skipped;
        for (index, &child) in self.children(id).iter().enumerate() {
            match self.node(child)? {
                Failure => return self.finish(id, Failure),
                Running if index >= self.state(id).index => {
                    self.state(id).index = index;
                    return Ok(Running);
                }
                Skipped => {}
                _ => result = Success,
            }
        }
        self.finish(id, result)
    }

    /// A fallback that starts after the child that last succeeded.
    pub(super) fn round_robin(&mut self, id: usize) -> Ticked {
        let (children, wraps, mut skips) = (self.children(id), self.input(id, 0, Value::truth)?, 0);
        self.enter(id);
        while self.state(id).failures + skips < children.len() {
            let index = self.state(id).index;
            let status = self.node(children[index])?;
            if status == Running {
                return Ok(Running);
            }
            self.state(id).index = (index + 1) % children.len();
            self.state(id).failures += usize::from(status == Failure);
            skips += usize::from(status == Skipped);
            // Without wrapping, Nav2 counts the choices as used up even if the last one succeeded.
            if !wraps && index + 1 == children.len() {
                break;
            }
            if status == Success {
                self.state(id).failures = 0;
                return self.reset_children(id).map(|()| Success);
            }
        }
        self.give_up(id, if skips == children.len() { Skipped } else { Failure })
    }

    /// Ticks every child, until one fails or all succeed in one tick.
    pub(super) fn nonblocking(&mut self, id: usize) -> Ticked {
        let mut is_running = false;
        for &child in self.children(id) {
            match self.node(child)? {
                Failure => return self.finish(id, Failure),
                status => is_running |= status == Running,
            }
        }
        if is_running { Ok(Running) } else { self.finish(id, Success) }
    }

    /// A sequence that keeps its place on the blackboard.
    pub(super) fn persistent(&mut self, id: usize) -> Ticked {
        let first = usize::try_from(self.input(id, 0, Value::whole)?).unwrap_or(usize::MAX);
        self.enter(id);
        let mut result = Success;
        for (index, &child) in self.children(id).iter().enumerate().skip(first) {
            match self.node(child)? {
                Running => return Ok(Running),
                Failure => {
                    result = Failure;
                    break;
                }
                _ => self.memory.output(&self.nodes[id], 0, Some(Value::Whole(index as i64 + 1))),
            }
        }
        self.reset_children(id)?;
        self.memory.output(&self.nodes[id], 0, Some(Value::Whole(0)));
        Ok(result)
    }

    /// Ticks its child at once, and again a period after each success. In between it is running.
    pub(super) fn rate_controller(&mut self, id: usize) -> Ticked {
        let period = Duration::try_from_secs_f64(1.0 / self.input(id, 0, Value::real)?).unwrap_or(Duration::MAX);
        let (child, next) = (self.child(id), self.memory.now.saturating_add(period.max(SHORTEST_PERIOD)));
        if self.enter(id) {
            self.state(id).due = next;
        } else if self.state(child).status != Running && !self.has_come(self.memory.states[id].due) {
            return Ok(Running);
        }
        let status = self.node(child)?;
        if status == Success {
            self.state(id).due = next;
            self.memory.wake_at(next);
        }
        Ok(status)
    }

    /// Runs its child once, and then fails until it is reset.
    pub(super) fn single_trigger(&mut self, id: usize) -> Ticked {
        if !self.enter(id) && self.state(id).result.is_complete() {
            return Ok(Failure);
        }
        self.state(id).result = self.node(self.child(id))?;
        Ok(self.state(id).result)
    }
}
