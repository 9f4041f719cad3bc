//! The engine as its users see it: load, assert, run.

use std::sync::Arc;

use ethogram_core::files::Diagnostic;

use super::runtime::{Machine, Outcome, State, Stop};
use super::{Fact, Program};

/// Which of the activations with the highest salience fires next.
#[derive(Clone, Copy, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize, schemars::JsonSchema)]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Strategy {
    /// The newest.
    #[default]
    Depth,
    /// The oldest.
    Breadth,
}

/// What the engine prints about its own work, in CLIPS's words.
#[derive(Clone, Copy, Debug, Default)]
#[non_exhaustive]
pub struct Watch {
    /// Each firing, with the facts that matched.
    pub rules: bool,
    /// Each fact that comes or goes.
    pub facts: bool,
    /// Each activation that comes or goes.
    pub activations: bool,
    /// Each module that gets or loses the focus.
    pub focus: bool,
    /// Each change of a global.
    pub globals: bool,
}

/// What one call to the engine may take before it is stopped as a runaway.
#[derive(Clone, Copy, Debug)]
#[non_exhaustive]
pub struct Limits {
    /// Rule firings.
    pub firings: u64,
    /// Expressions evaluated and matches tried.
    pub steps: u64,
    /// Expressions open at once. A function that calls itself opens about three each time.
    pub depth: u32,
    /// Partial matches, and fields of facts, held at once.
    pub matches: u32,
    /// The bytes of the strings, multifields and constructs that the program makes, held at once.
    pub bytes: usize,
}

impl Limits {
    /// For one reaction of a robot: some milliseconds of work, on an ordinary thread's stack.
    pub const REACTION: Self =
        Self { firings: 10_000, steps: 1_000_000, depth: 400, matches: 1_000_000, bytes: 256 << 20 };
    /// For a program on its own. It needs a thread with [`Limits::PROGRAM_STACK`].
    pub const PROGRAM: Self =
        Self { firings: 5_000_000, steps: 500_000_000, depth: 100_000, matches: 10_000_000, bytes: 512 << 20 };
    /// The bytes of stack that [`Limits::PROGRAM`] needs.
    pub const PROGRAM_STACK: usize = 512 << 20;
}

/// The world outside an engine. A `String` is a host that collects what is printed.
pub trait Host {
    /// Takes printed text. `error` is true for the router `stderr`.
    fn print(&mut self, text: &str, error: bool);

    /// Gives a line for `read` and `readline`, without its end.
    fn read_line(&mut self) -> Option<String> {
        None
    }

    /// Seconds, for `(time)`.
    fn time(&mut self) -> f64 {
        0.0
    }

    /// Takes a fact from `(emit …)`, or says why it cannot.
    fn emit(&mut self, fact: &Fact) -> Result<(), String> {
        self.print(&format!("emit {fact}\n"), false);
        Ok(())
    }

    /// Hears of each firing, before its actions.
    fn fired(&mut self, _firing: &Firing) {}
}

impl Host for String {
    fn print(&mut self, text: &str, _error: bool) {
        self.push_str(text);
    }
}

/// A rule that is about to fire.
pub struct Firing<'a> {
    pub(super) rule: &'a str,
    pub(super) state: &'a State,
    pub(super) token: u32,
}

impl Firing<'_> {
    /// The rule's name.
    pub fn rule(&self) -> &str {
        self.rule
    }

    /// The facts that matched, in the order of the conditions.
    pub fn facts(&self) -> impl Iterator<Item = &Fact> {
        self.state.tokens.facts(self.token).into_iter().flatten()
    }
}

/// A program's facts, agenda and globals. After an error it does nothing until [`Engine::start`].
pub struct Engine {
    compiled: Arc<Program>,
    /// The same, with what has been defined and removed since the start.
    program: Arc<Program>,
    state: State,
}

impl Engine {
    /// An engine that has not started.
    pub fn new(program: Arc<Program>, limits: Limits) -> Self {
        Self { compiled: program.clone(), program, state: State::new(limits) }
    }

    /// Chooses the strategy.
    pub fn set_strategy(&mut self, strategy: Strategy) {
        self.state.strategy = strategy;
    }

    /// Takes the strategy and the limits of `other`.
    pub(super) fn take_settings(&mut self, other: &Self) {
        (self.state.strategy, self.state.limits) = (other.state.strategy, other.state.limits);
    }

    /// What it prints about its work.
    pub fn watch(&mut self) -> &mut Watch {
        &mut self.state.watch
    }

    /// Seeds `(random)`.
    pub fn seed(&mut self, seed: u32) {
        self.state.random.seed(seed);
    }

    /// Resets, does the program's commands, and runs. A program with its own `(reset)` or `(run)` gets no other.
    pub fn start(&mut self, host: &mut dyn Host) -> Result<(), Diagnostic> {
        self.prepare(host)?;
        if self.compiled.script.calls("run") || self.state.exit.is_some() {
            return Ok(());
        }
        self.run(host)
    }

    /// Loads the program afresh, resets, and does the program's commands.
    pub(super) fn prepare(&mut self, host: &mut dyn Host) -> Result<(), Diagnostic> {
        let script = self.compiled.script.clone();
        self.program = script.start.clone().unwrap_or_else(|| self.compiled.clone());
        (self.state.halted, self.state.broken) = (false, false);
        self.enter(host, |machine| machine.prepare(&script))
    }

    /// The program as it is now.
    pub(super) fn program(&self) -> &Program {
        &self.program
    }

    /// Asserts a fact written as text, such as `(holding S0)`.
    pub fn assert(&mut self, fact: &str, host: &mut dyn Host) -> Result<(), Diagnostic> {
        self.enter(host, |machine| machine.assert_text(fact).map(drop))
    }

    /// Fires rules until none is active, or one halts.
    pub fn run(&mut self, host: &mut dyn Host) -> Result<(), Diagnostic> {
        self.enter(host, |machine| machine.run(None))
    }

    /// The facts, by index.
    pub fn facts(&self) -> Vec<&Fact> {
        self.state.facts.all()
    }

    /// How many rules have fired.
    pub fn firings(&self) -> u64 {
        self.state.firings
    }

    /// Whether a rule called `(halt)` in the last run.
    pub fn halted(&self) -> bool {
        self.state.halted
    }

    /// The status that the program gave `(exit)`, if it has called that.
    pub fn exit_status(&self) -> Option<i64> {
        self.state.exit
    }

    /// Does `work` on a fresh budget.
    pub(super) fn enter(
        &mut self,
        host: &mut dyn Host,
        work: impl FnOnce(&mut Machine) -> Outcome<()>,
    ) -> Result<(), Diagnostic> {
        if self.state.broken {
            return Err(Diagnostic::new("the rule engine is not running: start it first"));
        }
        let mut machine = Machine::new(&mut self.program, &mut self.state, host);
        match work(&mut machine) {
            Err(Stop::Error) => {
                let error = machine.diagnostic();
                self.state.broken = true;
                Err(error)
            }
            _ => Ok(()),
        }
    }
}
