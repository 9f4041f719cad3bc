//! Machines with every name resolved: what the checks, the runner and the diagram work on.

use std::collections::BTreeMap;

use ethogram_core::files::{Diagnostic, Place};

use crate::bindings::{Condition, Outcome, Param};
use crate::expression::{Expr, Term};

/// What a state does.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Run {
    Behaviour(usize),
    Machine(usize),
}

/// Where an arc leads: to a state of the same machine, or out of the machine.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Target {
    State(usize),
    /// Wherever one of the machine's guards last interrupted it.
    History,
    End(Outcome),
}

/// A guard, or one branch of a transition.
#[derive(Clone, Debug)]
pub(super) struct Arc {
    /// `None` on a transition's last branch, which is taken when no other is.
    pub(super) when: Option<Condition>,
    pub(super) to: Target,
}

/// What states and whole machines both may have.
#[derive(Clone, Debug)]
pub(super) struct Limits {
    pub(super) pre: Option<Condition>,
    pub(super) post: Option<Condition>,
    pub(super) within: Option<Expr>,
    /// Most urgent first.
    pub(super) guards: Vec<Arc>,
}

#[derive(Clone, Debug)]
pub(super) struct State {
    pub(super) name: String,
    pub(super) place: Place,
    pub(super) run: Run,
    /// One for each parameter of what it runs.
    pub(super) with: Vec<Expr>,
    pub(super) limits: Limits,
    pub(super) until: Option<Condition>,
    pub(super) lasts: Option<Expr>,
    pub(super) retries: Option<Expr>,
    pub(super) repeat: Option<Expr>,
    /// What a goal that fails after this state gives as its reason.
    pub(super) reason: Option<String>,
    /// The branches for each outcome. None for an outcome that is unhandled or, once checked, impossible.
    pub(super) on: [Vec<Arc>; 3],
}

#[derive(Clone, Debug)]
pub(super) struct Machine {
    pub(super) name: String,
    pub(super) params: Vec<Param>,
    pub(super) start: usize,
    pub(super) limits: Limits,
    pub(super) states: Vec<State>,
    /// Whether anything leads to its history state.
    pub(super) has_history: bool,
}

impl Machine {
    /// Puts the arguments of a call in the order of the parameters, with defaults for the rest.
    pub(super) fn bind(&self, args: &BTreeMap<String, Term>) -> Result<Vec<Term>, Diagnostic> {
        if let Some(name) = args.keys().find(|name| self.params.iter().all(|param| param.name != **name)) {
            return Err(unknown_param(&self.name, name, &self.params));
        }
        let value = |param: &Param| match args.get(&param.name) {
            Some(term) => param.kind.accept(term.clone()),
            None => param.default.clone().ok_or_else(|| missing_param(&self.name, param)),
        };
        self.params.iter().map(value).collect()
    }
}

/// The index of the machine called `name`.
pub(super) fn find(machines: &[Machine], name: &str) -> Result<usize, Diagnostic> {
    let names = || machines.iter().map(|machine| &machine.name);
    let unknown = || Diagnostic::new(format!("unknown machine `{name}`")).suggest(name, names());
    names().position(|known| known == name).ok_or_else(unknown)
}

pub(super) fn unknown_param(callee: &str, name: &str, params: &[Param]) -> Diagnostic {
    Diagnostic::new(format!("`{callee}` has no parameter `{name}`"))
        .suggest(name, params.iter().map(|param| &param.name))
}

pub(super) fn missing_param(callee: &str, param: &Param) -> Diagnostic {
    Diagnostic::new(format!("`{callee}` needs its argument `{}`, which is {}", param.name, param.kind))
}
