//! What changes while a program runs, and the machine that changes it.

mod actions;
mod agenda;
mod definitions;
mod evaluate;
mod facts;
mod filters;
mod joins;
mod memory;
mod query;
mod script;
mod support;
mod tokens;
mod watching;

use std::sync::Arc;

use ethogram_core::files::Diagnostic;
use facts::Facts;
use support::Support;
use tokens::{NONE, Tokens};
pub(super) use watching::Item;

use super::functions::Random;
use super::modules::MAIN;
use super::syntax::Span;
use super::{Fact, Host, Limits, Program, Strategy, Value, Watch};

pub(super) struct State {
    pub facts: Facts,
    pub tokens: Tokens,
    pub globals: Vec<Value>,
    /// How many of the program's `initials` have been computed.
    initialised: usize,
    pub resets_globals: bool,
    pub agenda: agenda::Agenda,
    /// The current module, in which names that are given as values are looked up.
    pub module: usize,
    supports: support::Supports,
    memory: memory::Memory,
    watch_list: watching::WatchList,
    /// What `set-error` was last given.
    pub error: Value,
    pub strategy: Strategy,
    pub watch: Watch,
    pub limits: Limits,
    pub random: Random,
    pub next_gensym: i64,
    /// The part of an input line that is still unread.
    pub unread: Option<String>,
    pub firings: u64,
    pub halted: bool,
    pub broken: bool,
    pub exit: Option<i64>,
}

impl State {
    pub(super) fn new(limits: Limits) -> Self {
        Self {
            facts: Facts::default(),
            tokens: Tokens::default(),
            globals: Vec::new(),
            initialised: 0,
            resets_globals: true,
            agenda: agenda::Agenda::new(),
            module: MAIN,
            supports: Default::default(),
            memory: Default::default(),
            watch_list: Default::default(),
            error: Value::Bool(false),
            strategy: Strategy::Depth,
            watch: Watch::default(),
            limits,
            random: Random::new(),
            next_gensym: 1,
            unread: None,
            firings: 0,
            halted: false,
            broken: true,
            exit: None,
        }
    }
}

/// Why evaluation is leaving an expression early. The machine holds the details.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Stop {
    Return,
    Break,
    Exit,
    Error,
}

pub(super) type Outcome<T = Value> = Result<T, Stop>;

/// One call to an engine.
pub(super) struct Machine<'a> {
    pub program: &'a mut Arc<Program>,
    pub state: &'a mut State,
    pub host: &'a mut dyn Host,
    pub reads_past_the_end: u32,
    /// The variables of all running functions. The innermost's start at `frame`.
    stack: Vec<Option<Value>>,
    frame: usize,
    returned: Value,
    depth: u32,
    steps_left: u64,
    firings_left: u64,
    /// The rule that is firing, and the function that it is in.
    rule: Option<usize>,
    function: Option<usize>,
    /// While a change runs through the network, facts must not change.
    matching: bool,
    /// While first values are computed, the program must not change.
    loading: bool,
    /// While the facts are matched against a new rule: the only filters that they go through.
    new_filters: Option<definitions::NewFilters>,
    support: Support,
    /// The fact that is being tested alone, and the lengths tried for its multifields.
    probe: Option<Arc<Fact>>,
    marks: Vec<u32>,
    /// The partial match and the fact's match that a join is testing.
    pair: (u32, u32),
    /// The index of the fact that is being retracted.
    retracting: Option<u64>,
    fault: Fault,
}

#[derive(Default)]
struct Fault {
    message: String,
    help: Option<&'static str>,
    span: Option<Span>,
    function: Option<usize>,
    /// The rule whose conditions were being matched.
    matched: Option<usize>,
}

impl<'a> Machine<'a> {
    pub(super) fn new(program: &'a mut Arc<Program>, state: &'a mut State, host: &'a mut dyn Host) -> Self {
        Self {
            steps_left: state.limits.steps,
            firings_left: state.limits.firings,
            program,
            state,
            host,
            reads_past_the_end: 0,
            stack: Vec::new(),
            frame: 0,
            returned: Value::Void,
            depth: 0,
            rule: None,
            function: None,
            matching: false,
            loading: false,
            new_filters: None,
            support: Support::Unconditional,
            probe: None,
            marks: Vec::new(),
            pair: (NONE, NONE),
            retracting: None,
            fault: Fault::default(),
        }
    }

    #[cold]
    pub(super) fn fail(&mut self, message: impl Into<String>) -> Stop {
        self.fault = Fault { message: message.into(), function: self.function, ..Fault::default() };
        Stop::Error
    }

    #[cold]
    fn runaway(&mut self, message: String, help: &'static str) -> Stop {
        let stop = self.fail(message);
        self.fault.help = Some(help);
        stop
    }

    /// Gives an error its place, unless it has a more exact one.
    #[cold]
    fn locate(&mut self, stop: Stop, span: Span) -> Stop {
        if stop == Stop::Error && span.file() != Span::NO_FILE {
            self.fault.span.get_or_insert(span);
        }
        stop
    }

    /// Takes `steps` from the budget.
    #[inline]
    pub(super) fn spend(&mut self, steps: usize) -> Outcome<()> {
        match self.steps_left.checked_sub(steps as u64) {
            Some(left) => {
                self.steps_left = left;
                Ok(())
            }
            None => Err(self.out_of_steps()),
        }
    }

    #[cold]
    fn out_of_steps(&mut self) -> Stop {
        let message = format!("stopped at the limit of {} steps", self.state.limits.steps);
        self.runaway(message, "look for a loop that never ends; if the work is meant, raise the limit on steps")
    }

    /// The error that stopped the machine, with the rule and the function that it arose in.
    pub(super) fn diagnostic(&self) -> Diagnostic {
        let (program, fault) = (&**self.program, &self.fault);
        let rule = |at: usize| &program.rules[at];
        let function = fault.function.map(|at| &program.functions[at].name);
        let context = [
            self.rule.map(|at| format!("in the rule `{}`", rule(at).name)),
            fault.matched.map(|at| format!("while matching the rule `{}`", rule(at).name)),
            function.map(|name| format!("in the function `{name}`")),
        ];
        let context = context.into_iter().flatten().collect::<Vec<_>>().join(", ");
        let message = if context.is_empty() { fault.message.clone() } else { format!("{context}: {}", fault.message) };
        let error =
            program.error(fault.span.or(fault.matched.or(self.rule).map(|at| rule(at).span)), Diagnostic::new(message));
        fault.help.into_iter().fold(error, Diagnostic::help)
    }

    /// Reports a mistake after which CLIPS goes on, and gives the `FALSE` that it gives then.
    pub(super) fn report_and_continue(&mut self, message: String) -> Value {
        self.host.print(&format!("warning: {message}\n"), true);
        Value::Bool(false)
    }

    pub(super) fn print(&mut self, text: &str) {
        self.host.print(text, false);
    }
}
