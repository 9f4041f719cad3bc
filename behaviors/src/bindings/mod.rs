//! What binds a machine or a tree to its graph with no Rust: facts that are read from messages, behaviours that send,
//! forward or call a goal, and the goals that the node itself offers. Their tables name the node's ports.

mod condition;
mod facts;
mod offers;
mod ports;
mod script;
pub(crate) mod tables;
mod vocabulary;

use ethogram_core::config::{Located, Value};
use ethogram_core::goal::{Call, Caller, State, Update};
use ethogram_core::{Context, Node, Setup, Timer};
use serde_json::Value as Json;

pub(crate) use condition::{Condition, Scope};
use facts::{Fact, Source};
pub(crate) use offers::{JobText, Offering, Offers};
use ports::Ports;
use script::Script;
pub(crate) use vocabulary::Vocabulary;
pub use vocabulary::{Args, Outcome, Param, Signature};

use crate::expression::{Kind, Term};

/// A node that has [`Bindings`].
pub(crate) trait Bound: Node {
    /// Its own ports, whose names no table may take.
    const RESERVED: &[&str];
    /// Whether several behaviours can run at once.
    const IS_PARALLEL: bool;

    fn bindings(&mut self) -> &mut Bindings;

    /// A fact has changed, or a behaviour has ended.
    fn react(&mut self, ctx: &mut Context);
}

/// The facts and behaviours of a file, each known by its place in its table, and the behaviours that are running.
pub(crate) struct Bindings {
    facts: Vec<Fact>,
    scripts: Vec<Script>,
    callers: Vec<Caller<Json>>,
    running: Vec<Running>,
    started: u64,
}

/// One run of a behaviour.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Activity(u64);

struct Running {
    activity: Activity,
    /// With its arguments filled in.
    script: Script,
    call: Option<Call>,
    ending: Option<Update<Json, Json>>,
}

impl Bindings {
    /// Reads the tables, and declares the ports that they name. `taken` are the names that the node has already.
    pub(crate) fn build<N: Bound>(
        setup: &mut Setup<N>,
        facts: &[(String, Value)],
        behaviours: &[(String, Value)],
        taken: &Vocabulary,
    ) -> Self {
        let mut ports = Ports::new(N::RESERVED);
        let shared = (!N::IS_PARALLEL).then(|| repeat_timer(setup, "again", None));
        let mut facts = facts::read(facts, taken, &mut ports);
        let mut scripts = Vec::new();
        for (index, (name, value)) in behaviours.iter().enumerate() {
            if taken.behaviours.iter().any(|known| known.name == *name) {
                let error = value.place().error(format!("`{name}` is a built-in behaviour"));
                ports.errors.add(error.help("rename this one"));
            }
            let timer = |setup: &mut Setup<N>| {
                shared.unwrap_or_else(|| repeat_timer(setup, &format!("{name} again"), Some(index)))
            };
            scripts.push(Script::read(setup, index, name, value, &mut ports, timer));
        }
        let callers = ports.declare(setup, &mut facts);
        scripts.iter().for_each(|script| script.declare_messages(setup, &callers));
        Self { facts, scripts, callers, running: Vec::new(), started: 0 }
    }

    /// The name and kind of each fact.
    pub(crate) fn facts(&self) -> impl Iterator<Item = &Param> {
        self.facts.iter().map(|fact| &fact.declared)
    }

    /// The name, parameters and outcomes of each behaviour. Only one that calls a goal ends by itself.
    pub(crate) fn behaviours(&self) -> impl Iterator<Item = &Signature> {
        self.scripts.iter().map(|script| &*script.signature)
    }

    /// Has a check hold `path` against the news of a behaviour's goal. Says whether the behaviour calls one.
    pub(crate) fn reads_news<N: Bound>(
        &self,
        setup: &mut Setup<N>,
        behaviour: usize,
        path: Located<String>,
        kind: Option<Kind>,
    ) -> bool {
        let call = self.scripts[behaviour].call.as_ref();
        call.map(|(caller, _)| setup.caller_reads(self.callers[*caller], path, kind.map(Kind::name))).is_some()
    }

    /// `None` while it is unknown.
    pub(crate) fn fact(&self, index: usize) -> Option<Term> {
        self.facts[index].value.clone()
    }

    /// Starts a behaviour, with one argument of the right kind for each of its parameters.
    pub(crate) fn start(&mut self, behaviour: usize, args: &[Term], ctx: &mut Context) -> Activity {
        let script = self.scripts[behaviour].with(args);
        script::send(&script.send, ctx);
        if let Some((timer, period)) = script.every {
            ctx.every(timer, period);
        }
        let call = script.call.as_ref().map(|(caller, request)| {
            self.update_facts(Source::Caller(*caller), &Json::Null, ctx);
            self.callers[*caller].call(ctx, request.value.clone())
        });
        self.started += 1;
        self.running.push_mut(Running { activity: Activity(self.started), script, call, ending: None }).activity
    }

    /// How a behaviour's goal ended, once it has.
    pub(crate) fn ending(&self, activity: Activity) -> Option<&Update<Json, Json>> {
        self.running.iter().find(|it| it.activity == activity)?.ending.as_ref()
    }

    /// Ends a behaviour, and cancels its goal if that still runs. Each one that was started needs this once.
    pub(crate) fn stop(&mut self, activity: Activity, ctx: &mut Context) {
        let Some(at) = self.running.iter().position(|it| it.activity == activity) else { return };
        let Running { script, call, .. } = self.running.remove(at);
        if let Some((timer, _)) = script.every.filter(|_| self.running.iter().all(|it| it.script.index != script.index))
        {
            ctx.cancel(timer);
        }
        call.into_iter().for_each(|call| call.cancel(ctx));
        script::send(&script.on_exit, ctx);
    }

    /// Takes over the tables of `fresh`. A fact that is read as before keeps its value, and what runs goes on.
    pub(crate) fn retune(&mut self, fresh: &mut Self) {
        fresh.facts.iter_mut().for_each(|fact| fact.inherit(&self.facts));
        std::mem::swap(&mut self.facts, &mut fresh.facts);
        std::mem::swap(&mut self.scripts, &mut fresh.scripts);
        std::mem::swap(&mut self.callers, &mut fresh.callers);
    }

    fn update_facts(&mut self, source: Source, message: &Json, ctx: &mut Context) {
        self.facts.iter_mut().filter(|fact| fact.source == source).for_each(|fact| fact.update(message, ctx));
    }
}

/// A goal's outcome and its reason, in words.
pub(crate) fn explain(ending: &Update<Json, Json>) -> String {
    match ending.state {
        State::Failed => ending.reason.clone(),
        state => format!("{state}: {}", ending.reason),
    }
}

/// The timer that repeats the `send` of one behaviour, or of whichever runs.
fn repeat_timer<N: Bound>(setup: &mut Setup<N>, name: &str, behaviour: Option<usize>) -> Timer {
    setup.timer(name, move |node, ctx| {
        let scripts = node.bindings().running.iter().map(|running| &running.script);
        scripts.filter(|it| behaviour.is_none_or(|own| own == it.index)).for_each(|it| script::send(&it.send, ctx));
    })
}

fn on_message<N: Bound>(node: &mut N, input: usize, ctx: &mut Context) {
    let message = ctx.json();
    node.bindings().update_facts(Source::Input(input), &message, ctx);
    node.react(ctx);
    let followed = node.bindings().running.iter().flat_map(|running| running.script.follow.iter());
    for (_, output) in followed.filter(|(from, _)| *from == input) {
        if let Err(cause) = ctx.send_json(*output, &message) {
            ctx.fail(format_args!("a followed input does not fit its output: {cause}"));
        }
    }
}

fn on_stale<N: Bound>(node: &mut N, input: usize, ctx: &mut Context) {
    node.bindings().update_facts(Source::Input(input), &Json::Null, ctx);
    node.react(ctx);
}

/// News of a goal whose behaviour has been stopped concerns no one.
fn on_update<N: Bound>(node: &mut N, caller: usize, update: Update<Json, Json>, ctx: &mut Context) {
    let (bindings, message) = (node.bindings(), serde_json::json!(update));
    if let Some(running) = bindings.running.iter_mut().find(|running| running.call == Some(update.call)) {
        running.ending = update.state.is_outcome().then_some(update);
        bindings.update_facts(Source::Caller(caller), &message, ctx);
        node.react(ctx);
    }
}
