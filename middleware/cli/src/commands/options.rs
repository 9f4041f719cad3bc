//! The options that several commands share.

use std::path::{Path, PathBuf};
use std::time::Duration;

use ethogram_core::files::{Diagnostic, Diagnostics, File};
use ethogram_core::reload::{Revision, Tuning};
use ethogram_core::units::{format_duration, parse_duration};
use ethogram_core::{Board, Faults, Graph, Loader, Simulation};
use ethogram_observe::observers::Observation;
use ethogram_observe::report::Report;

use super::App;
use super::recording_options::RotationOptions;
use crate::experiment::MAX_RUNS;
use crate::output::{Failure, print, print_json};

#[derive(clap::Args)]
pub(crate) struct GraphOptions {
    /// A graph file, or a built-in name such as sweeper/random
    pub graph: Option<String>,
    /// Override a parameter
    #[arg(long, value_name = "NODE.PARAM=VALUE")]
    pub set: Vec<String>,
}

impl GraphOptions {
    pub(super) fn name<'a>(&'a self, app: &'a App) -> Result<&'a str, Diagnostic> {
        let missing = || {
            Diagnostic::new("no graph is named")
                .help(format!("give a file, or a built-in name: `{} check --list` shows those", app.name))
        };
        self.graph.as_deref().or(app.default_graph).ok_or_else(missing)
    }

    pub(super) fn loader(&self, app: &App, board: Board) -> Loader {
        Loader::new(&app.registry).board(board).set_all(&self.set)
    }

    pub(super) fn load(&self, app: &App, board: Board) -> Result<Graph, Diagnostics> {
        self.loader(app, board).load(self.name(app)?)
    }
}

/// A graph's drivers on one host, for the commands that touch them outside a run.
#[derive(clap::Args)]
pub(crate) struct DriverOptions {
    #[command(flatten)]
    pub graph: GraphOptions,
    /// Only this host's drivers
    #[arg(long, value_name = "NAME")]
    pub host: Option<String>,
    /// What the drivers are wired to
    #[arg(long, default_value = "pi")]
    pub board: Board,
}

impl DriverOptions {
    /// The graph, and the number of the host if one is named.
    pub(super) fn load(&self, app: &App) -> Result<(Graph, Option<usize>), Failure> {
        let graph = self.graph.load(app, self.board)?;
        let host = self.host.as_ref().map(|host| graph.0.host_named(host)).transpose()?;
        Ok((graph, host))
    }
}

/// The reloads that `sim` and `test` schedule.
#[derive(clap::Args)]
pub(super) struct ReloadOptions {
    /// Reload this graph at this time, as in 30s=edited.toml
    #[arg(long = "reload", value_name = "TIME=GRAPH", value_parser = timed_graph)]
    all: Vec<(Duration, String)>,
}

fn timed_graph(text: &str) -> Result<(Duration, String), String> {
    let (time, graph) = text.split_once('=').ok_or("write a time and a graph, as in 30s=edited.toml")?;
    Ok((parse_duration(time).map_err(|error| error.to_string())?, graph.to_owned()))
}

impl ReloadOptions {
    /// A simulation of `graph` with these reloads, each with the same settings. One that would be refused is an error.
    pub(super) fn simulation(&self, graph: &Graph) -> Result<Simulation, Diagnostics> {
        let mut in_order: Vec<_> = self.all.iter().collect();
        in_order.sort_by_key(|(at, _)| *at);
        let (mut simulation, mut running) = (Simulation::new(graph), graph.0.clone());
        for (at, name) in in_order {
            let loader = graph.0.loader.afresh();
            let loaded = Tuning::of(graph).load(&loader, &loader.find(name)?)?;
            loaded.dropped.iter().for_each(|line| ethogram_core::files::warn(format!("in `{name}`, {line}")));
            running = Revision::new(&running, &[], &loaded.graph)?.after;
            simulation = simulation.reload(*at, &loaded.graph);
        }
        Ok(simulation)
    }

    /// As they were given.
    pub(super) fn words(&self) -> Vec<String> {
        let flag = |(at, graph): &(_, String)| {
            ["--reload".into(), format!("{}={graph}", format_duration(*at).replace(' ', ""))]
        };
        self.all.iter().flat_map(flag).collect()
    }
}

/// The faults of a file, each of which fits one of the simulation's graphs.
pub(super) fn faults_for(path: Option<&Path>, simulation: &Simulation) -> Result<Faults, Diagnostics> {
    let graphs: Vec<_> = simulation.graphs().collect();
    path.map_or(Ok(Faults::default()), |path| Faults::load_for(&File::on_disk(path), &graphs))
}

/// What `sim`, `run` and `tune` take.
#[derive(clap::Args)]
pub(super) struct RunOptions {
    /// The seed of all random numbers
    #[arg(long, value_name = "N", default_value_t = 1)]
    pub seed: u64,
    /// How long to run, such as 20min
    #[arg(long = "for", value_name = "TIME", value_parser = parse_duration)]
    pub duration: Option<Duration>,
    /// Write pictures, tables and report.html to this folder
    #[arg(long, value_name = "DIR")]
    pub out: Option<PathBuf>,
    /// Record the run, for replay, why and other MCAP readers
    #[arg(long, value_name = "FILE.mcap")]
    pub record: Option<PathBuf>,
    #[command(flatten)]
    rotation: RotationOptions,
    /// Export traces and metrics to this OpenTelemetry collector, such as http://localhost:4318
    #[arg(long, value_name = "URL")]
    otlp: Option<String>,
    /// Print the report as JSON
    #[arg(long)]
    pub json: bool,
}

impl RunOptions {
    pub(super) fn observation(&self) -> Observation {
        let (record, rotation, otlp) = (self.record.clone(), self.rotation.rotation(), self.otlp.clone());
        Observation { record, rotation, otlp, follows_environment: true, ..Observation::default() }
    }

    /// Makes the `--out` folder now, so that a long run is not lost to a bad path.
    pub(super) fn prepare(&self) -> Result<(), Diagnostic> {
        let Some(folder) = &self.out else { return Ok(()) };
        std::fs::create_dir_all(folder)
            .map_err(|error| Diagnostic::new(format!("cannot make the folder `{}`: {error}", folder.display())))
    }

    /// Fills the `--out` folder, if there is one.
    pub(super) fn write(&self, report: &Report) -> Result<(), Failure> {
        let Some(folder) = &self.out else { return Ok(()) };
        report
            .write(folder)
            .map_err(|error| Failure::Failed(format!("cannot write to `{}`: {error}", folder.display())))?;
        ethogram_core::log!(INFO, "wrote {}", folder.join("report.html").display());
        Ok(())
    }

    /// Prints and writes the report, and fails if a run did.
    pub(super) fn deliver(&self, report: &Report) -> Result<(), Failure> {
        let printed = if self.json { print_json(report) } else { print(report) };
        self.write(report)?;
        match report.runs.iter().find_map(|run| Some((run.seed, run.error.as_ref()?))) {
            Some((seed, error)) if report.runs.len() > 1 => Err(Failure::Failed(format!("with seed {seed}: {error}"))),
            Some((_, error)) => Err(Failure::Failed(error.clone())),
            None => printed,
        }
    }
}

/// A progress bar on stderr, if that is a terminal and there is more than one run.
pub(super) fn progress(runs: usize) -> indicatif::ProgressBar {
    let bar = if runs > 1 { indicatif::ProgressBar::new(runs as u64) } else { indicatif::ProgressBar::hidden() };
    let style = indicatif::ProgressStyle::with_template("{bar:40} {pos}/{len} runs, {eta} left{wide_msg}");
    bar.with_style(style.unwrap_or_else(|_| indicatif::ProgressStyle::default_bar()))
        .with_finish(indicatif::ProgressFinish::AndClear)
}

/// Reads a number of runs.
pub(super) fn run_count(text: &str) -> Result<usize, &'static str> {
    text.parse().ok().filter(|count| (1..=MAX_RUNS).contains(count)).ok_or("write a whole number from 1 to 1000000")
}

/// A command that a shell takes as it is printed: `words`, and the flags that give a run its length and its faults.
pub(super) fn command_line<'a>(
    words: impl IntoIterator<Item = &'a str>,
    duration: Option<Duration>,
    faults: Option<&Path>,
) -> String {
    let mut words: Vec<_> = words.into_iter().map(str::to_owned).collect();
    words.extend(duration.into_iter().flat_map(|time| ["--for".into(), format_duration(time).replace(' ', "")]));
    words.extend(faults.into_iter().flat_map(|path| ["--faults".into(), path.display().to_string()]));
    let quoted = |word: &String| match word.chars().all(|c| c.is_alphanumeric() || "_-./=:".contains(c)) {
        true => word.clone(),
        false => format!("'{}'", word.replace('\'', "'\\''")),
    };
    words.iter().map(quoted).collect::<Vec<_>>().join(" ")
}
