//! `papers`: each paper's figures beside ours, with the method.

mod factory;
mod monitor;
mod movers;
mod rover;
mod sweeper;

use ethogram_middleware::files::Diagnostic;
use ethogram_middleware::program::{Failure, print, print_json};
use ethogram_middleware::report::Run;
use ethogram_middleware::{Graph, Loader, Registry, Simulation};

type Rows = fn(&Experiments) -> Result<Vec<Row>, Failure>;

const ROBOTS: [(&str, &str, Rows); 5] = [
    ("sweeper", sweeper::PAPER, sweeper::rows),
    ("rover", rover::PAPER, rover::rows),
    ("monitor", monitor::PAPER, monitor::rows),
    ("movers", movers::PAPER, movers::rows),
    ("factory", factory::PAPER, factory::rows),
];

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Only these robots
    robots: Vec<String>,
    /// Run at most so many seeds of each experiment, for a quick look
    #[arg(long, value_name = "N")]
    trials: Option<std::num::NonZeroUsize>,
    /// Print the rows as JSON
    #[arg(long)]
    json: bool,
}

/// One comparison.
#[derive(serde::Serialize)]
struct Row {
    /// What is compared, with its unit.
    measure: String,
    /// The paper's figure, or a dash.
    paper: String,
    /// Ours, with its 95% interval.
    ours: String,
    /// The graph, the seeds and the settings.
    method: String,
}

impl Row {
    fn new(measure: impl ToString, paper: impl ToString, ours: impl ToString, method: impl ToString) -> Self {
        Self {
            measure: measure.to_string(),
            paper: paper.to_string(),
            ours: ours.to_string(),
            method: method.to_string(),
        }
    }
}

/// Runs a robot's experiments.
struct Experiments<'a> {
    registry: &'a Registry,
    most_trials: usize,
}

impl Experiments<'_> {
    fn graph(&self, name: &str, settings: &[&str]) -> Result<Graph, Failure> {
        Ok(Loader::new(self.registry).set_all(settings).load(name)?)
    }

    /// Runs `count` seeds on all cores, or fewer if `--trials` says so: take the number for a method from the result.
    fn trials(&self, simulation: &Simulation, count: usize) -> Result<Vec<Run>, Failure> {
        let runs = simulation.trials(count.min(self.most_trials));
        runs.iter().find_map(|run| run.error.clone()).map_or(Ok(runs), |error| Err(Failure::Failed(error)))
    }
}

pub(crate) fn run(registry: &Registry, args: Args) -> Result<(), Failure> {
    let names = ROBOTS.map(|(name, ..)| name);
    if let Some(unknown) = args.robots.iter().find(|robot| !names.contains(&robot.as_str())) {
        return Err(Diagnostic::new(format!("there is no robot `{unknown}`")).suggest(unknown, names).into());
    }
    let experiments = Experiments { registry, most_trials: args.trials.map_or(usize::MAX, usize::from) };
    let mut documents = Vec::new();
    for (name, paper, rows) in
        ROBOTS.into_iter().filter(|(name, ..)| args.robots.is_empty() || args.robots.iter().any(|robot| robot == name))
    {
        let rows = rows(&experiments)?;
        if args.json {
            documents.push(serde_json::json!({ "robot": name, "paper": paper, "rows": rows }));
            continue;
        }
        let lines: String = rows
            .iter()
            .map(|row| format!("| {} | {} | {} | {} |\n", row.measure, row.paper, row.ours, row.method))
            .collect();
        print(format_args!(
            "## {name}\n\n{paper}\n\n| measure | paper | ours (± 95%) | method |\n|---|---|---|---|\n{lines}\n"
        ))?;
    }
    if args.json { print_json(&serde_json::json!({ "format": 1, "robots": documents })) } else { Ok(()) }
}
