//! `tune`: searches parameters for the best value of a metric, and writes a graph that applies them.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use ethogram_core::files::{Diagnostic, File};
use ethogram_core::report::{Run, figure};
use ethogram_core::runtime::LOG_LINES;
use ethogram_core::{Board, Faults, Graph, Loader, Simulation};
use ethogram_observe::report::{Filter, Goal, Report};

use super::App;
use super::options::{GraphOptions, RunOptions, command_line, progress, run_count};
use crate::experiment::check_metrics;
use crate::output::{Failure, print, print_json};
use crate::parallel::in_parallel;
use crate::tuning::{self, Budget, Destination, Parameter, Problem, Progress, Summary, Writer};

#[derive(clap::Args)]
#[command(group = clap::ArgGroup::new("goal").required(true))]
#[command(mut_arg("record", |arg| arg.help("Record the winner's run with the first seed")))]
#[command(mut_arg("otlp", |arg| arg.help("Export that run's traces and metrics to this OpenTelemetry collector")))]
pub(crate) struct Args {
    #[command(flatten)]
    graph: GraphOptions,
    /// Search this range, such as 0..2, 10cm..1m or 0.01..100:log
    #[arg(long, value_name = "NODE.PARAM=LO..HI", required = true)]
    vary: Vec<String>,
    /// Look for the lowest mean of this metric
    #[arg(long, alias = "minimize", value_name = "NODE.METRIC", group = "goal")]
    minimise: Option<String>,
    /// Look for the highest mean of this metric
    #[arg(long, alias = "maximize", value_name = "NODE.METRIC", group = "goal")]
    maximise: Option<String>,
    /// Prefer values whose mean meets this, such as 'world.collisions<=0'
    #[arg(long = "where", value_name = "CONDITION")]
    filters: Vec<Filter>,
    /// Search with up to so many runs [default: --trials x (150 + 100 for each parameter)]
    #[arg(long, value_name = "RUNS", value_parser = run_count)]
    budget: Option<usize>,
    /// Run each candidate on so many seeds
    #[arg(long, value_name = "N", default_value = "2", value_parser = run_count)]
    trials: usize,
    /// Check the winner on so many seeds, counting up from --seed. The search uses others
    #[arg(long, value_name = "N", default_value = "20", value_parser = run_count)]
    check_trials: usize,
    /// Write the tuned graph here [default: GRAPH-tuned.toml, in this folder or in --out]
    #[arg(long, value_name = "FILE")]
    save: Option<PathBuf>,
    #[command(flatten)]
    run: RunOptions,
    /// Inject the faults of this file
    #[arg(long, value_name = "FILE")]
    faults: Option<PathBuf>,
    /// Print up to so many log lines of each node, in the winner's run with the first seed
    #[arg(long, value_name = "N", default_value_t = LOG_LINES)]
    log_lines: u64,
    /// Use so many threads [default: all cores]
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroUsize>,
    /// The flags of `sim` that belong to a sweep, so that they are refused with a reason.
    #[arg(long, aliases = ["zip", "rank", "top"], hide = true, num_args = 0..=1, default_missing_value = "")]
    sweep: Vec<String>,
}

pub(super) fn run(app: &App, args: Args) -> Result<(), Failure> {
    let problem = args.problem(app)?;
    let budget = Budget::new(args.budget, args.trials, problem.parameters.len())?;
    args.run.prepare()?;
    let destination =
        Destination::choose(Writer::Tune, args.save.as_deref(), args.run.out.as_deref(), &problem.base.graph)?;
    let found = search(&problem, budget);
    if let Some(cause) = found.why_empty() {
        return Err(Failure::Failed(cause));
    }
    let winner = problem.graph(&found.values).map_err(Failure::Failed)?;
    let (best, own) = (args.check(&problem, &winner), args.check(&problem, &problem.base.graph));
    let mut summary = Summary::new(&problem, &found, &best, &own);
    let saved = destination.write(&winner).map_err(Failure::from).and_then(|()| {
        let file = destination.0.display().to_string();
        (summary.reproduce, summary.file) = (Some(args.command(app, &file)), Some(file.clone()));
        let first = args.run_saved(app, &problem, &file, &best[0])?;
        summary.warnings.extend(first.warnings.iter().cloned());
        Ok(first)
    });
    // The search is not lost if its file cannot be written.
    if args.run.json { print_json(&summary) } else { print(&summary) }?;
    summary.warnings.iter().cloned().for_each(ethogram_core::files::warn);
    let mut first = saved?;
    if args.run.out.is_some() {
        first.set.clone_from(&best[0].set);
        first.artifacts.files.extend(found.files(&problem));
        let runs = [first].into_iter().chain(best.into_iter().skip(1)).collect();
        args.run.write(&Report::new(winner.name(), runs, args.check_trials, Vec::new()))?;
    }
    summary.why_unfit().map_or(Ok(()), |cause| Err(Failure::Failed(cause)))
}

/// Shows a bar on a terminal, and elsewhere logs a line for each tenth of the budget.
fn search(problem: &Problem, budget: Budget) -> tuning::Found {
    let (bar, mut tenths) = (progress(budget.runs), 0);
    tuning::search(problem, budget, |Progress { runs, best }| {
        let best = best.map_or("no candidate of the last generation is fit".into(), |best| {
            format!("the last generation's best {} is {}", problem.goal.metric, figure(best, 4))
        });
        if bar.is_hidden() && std::mem::replace(&mut tenths, runs * 10 / budget.runs) < runs * 10 / budget.runs {
            ethogram_core::log!(INFO, "{runs} of {} runs: {best}", budget.runs);
        }
        bar.set_message(format!("; {best}"));
        bar.set_position(runs as u64);
    })
}

impl Args {
    fn problem(&self, app: &App) -> Result<Problem, Failure> {
        if !self.sweep.is_empty() {
            let error =
                Diagnostic::new("`tune` chooses its own values, so it takes no --sweep, --zip, --rank or --top");
            return Err(error.help("give each parameter's range with --vary, or sweep with `sim`").into());
        }
        let graph = self.graph.load(app, Board::Sim)?;
        let faults = self.faults.as_ref().map(|path| Faults::load(&File::on_disk(path), &graph)).transpose()?;
        let mut base = Simulation::new(&graph).seed(self.run.seed).faults(&faults.unwrap_or_default());
        (base.duration, base.quiet) = (self.run.duration.or(base.duration), true);
        let metric = self.minimise.clone().or(self.maximise.clone()).unwrap_or_default();
        let goal = Goal { metric, maximise: self.maximise.is_some() };
        let parameters = Parameter::parse_all(&self.vary, &graph)?;
        check_metrics([&goal.metric].into_iter().chain(self.filters.iter().map(|it| &it.metric)), [base.clone()])?;
        Ok(Problem { base, parameters, goal, filters: self.filters.clone(), threads: self.threads })
    }

    /// Runs `graph` on the seeds that the search has left alone.
    fn check(&self, problem: &Problem, graph: &Graph) -> Vec<Run> {
        let bar = progress(self.check_trials);
        in_parallel(self.check_trials, self.threads, |seed| {
            let run = problem.simulation(graph, seed).run();
            bar.inc(1);
            run
        })
    }

    /// Runs the written file with the first seed, for the log, the recording and the pictures. It must do as the winner did.
    fn run_saved(&self, app: &App, problem: &Problem, file: &str, winner: &Run) -> Result<Run, Failure> {
        let differs =
            |cause: String| Failure::Failed(format!("`{file}` does not repeat the winner, so use --set: {cause}"));
        let graph = Loader::new(&app.registry).load(file).map_err(|errors| differs(errors[0].message().to_owned()))?;
        let mut simulation = problem.simulation(&graph, 0);
        (simulation.quiet, simulation.log_lines) = (false, self.log_lines);
        let simulation = if self.run.out.is_some() { simulation.keep_history() } else { simulation };
        let run = self.run.observation().simulate(&simulation, |_| ())?;
        if run.digest == winner.digest { Ok(run) } else { Err(differs("its digest is another".into())) }
    }

    fn command(&self, app: &App, file: &str) -> String {
        let [seed, trials] = [self.run.seed, self.check_trials as u64].map(|number| number.to_string());
        let file = if file.starts_with('-') { format!("./{file}") } else { file.to_owned() };
        command_line(
            [app.name, "sim", &file, "--seed", &seed, "--trials", &trials],
            self.run.duration,
            self.faults.as_deref(),
        )
    }
}
