//! Tests of the checks and the runner, on a host that only keeps a log.

mod checks;
mod examples;
mod history;
mod properties;

use std::time::Duration;

use ethogram_core::Rng;
use ethogram_core::files::{Diagnostics, File};

use super::file::MachineFile;
use super::machine::{Machine, Run, State};
use super::runner::{Exit, Host, Progress, Runner, Stack};
use super::{Kind, Outcome, Param, Signature, Term, compile};
use crate::bindings::Vocabulary;

/// The facts `f0` to `f3` are true or false. `wait` never ends; `act` succeeds or fails, and takes a length.
fn load(text: &str) -> Result<Vec<Machine>, Diagnostics> {
    let facts = (0..4).map(|index| Param::required(&format!("f{index}"), Kind::Truth)).collect();
    let params = vec![Param { name: "by".into(), kind: Kind::Length, default: Some(Term::Number(1.0)) }];
    let behaviours = vec![
        Signature { name: "wait".into(), params: vec![], outcomes: vec![] },
        Signature { name: "act".into(), params, outcomes: vec![Outcome::Success, Outcome::Failure] },
    ];
    compile::compile(&MachineFile::read(&File::in_memory("m.toml", text))?.machines, &Vocabulary { facts, behaviours })
}

#[derive(Clone, Debug, PartialEq)]
enum Event {
    Enter(String, Vec<Term>),
    Exit(String),
}

#[derive(Default)]
struct Log {
    facts: [bool; 4],
    events: Vec<Event>,
    acting: bool,
    /// What `act` gives at its next step.
    next: Option<Outcome>,
    /// Facts are set as the log reaches a length: in the middle of a transition.
    changes: Vec<(usize, usize, bool)>,
}

impl Log {
    fn record(&mut self, event: Event) {
        self.events.push(event);
        for &(_, fact, value) in self.changes.iter().filter(|(length, ..)| *length == self.events.len()) {
            self.facts[fact] = value;
        }
    }
}

impl Host for Log {
    fn fact(&self, index: usize) -> Option<Term> {
        Some(self.facts[index].into())
    }

    fn enter(&mut self, state: &State, args: &[Term]) {
        self.acting = state.run == Run::Behaviour(1);
        self.record(Event::Enter(state.name.clone(), args.into()));
    }

    fn step(&mut self) -> Option<Outcome> {
        self.next.take_if(|_| self.acting)
    }

    fn exit(&mut self, state: &State, _: Exit<'_>) {
        self.record(Event::Exit(state.name.clone()));
    }
}

/// The first machine of a file, under way.
struct Trial {
    machines: Vec<Machine>,
    stack: Stack,
    now: Duration,
    log: Log,
}

impl Trial {
    fn new(machines: Vec<Machine>) -> Self {
        let mut trial = Self { machines, stack: Stack::default(), now: Duration::ZERO, log: Log::default() };
        trial.restart();
        trial
    }

    fn with<T>(&mut self, act: impl FnOnce(&mut Runner<'_>, &mut Log) -> T) -> T {
        act(&mut Runner { machines: &self.machines, stack: &mut self.stack, now: self.now }, &mut self.log)
    }

    fn restart(&mut self) {
        let args = self.machines[0].bind(&Default::default()).unwrap();
        self.with(|runner, log| runner.start(0, args, log));
    }

    /// A second passes, and then the machine is stepped.
    fn tick(&mut self, next: Option<Outcome>) -> Progress {
        (self.now, self.log.next) = (self.now + Duration::from_secs(1), next);
        self.with(|runner, log| runner.step(log))
    }

    fn tick_at_random(&mut self, rng: &mut Rng) -> Progress {
        let next = [None, Some(Outcome::Success), Some(Outcome::Success), Some(Outcome::Failure)][rng.below(4)];
        self.tick(next)
    }

    fn path(&self) -> String {
        self.stack.path(&self.machines).collect::<Vec<_>>().join("/")
    }

    fn entries(&self, name: &str) -> usize {
        self.log.events.iter().filter(|event| matches!(event, Event::Enter(state, _) if state == name)).count()
    }
}
