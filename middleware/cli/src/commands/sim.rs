//! `sim`: runs a graph in virtual time, over seeds and swept values.

use std::num::NonZeroUsize;
use std::path::PathBuf;

use ethogram_core::files::{Diagnostic, Diagnostics, File};
use ethogram_core::report::Run;
use ethogram_core::runtime::LOG_LINES;
use ethogram_core::{Board, Faults, Simulation};
use ethogram_observe::report::Report;

use super::App;
use super::options::{GraphOptions, MAX_RUNS, RunOptions, progress, run_count};
use crate::output::Failure;
use crate::parallel::in_parallel;

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    graph: GraphOptions,
    #[command(flatten)]
    run: RunOptions,
    /// Run so many seeds, counting up from --seed
    #[arg(long, value_name = "N", default_value = "1", value_parser = run_count)]
    trials: usize,
    /// Run each of these values; several sweeps are crossed
    #[arg(long, value_name = "NODE.PARAM=A,B,C")]
    sweep: Vec<String>,
    /// Pair the sweeps' values instead of crossing them
    #[arg(long, requires = "sweep")]
    zip: bool,
    /// Inject the faults of this file
    #[arg(long, value_name = "FILE")]
    faults: Option<PathBuf>,
    /// Print up to so many log lines of each node, in the first run
    #[arg(long, value_name = "N", default_value_t = LOG_LINES)]
    log_lines: u64,
    /// Use so many threads [default: all cores]
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroUsize>,
}

pub(super) fn run(app: &App, args: Args) -> Result<(), Failure> {
    let sweeps: Vec<_> = args.sweep.iter().map(|sweep| Sweep::parse(sweep)).collect::<Result<_, _>>()?;
    let (loader, name) = (args.graph.loader(app, Board::Sim), args.graph.name(app)?);
    let mut errors = Diagnostics::default();
    let load = |settings: Vec<String>| errors.keep(loader.clone().set_all(settings.iter()).load(name));
    let graphs: Vec<_> = combine(&sweeps, args.zip, args.trials)?.into_iter().filter_map(load).collect();
    errors.or_ok(())?;
    let faults =
        args.faults.map(|path| Faults::load(&File::on_disk(path), &graphs[0])).transpose()?.unwrap_or_default();
    args.run.prepare()?;
    let (count, trials) = (graphs.len() * args.trials, args.trials);
    if count > 1 && args.run.record.is_some() {
        return Err(Diagnostic::new("--record takes one run")
            .help("leave out --trials and --sweep, and choose the run with --seed and --set")
            .into());
    }
    let bar = progress(count);
    let runs = in_parallel(count, args.threads, |index| {
        let mut simulation = Simulation::new(&graphs[index / trials])
            .seed(args.run.seed.wrapping_add((index % trials) as u64))
            .faults(&faults);
        (simulation.duration, simulation.quiet) = (args.run.duration.or(simulation.duration), index > 0);
        simulation.log_lines = args.log_lines;
        if args.run.out.is_some() && index % trials == 0 {
            simulation = simulation.keep_history();
        }
        let warn = |run: &Run| run.warnings.iter().cloned().for_each(ethogram_core::files::warn);
        let run = args.run.observation().simulate(&simulation, warn)?;
        bar.inc(1);
        Ok(run)
    });
    drop(bar);
    let runs = runs.into_iter().collect::<Result<_, Diagnostic>>()?;
    args.run.deliver(&Report::new(
        graphs[0].name(),
        runs,
        trials,
        sweeps.into_iter().map(|sweep| sweep.target).collect(),
    ))
}

struct Sweep {
    target: String,
    values: Vec<String>,
}

impl Sweep {
    fn parse(text: &str) -> Result<Self, Diagnostic> {
        let refuse = || Diagnostic::new(format!("`{text}` is not a sweep")).help("write NODE.PARAM=a,b,c");
        let (target, values) = text.split_once('=').ok_or_else(refuse)?;
        let (node, param) = target.split_once('.').ok_or_else(refuse)?;
        // A comma inside brackets or quotes belongs to its value.
        let (mut depth, mut quoted) = (0, false);
        let separates = |character| {
            quoted ^= character == '"';
            depth += i32::from(!quoted && "[{".contains(character)) - i32::from(!quoted && "]}".contains(character));
            character == ',' && depth == 0 && !quoted
        };
        let values: Vec<_> = values.split(separates).map(|value| value.trim().to_owned()).collect();
        if values.iter().any(String::is_empty) {
            Err(refuse())
        } else {
            Ok(Self { target: format!("{}.{}", node.trim(), param.trim()), values })
        }
    }
}

/// The settings of each variant, with the last sweep changing fastest.
fn combine(sweeps: &[Sweep], zip: bool, trials: usize) -> Result<Vec<Vec<String>>, Diagnostic> {
    let lengths = || sweeps.iter().map(|sweep| sweep.values.len());
    if let Some(twice) = sweeps.iter().find(|a| sweeps.iter().filter(|b| a.target == b.target).count() > 1) {
        return Err(
            Diagnostic::new(format!("`{}` is swept twice", twice.target)).help("give all of its values in one --sweep")
        );
    }
    if zip && lengths().min() != lengths().max() {
        return Err(Diagnostic::new(format!(
            "--zip pairs values, but the sweeps have {:?}",
            lengths().collect::<Vec<_>>()
        ))
        .help("give each as many"));
    }
    let count = if zip { lengths().max().unwrap_or(1) } else { lengths().fold(1, usize::saturating_mul) };
    if count.saturating_mul(trials) > MAX_RUNS {
        return Err(Diagnostic::new(format!("that is more than {MAX_RUNS} runs")).help("sweep fewer values"));
    }
    let variant = |index: usize| {
        let setting = |(at, sweep): (usize, &Sweep)| {
            let stride: usize = if zip { 1 } else { lengths().skip(at + 1).product() };
            format!("{}={}", sweep.target, sweep.values[index / stride % sweep.values.len()])
        };
        sweeps.iter().enumerate().map(setting).collect()
    };
    Ok((0..count).map(variant).collect())
}
