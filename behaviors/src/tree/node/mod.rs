//! The node `tree.runner`: it ticks a tree on each message and timer, shows the active path, and offers trees as goals.

mod file;
mod jobs;
mod key_kinds;
mod kinds;
mod leaves;

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use ethogram_core::config::{Located, Value};
use ethogram_core::files::{Diagnostic, Diagnostics, File};
use ethogram_core::goal::State;
use ethogram_core::{Context, Diagram, Metrics, Node, Output, Setup, Timer};
pub use file::BindingsFile;
use indexmap::IndexMap;

use self::jobs::Jobs;
use self::kinds::LeafKind;
use self::leaves::{Active, BoundLeaves};
use super::{Palette, Run, Status, TreeFile, describe};
use crate::bindings::{Bindings, Bound, JobText, Offering, Offers, Param, Vocabulary, tables};
use crate::expression::Term;

const ADVICE: &str = "define it as [actions.NAME] or [conditions.NAME] in the file of the parameter `bindings`";

pub(super) struct TreeRunner {
    bindings: Bindings,
    kinds: IndexMap<String, LeafKind>,
    /// The entries of the blackboard that a goal can tell its caller. They follow the facts.
    keys: Vec<Param>,
    jobs: Jobs,
    /// The job that runs when no goal does.
    first: Option<usize>,
    offers: Offers,
    /// The latest run. It is kept when it ends, since a reply may read its blackboard.
    latest: Option<Run>,
    is_running: bool,
    active: BTreeMap<usize, Active>,
    period: Duration,
    ends_run: bool,
    counts: Counts,
    /// What the timer is set to.
    armed: Option<Duration>,
    timer: Timer,
    done: Output<bool>,
}

#[derive(Clone, Copy, Default)]
struct Counts {
    successes: u64,
    failures: u64,
    preempted: u64,
    ticks: u64,
}

impl TreeRunner {
    /// Ticks the tree, and again for as long as it asks for that.
    fn step(&mut self, ctx: &mut Context) {
        let now = ctx.now();
        while let Some(run) = self.latest.as_mut().filter(|run| self.is_running && !run.is_spinning(now)) {
            let mut leaves = BoundLeaves::new(&self.kinds, &mut self.bindings, &mut self.active, ctx);
            let outcome = run.tick(now, &mut leaves);
            leaves.finish();
            self.counts.ticks += 1;
            let ending = match outcome {
                Ok(Status::Running) if run.next_tick(self.period) == Some(now) => continue,
                Ok(Status::Running) => break,
                Ok(Status::Success) => Ok(()),
                Ok(status) => Err(run.reason(status)),
                Err(error) => Err(self.report_error(&error, ctx)),
            };
            self.end(ending, ctx);
        }
        self.show(ctx);
        let running = self.latest.as_ref().filter(|_| self.is_running);
        let next = running.and_then(|run| run.next_tick(self.period));
        if std::mem::replace(&mut self.armed, next) != next {
            match next {
                Some(time) => ctx.after(self.timer, time.saturating_sub(now)),
                None => ctx.cancel(self.timer),
            }
        }
    }

    /// A goal's caller learns of an error in its tree. With no goal there is no one else to tell, so the run fails.
    fn report_error(&self, error: &Diagnostic, ctx: &mut Context) -> String {
        let error = describe(error);
        if self.offers.is_busy() {
            ctx.warn(&error)
        } else {
            ctx.fail(&error)
        }
        error
    }

    fn end(&mut self, ending: Result<(), String>, ctx: &mut Context) {
        self.is_running = false;
        let was_goal = self.offers.is_busy();
        ctx.send(self.done, ending.is_ok());
        match ending {
            Ok(()) => {
                self.counts.successes += 1;
                Offers::succeed(self, ctx);
            }
            Err(reason) => {
                self.counts.failures += 1;
                ctx.note("reason", &reason);
                if !was_goal {
                    ctx.log(format_args!("the tree has failed: {reason}"));
                }
                self.offers.end(State::Failed, reason, ctx);
            }
        }
        if self.ends_run {
            ctx.finish();
        } else if was_goal {
            self.load_first();
        }
    }

    fn show(&self, ctx: &mut Context) {
        let path = match self.latest.as_ref().filter(|_| self.is_running) {
            Some(run) if self.offers.is_empty() => run.path(),
            Some(run) => run.full_path(),
            None => return ctx.show(""),
        };
        ctx.show(&path);
        ctx.note("state", &path);
        Offers::report(self, &path, ctx);
    }

    fn load_first(&mut self) {
        if let Some(job) = self.first {
            (self.latest, self.is_running) = (Some(self.jobs.start(job)), true);
        }
    }

    /// Halts the tree, and says whether it was running.
    fn halt(&mut self, ctx: &mut Context) -> bool {
        let Some(run) = self.latest.as_mut().filter(|_| self.is_running) else { return false };
        let now = ctx.now();
        let mut leaves = BoundLeaves::new(&self.kinds, &mut self.bindings, &mut self.active, ctx);
        let outcome = run.halt(now, &mut leaves);
        leaves.finish();
        outcome.unwrap_or_else(|error| ctx.warn(describe(&error)));
        self.is_running = false;
        true
    }
}

/// Reads the table `keys`, which gives the kind of each.
fn keys(written: &[(String, Value)], facts: &[Param], errors: &mut Diagnostics) -> Vec<Param> {
    let key = |(name, value): &(String, Value)| {
        if facts.iter().any(|fact| fact.name == *name) {
            errors.add(value.place().error(format!("`{name}` is also a fact")).help("rename one of them"));
        }
        Some(Param::required(name, errors.keep(value.read())?))
    };
    written.iter().filter_map(key).collect()
}

impl Node for TreeRunner {
    const KIND: &str = "tree.runner";
    const ABOUT: &str = "Runs behaviour trees in BehaviorTree.CPP's XML. Its `bindings` name this node's other ports.";

    fn build(setup: &mut Setup<Self>) -> Option<Self> {
        let trees = setup.load("file", None, "The trees.", TreeFile::read);
        let bound: Option<File> = setup.optional("bindings", "The TOML file that defines their leaves and goals.");
        let id: Option<Located<String>> =
            setup.optional("tree", "The tree to start with. Unless there are goals, it is the file's main one.");
        let values: Option<Value> = setup.optional("blackboard", "A table of the entries that each tree starts with.");
        let period =
            setup.param("period", Duration::from_millis(10), "The longest wait of a tree that polls or loops.");
        setup.check(!period.is_zero(), "period", "above zero");
        let ends_run = setup.param("ends_run", false, "Whether the run ends when a tree does.");
        let done = setup.output("done", "Whether a tree that has ended succeeded.");
        let timer = setup.timer("tick", |node, ctx| {
            node.armed = None;
            node.step(ctx);
        });
        let written = bound.map_or(Some(Arc::default()), |file| setup.parse("bindings", &file, BindingsFile::read))?;
        let bindings = Bindings::build(setup, &written.facts, &written.behaviours, &Vocabulary::default());
        let words = Vocabulary { facts: bindings.facts().cloned().collect(), behaviours: Vec::new() };
        let mut errors = Diagnostics::default();
        let leaves = written.leaves(&mut errors);
        let palette = Palette { leaves: leaves.iter().map(|(id, leaf)| leaf.model(id)).collect(), advice: ADVICE };
        let kinds = leaves.iter().map(|(id, leaf)| (id.clone(), LeafKind::compile(leaf, &words, &bindings, setup)));
        let (kinds, keys): (IndexMap<_, _>, _) = (kinds.collect(), keys(&written.keys, &words.facts, &mut errors));
        let (mut jobs, mut is_whole) = (Jobs::new(values.as_ref(), &mut errors), trees.is_some());
        // Callers find the goals also where the trees have mistakes.
        let offers = Offers::build(setup, &written.goals, &[&words.facts[..], &keys].concat(), |goal: JobText<'_>| {
            let params = tables::params(goal.params, &mut errors);
            let job = trees.as_ref().and_then(|file| errors.keep(jobs.add_goal(file, &palette, &goal, params.clone())));
            is_whole &= job.is_some();
            Ok((job.unwrap_or_default(), params))
        });
        let first = trees.as_ref().filter(|_| id.is_some() || (jobs.all.is_empty() && is_whole));
        let first = first.map(|file| errors.keep(jobs.add(file, &palette, id.as_ref(), Vec::new())));
        if is_whole && first != Some(None) {
            errors.add(jobs.unused_keys(&written.keys));
        }
        for job in &jobs.all {
            errors.add(key_kinds::check(job, &keys, &kinds, &bindings, setup));
        }
        errors.or_ok(()).map_err(|errors| setup.error(errors)).ok()?;
        let (first, (latest, is_running, active, counts, armed)) = (first.flatten(), Default::default());
        is_whole.then_some(Self {
            bindings,
            kinds,
            keys,
            jobs,
            first,
            offers,
            latest,
            is_running,
            active,
            period,
            ends_run,
            counts,
            armed,
            timer,
            done,
        })
    }

    fn start(&mut self, ctx: &mut Context) {
        self.load_first();
        self.step(ctx);
    }

    /// A new `period` or `ends_run` leaves the tree as it is. After any other change it begins from its start.
    fn retune(&mut self, mut fresh: Self, ctx: &mut Context) {
        (self.period, self.ends_run) = (fresh.period, fresh.ends_run);
        if ["period", "ends_run"].contains(&ctx.changed_param().unwrap_or_default()) {
            return self.step(ctx);
        }
        self.stop(ctx);
        self.bindings.retune(&mut fresh.bindings);
        (self.kinds, self.keys, self.jobs, self.first) = (fresh.kinds, fresh.keys, fresh.jobs, fresh.first);
        (self.offers, self.latest) = (fresh.offers, None);
        ctx.repeat_latched();
        self.start(ctx);
    }

    fn stop(&mut self, ctx: &mut Context) {
        self.halt(ctx);
        let reason =
            if ctx.changed_param().is_some() { "a parameter of its node has changed" } else { "its node has stopped" };
        self.offers.end(State::Failed, reason, ctx);
    }

    fn metrics(&self, metrics: &mut Metrics) {
        let Counts { successes, failures, preempted, ticks } = self.counts;
        for (name, count) in
            [("successes", successes), ("failures", failures), ("preempted", preempted), ("ticks", ticks)]
        {
            metrics.count(name, count);
        }
    }

    fn diagram(&self) -> Option<Diagram> {
        let trees: IndexMap<_, _> = self.jobs.all.iter().map(|job| (&job.tree.id, &job.tree)).collect();
        let mut diagram = Diagram::default();
        trees.values().for_each(|tree| tree.draw(&mut diagram));
        Some(diagram)
    }
}

impl Bound for TreeRunner {
    const RESERVED: &[&str] = &["done"];
    const IS_PARALLEL: bool = true;

    fn bindings(&mut self) -> &mut Bindings {
        &mut self.bindings
    }

    fn react(&mut self, ctx: &mut Context) {
        self.step(ctx);
    }
}

impl Offering for TreeRunner {
    fn offers(&self) -> &Offers {
        &self.offers
    }

    fn offers_mut(&mut self) -> &mut Offers {
        &mut self.offers
    }

    fn fact(&self, index: usize) -> Option<Term> {
        let Some(key) = index.checked_sub(self.bindings.facts().count()) else { return self.bindings.fact(index) };
        self.latest.as_ref()?.get(&self.keys[key].name)?.term(self.keys[key].kind).ok()
    }

    fn begin(&mut self, job: usize, args: Vec<Term>, ctx: &mut Context) {
        self.counts.preempted += u64::from(self.halt(ctx));
        let mut run = self.jobs.start(job);
        self.jobs.all[job].params.iter().zip(args).for_each(|(param, term)| run.set(&param.name, &term.to_json()));
        (self.latest, self.is_running) = (Some(run), true);
        self.step(ctx);
    }

    fn abandon(&mut self, ctx: &mut Context) {
        self.counts.preempted += u64::from(self.halt(ctx));
        self.start(ctx);
    }
}
