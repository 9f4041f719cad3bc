//! `tree`: runs a behaviour tree on its own, in virtual time.

use std::collections::BTreeSet;
use std::path::PathBuf;
use std::rc::Rc;
use std::time::Duration;

use ethogram_behaviors::tree::{
    BindingsFile, Model, Run, StandIn, StandIns, Status, Tree, TreeFile, describe, groot_model,
};
use ethogram_middleware::files::{Diagnostic, Diagnostics, File};
use ethogram_middleware::program::{Failure, print, print_json};
use ethogram_middleware::units::{format_duration, parse_duration};
use serde_json::{Value as Json, json};

/// `--trace` keeps every tick for `--json`, so it stops sooner.
const MAX_TICKS: [u64; 2] = [1_000_000, 10_000];

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The trees, in the XML of BehaviorTree.CPP 4
    #[arg(value_name = "FILE.xml", required_unless_present = "model")]
    file: Option<PathBuf>,
    /// The tree to run [default: the file's main one]
    #[arg(long, value_name = "ID")]
    tree: Option<String>,
    /// Stand in for a leaf, as in `GoTo=2s,success`. A step is `success`, `failure`, `running` or a time. `*` is every
    /// node that is declared
    #[arg(long, value_name = "NAME=STEPS")]
    leaf: Vec<StandIn>,
    /// Also take the nodes that this file's TreeNodesModel declares
    #[arg(long, value_name = "FILE.xml")]
    declared: Vec<PathBuf>,
    /// Also declare the leaves that these bindings of a `tree.runner` define
    #[arg(long, value_name = "FILE.toml")]
    bindings: Option<PathBuf>,
    /// Put a value on the blackboard at the start
    #[arg(long, value_name = "KEY=VALUE", value_parser = entry)]
    set: Vec<(String, Json)>,
    /// The time between the ticks of a tree that is getting on by itself
    #[arg(long, value_name = "TIME", default_value = "10ms", value_parser = period)]
    period: Duration,
    /// Halt the tree, and fail, after this much virtual time
    #[arg(long = "for", value_name = "TIME", value_parser = parse_duration)]
    limit: Option<Duration>,
    /// Halt the tree, and fail, after so many ticks [default: 1000000, or 10000 with --trace]
    #[arg(long, value_name = "N")]
    max_ticks: Option<u64>,
    /// Show each tick, with the stand-ins that it ticked and halted
    #[arg(long)]
    trace: bool,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
    /// Run nothing, and print the TreeNodesModel that Groot needs
    #[arg(long, conflicts_with_all = ["tree", "leaf", "set", "period", "limit", "max_ticks", "trace", "json"])]
    model: bool,
}

fn entry(text: &str) -> Result<(String, Json), String> {
    let (key, value) = text.split_once('=').ok_or("write KEY=VALUE")?;
    Ok((key.to_owned(), serde_json::from_str(value).unwrap_or_else(|_| value.into())))
}

fn period(text: &str) -> Result<Duration, String> {
    let period = parse_duration(text).map_err(|error| error.to_string())?;
    if period.is_zero() { Err("it must be above zero".to_owned()) } else { Ok(period) }
}

pub(crate) fn run(args: Args) -> Result<(), Failure> {
    let mut errors = Diagnostics::default();
    let paths = args.file.iter().chain(&args.declared);
    let files: Vec<_> = paths.filter_map(|path| errors.keep(TreeFile::read(&File::on_disk(path)))).collect();
    let bound = args.bindings.as_ref().map(|path| BindingsFile::read(&File::on_disk(path))?.models());
    let bound = bound.and_then(|models| errors.keep(models)).unwrap_or_default();
    let files = errors.or_ok(files)?;
    // The bindings come first, since the model that Groot has saved in a file may be out of date.
    let mut seen = BTreeSet::new();
    let declared = bound.iter().chain(files.iter().flat_map(TreeFile::declared));
    let declared: Vec<&Model> = declared.filter(|model| seen.insert(model.id())).collect();
    let Some(file) = files.first().filter(|_| !args.model) else { return print(groot_model(declared)) };
    let mut leaves = StandIns::new(&args.leaf, &declared)?;
    leaves.events = args.trace.then(Vec::new);
    let given: Vec<_> = args.set.iter().map(|(key, _)| key.as_str()).collect();
    let tree = Tree::build(file, args.tree.as_deref(), leaves.palette(), &given)?;
    check_all_is_used(&args, &tree, file)?;
    let mut run = Run::new(Rc::new(tree));
    args.set.iter().for_each(|(key, value)| run.set(key, value));
    let mut alone = Alone { args: &args, run, leaves, now: Duration::ZERO, ticks: 0, trace: Vec::new() };
    let failure = alone.tick_to_the_end()?;
    alone.report(failure)
}

fn check_all_is_used(args: &Args, tree: &Tree, file: &TreeFile) -> Result<(), Diagnostics> {
    let mut errors = Diagnostics::default();
    for (key, _) in args.set.iter().filter(|(key, _)| !tree.uses(key)) {
        errors.add(Diagnostic::new(format!("--set: the tree has no key `{key}`")).suggest(key, tree.keys()));
    }
    let used = file.node_ids();
    for id in args.leaf.iter().filter_map(StandIn::id).filter(|id| !used.contains(id)) {
        errors.add(Diagnostic::new(format!("--leaf: no tree has a node `{id}`")).suggest(id, &used));
    }
    errors.or_ok(())
}

struct Alone<'a> {
    args: &'a Args,
    run: Run,
    leaves: StandIns,
    now: Duration,
    ticks: u64,
    trace: Vec<Json>,
}

impl Alone<'_> {
    /// Why the tree did not succeed, if it did not.
    fn tick_to_the_end(&mut self) -> Result<Option<String>, Failure> {
        let max_ticks = self.args.max_ticks.unwrap_or(MAX_TICKS[usize::from(self.args.trace)]);
        let unfinished = loop {
            let outcome = self.run.tick(self.now, &mut self.leaves);
            self.ticks += 1;
            self.trace(outcome.as_ref().map_or("error", |status| status.name()))?;
            match outcome {
                Ok(Status::Running) => {}
                Ok(Status::Success) => return Ok(None),
                Ok(status) => return Ok(Some(self.run.reason(status))),
                Err(error) => return Ok(Some(describe(&error))),
            }
            match (self.run.next_tick(self.args.period), self.args.limit) {
                _ if self.ticks >= max_ticks => {
                    break format!("is still running after {max_ticks} ticks (--max-ticks)");
                }
                (None, _) => break "waits for something that cannot happen".to_owned(),
                (Some(next), Some(limit)) if next > limit => {
                    self.now = limit;
                    break format!("is still running after {}", format_duration(limit));
                }
                (Some(next), _) => self.now = next,
            }
        };
        let reason = format!("`{}` {unfinished}", self.run.path());
        let halted = self.run.halt(self.now, &mut self.leaves);
        self.trace(if halted.is_ok() { "halted" } else { "error" })?;
        Ok(Some(halted.map_or_else(|error| format!("{reason}, and then {}", describe(&error)), |()| reason.clone())))
    }

    fn trace(&mut self, status: &str) -> Result<(), Failure> {
        let Some(events) = self.leaves.events.as_mut().map(std::mem::take) else { return Ok(()) };
        let (seconds, path) = (self.now.as_secs_f64(), self.run.path());
        if self.args.json {
            let blackboard = self.run.blackboard();
            let tick = json!({ "seconds": seconds, "status": status, "path": path, "leaves": events, "blackboard": blackboard });
            self.trace.push(tick);
            return Ok(());
        }
        let events: Vec<_> = events.iter().map(|(leaf, event)| format!("{leaf}: {event}")).collect();
        let line = format!("{seconds:9.3} s  {status:8} {path:24} {}", events.join(", "));
        print(format_args!("{}\n", line.trim_end()))
    }

    fn report(self, failure: Option<String>) -> Result<(), Failure> {
        let (status, blackboard) = (if failure.is_some() { "failure" } else { "success" }, self.run.blackboard());
        if self.args.json {
            let mut report = json!({
                "format": 1, "status": status, "reason": failure, "seconds": self.now.as_secs_f64(),
                "ticks": self.ticks, "blackboard": blackboard,
            });
            if self.args.trace {
                report["trace"] = self.trace.into();
            }
            print_json(&report)?;
        } else {
            let entries: String = blackboard.iter().map(|(key, value)| format!("  {key} = {value}\n")).collect();
            let ticks = if self.ticks == 1 { "1 tick".to_owned() } else { format!("{} ticks", self.ticks) };
            print(format_args!("{status} after {} and {ticks}\n{entries}", format_duration(self.now)))?;
        }
        failure.map_or(Ok(()), |reason| Err(Failure::Failed(reason)))
    }
}
