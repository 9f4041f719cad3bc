//! Gives the runner a robot to act on: it starts and stops behaviours, times them, and notes why each state was left.

use std::time::Duration;

use ethogram_middleware::Context;

use super::machine::{Run, State};
use super::runner::{Exit, Host};
use super::skills::{Behaviour, Repertoire};
use super::term::Term;
use super::vocabulary::{Args, Outcome};

/// The behaviours, the one that is running, and the time spent in each.
pub(super) struct Cast<S> {
    pub(super) repertoire: Repertoire<S>,
    pub(super) running: Option<Box<dyn Behaviour<S>>>,
    /// When each active state was entered.
    pub(super) entered: Vec<Duration>,
    /// For each behaviour, and then each machine.
    pub(super) spent: Vec<Duration>,
    pub(super) path_changed: bool,
}

/// The robot and its context, for the length of one step.
pub(super) struct Stage<'a, 'c, S> {
    pub(super) skills: &'a mut S,
    pub(super) cast: &'a mut Cast<S>,
    pub(super) ctx: &'a mut Context<'c>,
}

impl<S> Host for Stage<'_, '_, S> {
    fn fact(&self, index: usize) -> Option<Term> {
        (self.cast.repertoire.readers[index])(self.skills)
    }

    fn enter(&mut self, state: &State, values: &[Term]) {
        self.cast.entered.push(self.ctx.now());
        self.cast.path_changed = true;
        if let Run::Behaviour(index) = state.run {
            let params = &self.cast.repertoire.words.behaviours[index].params;
            self.cast.running = Some((self.cast.repertoire.makers[index])(Args { params, values }));
        }
    }

    fn step(&mut self) -> Option<Outcome> {
        self.cast.running.as_mut()?.step(self.skills, self.ctx)
    }

    fn exit(&mut self, state: &State, why: Exit<'_>) {
        if let Some(mut behaviour) = self.cast.running.take() {
            behaviour.exit(self.skills, self.ctx);
        }
        let slot = match state.run {
            Run::Behaviour(index) => index,
            Run::Machine(index) => self.cast.repertoire.makers.len() + index,
        };
        self.cast.spent[slot] += self.cast.entered.pop().map_or(Duration::ZERO, |at| self.ctx.now().saturating_sub(at));
        self.cast.path_changed = true;
        match why {
            Exit::Ended(outcome) => self.ctx.note("left", format_args!("{} with {outcome}", state.name)),
            Exit::Guard(condition) => self.ctx.note("left", format_args!("{} because {condition}", state.name)),
            Exit::Cut => {}
        }
    }
}
