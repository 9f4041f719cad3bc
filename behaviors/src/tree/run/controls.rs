//! The standard nodes that have several children.

use ethogram_core::files::Diagnostic;

use super::tick::{Tick, Ticked};
use crate::tree::check::threshold;
use crate::tree::standard::Op;
use crate::tree::value::Status::{self, Failure, Idle, Running, Skipped, Success};
use crate::tree::value::{Value, nearly_equal};

impl Tick<'_> {
    /// A sequence or a fallback, which goes on from the child that was running.
    pub(super) fn chain(&mut self, id: usize, goes_on: Status, yields: bool) -> Ticked {
        let children = self.children(id);
        if self.enter(id) {
            self.state(id).count = 0;
        }
        while let Some(&child) = children.get(self.state(id).index) {
            let is_fresh = self.state(child).status == Idle;
            match self.node(child)? {
                Running => return Ok(Running),
                Skipped => {
                    self.state(id).count += 1;
                    self.state(id).index += 1;
                }
                status if status == goes_on => {
                    self.state(id).index += 1;
                    if yields && is_fresh && self.state(id).index < children.len() {
                        return self.yield_now();
                    }
                }
                status if self.nodes[id].op == Op::SequenceWithMemory => {
                    children[self.state(id).index..].iter().try_for_each(|&child| self.reset(child))?;
                    return Ok(status);
                }
                status => return self.finish(id, status),
            }
        }
        let skips = std::mem::take(&mut self.state(id).count);
        self.finish(id, if skips == children.len() { Skipped } else { goes_on })
    }

    /// Resets the children, goes back to the first, and gives `status`.
    pub(super) fn finish(&mut self, id: usize, status: Status) -> Ticked {
        self.reset_children(id)?;
        self.state(id).index = 0;
        Ok(status)
    }

    /// A sequence or a fallback that starts from its first child on every tick.
    pub(super) fn reactive(&mut self, id: usize, goes_on: Status) -> Ticked {
        self.enter(id);
        let (children, mut result) = (self.children(id), Skipped);
        for &child in children {
            match self.node(child)? {
                Running => {
                    children.iter().filter(|&&other| other != child).try_for_each(|&other| self.reset(other))?;
                    return Ok(Running);
                }
                Skipped => self.reset(child)?,
                status if status == goes_on => result = goes_on,
                status => return self.finish(id, status),
            }
        }
        self.finish(id, result)
    }

    fn threshold(&self, id: usize, port: usize) -> Result<usize, Diagnostic> {
        self.input(id, port, |value| threshold(value.whole()?, self.children(id).len()))
    }

    /// Ticks a child of a parallel node unless it has ended, and counts its result. Says whether it was skipped.
    fn tick_and_count(&mut self, id: usize, child: usize) -> Result<bool, Diagnostic> {
        if self.state(child).counted {
            return Ok(false);
        }
        let status = self.node(child)?;
        self.state(child).counted = status.is_complete();
        self.state(id).count += usize::from(status == Success);
        self.state(id).failures += usize::from(status == Failure);
        Ok(status == Skipped)
    }

    pub(super) fn clear_counts(&mut self, id: usize) {
        self.children(id).iter().for_each(|&child| self.state(child).counted = false);
        (self.state(id).count, self.state(id).failures) = (0, 0);
    }

    pub(super) fn parallel(&mut self, id: usize) -> Ticked {
        let (needed, fatal) = (self.threshold(id, 0)?, self.threshold(id, 1)?);
        // "All of them" means all that are not skipped.
        let skips_count = self.input(id, 0, Value::whole)? < 0;
        self.enter(id);
        let (children, mut skips) = (self.children(id), 0);
        for &child in children {
            skips += usize::from(self.tick_and_count(id, child)?);
            let (successes, failures) = (self.state(id).count, self.state(id).failures);
            let succeeded = successes + if skips_count { skips } else { 0 } >= needed;
            if succeeded || failures == fatal || children.len() - failures < needed {
                self.clear_counts(id);
                return self.finish(id, Status::of(succeeded));
            }
        }
        Ok(if skips == children.len() { Skipped } else { Running })
    }

    pub(super) fn parallel_all(&mut self, id: usize) -> Ticked {
        let fatal = self.threshold(id, 0)?;
        self.enter(id);
        let (children, mut skips) = (self.children(id), 0);
        for &child in children {
            skips += usize::from(self.tick_and_count(id, child)?);
        }
        let (successes, failures) = (self.state(id).count, self.state(id).failures);
        if skips == children.len() {
            return Ok(Skipped);
        }
        if skips + successes + failures < children.len() {
            return Ok(Running);
        }
        self.clear_counts(id);
        self.finish(id, Status::of(failures < fatal))
    }

    /// Ticks the first child, which decides between the others.
    fn decision(&mut self, id: usize) -> Ticked {
        match self.node(self.children(id)[0])? {
            Skipped => Err(self.error(id, format!("the condition of `{}` was skipped", self.nodes[id].spec.label()))),
            status => Ok(status),
        }
    }

    pub(super) fn if_then_else(&mut self, id: usize) -> Ticked {
        self.enter(id);
        let children = self.children(id);
        if self.state(id).index == 0 {
            self.state(id).index = match self.decision(id)? {
                Success => 1,
                Failure if children.len() == 3 => 2,
                status => return Ok(status),
            };
        }
        let branch = children[self.state(id).index];
        self.branch(id, branch)
    }

    /// Ticks the chosen child, with which the node ends.
    fn branch(&mut self, id: usize, child: usize) -> Ticked {
        match self.node(child)? {
            Running => Ok(Running),
            status => self.finish(id, status),
        }
    }

    pub(super) fn while_do_else(&mut self, id: usize) -> Ticked {
        self.enter(id);
        let (then, otherwise) = (self.children(id)[1], self.children(id).get(2).copied());
        match (self.decision(id)?, otherwise) {
            (Running, _) => Ok(Running),
            (Success, _) => {
                otherwise.map_or(Ok(()), |otherwise| self.reset(otherwise))?;
                self.branch(id, then)
            }
            (_, Some(otherwise)) => {
                self.reset(then)?;
                self.branch(id, otherwise)
            }
            (_, None) => self.finish(id, Failure),
        }
    }

    pub(super) fn switch(&mut self, id: usize, cases: usize) -> Ticked {
        let port = |port| self.memory.peek(&self.nodes[id], port);
        let matches = |case: &usize| port(0).zip(port(case + 1)).is_some_and(|(a, b)| is_same_case(a, b));
        let (chosen, children) = ((0..cases).find(matches).unwrap_or(cases), self.children(id));
        let previous = std::mem::replace(&mut self.state(id).index, chosen);
        if self.state(id).started && previous != chosen {
            self.reset(children[previous])?;
        }
        let status = self.node(children[chosen])?;
        self.state(id).started = status == Running;
        if status.is_complete() { self.finish(id, status) } else { Ok(status) }
    }

    /// A sequence of all children but the last, which runs after a failure. `started` says that it does.
    pub(super) fn try_catch(&mut self, id: usize) -> Ticked {
        let Some((&catch, tried)) = self.children(id).split_last() else { return Ok(Success) };
        if self.enter(id) {
            (self.state(id).count, self.state(id).started) = (0, false);
        }
        while !self.state(id).started {
            let Some(&child) = tried.get(self.state(id).index) else {
                let skips = std::mem::take(&mut self.state(id).count);
                return self.finish(id, if skips == tried.len() { Skipped } else { Success });
            };
            match self.node(child)? {
                Running => return Ok(Running),
                Failure => {
                    self.finish(id, Failure)?;
                    self.state(id).started = true;
                }
                status => {
                    self.state(id).count += usize::from(status == Skipped);
                    self.state(id).index += 1;
                }
            }
        }
        if self.node(catch)? == Running {
            return Ok(Running);
        }
        self.state(id).started = false;
        self.finish(id, Failure)
    }

    /// Gives the last child of a `TryCatch` one tick, if it asks for that when it is halted.
    pub(super) fn catch_on_halt(&mut self, id: usize) -> Result<(), Diagnostic> {
        if let Some((&catch, tried)) = self.children(id).split_last()
            && !self.state(id).started
            && self.input(id, 0, Value::truth)?
        {
            tried.iter().try_for_each(|&child| self.reset(child))?;
            self.node(catch)?;
        }
        Ok(())
    }
}

fn is_same_case(a: &Value, b: &Value) -> bool {
    a == b || a.real().is_ok_and(|a| b.real().is_ok_and(|b| nearly_equal(a, b)))
}
