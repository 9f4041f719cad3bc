//! The node that runs machines: it starts them, steps them, shows the active path and times the states.

use std::collections::BTreeMap;
use std::time::Duration;

use ethogram_core::config::{Located, Value};
use ethogram_core::files::{Diagnostic, Diagnostics};
use ethogram_core::goal::State;
use ethogram_core::{Context, Diagram, Metrics, Node, Output, Setup, Timer};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::cause::Cause;
use super::file::MachineFile;
use super::machine::{self, Machine};
use super::runner::{Host, Progress, Runner, Stack};
use super::skills::{Repertoire, Skills};
use super::step_host::{BehaviourSet, StepHost};
use super::{compile, diagram};
use crate::bindings::{Condition, JobText, Offering, Offers, Outcome, Param, tables};
use crate::expression::Term;

/// Tells an automaton to run a machine, in place of the one that it is running.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Call {
    /// Comes back in [`Done`]. Unless it is 0, a repeat of the latest call starts nothing.
    pub id: u64,
    /// The machine's name. An empty one only stops what is running.
    pub machine: String,
    /// Its arguments. A quantity is a number in SI units, or text with a unit.
    pub args: BTreeMap<String, Term>,
}

/// How a machine that was started ended.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Done {
    /// That of the call, or 0 for the machine that started with the node.
    pub id: u64,
    /// The machine's name.
    pub machine: String,
    /// No value if another call pre-empted it.
    pub outcome: Option<Outcome>,
}

/// A node that runs the machines of a file on the robot `S`.
pub struct Automaton<S> {
    /// The robot, for the handlers that [`Skills::build`] declares.
    pub skills: S,
    machines: Vec<Machine>,
    stack: Stack,
    behaviour_set: BehaviourSet<S>,
    first: Option<(usize, Vec<Term>)>,
    /// The latest call, and its answer once there is one.
    latest: (Call, Option<Done>),
    period: Option<Duration>,
    /// The behaviours and machines whose times are reported, by their place in [`BehaviourSet::spent`].
    timed: Vec<(String, usize)>,
    ends_run: bool,
    takes_calls: bool,
    offers: Offers,
    /// Successes, failures, timeouts and pre-emptions.
    endings: [u64; 4],
    /// What the `deadline` timer is set to.
    armed: Option<Duration>,
    /// When the machine last had its turn.
    stepped: Duration,
    done: Output<Done>,
    tick: Timer,
    deadline: Timer,
}

impl<S: Skills> Automaton<S> {
    /// Lets guards, timers and the running behaviour act, until that has to wait.
    pub fn step(&mut self, ctx: &mut Context) {
        match self.with_runner(ctx, |runner, step_host| runner.step(step_host)) {
            Progress::Waiting => {}
            Progress::Ended(outcome) => {
                self.answer(Some(outcome), ctx);
                if self.offers.is_busy() {
                    self.end_goal(outcome, ctx);
                    return self.return_to_first(ctx);
                }
            }
            Progress::Spinning => {
                ctx.fail(format_args!(
                    "the states of `{}` follow one another endlessly, and no time passes: give one of them a `for` or an `until`",
                    self.latest.0.machine
                ));
                self.with_runner(ctx, |runner, step_host| runner.stop(step_host));
            }
        }
        if std::mem::take(&mut self.behaviour_set.path_changed) {
            ctx.show(&self.path());
        }
        if ctx.takes_notes() && self.stack.root().is_some() {
            ctx.note("state", self.path());
        }
        if self.offers.is_busy() {
            Offers::report(self, &self.path(), ctx);
        }
        let deadline = self.stack.deadline();
        if std::mem::replace(&mut self.armed, deadline) != deadline {
            match deadline {
                Some(time) => ctx.after(self.deadline, time.saturating_sub(ctx.now())),
                None => ctx.cancel(self.deadline),
            }
        }
    }

    fn set_tick(&self, ctx: &mut Context) {
        match self.period {
            Some(period) => ctx.every(self.tick, period),
            None => ctx.cancel(self.tick),
        }
    }

    fn start_first(&mut self, ctx: &mut Context) {
        if let Some((index, args)) = self.first.clone() {
            self.latest.0.machine.clone_from(&self.machines[index].name);
            self.with_runner(ctx, |runner, step_host| runner.start(index, args, step_host));
            self.step(ctx);
        }
    }

    /// A goal's machine has been left.
    fn return_to_first(&mut self, ctx: &mut Context) {
        (self.behaviour_set.cause, self.latest) = Default::default();
        if self.first.is_some() { self.start_first(ctx) } else { self.step(ctx) }
    }

    fn end_goal(&mut self, outcome: Outcome, ctx: &mut Context) {
        let reason = self.behaviour_set.cause.take().unwrap_or_default().of(&self.latest.0.machine, outcome);
        match outcome {
            Outcome::Success => Offers::succeed(self, ctx),
            Outcome::Failure => self.offers.end(State::Failed, reason, ctx),
            Outcome::Timeout => self.offers.end(State::TimedOut, reason, ctx),
        }
    }

    /// Whether something else chooses its machine.
    fn is_called(&self) -> bool {
        self.takes_calls || !self.offers.is_empty()
    }

    fn preempt(&mut self, ctx: &mut Context) {
        self.behaviour_set.cause = None;
        if self.stack.root().is_some() {
            self.with_runner(ctx, |runner, step_host| runner.stop(step_host));
            self.answer(None, ctx);
        }
    }

    fn path(&self) -> String {
        let root = self.stack.root().filter(|_| self.is_called()).map(|root| self.machines[root].name.as_str());
        root.into_iter().chain(self.stack.path(&self.machines)).collect::<Vec<_>>().join("/")
    }

    fn with_runner<T>(&mut self, ctx: &mut Context, act: impl FnOnce(&mut Runner<'_>, &mut dyn Host) -> T) -> T {
        let passed = ctx.now().saturating_sub(std::mem::replace(&mut self.stepped, ctx.now()));
        if let Some(root) = self.stack.root() {
            // The outermost machine is no state's, so no exit times it.
            self.behaviour_set.spent[self.behaviour_set.repertoire.makers.len() + root] += passed;
        }
        let mut runner = Runner { machines: &self.machines, stack: &mut self.stack, now: ctx.now() };
        act(&mut runner, &mut StepHost { skills: &mut self.skills, behaviour_set: &mut self.behaviour_set, ctx })
    }

    fn answer(&mut self, outcome: Option<Outcome>, ctx: &mut Context) {
        let (call, answer) = &mut self.latest;
        ctx.send(self.done, answer.insert(Done { id: call.id, machine: call.machine.clone(), outcome }).clone());
        self.endings[outcome.map_or(3, |outcome| outcome as usize)] += 1;
        if self.ends_run && outcome.is_some() {
            ctx.finish();
        }
    }

    fn on_call(&mut self, call: Call, ctx: &mut Context) {
        if call.id != 0 && call == self.latest.0 {
            return self.latest.1.iter().for_each(|done| ctx.send(self.done, done.clone()));
        }
        self.preempt(ctx);
        self.offers.end(State::Preempted, "a message on the input `call` took its place", ctx);
        self.latest = (call, None);
        let call = &self.latest.0;
        let found = machine::find(&self.machines, &call.machine);
        match found.and_then(|index| Ok((index, self.machines[index].bind(&call.args)?))) {
            Ok((index, args)) => self.with_runner(ctx, |runner, step_host| runner.start(index, args, step_host)),
            Err(_) if call.machine.is_empty() => {}
            Err(error) => {
                ctx.log(format_args!(
                    "a call failed: {}; {}",
                    error.message(),
                    error.advice().unwrap_or("see its file")
                ));
                self.answer(Some(Outcome::Failure), ctx);
            }
        }
        self.step(ctx);
    }
}

impl<S: Skills> Offering for Automaton<S> {
    fn offers(&self) -> &Offers {
        &self.offers
    }

    fn offers_mut(&mut self) -> &mut Offers {
        &mut self.offers
    }

    fn fact(&self, index: usize) -> Option<Term> {
        (self.behaviour_set.repertoire.readers[index])(&self.skills)
    }

    fn precondition(&self, machine: usize) -> Option<&Condition> {
        self.machines[machine].limits.pre.as_ref()
    }

    fn begin(&mut self, machine: usize, args: Vec<Term>, ctx: &mut Context) {
        self.preempt(ctx);
        self.latest = (Call { machine: self.machines[machine].name.clone(), ..Call::default() }, None);
        self.behaviour_set.cause = Some(Cause::default());
        self.with_runner(ctx, |runner, step_host| runner.start(machine, args, step_host));
        self.step(ctx);
    }

    fn abandon(&mut self, ctx: &mut Context) {
        self.preempt(ctx);
        self.return_to_first(ctx);
    }
}

/// The machine that a goal runs, and its parameters.
fn goal_machine(
    machines: &[Machine],
    JobText { name, params }: JobText<'_>,
) -> Result<(usize, Vec<Param>), Diagnostics> {
    if let Some(params) = params {
        let error = params.place().error("a goal has the parameters of its machine");
        return Err(error.help(format!("move them to [machines.{}]", name.value)).into());
    }
    let index = machine::find(machines, name).map_err(|error| error.at(&name.place))?;
    Ok((index, machines[index].params.clone()))
}

/// The machine that a node starts with, and its arguments.
fn first_call(
    machines: &[Machine],
    name: Option<Located<String>>,
    args: Option<&Value>,
) -> Result<(usize, Vec<Term>), Diagnostics> {
    let index = name.map_or(Ok(0), |name| machine::find(machines, &name).map_err(|error| error.at(&name.place)))?;
    let none = || Diagnostic::new("the file has no machine").help("add a table [machines.NAME.states.NAME]");
    let (machine, mut errors) = (machines.get(index).ok_or_else(none)?, Diagnostics::default());
    let given = tables::named::<Value>(args, &mut errors).into_iter().filter_map(|(name, value)| {
        let term = match machine.params.iter().find(|param| param.name == name) {
            Some(param) => param.kind.read(&value),
            None => Err(machine::unknown_param(&machine.name, &name, &machine.params).at(&value.place)),
        };
        Some((name, errors.keep(term)?))
    });
    let given = given.collect();
    Ok((index, machine.bind(&errors.or_ok(given)?)?))
}

impl<S: Skills> Node for Automaton<S> {
    const KIND: &str = S::KIND;
    const ABOUT: &str = S::ABOUT;

    fn build(setup: &mut Setup<Self>) -> Option<Self> {
        let written = setup.load("file", None, "The machines.", MachineFile::read);
        let name: Option<Located<String>> = setup.optional(
            "machine",
            "The machine to start with. Unless `call` is wired or the file has goals, it is the file's first.",
        );
        let args: Option<Value> = setup.optional("args", "A table of that machine's arguments.");
        let period: Option<Duration> = setup.optional("period", "Also steps the machine this often.");
        setup.check(period != Some(Duration::ZERO), "period", "above zero");
        let timed: Option<Vec<Located<String>>> =
            setup.optional("timed", "The behaviours and machines whose times are metrics. By default, all.");
        let ends_run = setup.param("ends_run", false, "Whether the run ends when a machine does.");
        setup.input("call", "Runs a machine, and pre-empts the one that is running.", Self::on_call).optional();
        let done = setup.output("done", "How each machine that was started ended.");
        let tick = setup.timer("tick", Self::step);
        let deadline = setup.timer("deadline", |node, ctx| {
            node.armed = None;
            node.step(ctx);
        });
        let mut repertoire = Repertoire::new(written.clone());
        let skills = S::build(setup, &mut repertoire);
        for (name, table) in repertoire.written.iter().flat_map(|file| file.facts.iter().chain(&file.behaviours)) {
            let error = table
                .place()
                .error(format!("a `{}` has its own facts and behaviours, and cannot add `{name}`", S::KIND));
            setup.error(error.help("only an `automaton.machine` takes them from its file"));
        }
        let written = written?;
        let machines = compile::compile(&written.machines, &repertoire.words).map_err(|errors| setup.error(errors));
        // Callers find the goals also where the machines have mistakes.
        let find = |job: JobText<'_>| goal_machine(machines.as_ref().map_err(|()| Diagnostics::default())?, job);
        let offers = Offers::build(setup, &written.goals, &repertoire.words.facts, find);
        let machines = machines.ok()?;
        let takes_calls = !setup.sources("call").is_empty();
        let first = (name.is_some() || args.is_some() || !takes_calls && offers.is_empty())
            .then(|| first_call(&machines, name, args.as_ref()));
        let first = first.transpose().map_err(|errors| setup.error(errors)).ok()?;
        let behaviours = repertoire.words.behaviours.iter().map(|behaviour| &behaviour.name);
        let names: Vec<_> = behaviours.chain(machines.iter().map(|machine| &machine.name)).collect();
        for unknown in timed.iter().flatten().filter(|name| !names.contains(&&name.value)) {
            setup.error(
                unknown.error(format!("`{}` is no behaviour or machine", unknown.value)).suggest(unknown, &names),
            );
        }
        let wanted = |name: &str| timed.as_ref().is_none_or(|timed| timed.iter().any(|it| it.value == name));
        let timed = names
            .iter()
            .zip(0..)
            .filter(|(name, _)| wanted(name))
            .map(|(name, at)| (format!("seconds_in_{name}"), at))
            .collect();
        let spent = vec![Duration::ZERO; names.len()];
        let behaviour_set =
            BehaviourSet { repertoire, running: None, entered: Vec::new(), spent, path_changed: false, cause: None };
        let (stack, latest, endings, armed, stepped) = Default::default();
        Some(Self {
            skills: skills?,
            machines,
            stack,
            behaviour_set,
            first,
            latest,
            period,
            timed,
            ends_run,
            takes_calls,
            offers,
            endings,
            armed,
            stepped,
            done,
            tick,
            deadline,
        })
    }

    fn start(&mut self, ctx: &mut Context) {
        self.skills.start(ctx);
        self.set_tick(ctx);
        self.start_first(ctx);
    }

    /// Other machines begin from their start. Any other change leaves the active states as they are, if the robot can
    /// take it over.
    fn retune(&mut self, mut fresh: Self, ctx: &mut Context) {
        let param = ctx.changed_param().unwrap_or_default();
        let (is_own, new_machines) =
            (["period", "timed", "ends_run"].contains(&param), ["file", "machine", "args"].contains(&param));
        if new_machines {
            self.stop(ctx);
        }
        if !is_own && !self.skills.retune(&mut fresh.skills, ctx) {
            self.stop(ctx);
            ctx.start_afresh();
            *self = Self { endings: self.endings, ..fresh };
            return self.start(ctx);
        }
        (self.timed, self.ends_run) = (fresh.timed, fresh.ends_run);
        if std::mem::replace(&mut self.period, fresh.period) != self.period {
            self.set_tick(ctx);
        }
        if new_machines {
            (self.machines, self.first, self.behaviour_set, self.latest) =
                (fresh.machines, fresh.first, fresh.behaviour_set, fresh.latest);
            self.offers = fresh.offers;
            ctx.show("");
            ctx.repeat_latched();
            self.start_first(ctx);
        } else if !is_own {
            self.behaviour_set.repertoire = fresh.behaviour_set.repertoire;
        }
    }

    fn on_halt(&mut self, engaged: bool, ctx: &mut Context) {
        if self.skills.on_halt(engaged, ctx) {
            self.step(ctx);
        }
    }

    fn stop(&mut self, ctx: &mut Context) {
        if self.takes_calls && self.stack.root().is_some() {
            // The node also stops when its machines change, and then the caller has to call again.
            ctx.send(self.done, Done { id: self.latest.0.id, machine: self.latest.0.machine.clone(), outcome: None });
        }
        self.with_runner(ctx, |runner, step_host| runner.stop(step_host));
        let reason =
            if ctx.changed_param().is_some() { "a parameter of its node has changed" } else { "its node has stopped" };
        self.offers.end(State::Failed, reason, ctx);
    }

    fn metrics(&self, metrics: &mut Metrics) {
        for (name, count) in ["successes", "failures", "timeouts", "preempted"].into_iter().zip(self.endings) {
            metrics.count(name, count);
        }
        for (name, at) in &self.timed {
            metrics.total(name, self.behaviour_set.spent[*at].as_secs_f64());
        }
        self.skills.metrics(metrics);
    }

    fn diagram(&self) -> Option<Diagram> {
        let first = self.first.as_ref().filter(|_| !self.is_called()).map(|(index, _)| *index);
        Some(diagram::draw(&self.machines, &self.behaviour_set.repertoire.words, first))
    }
}
