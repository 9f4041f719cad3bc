//! `sim`: runs a graph in virtual time, over seeds and swept values.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use ethogram_core::files::{Diagnostic, Diagnostics};
use ethogram_core::report::Run;
use ethogram_core::runtime::LOG_LINES;
use ethogram_core::{Board, Simulation};
use ethogram_observe::observers::Observation;
use ethogram_observe::report::{Filter, Goal, Report};

use super::App;
use super::options::{GraphOptions, ReloadOptions, RunOptions, faults_for, progress, run_count};
use super::recording_options::BlackBoxOptions;
use crate::experiment::{Sweeps, check_metrics};
use crate::output::Failure;
use crate::parallel::in_parallel;

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    graph: GraphOptions,
    #[command(flatten)]
    run: RunOptions,
    #[command(flatten)]
    black_box: BlackBoxOptions,
    /// Run so many seeds, counting up from --seed
    #[arg(long, value_name = "N", default_value = "1", value_parser = run_count)]
    trials: usize,
    /// Run each of these values, or of a range LO..HI:STEP or LO..HI@COUNT; several sweeps are crossed
    #[arg(long, value_name = "NODE.PARAM=A,B,C")]
    sweep: Vec<String>,
    /// Pair the sweeps' values instead of crossing them
    #[arg(long, requires = "sweep")]
    zip: bool,
    /// Keep the swept values whose mean meets this, such as 'world.collisions<=0'
    #[arg(long = "where", value_name = "CONDITION", requires = "sweep")]
    filters: Vec<Filter>,
    /// Order the swept values by this metric: the lowest first, or with :max the highest
    #[arg(long, value_name = "NODE.METRIC[:max]", requires = "sweep")]
    rank: Option<Goal>,
    /// Keep only the best so many
    #[arg(long, value_name = "N", requires = "rank", value_parser = run_count)]
    top: Option<usize>,
    /// Inject the faults of this file
    #[arg(long, value_name = "FILE")]
    faults: Option<PathBuf>,
    #[command(flatten)]
    reloads: ReloadOptions,
    /// Print up to so many log lines of each node, in the first run
    #[arg(long, value_name = "N", default_value_t = LOG_LINES)]
    log_lines: u64,
    /// Use so many threads [default: all cores]
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroUsize>,
}

pub(super) fn run(app: &App, args: Args) -> Result<(), Failure> {
    let (loader, name) = (args.graph.loader(app, Board::Sim), args.graph.name(app)?);
    let sweeps = Sweeps::parse(&args.sweep, |settings| loader.clone().set_all(settings).load(name).is_ok())?;
    let mut errors = Diagnostics::default();
    let load = |settings: Vec<String>| errors.keep(loader.clone().set_all(settings.iter()).load(name));
    let graphs: Vec<_> = sweeps.combine(args.zip, args.trials)?.into_iter().filter_map(load).collect();
    errors.or_ok(())?;
    let bases = graphs.iter().map(|graph| args.reloads.simulation(graph)).collect::<Result<Vec<_>, _>>()?;
    let faults = faults_for(args.faults.as_deref(), &bases[0])?;
    let simulation = |base: &Simulation| {
        let mut simulation = base.clone().seed(args.run.seed).faults(&faults);
        (simulation.duration, simulation.log_lines) = (args.run.duration.or(simulation.duration), args.log_lines);
        simulation
    };
    let metrics = args.filters.iter().map(|filter| &filter.metric).chain(args.rank.iter().map(|goal| &goal.metric));
    check_metrics(metrics, bases.iter().map(simulation))?;
    args.run.prepare()?;
    let (count, trials) = (graphs.len() * args.trials, args.trials);
    if count > 1 && (args.run.record.is_some() || args.black_box.is_wanted()) {
        let flag = if args.run.record.is_some() { "--record" } else { "--black-box" };
        return Err(Diagnostic::new(format!("{flag} takes one run"))
            .help("leave out --trials and --sweep, and choose the run with --seed and --set")
            .into());
    }
    let observation =
        Observation { black_box: args.black_box.wanted(graphs[0].name(), None)?, ..args.run.observation() };
    let bar = progress(count);
    let runs = in_parallel(count, args.threads, |index| {
        let mut simulation = simulation(&bases[index / trials]).trial(index % trials);
        simulation.quiet = index > 0;
        if args.run.out.is_some() && index % trials == 0 {
            simulation = simulation.keep_history();
        }
        let warn = |run: &Run| run.warnings.iter().cloned().for_each(ethogram_core::files::warn);
        let run = observation.simulate(&simulation, warn)?;
        bar.inc(1);
        Ok(run)
    });
    drop(bar);
    let runs = runs.into_iter().collect::<Result<_, Diagnostic>>()?;
    let report = Report::new(graphs[0].name(), runs, trials, sweeps.targets());
    let is_ranked = args.rank.is_some() || !args.filters.is_empty();
    args.run.deliver(&if is_ranked { report.ranked(&args.filters, args.rank, args.top) } else { report })
}
