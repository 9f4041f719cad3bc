//! A compiled program: everything that does not change while it runs.

use std::sync::Arc;

use ethogram_middleware::files::{Diagnostic, Diagnostics, Source};
use indexmap::IndexMap;

use super::expression::{Expr, Location};
use super::fact::Template;
use super::network::Network;
use super::syntax::Span;

/// The templates, functions and rules of one or more CLIPS files.
#[derive(Default)]
pub struct Program {
    pub(super) sources: Vec<Source>,
    pub(super) templates: IndexMap<String, Arc<Template>>,
    pub(super) functions: IndexMap<String, Function>,
    /// Each global's first value. Slots' computed defaults are globals whose names start with a space.
    pub(super) globals: IndexMap<String, Expr>,
    pub(super) deffacts: IndexMap<String, Expr>,
    pub(super) rules: Vec<Rule>,
    pub(super) alternatives: Vec<Alternative>,
    pub(super) network: Network,
    /// The calls that stand outside any construct, each with its function's name.
    pub(super) commands: Vec<(String, Expr)>,
    /// The relations that `emit` sends.
    pub(super) emitted: Vec<Arc<Template>>,
}

pub(super) struct Function {
    pub parameters: usize,
    /// Whether one more parameter takes the remaining arguments.
    pub rest: bool,
    pub locals: usize,
    pub body: Expr,
}

pub(super) struct Rule {
    pub name: String,
    pub span: Span,
    pub salience: Expr,
    pub locals: usize,
    pub body: Expr,
}

/// One way to satisfy a rule: a rule with `or` has several.
pub(super) struct Alternative {
    pub rule: usize,
    /// The variables that the actions use, and where the match has them.
    pub variables: Vec<(usize, Location)>,
}

impl Program {
    /// Compiles the files, in order. Every construct that has a mistake is reported.
    pub fn compile(sources: &[Source]) -> Result<Self, Diagnostics> {
        super::compile::program(sources)
    }

    /// How many rules it has.
    pub fn rule_count(&self) -> usize {
        self.rules.len()
    }

    /// Whether `function` is called outside any construct.
    pub(super) fn commands(&self, function: &str) -> bool {
        self.commands.iter().any(|(name, _)| name == function)
    }

    pub(super) fn error(&self, span: Option<Span>, message: String) -> Diagnostic {
        let place = span.and_then(|span| Some(self.sources.get(span.file())?.place(span.bytes())));
        let error = Diagnostic::new(message);
        match place {
            Some(place) => error.at(&place),
            None => error,
        }
    }
}
