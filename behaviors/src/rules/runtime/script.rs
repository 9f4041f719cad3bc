//! Loading a program, doing its commands, and resetting.

use std::sync::Arc;

use super::agenda::Agenda;
use super::facts::Facts;
use super::support::Support;
use super::tokens::Tokens;
use super::{Machine, Outcome};
use crate::rules::compile::is_construct;
use crate::rules::modules::{Kind, MAIN};
use crate::rules::program::{Code, Initial, Script};
use crate::rules::syntax::Form;
use crate::rules::{Program, Value};

impl Machine<'_> {
    /// Loads, resets unless the script does that itself, and does what the script says.
    pub(crate) fn prepare(&mut self, script: &Script) -> Outcome<()> {
        self.load()?;
        self.state.module = script.module;
        if !script.calls("reset") {
            self.reset()?;
        }
        script.forms.iter().try_for_each(|form| self.command(form).map_err(|stop| self.locate(stop, form.span)))
    }

    fn command(&mut self, form: &Form) -> Outcome<()> {
        if form.call().is_some_and(|(name, _)| name == "clear") {
            *self.program = Arc::new(Program::empty(self.program.sources.clone()));
            return self.load();
        }
        let done = match is_construct(form) {
            true => self.define(form)?,
            false => match self.compile(form, |scope, form| scope.expression(form)) {
                Ok(expr) => return self.body(&expr).map(drop),
                Err(mistake) => Err(mistake),
            },
        };
        done.map_err(|mistake| {
            let stop = self.fail(mistake.error.message());
            self.locate(stop, mistake.span)
        })
    }

    /// Does what CLIPS does on loading: computes globals, defaults and saliences, and activates the rules that need no fact.
    fn load(&mut self) -> Outcome<()> {
        let state = &mut *self.state;
        (state.exit, state.module, state.agenda, state.initialised) = (None, MAIN, Agenda::new(), 0);
        state.globals.clear();
        state.watch_list.forget_constructs();
        state.memory.forget_definitions();
        // No join has its empty match yet, so a fact that a global's value asserts meets no rule.
        self.forget_facts();
        let watch = std::mem::take(&mut self.state.watch);
        self.initialise()?;
        self.forget_facts();
        self.prime()?;
        self.state.watch = watch;
        Ok(())
    }

    /// Computes the globals and saliences that were defined since this was last done.
    pub(super) fn initialise(&mut self) -> Outcome<()> {
        self.state.globals.resize(self.program.globals.len(), Value::Bool(false));
        self.state.agenda.saliences.resize(self.program.rules.len(), 0);
        self.loading = true;
        while let Some((initial, code)) = self.program.initials.get(self.state.initialised).cloned() {
            self.state.initialised += 1;
            self.matching = matches!(initial, Initial::Salience(_));
            match (initial, self.run_code(&code)?) {
                (Initial::Global(at), value) => self.state.globals[at] = value,
                (Initial::Salience(rule), Value::Integer(salience @ -10_000..=10_000)) => {
                    self.state.agenda.saliences[rule] = salience;
                }
                (Initial::Salience(rule), _) => {
                    let stop =
                        self.fail(format!("the salience of `{}` is not an integer from -10000 to 10000", code.name));
                    return Err(self.locate(stop, self.program.rules[rule].span));
                }
            }
        }
        (self.loading, self.matching) = (false, false);
        Ok(())
    }

    pub(super) fn run_code(&mut self, code: &Code) -> Outcome {
        let outer = std::mem::replace(&mut self.state.module, code.module);
        let outcome = self.body(&code.expr);
        self.state.module = outer;
        outcome
    }

    fn forget_facts(&mut self) {
        self.state.tokens = Tokens::with_memories(self.program.network.memories());
        self.state.facts = Facts::new(self.state.facts.allow_duplicates);
        (self.state.supports, self.support) = (Default::default(), Support::Unconditional);
    }

    pub(crate) fn reset(&mut self) -> Outcome<()> {
        self.require_not_matching()?;
        if self.loading {
            return Err(self.fail("`reset` cannot be called while the program loads"));
        }
        self.spend(self.program.network.memories() + self.program.globals.len())?;
        while self.pop_focus().is_some() {}
        self.focus(MAIN)?;
        // Taking the facts away one by one shows in what is watched, and in the random numbers that activations draw.
        self.unprime()?;
        self.retract_all()?;
        self.forget_facts();
        let all = |program: &Program, kind| program.all(kind).map(|(_, at)| at).collect::<Vec<_>>();
        if self.state.resets_globals {
            self.loading = true;
            for at in all(self.program, Kind::Global) {
                let value = self.run_code(&self.program.globals[at].clone())?;
                self.set_global(at, value)?;
            }
            self.loading = false;
        }
        self.prime()?;
        for at in all(self.program, Kind::Facts) {
            self.run_code(&self.program.deffacts[at].clone())?;
        }
        self.state.module = MAIN;
        Ok(())
    }
}
