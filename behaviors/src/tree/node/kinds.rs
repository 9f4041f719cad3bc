//! The kinds of leaf that a file of bindings defines, checked against its facts and behaviours.

use ethogram_core::Setup;
use ethogram_core::config::{Located, Value};
use ethogram_core::files::{Diagnostic, Diagnostics};

use super::TreeRunner;
use super::file::{Body, LeafText};
use crate::bindings::{Bindings, Condition, Param, Scope, Vocabulary};
use crate::expression::{Expr, Kind};

/// What an output can take from the outcome of a goal.
const NEWS: [&str; 4] = ["result", "progress", "state", "reason"];

pub(super) struct LeafKind {
    /// Its first ports.
    pub(super) params: Vec<Param>,
    /// One for each of its other ports.
    pub(super) outputs: Vec<Source>,
    pub(super) work: Work,
}

pub(super) enum Work {
    Test(Condition),
    Act(Action),
}

#[derive(Default)]
pub(super) struct Action {
    pub(super) behaviour: Option<usize>,
    pub(super) until: Option<Condition>,
    pub(super) lasts: Option<Expr>,
    pub(super) within: Option<Expr>,
}

/// What is written to an output port when its leaf ends.
pub(super) enum Source {
    Fact(usize),
    /// A field of the goal's outcome, such as `result.distance`.
    News(String),
}

impl LeafKind {
    pub(super) fn compile(
        text: &LeafText,
        words: &Vocabulary,
        bindings: &Bindings,
        setup: &mut Setup<TreeRunner>,
    ) -> Self {
        let (scope, mut errors) = (Scope { params: &text.params, words }, Diagnostics::default());
        let (work, behaviour) = match &text.body {
            Body::Condition(when) => (errors.keep(scope.condition(when)).map(Work::Test), None),
            Body::Action(behaviour, action) => {
                let until = action.until.as_ref().and_then(|until| errors.keep(scope.condition(until)));
                let [lasts, within] =
                    [&action.lasts, &action.within].map(|value| errors.keep(time(value.as_ref()?, scope)));
                (Some(Work::Act(Action { behaviour: *behaviour, until, lasts, within })), *behaviour)
            }
        };
        let source = |(_, from): &(String, Located<String>)| {
            if let Some(fact) = words.facts.iter().position(|fact| fact.name == from.value) {
                return Some(Source::Fact(fact));
            }
            let is_news = NEWS.contains(&from.split('.').next().unwrap_or_default());
            if is_news && behaviour.is_some_and(|behaviour| bindings.reads_news(setup, behaviour, from.clone(), None)) {
                return Some(Source::News(from.value.clone()));
            }
            let names = words.facts.iter().map(|fact| fact.name.as_str()).chain(NEWS);
            errors.add(match is_news {
                true => from.error(format!("this action calls no goal, so it has no `{}`", from.value)),
                false => from.error(format!("unknown fact `{}`", from.value)).suggest(from, names),
            });
            None
        };
        let outputs = text.outputs.iter().filter_map(source).collect();
        setup.error(errors);
        Self { params: text.params.clone(), outputs, work: work.unwrap_or(Work::Act(Action::default())) }
    }
}

/// A time, or `$name` for a port or a fact that is one.
fn time(value: &Value, scope: Scope<'_>) -> Result<Expr, Diagnostic> {
    let Some(name) = value.as_str().and_then(|text| text.strip_prefix('$')) else {
        return Kind::Time.read(value).map(Expr::Constant);
    };
    match scope.reference(name).map_err(|error| error.at(value.place()))? {
        (expr, Kind::Time) => Ok(expr),
        (_, kind) => Err(value.place().error(format!("`${name}` is {kind}, and a time is needed"))),
    }
}
