//! A compiled program. An engine that changes it, as `build` does, works on a copy of its own.

use std::sync::Arc;

use ethogram_core::files::{Diagnostic, Diagnostics, Source};
use indexmap::{IndexMap, IndexSet};

use super::expression::{Expr, Location};
use super::fact::Template;
use super::modules::{Kind, Module};
use super::network::Network;
use super::syntax::{Form, Span};

/// The modules, templates, functions and rules of one or more CLIPS files.
#[derive(Clone)]
pub struct Program {
    pub(super) sources: Vec<Source>,
    /// They give the constructs below their names. One that has lost its name has been removed.
    pub(super) modules: IndexMap<String, Module>,
    pub(super) templates: Vec<Arc<Template>>,
    pub(super) functions: Vec<Arc<Function>>,
    /// A slot's computed default is a global too, and has no name.
    pub(super) globals: Vec<Arc<Code>>,
    pub(super) deffacts: Vec<Arc<Code>>,
    pub(super) rules: Vec<Arc<Rule>>,
    pub(super) alternatives: Vec<Alternative>,
    pub(super) network: Arc<Network>,
    /// What is computed on loading, in the order of the definitions.
    pub(super) initials: Vec<(Initial, Arc<Code>)>,
    pub(super) script: Arc<Script>,
    /// The relations that `emit` sends.
    pub(super) emitted: IndexSet<String>,
    pub(super) unsupported: Vec<Diagnostic>,
}

/// What is done once a program has loaded.
#[derive(Default)]
pub(super) struct Script {
    /// The calls that stand outside any construct, and the constructs that must wait for their turn among them.
    pub forms: Vec<Form>,
    /// The program as it is before the first of those constructs.
    pub start: Option<Arc<Program>>,
    /// The module that the forms begin in.
    pub module: usize,
}

impl Script {
    pub(super) fn calls(&self, function: &str) -> bool {
        self.forms.iter().filter_map(Form::call).any(|(name, _)| name == function)
    }
}

/// An expression, and the module in which it is evaluated.
pub(super) struct Code {
    pub name: String,
    pub module: usize,
    pub expr: Expr,
}

#[derive(Clone, Copy)]
pub(super) enum Initial {
    Global(usize),
    Salience(usize),
}

pub(super) struct Function {
    pub name: String,
    pub module: usize,
    pub parameters: usize,
    /// Whether one more parameter takes the remaining arguments.
    pub rest: bool,
    pub locals: usize,
    pub body: Expr,
}

pub(super) struct Rule {
    pub name: String,
    pub module: usize,
    pub span: Span,
    pub auto_focus: bool,
    pub locals: usize,
    pub body: Expr,
    /// The place of its first alternative in the program. The others follow it.
    pub first_alternative: usize,
    /// For each alternative, the variables that the actions use, and where the match has them.
    pub variables: Vec<Vec<(usize, Location)>>,
}

/// One way to satisfy a rule: a rule with `or` has several.
#[derive(Clone, Copy)]
pub(super) struct Alternative {
    pub rule: usize,
    pub last_join: usize,
    /// How many of its first conditions are `logical`.
    pub logical: u16,
}

impl Program {
    /// Compiles the files, in order. Every construct that has a mistake is reported.
    pub fn compile(sources: &[Source]) -> Result<Self, Diagnostics> {
        super::compile::program(sources)
    }

    /// How many rules it has.
    pub fn rule_count(&self) -> usize {
        self.all(Kind::Rule).count()
    }

    /// The calls that CLIPS would load and this engine cannot make. Each is an error if the program gets to it.
    pub fn unsupported(&self) -> &[Diagnostic] {
        &self.unsupported
    }

    pub(super) fn empty(sources: Vec<Source>) -> Self {
        let (templates, functions, globals, deffacts, rules, alternatives, network, initials) = Default::default();
        let (script, emitted, unsupported) = Default::default();
        Self {
            sources,
            modules: [("MAIN".into(), Module::default())].into(),
            templates,
            functions,
            globals,
            deffacts,
            rules,
            alternatives,
            network,
            initials,
            script,
            emitted,
            unsupported,
        }
    }

    /// Adds templates that were given the next places.
    pub(super) fn add_templates(&mut self, templates: impl IntoIterator<Item = Arc<Template>>) {
        for template in templates {
            self.modules[template.module].add((Kind::Template, template.id), &template.name, Vec::new());
            self.templates.push(template);
        }
    }

    /// The template of this name in each module that has one.
    pub(super) fn relations(&self, name: &str) -> impl Iterator<Item = &Arc<Template>> {
        let definitions = self.modules.values().filter_map(move |module| module.names(Kind::Template).get(name));
        definitions.map(|definition| &self.templates[definition.id])
    }

    pub(super) fn error(&self, span: Option<Span>, error: Diagnostic) -> Diagnostic {
        let place = span.and_then(|span| Some(self.sources.get(span.file())?.place(span.bytes())));
        place.iter().fold(error, Diagnostic::at)
    }
}
