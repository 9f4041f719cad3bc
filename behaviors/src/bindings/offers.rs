//! The table `goals`: what a node offers, with facts as the progress and the result. It works on one goal at a time.

use std::fmt::Display;

use ethogram_core::config::{Located, Value};
use ethogram_core::files::{Diagnostic, Diagnostics};
use ethogram_core::goal::{Goal, State, Types, WhenBusy, WithoutCaller};
use ethogram_core::{Context, MessageType, Node, Setup};
use serde::Deserialize;
use serde_json::Value as Json;

use super::condition::{Condition, Scope};
use super::vocabulary::{Param, Vocabulary};
use crate::expression::Term;

/// The field of every progress that holds the active path.
const PATH: &str = "path";

/// A node that has [`Offers`]. A job is what it can run for a goal, such as one of its machines, by its own number.
pub(crate) trait Offering: Node {
    fn offers(&self) -> &Offers;

    fn offers_mut(&mut self) -> &mut Offers;

    /// A fact, by its place among those that [`Offers::build`] was given.
    fn fact(&self, index: usize) -> Option<Term>;

    /// What must hold for the job to start, if it says so itself.
    fn precondition(&self, _job: usize) -> Option<&Condition> {
        None
    }

    /// Leaves whatever runs, and starts the job.
    fn begin(&mut self, job: usize, args: Vec<Term>, ctx: &mut Context);

    /// The goal was cancelled: leaves its job.
    fn abandon(&mut self, ctx: &mut Context);
}

#[derive(Deserialize)]
struct GoalText {
    #[serde(default)]
    about: String,
    run: Option<Located<String>>,
    params: Option<Value>,
    pre: Option<Located<String>>,
    when_busy: Option<Busy>,
    without_caller: Option<WithoutCaller>,
    #[serde(default)]
    progress: Vec<Located<String>>,
    #[serde(default)]
    result: Vec<Located<String>>,
    reply: Option<Vec<Located<String>>>,
}

/// A node that runs one job at a time cannot share itself between goals.
#[derive(Deserialize, PartialEq)]
#[serde(rename_all = "snake_case")]
enum Busy {
    Preempt,
    Refuse,
}

/// Some facts, each with its place among all.
#[derive(Clone, Default)]
struct Fields(Vec<(usize, Param)>);

#[derive(Default)]
pub(crate) struct Offers {
    count: usize,
    current: Option<Current>,
}

struct Current {
    name: String,
    goal: Goal<Json, Json>,
    progress: Fields,
    result: Fields,
}

/// What a goal's table says of its job.
pub(crate) struct JobText<'a> {
    /// Its `run`, or else the goal's name.
    pub name: &'a Located<String>,
    /// Its `params`, which only a job that has none of its own takes.
    pub params: Option<&'a Value>,
}

impl Offers {
    /// Declares each goal. `find` gives a job's number and parameters.
    pub(crate) fn build<N: Offering>(
        setup: &mut Setup<N>,
        written: &[(String, Value)],
        facts: &[Param],
        mut find: impl FnMut(JobText<'_>) -> Result<(usize, Vec<Param>), Diagnostics>,
    ) -> Self {
        let mut errors = Diagnostics::default();
        for (name, value) in written {
            if setup.has_port(name) {
                errors.add(
                    value.place().error(format!("`{name}` already names a port of this node")).help("rename this goal"),
                );
                continue;
            }
            let Some(text) = errors.keep(value.read::<GoalText>()) else { continue };
            let declared = match &text.reply {
                Some(reply) => declare_reply(setup, name, value, &text.about, Fields::find(reply, facts, &mut errors)),
                None => {
                    let own = Located { value: name.clone(), place: value.place().clone() };
                    let job = find(JobText { name: text.run.as_ref().unwrap_or(&own), params: text.params.as_ref() });
                    let fields = [&text.progress, &text.result].map(|names| Fields::find(names, facts, &mut errors));
                    let (job, words) = (errors.keep(job), Vocabulary { facts: facts.into(), behaviours: Vec::new() });
                    let pre = (job.as_ref().zip(text.pre.as_ref()))
                        .and_then(|((_, params), pre)| errors.keep(Scope { params, words: &words }.condition(pre)));
                    declare_job(setup, name, &text, job.unwrap_or_default(), pre, fields)
                }
            };
            errors.keep(declared.map_err(|error| error.at(value.place())));
        }
        setup.error(errors);
        Self { count: written.len(), current: None }
    }

    pub(crate) fn is_empty(&self) -> bool {
        self.count == 0
    }

    /// Whether the job that runs is a goal's.
    pub(crate) fn is_busy(&self) -> bool {
        self.current.is_some()
    }

    /// Tells the caller of the active path and of the facts, if they have changed.
    pub(crate) fn report(node: &impl Offering, path: &str, ctx: &mut Context) {
        if let Some(Current { goal, progress, .. }) = &node.offers().current {
            let fields = [(PATH.to_owned(), path.into())].into_iter().chain(progress.values(node));
            goal.progress(ctx, Json::Object(fields.collect()));
        }
    }

    /// Ends the goal as reached, if one runs.
    pub(crate) fn succeed(node: &mut impl Offering, ctx: &mut Context) {
        if let Some(Current { goal, result, .. }) = node.offers_mut().current.take() {
            goal.succeed(ctx, result.as_result(node));
        }
    }

    /// Ends the goal in another way, if one runs.
    pub(crate) fn end(&mut self, outcome: State, reason: impl Display, ctx: &mut Context) {
        if let Some(Current { goal, .. }) = self.current.take() {
            goal.end(ctx, outcome, reason);
        }
    }
}

/// A request that is answered at once from the facts, whatever runs.
fn declare_reply<N: Offering>(
    setup: &mut Setup<N>,
    name: &str,
    table: &Value,
    about: &str,
    reply: Fields,
) -> Result<(), Diagnostic> {
    let types = Types::new(request_type(&[])?, MessageType::of::<()>(), reply.result_type()?);
    setup.dynamic_offer(
        name,
        about,
        &types,
        move |node, goal, _, ctx| goal.succeed(ctx, reply.as_result(node)),
        |_, _, _| {},
    );
    match table.entries().find(|(key, _)| !["about", "reply"].contains(key)) {
        Some((key, value)) => {
            Err(value.place().error(format!("a goal with a `reply` runs nothing, so it has no `{key}`")))
        }
        None => Ok(()),
    }
}

fn declare_job<N: Offering>(
    setup: &mut Setup<N>,
    name: &str,
    text: &GoalText,
    (job, params): (usize, Vec<Param>),
    pre: Option<Condition>,
    [progress, result]: [Fields; 2],
) -> Result<(), Diagnostic> {
    let progress_fields = [(PATH.to_owned(), MessageType::of::<String>())].into_iter().chain(progress.types());
    let types =
        Types::new(request_type(&params)?, MessageType::record("Progress", progress_fields)?, result.result_type()?);
    let refuses = text.when_busy == Some(Busy::Refuse);
    let (own_name, admitted) = (name.to_owned(), params.clone());
    let start = move |node: &mut N, goal, request: Json, ctx: &mut Context| {
        node.offers_mut().end(State::Preempted, format_args!("a newer goal, `{own_name}`, took its place"), ctx);
        node.offers_mut().current =
            Some(Current { name: own_name.clone(), goal, progress: progress.clone(), result: result.clone() });
        node.begin(job, arguments(&params, &request).unwrap_or_default(), ctx);
    };
    let cancel = |node: &mut N, _, ctx: &mut Context| {
        node.offers_mut().current = None;
        node.abandon(ctx);
    };
    let admit = move |node: &N, request: &Json| match node.offers().current.as_ref().filter(|_| refuses) {
        Some(current) => Err(format!("its node is busy with a goal `{}`", current.name)),
        None => {
            let args = arguments(&admitted, request)?;
            let unmet = pre.iter().chain(node.precondition(job)).find(|it| !it.expr.holds(&args, &|at| node.fact(at)));
            unmet.map_or(Ok(()), |pre| Err(format!("`{}` does not hold", pre.text)))
        }
    };
    // All of the node's goals pre-empt each other, which it sees to itself.
    let offer = setup.dynamic_offer(name, &text.about, &types, start, cancel).when_busy(WhenBusy::Share);
    offer.admit(admit).without_caller(text.without_caller.unwrap_or_default());
    Ok(())
}

fn request_type(params: &[Param]) -> Result<MessageType, Diagnostic> {
    let field = |Param { name, kind, default }: &Param| {
        (name.clone(), kind.message_type(), default.as_ref().map(|it| kind.json_of(it)))
    };
    MessageType::record_with_defaults("Request", params.iter().map(field).collect())
}

fn arguments(params: &[Param], request: &Json) -> Result<Vec<Term>, String> {
    let argument = |Param { name, kind, .. }: &Param| {
        kind.term_of(&request[name]).ok_or_else(|| format!("`{name}` is not {kind}"))
    };
    params.iter().map(argument).collect()
}

impl Fields {
    fn find(names: &[Located<String>], facts: &[Param], errors: &mut Diagnostics) -> Self {
        let find = |name: &Located<String>| {
            let unknown =
                || name.error(format!("unknown fact `{}`", name.value)).suggest(name, facts.iter().map(|it| &it.name));
            let index = errors.keep(facts.iter().position(|fact| fact.name == name.value).ok_or_else(unknown))?;
            Some((index, facts[index].clone()))
        };
        Self(names.iter().filter_map(find).collect())
    }

    /// A fact may be unknown.
    fn types(&self) -> impl Iterator<Item = (String, MessageType)> {
        self.0.iter().map(|(_, fact)| (fact.name.clone(), fact.kind.message_type().optional()))
    }

    fn values(&self, node: &impl Offering) -> impl Iterator<Item = (String, Json)> {
        let value =
            |index: usize, fact: &Param| node.fact(index).map(|term| fact.kind.json_of(&term)).unwrap_or_default();
        self.0.iter().map(move |(index, fact)| (fact.name.clone(), value(*index, fact)))
    }

    fn result_type(&self) -> Result<MessageType, Diagnostic> {
        if self.0.is_empty() { Ok(MessageType::of::<()>()) } else { MessageType::record("Result", self.types()) }
    }

    fn as_result(&self, node: &impl Offering) -> Json {
        if self.0.is_empty() { Json::Null } else { Json::Object(self.values(node).collect()) }
    }
}
