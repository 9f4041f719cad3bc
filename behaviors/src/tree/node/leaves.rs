//! Runs the bound leaves: tests conditions on the facts, and starts, watches and stops behaviours.

use std::collections::BTreeMap;
use std::time::Duration;

use ethogram_core::files::Diagnostic;
use ethogram_core::goal::State;
use ethogram_core::units::format_duration;
use ethogram_core::{Context, field};
use indexmap::IndexMap;
use serde_json::Value as Json;

use super::kinds::{Action, LeafKind, Source, Work};
use crate::bindings::{self, Activity, Bindings};
use crate::expression::{Expr, Term, Typed};
use crate::tree::run::{Leaf, Leaves};
use crate::tree::value::Status;

/// An action that is running.
pub(super) struct Active {
    args: Vec<Term>,
    /// `None` until its behaviour starts, at the end of the tick.
    activity: Option<Activity>,
    /// When its `for` and its `within` run out, and how long each is.
    limits: [Option<(Duration, Duration)>; 2],
}

/// A behaviour that is to start.
struct Start {
    /// The number of its leaf. `None` if that has ended already, so that it stops again at once.
    leaf: Option<usize>,
    behaviour: usize,
    args: Vec<Term>,
}

/// The leaves for one tick or halt.
///
/// A reactive node starts its new child before it halts the old one. So behaviours start only in [`Self::finish`],
/// and the old one's `on_exit` cannot undo what the new one sends.
pub(super) struct BoundLeaves<'a, 'c> {
    kinds: &'a IndexMap<String, LeafKind>,
    bindings: &'a mut Bindings,
    /// By the numbers of their leaves.
    active: &'a mut BTreeMap<usize, Active>,
    starts: Vec<Start>,
    ctx: &'a mut Context<'c>,
}

/// How a leaf ended: well, or for a reason.
type Ending = Result<(), String>;

impl<'a, 'c> BoundLeaves<'a, 'c> {
    pub(super) fn new(
        kinds: &'a IndexMap<String, LeafKind>,
        bindings: &'a mut Bindings,
        active: &'a mut BTreeMap<usize, Active>,
        ctx: &'a mut Context<'c>,
    ) -> Self {
        Self { kinds, bindings, active, starts: Vec::new(), ctx }
    }

    pub(super) fn finish(self) {
        for Start { leaf, behaviour, args } in self.starts {
            let activity = self.bindings.start(behaviour, &args, self.ctx);
            match leaf.and_then(|leaf| self.active.get_mut(&leaf)) {
                Some(active) => active.activity = Some(activity),
                None => self.bindings.stop(activity, self.ctx),
            }
        }
    }

    /// `None` while it runs.
    fn advance(&mut self, kind: &LeafKind, leaf: &mut Leaf<'_>) -> Result<Option<Ending>, String> {
        let action = match &kind.work {
            Work::Act(action) => action,
            Work::Test(test) => {
                let holds = test.expr.holds(&arguments(kind, leaf)?, &|fact| self.bindings.fact(fact));
                return Ok(Some(if holds { Ok(()) } else { Err(format!("`{}` does not hold", test.text)) }));
            }
        };
        let number = leaf.number();
        if leaf.is_starting() {
            let args = arguments(kind, leaf)?;
            let limits = [self.limit(&action.lasts, &args)?, self.limit(&action.within, &args)?];
            // If there is nothing left to do, nothing is started.
            if let Some(behaviour) = action.behaviour.filter(|_| !self.is_reached(action, &args)) {
                let is_instant = limits[0].is_some_and(|(_, length)| length.is_zero());
                self.starts.push(Start { leaf: (!is_instant).then_some(number), behaviour, args: args.clone() });
            }
            self.active.insert(number, Active { args, activity: None, limits });
        }
        let ending = self.ending(action, &self.active[&number]);
        match ending {
            None => self.active[&number].limits.iter().flatten().for_each(|(due, _)| leaf.wake_at(*due)),
            Some(_) => {
                self.write_outputs(kind, leaf);
                self.halt(number);
            }
        }
        Ok(ending)
    }

    fn limit(&self, time: &Option<Expr>, args: &[Term]) -> Result<Option<(Duration, Duration)>, String> {
        let Some(time) = time else { return Ok(None) };
        let term = time.value(args, &|fact| self.bindings.fact(fact));
        let length = term.as_ref().and_then(Duration::from_term).ok_or("its time is unknown or negative")?;
        Ok(Some((self.ctx.now().saturating_add(length), length)))
    }

    fn is_reached(&self, action: &Action, args: &[Term]) -> bool {
        action.until.as_ref().is_some_and(|until| until.expr.holds(args, &|fact| self.bindings.fact(fact)))
    }

    fn ending(&self, action: &Action, active: &Active) -> Option<Ending> {
        if let Some(news) = active.activity.and_then(|activity| self.bindings.ending(activity)) {
            return Some(if news.state == State::Succeeded { Ok(()) } else { Err(bindings::explain(news)) });
        }
        let [lasted, overran] = active.limits.map(|limit| limit.filter(|(due, _)| *due <= self.ctx.now()));
        let only_reads = matches!(action, Action { behaviour: None, until: None, lasts: None, within: None });
        if only_reads || lasted.is_some() || self.is_reached(action, &active.args) {
            return Some(Ok(()));
        }
        overran.map(|(_, length)| Err(format!("it did not end within {}", format_duration(length))))
    }

    fn write_outputs(&self, kind: &LeafKind, leaf: &mut Leaf<'_>) {
        let news = self.active[&leaf.number()].activity.and_then(|activity| self.bindings.ending(activity));
        for (source, port) in kind.outputs.iter().zip(kind.params.len()..) {
            let value = match source {
                Source::Fact(fact) => self.bindings.fact(*fact).map(|term| term.to_json()),
                Source::News(path) => field(&serde_json::json!(news), path).cloned(),
            };
            leaf.output(port, &value.unwrap_or(Json::Null));
        }
    }
}

fn arguments(kind: &LeafKind, leaf: &Leaf<'_>) -> Result<Vec<Term>, String> {
    kind.params.iter().enumerate().map(|(port, param)| leaf.input(port, param.kind)).collect()
}

impl Leaves for BoundLeaves<'_, '_> {
    fn tick(&mut self, leaf: &mut Leaf<'_>) -> Result<Status, Diagnostic> {
        match self.advance(&self.kinds[leaf.id()], leaf) {
            Ok(None) => Ok(Status::Running),
            Ok(Some(Ok(()))) => Ok(Status::Success),
            Ok(Some(Err(reason))) => Ok(leaf.fail(&reason)),
            // A fallback may hide this failure, and it is most likely a mistake in the tree.
            Err(cause) => {
                self.ctx.warn(format_args!("`{}` cannot start: {cause}", leaf.label()));
                Ok(leaf.fail(&cause))
            }
        }
    }

    fn halt(&mut self, number: usize) {
        self.starts.retain(|start| start.leaf != Some(number));
        if let Some(activity) = self.active.remove(&number).and_then(|active| active.activity) {
            self.bindings.stop(activity, self.ctx);
        }
    }
}
