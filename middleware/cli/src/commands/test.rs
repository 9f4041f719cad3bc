//! `test`: simulates graphs, and checks their expectations and invariants.

use std::num::NonZeroUsize;
use std::path::{Path, PathBuf};
use std::time::{Duration, Instant};

use ethogram_core::files::{Diagnostic, Diagnostics, File};
use ethogram_core::units::parse_duration;
use ethogram_core::{Graph, Loader, Simulation, looks_like_graph};

use super::App;
use super::options::{ReloadOptions, command_line, faults_for, progress, run_count};
use super::recording_options::BlackBoxOptions;
use crate::output::{Failure, print, print_json};
use crate::parallel::in_parallel;
use crate::testing::{self, Case, Finding, Suite, Trial};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Graph files, folders of them, or built-in names [default: this folder]
    #[arg(value_name = "PATH")]
    paths: Vec<String>,
    /// Run so many seeds, counting up from --seed
    #[arg(long, value_name = "N", default_value = "1", value_parser = run_count)]
    trials: usize,
    /// The first seed
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    /// How long to run, in place of the graph's duration
    #[arg(long = "for", value_name = "TIME", value_parser = parse_duration)]
    duration: Option<Duration>,
    /// Override a parameter
    #[arg(long, value_name = "NODE.PARAM=VALUE")]
    set: Vec<String>,
    /// Inject the faults of this file
    #[arg(long, value_name = "FILE")]
    faults: Option<PathBuf>,
    #[command(flatten)]
    reloads: ReloadOptions,
    /// Also try so many random fault schedules, and shrink one that fails
    #[arg(long, value_name = "N", value_parser = run_count)]
    explore: Option<usize>,
    /// Save a schedule that fails in this folder
    #[arg(long, value_name = "DIR", default_value = ".")]
    out: PathBuf,
    #[command(flatten)]
    black_box: BlackBoxOptions,
    /// Write the results as JUnit XML
    #[arg(long, value_name = "FILE")]
    junit: Option<PathBuf>,
    /// Use so many threads [default: all cores]
    #[arg(long, value_name = "N")]
    threads: Option<NonZeroUsize>,
    /// Print the results as JSON
    #[arg(long)]
    json: bool,
}

pub(super) fn run(app: &App, args: Args) -> Result<(), Failure> {
    let mut errors = Diagnostics::default();
    let paths =
        if args.paths.is_empty() { vec![app.default_graph.unwrap_or(".").to_owned()] } else { args.paths.clone() };
    let graphs: Vec<_> = paths.iter().flat_map(|path| gather(app, &args, path, &mut errors)).collect();
    let simulation = |graph: &Graph| {
        let simulation = args.reloads.simulation(graph)?.seed(args.seed);
        faults_for(args.faults.as_deref(), &simulation).map(|faults| simulation.faults(&faults))
    };
    let simulations: Vec<_> = graphs.iter().filter_map(|(_, graph)| errors.keep(simulation(graph))).collect();
    errors.or_ok(())?;
    let mut suites = Vec::new();
    for ((path, _), simulation) in graphs.into_iter().zip(simulations) {
        let suite = Tester { app, args: &args, path }.test(simulation)?;
        if !args.json {
            print(format_args!("{}\n{}", suite.graph, suite.cases.iter().map(line).collect::<String>()))?;
            if suite.held.runs > 1 {
                print(format_args!("  everything held in {}\n", suite.held))?;
            }
        }
        suite.warnings.iter().for_each(|warning| ethogram_core::log!(WARN, "{}: {warning}", suite.graph));
        suites.push(suite);
    }
    let count =
        |passed: bool| suites.iter().flat_map(|suite| &suite.cases).filter(|case| case.passed == passed).count();
    let (passed, failed) = (count(true), count(false));
    match args.json {
        true => print_json(&serde_json::json!({ "format": 1, "passed": passed, "failed": failed, "graphs": suites }))?,
        false => print(format_args!("\n{passed} passed, {failed} failed\n"))?,
    }
    args.junit.iter().try_for_each(|path| write(path, &testing::junit(&suites)))?;
    if failed == 0 { Ok(()) } else { Err(Failure::Failed(format!("{failed} of {} checks failed", passed + failed))) }
}

fn line(case: &Case) -> String {
    let detail = if case.detail.is_empty() { String::new() } else { format!(": {}", case.detail) };
    let reproduce = case.reproduce.as_ref().map(|command| format!("        {command}\n")).unwrap_or_default();
    format!("  {}  {}{detail}\n{reproduce}", if case.passed { "ok  " } else { "FAIL" }, case.name)
}

fn write(path: &Path, text: &str) -> Result<(), Diagnostic> {
    let written = path.parent().map_or(Ok(()), std::fs::create_dir_all).and_then(|()| std::fs::write(path, text));
    written.map_err(|error| Diagnostic::new(format!("cannot write `{}`: {error}", path.display())))
}

/// The graphs that a path means. In a folder, a file that another includes counts only if it stands alone and expects
/// something.
fn gather(app: &App, args: &Args, path: &str, errors: &mut Diagnostics) -> Vec<(String, Graph)> {
    let loader = || Loader::new(&app.registry).set_all(&args.set);
    if !Path::new(path).is_dir() {
        return errors.keep(loader().load(path)).map(|graph| (path.to_owned(), graph)).into_iter().collect();
    }
    let (mut parts, mut found) = (Vec::new(), Vec::new());
    for file in graph_files(Path::new(path), true) {
        let loader = loader();
        let loaded = loader.load(file.name());
        parts.extend(
            loader
                .store
                .contents()
                .into_iter()
                .filter(|(name, _)| name != file.name())
                .map(|(name, _)| File::on_disk(name).identity()),
        );
        found.push((file, loaded));
    }
    let expects = |graph: &Graph| !graph.0.expectations.is_empty() || !graph.0.invariants.is_empty();
    let wanted: Vec<_> = found
        .iter()
        .map(|(file, loaded)| !parts.contains(&file.identity()) || loaded.as_ref().is_ok_and(expects))
        .collect();
    // Files that only include each other are all parts, and their loop must still be reported.
    let wanted =
        found.into_iter().zip(&wanted).filter(|(_, own)| **own || !wanted.contains(&true)).map(|(found, _)| found);
    let (before, graphs) = (
        errors.len(),
        wanted.filter_map(|(file, loaded)| Some((file.name().to_owned(), errors.keep(loaded)?))).collect::<Vec<_>>(),
    );
    if graphs.is_empty() && errors.len() == before {
        errors.add(
            Diagnostic::new(format!("there is no graph in `{path}`"))
                .help("name a graph file, or a folder that has some"),
        );
    }
    graphs
}

/// The graph files in a folder, and with `deep` those in its folders.
pub(super) fn graph_files(folder: &Path, deep: bool) -> Vec<File> {
    let mut entries: Vec<_> = folder.read_dir().into_iter().flatten().flatten().collect();
    entries.sort_by_key(std::fs::DirEntry::file_name);
    let visit = |entry: std::fs::DirEntry| {
        let (name, file) = (entry.file_name().to_string_lossy().into_owned(), File::on_disk(entry.path()));
        match entry.file_type().is_ok_and(|kind| kind.is_dir()) {
            _ if name.starts_with('.') || ["parts", "target", "Cargo.toml"].contains(&name.as_str()) => Vec::new(),
            true if deep => graph_files(&entry.path(), deep),
            false
                if file.extension() == "toml" && file.text().map_or(true, |source| looks_like_graph(source.text())) =>
            {
                vec![file]
            }
            _ => Vec::new(),
        }
    };
    entries.into_iter().flat_map(visit).collect()
}

struct Tester<'a> {
    app: &'a App,
    args: &'a Args,
    path: String,
}

impl Tester<'_> {
    fn test(self, mut base: Simulation) -> Result<Suite, Diagnostic> {
        let (args, began) = (self.args, Instant::now());
        (base.duration, base.quiet) = (args.duration.or(base.duration), true);
        let bar = progress(args.trials + args.explore.unwrap_or(0));
        let trials = in_parallel(args.trials, args.threads, |trial| {
            let trial = testing::run_trial(&base.clone().seed(args.seed.wrapping_add(trial as u64)));
            bar.inc(1);
            trial
        });
        let span = trials[0].lasted();
        let mut warnings = base.idle_parts(trials.iter().map(Trial::lasted).fold(span, Duration::max));
        warnings.extend(trials.iter().flat_map(Trial::warnings).cloned().collect::<indexmap::IndexSet<_>>());
        if args.explore.is_none() {
            warnings.extend(testing::untested_invariants(&base.graph.0, &trials));
        }
        let spared = base.graph.0.expectations.iter().filter(|it| !it.under_faults && !base.faults.0.is_empty());
        let spared: Vec<_> = spared.map(|expectation| expectation.metric.as_str()).collect();
        if !spared.is_empty() {
            ethogram_core::log!(INFO, "note: with `faults = false`, these are not checked: {}", spared.join(", "));
        }
        let held = testing::share_held(&trials);
        let mut cases = testing::judge(&base.graph.0, trials, !base.faults.0.is_empty());
        for case in &mut cases {
            case.reproduce = case.seed.map(|seed| self.command(seed, args.faults.as_deref(), args.duration));
        }
        let black_box = args.black_box.wanted(base.graph.name(), None)?;
        let save = |failing: Simulation| black_box.iter().try_for_each(|it| testing::save_black_box(&failing, it));
        let seeds: indexmap::IndexSet<_> = cases.iter().filter_map(|case| case.seed).collect();
        seeds.into_iter().try_for_each(|seed| save(base.clone().seed(seed)))?;
        if args.explore.is_some() && !cases.iter().all(|case| case.passed) {
            warnings.push("no fault schedule was tried, as the graph fails without one".into());
        } else if args.explore.is_some() && !testing::can_explore(&base.graph.0) {
            warnings.push(
                "no fault schedule was tried, as no kind of fault that `[explore]` allows can strike anything".into(),
            );
        } else if let Some(schedules) = args.explore {
            let duration = args.duration.or(base.graph.0.exploration.duration);
            base.duration = duration.or(base.duration);
            let span = base.duration.map_or(span, |duration| duration.min(span));
            let late: Vec<_> = base.late_reloads(span).filter(|it| !warnings.contains(it)).collect();
            warnings.extend(late.iter().map(|warning| format!("with the `duration` of `[explore]`, {warning}")));
            let finding = testing::explore(&base, span, schedules, args.trials, args.threads, || bar.inc(1));
            let mut case = Case {
                name: format!("survives {schedules} random fault schedules"),
                detail: String::new(),
                passed: finding.is_none(),
                reproduce: None,
                seed: None,
            };
            if let Some(finding) = finding {
                let file = self.save(&base.graph, &finding)?;
                save(base.clone().seed(finding.seed).faults(&finding.faults))?;
                let Finding { schedule, seed, faults, case: name, cause } = finding;
                case.detail = format!(
                    "schedule {schedule} breaks \"{name}\": {cause}. Shrunk to {} fault(s), in {}",
                    faults.0.len(),
                    file.display()
                );
                case.reproduce = Some(self.command(seed, Some(&file), duration));
            }
            cases.push(case);
        }
        Ok(Suite { graph: self.path, wall_seconds: began.elapsed().as_secs_f64(), cases, held, warnings })
    }

    /// Saves the faults under a name that no other schedule has.
    fn save(&self, graph: &Graph, finding: &Finding) -> Result<PathBuf, Diagnostic> {
        let (text, stem) = (finding.faults.to_string(), graph.name().replace(|c: char| !c.is_alphanumeric(), "-"));
        let path =
            self.args.out.join(format!("{stem}-faults-{:06x}.toml", xxhash_rust::xxh3::xxh3_64(text.as_bytes()) >> 40));
        write(&path, &text).map(|()| path)
    }

    fn command(&self, seed: u64, faults: Option<&Path>, duration: Option<Duration>) -> String {
        let reloads = self.args.reloads.words();
        let (seed, settings) = (seed.to_string(), self.args.set.iter().flat_map(|setting| ["--set", setting]));
        let words = [self.app.name, "test", &self.path, "--seed", &seed];
        command_line(words.into_iter().chain(settings).chain(reloads.iter().map(String::as_str)), duration, faults)
    }
}
