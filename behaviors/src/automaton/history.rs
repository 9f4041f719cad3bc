//! The history state: what a machine's guards have interrupted, and how it resumes.

use std::time::Duration;

use super::frame::{Active, Frame};
use super::machine::Target;

/// Where a machine was when one of its guards fired.
#[derive(Clone, Debug)]
pub(super) struct Interrupted {
    when: Duration,
    at: Target,
    by_guard: Option<usize>,
    failures: f64,
    successes: f64,
    active: Option<Active>,
    /// The machines inside the active state, outermost first.
    inner: Vec<Frame>,
}

impl Frame {
    /// Remembers where it is, before a guard leads it away.
    pub(super) fn remember(&mut self, inner: &[Frame], when: Duration) {
        // On its way back already, it has nothing to add.
        if self.at != Target::History {
            let Self { at, by_guard, failures, successes, .. } = *self;
            self.history.retain(|earlier| earlier.at != at);
            let (active, inner) = (self.active.clone(), inner.into());
            self.history.push(Interrupted { when, at, by_guard, failures, successes, active, inner });
        }
    }

    /// A state that is entered by its name starts afresh, and what interrupted it is over.
    pub(super) fn forget(&mut self, state: usize) {
        if let Some(at) = self.history.iter().position(|earlier| earlier.at == Target::State(state)) {
            self.history.truncate(at);
        }
    }

    /// Goes back to where it was last interrupted, and gives the machines that ran inside it. Their timers have stood
    /// still. `None` if nothing was interrupted.
    pub(super) fn resume(&mut self, now: Duration) -> Option<Vec<Frame>> {
        let Interrupted { when, at, by_guard, failures, successes, mut active, mut inner } = self.history.pop()?;
        let pause = now.saturating_sub(when);
        active.iter_mut().for_each(|active| active.postpone(pause));
        for frame in &mut inner {
            frame.deadline = frame.deadline.map(|time| time.saturating_add(pause));
            frame.active.iter_mut().for_each(|active| active.postpone(pause));
        }
        (self.at, self.by_guard, self.failures, self.successes, self.active) =
            (at, by_guard, failures, successes, active);
        Some(inner)
    }
}

impl Active {
    fn postpone(&mut self, pause: Duration) {
        self.due = self.due.map(|(time, outcome)| (time.saturating_add(pause), outcome));
    }
}
