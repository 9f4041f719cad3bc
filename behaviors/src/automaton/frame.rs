//! One active machine: its arguments, its guards, and the state that it is in.

use std::time::Duration;

use super::compile::MAX_COUNT;
use super::history::Interrupted;
use super::machine::{State, Target};
use super::runner::Host;
use crate::bindings::{Condition, Outcome};
use crate::expression::{Expr, Term, Typed};

/// A guard fires when its condition becomes true, and that is remembered until it can be acted on.
#[derive(Clone, Copy, Debug, Default)]
pub(super) struct Latch {
    pub holds: bool,
    pub pending: bool,
}

/// One active machine.
#[derive(Clone, Debug)]
pub(super) struct Frame {
    pub machine: usize,
    pub args: Vec<Term>,
    pub deadline: Option<Duration>,
    pub latches: Vec<Latch>,
    /// The state that is active or about to be entered, or the outcome that is about to be given.
    pub at: Target,
    /// The machine's guard that led there.
    pub by_guard: Option<usize>,
    pub failures: f64,
    pub successes: f64,
    pub active: Option<Active>,
    /// What its guards have interrupted, the latest last. Only a machine that has a history state keeps it.
    pub history: Vec<Interrupted>,
}

/// A state that has been entered and not yet left.
#[derive(Clone, Debug)]
pub(super) struct Active {
    pub state: usize,
    pub args: Vec<Term>,
    pub latches: Vec<Latch>,
    /// When `for` or `within` ends it, whichever is sooner.
    pub due: Option<(Duration, Outcome)>,
}

impl Frame {
    pub(super) fn holds(&self, condition: &Option<Condition>, host: &dyn Host) -> bool {
        holds(condition, &self.args, host)
    }

    pub(super) fn value<T: Typed>(&self, expr: &Option<Expr>) -> Option<T> {
        T::from_term(&expr.as_ref()?.value(&self.args, &|_| None)?)
    }

    pub(super) fn head_for(&mut self, target: Target, by_guard: Option<usize>) {
        (self.at, self.by_guard, self.failures, self.successes) = (target, by_guard, 0.0, 0.0);
    }

    /// Decides what follows an outcome: the same state again, or a transition.
    pub(super) fn follow(&mut self, state: &State, outcome: Outcome, host: &dyn Host) {
        let again = if outcome == Outcome::Success {
            (self.successes, self.failures) = (self.successes + 1.0, 0.0);
            self.successes + 1.0 <= self.value(&state.repeat).unwrap_or(1.0_f64).min(MAX_COUNT)
        } else {
            self.failures += 1.0;
            self.failures <= self.value(&state.retries).unwrap_or(0.0_f64).min(MAX_COUNT)
        };
        if !again {
            // Only a behaviour that gives an outcome which it did not declare finds no arc.
            let arc = state.on[outcome as usize].iter().find(|arc| self.holds(&arc.when, host));
            self.head_for(arc.map_or(Target::End(outcome), |arc| arc.to), None);
        }
    }
}

/// A condition that is not there holds.
pub(super) fn holds(condition: &Option<Condition>, args: &[Term], host: &dyn Host) -> bool {
    condition.as_ref().is_none_or(|condition| condition.expr.holds(args, &|index| host.fact(index)))
}
