//! Keeps what last went wrong in a machine, which is the reason that its goal gives if it fails.

use super::machine::{Run, State};
use super::runner::Exit;
use crate::bindings::Outcome;

#[derive(Default)]
pub(super) struct Cause {
    /// A state's name, and what happened to it.
    latest: Option<(String, String)>,
    /// The state that was left last, if that was because what it is inside of was left.
    cut: Option<String>,
}

impl Cause {
    /// A state that is tried again, or resumed, is no cause any more.
    pub(super) fn enter(&mut self, state: &State) {
        self.latest.take_if(|(name, _)| *name == state.name);
        self.cut = None;
    }

    /// A state fails without being entered.
    pub(super) fn refuse(&mut self, state: &State, why: &str) {
        self.set(state, Some(format!("`{}` could not start: {why}", state.name)));
    }

    /// `own` is the reason that the state's behaviour gives.
    pub(super) fn exit(&mut self, state: &State, why: Exit<'_>, own: Option<String>) {
        let (name, was_cut) = (&state.name, self.cut.is_some());
        if why == Exit::Cut {
            self.cut.get_or_insert_with(|| name.clone());
            return;
        }
        self.cut = None;
        let is_passed_up = matches!(state.run, Run::Machine(_)) && !was_cut && self.latest.is_some();
        let text = match (why, own) {
            (Exit::Guard(condition), _) => Some(format!("`{name}` was left because {condition}")),
            (Exit::Ended(Outcome::Success) | Exit::Cut, _) => None,
            (Exit::Ended(_), _) if is_passed_up => None,
            (Exit::Ended(Outcome::Timeout), _) => Some(format!("`{name}` timed out")),
            (Exit::Ended(_), Some(own)) => Some(format!("`{name}` failed: {own}")),
            (Exit::Ended(_), None) => Some(format!("`{name}` failed")),
        };
        self.set(state, text);
    }

    fn set(&mut self, state: &State, text: Option<String>) {
        if let Some(text) = state.reason.clone().or(text) {
            self.latest = Some((state.name.clone(), text));
        }
    }

    /// Why the outermost machine has ended in `outcome`.
    pub(super) fn of(&self, machine: &str, outcome: Outcome) -> String {
        match (&self.cut, &self.latest) {
            (Some(state), _) => format!("`{machine}` timed out in `{state}`"),
            (None, Some((_, text))) => text.clone(),
            (None, None) => format!("`{machine}` ended in {outcome}"),
        }
    }
}
