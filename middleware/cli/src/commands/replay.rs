//! `replay`: feeds a recording's inputs to the nodes again.

use std::fmt;
use std::path::PathBuf;

use ethogram_core::files::Diagnostic;
use ethogram_core::report::Mark;
use ethogram_core::topology::Script;
use ethogram_observe::recording::{Recording, Replayed, WhatIf};

use super::App;
use crate::output::{Failure, print, print_json};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// A file that --record wrote, or several pieces of one run
    #[arg(value_name = "FILE.mcap", required = true)]
    files: Vec<PathBuf>,
    /// Fail unless every output is the same, bit for bit
    #[arg(long)]
    verify: bool,
    /// Show where this would first have changed the robot's action
    #[arg(long, value_name = "NODE.PARAM=VALUE")]
    set: Vec<String>,
    /// Run the Python nodes whose files are this one, or are in this folder. The recording's own copies are never run
    #[arg(long, value_name = "PATH")]
    python: Vec<PathBuf>,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
}

#[derive(serde::Serialize)]
struct Summary<'a> {
    format: u32,
    graph: &'a str,
    seed: u64,
    live: bool,
    seconds: f64,
    /// Where a later piece begins in its run.
    #[serde(skip_serializing_if = "Option::is_none")]
    start: Option<f64>,
    #[serde(skip_serializing_if = "Option::is_none")]
    ending: Option<&'a str>,
    cut_off: bool,
    lost_steps: u64,
    #[serde(skip_serializing_if = "<[_]>::is_empty")]
    missing: &'a [String],
    #[serde(skip_serializing_if = "Vec::is_empty")]
    emergency_stops: Vec<[f64; 2]>,
    #[serde(skip_serializing_if = "Vec::is_empty")]
    reloads: Vec<Mark>,
    #[serde(flatten)]
    replayed: Replayed,
    #[serde(skip_serializing_if = "Option::is_none")]
    what_if: Option<WhatIf>,
    /// The script of the node that differs, if it has one.
    #[serde(skip)]
    script: Option<&'a Script>,
}

pub(super) fn run(app: &App, args: Args) -> Result<(), Failure> {
    let recording = Recording::open_pieces(&args.files)?.with_warnings();
    if let Some(missing) = args.python.iter().find(|place| !place.exists()) {
        return Err(Diagnostic::new(format!("there is no file or folder `{}`", missing.display())).into());
    }
    let (graph, manifest) = (recording.graph_with_python(&app.registry, &args.python)?, recording.manifest());
    if !args.python.is_empty() && !recording.has_had_kind("python") {
        return Err(Diagnostic::new("the recording has no Python node").help("leave out `--python`").into());
    }
    let what_if = (!args.set.is_empty()).then(|| recording.what_if(&graph, &args.set)).transpose()?;
    let replayed = recording.replay(&graph)?;
    let differing = replayed.difference.as_ref().and_then(|difference| graph.0.node_named(&difference.node).ok());
    let summary = Summary {
        format: 1,
        graph: &manifest.name,
        seed: manifest.seed,
        live: manifest.live,
        seconds: recording.duration().as_secs_f64(),
        start: Some(recording.start().as_secs_f64()).filter(|start| *start > 0.0),
        ending: recording.ending(),
        cut_off: recording.is_cut_off(),
        lost_steps: recording.lost_steps(),
        missing: recording.missing(),
        emergency_stops: recording.emergency_stops(),
        reloads: recording.reloads(),
        what_if,
        replayed,
        script: differing.and_then(|node| graph.0.nodes[node].declared.script.as_ref()),
    };
    if args.json { print_json(&summary) } else { print(&summary) }?;
    summary
        .why_unconfirmed()
        .filter(|_| args.verify)
        .map_or(Ok(()), |why_unconfirmed| Err(Failure::Failed(why_unconfirmed)))
}

impl Summary<'_> {
    /// Why not every output is confirmed.
    fn why_unconfirmed(&self) -> Option<String> {
        let differs = |name: &str, seconds: f64| Some(format!("`{name}` differs from the recording at {seconds:.3} s"));
        if let Some(difference) = &self.replayed.difference {
            differs(difference.port.as_ref().unwrap_or(&difference.node), difference.seconds)
        } else if let Some(change) = self.what_if.as_ref().and_then(|what_if| what_if.first_message.as_ref()) {
            differs(&change.port, change.seconds)
        } else if !self.replayed.not_run.is_empty() {
            Some("not every Python node was run, so not every output is verified".into())
        } else if let Some(start) = self.start {
            Some(format!("the recording begins at {start:.3} s, and a replay needs every piece from the run's start"))
        } else if self.lost_steps > 0
            || (self.replayed.skipped_steps > 0 && (!self.cut_off || !self.missing.is_empty()))
        {
            Some("the recording has gaps, so not every output can be verified".into())
        } else if self.replayed.steps == 0 {
            Some("the recording has no step that can be repeated, so nothing is verified".into())
        } else {
            None
        }
    }
}

impl fmt::Display for Summary<'_> {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Replayed { nodes, steps, messages, skipped_steps, difference, not_run, .. } = &self.replayed;
        let how = if self.live { "live" } else { "simulated" };
        writeln!(f, "{}: {:.3} s, {how}, seed {}", self.graph, self.seconds, self.seed)?;
        self.start.iter().try_for_each(|start| writeln!(f, "the recording begins at {start:.3} s"))?;
        match self.ending {
            Some(ending) => writeln!(f, "{ending}")?,
            None if self.cut_off => writeln!(f, "the recording was cut off")?,
            None => {}
        }
        for [from, to] in &self.emergency_stops {
            writeln!(f, "the emergency stop held from {from:.3} s to {to:.3} s")?;
        }
        self.reloads.iter().try_for_each(|Mark { from, text, .. }| writeln!(f, "at {from:.3} s, a {text}"))?;
        if self.lost_steps > 0 {
            writeln!(f, "the recorder fell behind, and lost {} steps", self.lost_steps)?;
        }
        if *skipped_steps > 0 {
            writeln!(f, "{skipped_steps} steps cannot be repeated, as what led to them is missing")?;
        }
        if !not_run.is_empty() {
            writeln!(
                f,
                "not run: {}. To run a Python node, name its file or its folder with --python",
                not_run.join(", ")
            )?;
        }
        writeln!(f, "{nodes} nodes repeated {steps} steps, and {messages} messages are the same, bit for bit")?;
        difference.iter().try_for_each(|difference| write!(f, "the first difference is {difference}"))?;
        match self.script.map(|script| script.is_edited) {
            Some(true) => writeln!(f, "its file has changed since the recording")?,
            Some(false) => writeln!(
                f,
                "its file is the same, so look for a changed module, the wall clock, an unseeded generator or I/O. \
                 Take time from `ctx.now`, and random numbers from `ctx.rng`"
            )?,
            None => {}
        }
        self.what_if.iter().try_for_each(|what_if| what_if.fmt(f))
    }
}
