//! Gives the runner a robot to act on: it starts and stops behaviours, times them, and notes why each state was left.

use std::time::Duration;

use ethogram_core::Context;

use super::cause::Cause;
use super::machine::{Run, State};
use super::runner::{Exit, Host};
use super::skills::{Behaviour, Repertoire};
use crate::bindings::{Args, Outcome};
use crate::expression::Term;

/// The behaviours, the one that is running, and the time spent in each.
pub(super) struct BehaviourSet<S> {
    pub(super) repertoire: Repertoire<S>,
    pub(super) running: Option<Box<dyn Behaviour<S>>>,
    /// When each active state was entered.
    pub(super) entered: Vec<Duration>,
    /// For each behaviour, and then each machine.
    pub(super) spent: Vec<Duration>,
    pub(super) path_changed: bool,
    /// Only while the machine is a goal's.
    pub(super) cause: Option<Cause>,
}

/// The robot and its context, for the length of one step.
pub(super) struct StepHost<'a, 'c, S> {
    pub(super) skills: &'a mut S,
    pub(super) behaviour_set: &'a mut BehaviourSet<S>,
    pub(super) ctx: &'a mut Context<'c>,
}

impl<S> Host for StepHost<'_, '_, S> {
    fn fact(&self, index: usize) -> Option<Term> {
        (self.behaviour_set.repertoire.readers[index])(self.skills)
    }

    fn enter(&mut self, state: &State, values: &[Term]) {
        self.behaviour_set.cause.iter_mut().for_each(|cause| cause.enter(state));
        self.behaviour_set.entered.push(self.ctx.now());
        self.behaviour_set.path_changed = true;
        if let Run::Behaviour(index) = state.run {
            let params = &self.behaviour_set.repertoire.words.behaviours[index].params;
            self.behaviour_set.running = Some((self.behaviour_set.repertoire.makers[index])(Args { params, values }));
        }
    }

    fn step(&mut self) -> Option<Outcome> {
        self.behaviour_set.running.as_mut()?.step(self.skills, self.ctx)
    }

    fn refuse(&mut self, state: &State, why: &str) {
        self.behaviour_set.cause.iter_mut().for_each(|cause| cause.refuse(state, why));
    }

    fn exit(&mut self, state: &State, why: Exit<'_>) {
        if let Some(cause) = &mut self.behaviour_set.cause {
            cause.exit(state, why, self.behaviour_set.running.as_ref().and_then(|it| it.reason(self.skills)));
        }
        if let Some(mut behaviour) = self.behaviour_set.running.take() {
            behaviour.exit(self.skills, self.ctx);
        }
        let slot = match state.run {
            Run::Behaviour(index) => index,
            Run::Machine(index) => self.behaviour_set.repertoire.makers.len() + index,
        };
        self.behaviour_set.spent[slot] +=
            self.behaviour_set.entered.pop().map_or(Duration::ZERO, |at| self.ctx.now().saturating_sub(at));
        self.behaviour_set.path_changed = true;
        match why {
            Exit::Ended(outcome) => self.ctx.note("left", format_args!("{} with {outcome}", state.name)),
            Exit::Guard(condition) => self.ctx.note("left", format_args!("{} because {condition}", state.name)),
            Exit::Cut => {}
        }
    }
}
