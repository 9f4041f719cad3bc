//! The rule engine as a node: messages and the time become facts, and `(emit …)` sends messages.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use ethogram_core::config::Located;
use ethogram_core::files::{Diagnostic, Diagnostics, File};
use ethogram_core::{AnyOutput, Context, Metrics, Node, Output, Setup, Timer};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use smallvec::SmallVec;

use super::compile::Scope;
use super::fact::Template;
use super::goals::{self, GoalCaller};
use super::modules::{Kind, MAIN};
use super::runtime::{Machine, Outcome};
use super::syntax::{self, Span};
use super::{Engine, Fact, Firing, Host, Limits, Program, Strategy, Value, json};

/// The relation that holds the time.
const TIME: &str = "time";
/// The output on which firings are shown.
const FIRINGS: &str = "firings";

/// A rule that fired.
#[derive(Clone, Serialize, Deserialize, JsonSchema)]
struct Fired {
    /// Its name.
    rule: String,
    /// The facts that matched, as CLIPS prints them.
    facts: Vec<String>,
}

pub(super) struct Rules {
    engine: Engine,
    facts: Vec<String>,
    ports: Ports,
    tick: (Timer, Duration),
    /// The index of the fact that each template last had from each source.
    latest: Latest,
    stopped: bool,
}

struct Ports {
    outputs: Vec<(String, AnyOutput)>,
    goals: Vec<GoalCaller>,
    firings: Output<Fired>,
    /// The rule that is firing.
    rule: String,
    /// What has been printed since the last line ended.
    line: String,
}

impl Node for Rules {
    const KIND: &str = "rules.engine";
    const ABOUT: &str = "Runs CLIPS rules. Each input is a relation that they match, and each relation that they \
        `emit` is an output. The fact `(time SECONDS)` holds the time.";

    fn build(setup: &mut Setup<Self>) -> Option<Self> {
        let files: Option<Vec<File>> = setup.required("programs", "The CLIPS files, in the order in which they load.");
        let facts: Vec<Located<String>> =
            setup.optional("facts", "More facts to start with, such as \"(me r1)\".").unwrap_or_default();
        let kept: Vec<Located<String>> = setup
            .optional("accumulate", "Inputs whose facts stay until a rule retracts them. Others replace their last.")
            .unwrap_or_default();
        let strategy =
            setup.param("strategy", Strategy::Depth, "Whether the newest or the oldest activation fires first.");
        let period =
            setup.period("tick", Duration::from_secs(1), "How often the time is renewed when no message comes.");
        let mut limits = Limits::REACTION;
        limits.firings = setup.param("max_firings", limits.firings, "More firings in one reaction are an error.");
        limits.steps = setup.param("max_steps", limits.steps, "More steps of work in one reaction are an error.");
        let tick = (setup.timer("tick", |node, ctx| node.react(ctx, |_, _| Ok(()))), period);
        let firings = setup.view(FIRINGS, "Each firing, with the facts that matched.", false);

        let program = setup.parse_all("programs", &files?, |files| {
            Program::compile(&files.iter().map(File::text).collect::<Result<Vec<_>, _>>().map_err(Diagnostics::from)?)
        })?;
        // A robot must not find out halfway through its task.
        setup.error(program.unsupported().to_vec());
        declare_inputs(setup, &program, &kept);
        let called = setup.wired_calls();
        for fact in &facts {
            let checked = syntax::read(&fact.value, Span::NO_FILE)
                .and_then(|forms| Scope::new(&program, MAIN).closed(|scope| scope.assertion(&forms)));
            checked.map(drop).unwrap_or_else(|mistake| setup.error(mistake.error.at(&fact.place)));
        }
        if program.emitted.contains(FIRINGS) {
            setup.error(Diagnostic::new(format!("the rules emit `{FIRINGS}`, but that output is the engine's own")));
        }
        goals::warn_of_missing_calls(setup, &program);
        let declare = |(index, name): (usize, &String)| {
            GoalCaller::declare(setup, &program, name, move |node: &mut Self, update, ctx| {
                let (relation, message) = node.ports.goals[index].hear(&update);
                node.receive(&relation, &message, Some(0), ctx);
            })
        };
        let goals: Vec<_> = called.iter().enumerate().map(declare).collect();
        let messages = program.emitted.iter().filter(|relation| !goals.iter().any(|goal| goal.takes(relation)));
        let output = |name: &String| (name.clone(), setup.any_output(name, "What the rules emit."));
        let ports =
            Ports { outputs: messages.map(output).collect(), goals, firings, rule: String::new(), line: String::new() };
        let mut engine = Engine::new(program, limits);
        engine.set_strategy(strategy);
        let facts = facts.into_iter().map(|fact| fact.value).collect();
        Some(Self { engine, facts, ports, tick, latest: BTreeMap::new(), stopped: false })
    }

    fn start(&mut self, ctx: &mut Context) {
        self.engine.seed(ctx.rng().bits() as u32);
        let facts = std::mem::take(&mut self.facts);
        let prepared = self.with_host(ctx, |engine, host| {
            engine.prepare(host)?;
            facts
                .iter()
                .try_for_each(|fact| if engine.exit_status().is_none() { engine.assert(fact, host) } else { Ok(()) })
        });
        if prepared {
            self.react(ctx, |_, _| Ok(()));
            if self.has_clock() {
                ctx.every(self.tick.0, self.tick.1);
            }
        }
    }

    /// Other rules, or other facts to start with, begin from a reset. Any other change keeps the facts.
    fn retune(&mut self, fresh: Self, ctx: &mut Context) {
        if matches!(ctx.changed_param(), Some("programs" | "facts")) {
            ctx.start_afresh();
            *self = fresh;
            return self.start(ctx);
        }
        self.engine.take_settings(&fresh.engine);
        if std::mem::replace(&mut self.tick, fresh.tick).1 != self.tick.1 && self.has_clock() {
            ctx.every(self.tick.0, self.tick.1);
        }
    }

    fn metrics(&self, metrics: &mut Metrics) {
        metrics.count("firings", self.engine.firings());
        metrics.set("facts", self.engine.facts().len() as f64);
    }
}

fn declare_inputs(setup: &mut Setup<Rules>, program: &Program, kept: &[Located<String>]) {
    let wired = setup.wired_inputs();
    for name in kept.iter().filter(|name| !wired.contains(&name.value)) {
        setup.error(name.place.error(format!("there is no input `{}`", name.value)).suggest(&name.value, &wired));
    }
    for name in &wired {
        if program.relations(name).next().is_none() {
            let error = Diagnostic::new(format!("the input `{name}` is not a relation that the rules use"));
            setup.error(error.suggest(name, program.all(Kind::Template).map(|(name, _)| name)));
            setup.any_input(name, "", |_, _| {});
            continue;
        }
        let (keep, place) = (kept.iter().any(|kept| kept.value == *name), setup.place("programs"));
        let slots = program.relations(name).filter(|template| !template.ordered).flat_map(|template| &template.slots);
        let fields: Vec<_> = slots.map(|slot| Located { value: json::path(slot), place: place.clone() }).collect();
        let relation = name.clone();
        let receive = move |node: &mut Rules, ctx: &mut Context| {
            node.receive(&relation, &ctx.json(), (!keep).then(|| ctx.source()), ctx);
        };
        setup.any_input(name, "Each message becomes a fact of this relation.", receive).reads(fields);
    }
}

type Latest = BTreeMap<(usize, usize), u64>;

/// Asserts `fact` in place of the last from its source.
fn renew(machine: &mut Machine, latest: &mut Latest, source: usize, fact: Fact) -> Outcome<()> {
    let index = latest.entry((fact.template.id, source)).or_default();
    if machine.state.facts.get(*index).is_some_and(|old| old.template == fact.template) {
        machine.retract(*index, &|_| true)?;
    }
    if let Value::Fact(new) = machine.assert(fact, &|_| true)? {
        *index = new;
    }
    Ok(())
}

impl Rules {
    /// The relation `time` of each module that has it as an ordered fact.
    fn clocks(&self) -> impl Iterator<Item = &Arc<Template>> {
        self.engine.program().relations(TIME).filter(|template| template.ordered)
    }

    fn has_clock(&self) -> bool {
        self.clocks().next().is_some()
    }

    /// Makes a message a fact, in place of the last from `source` if there is one, and lets the rules react.
    fn receive(&mut self, relation: &str, message: &serde_json::Value, source: Option<usize>, ctx: &mut Context) {
        self.react(ctx, |machine, latest| {
            let templates: SmallVec<[_; 1]> = machine.program.relations(relation).cloned().collect();
            templates.iter().try_for_each(|template| {
                let fact = machine.fact_of(template, message)?;
                match source {
                    Some(source) => renew(machine, latest, source, fact),
                    None => machine.assert(fact, &|_| true).map(drop),
                }
            })
        });
    }

    /// Renews the time, makes a change, and fires rules until none is active.
    fn react(&mut self, ctx: &mut Context, change: impl FnOnce(&mut Machine, &mut Latest) -> Outcome<()>) {
        let now = Value::Float(ctx.now().as_secs_f64());
        let time = |template: &Arc<Template>| Fact {
            index: 0,
            template: template.clone(),
            slots: vec![Value::multi([now.clone()])],
        };
        let times: SmallVec<[_; 1]> = self.clocks().map(time).collect();
        let mut latest = std::mem::take(&mut self.latest);
        self.with_host(ctx, |engine, host| {
            engine.enter(host, |machine| {
                times.into_iter().try_for_each(|time| renew(machine, &mut latest, usize::MAX, time))?;
                change(machine, &mut latest)?;
                machine.run(None)
            })
        });
        self.latest = latest;
    }

    /// Does `work` unless the rules have stopped, and says whether they go on.
    fn with_host(
        &mut self,
        ctx: &mut Context,
        work: impl FnOnce(&mut Engine, &mut dyn Host) -> Result<(), Diagnostic>,
    ) -> bool {
        if self.stopped {
            return false;
        }
        match (work(&mut self.engine, &mut Reaction { ports: &mut self.ports, ctx }), self.engine.exit_status()) {
            (Ok(()), None) => return true,
            (Ok(()), Some(0)) => ctx.finish(),
            (Ok(()), Some(status)) => ctx.fail(format_args!("the rule `{}` called (exit {status})", self.ports.rule)),
            (Err(error), _) => ctx.fail(error.to_string().trim_start_matches("error: ")),
        }
        self.stopped = true;
        false
    }
}

struct Reaction<'a, 'b> {
    ports: &'a mut Ports,
    ctx: &'a mut Context<'b>,
}

impl Host for Reaction<'_, '_> {
    fn print(&mut self, text: &str, _error: bool) {
        for part in text.split_inclusive('\n') {
            self.ports.line.push_str(part);
            if part.ends_with('\n') || self.ports.line.len() > 4096 {
                self.ctx.log(std::mem::take(&mut self.ports.line).trim_end());
            }
        }
    }

    fn time(&mut self) -> f64 {
        self.ctx.now().as_secs_f64()
    }

    fn emit(&mut self, fact: &Fact) -> Result<(), String> {
        if let Some(goal) = self.ports.goals.iter_mut().find(|goal| goal.takes(fact.relation())) {
            self.ctx.show(&self.ports.rule);
            goal.emit(fact, self.ctx);
            return Ok(());
        }
        let output = self.ports.outputs.iter().find(|(relation, _)| relation == fact.relation());
        let (_, output) = output.ok_or("only a relation that the program's own text emits has an output")?;
        self.ctx.show(&self.ports.rule);
        self.ctx.send_json(*output, &json::message(fact))
    }

    fn fired(&mut self, firing: &Firing) {
        firing.rule().clone_into(&mut self.ports.rule);
        let facts = || firing.facts().map(Fact::to_string).collect::<Vec<_>>();
        if self.ctx.takes_notes() {
            self.ctx.note("rule", format_args!("{}: {}", firing.rule(), facts().join(" ")));
        }
        self.ctx.display(self.ports.firings, || Fired { rule: firing.rule().into(), facts: facts() });
    }
}
