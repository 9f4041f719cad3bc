//! The sweeper beside its paper.

use std::time::Duration;

use ethogram_middleware::Simulation;
use ethogram_middleware::program::Failure;
use ethogram_middleware::report::{Run, Statistics};

use super::{Experiments, Row};

pub(super) const PAPER: &str = "Doty and Harrison, *Sweep Strategies for a Sensory-Driven, Behavior-Based Vacuum \
    Cleaning Agent*. Its figures are single runs, judged by eye from photographs.";

const SEEDS: usize = 100;

/// A graph, its minutes, and the paper's coverage and efficiency where it gives them.
const EXPERIMENTS: [(&str, u64, &str, Option<&str>); 10] = [
    ("shy", 20, "about 40", Some("35")),
    ("random", 20, "–", Some("about 60")),
    ("plow", 20, "–", None),
    ("plow-wall", 20, "–", None),
    ("cb1", 20, "another run was \"far less effective\"", Some("70, in the lucky run")),
    ("cb2", 20, "\"weak\"", None),
    ("cb3", 20, "–", None),
    ("random", 40, "–", None),
    ("cb3", 40, "\"marginally better\" than random", None),
    ("best", 20, "–", Some("95 or more for a person")),
];

pub(super) fn rows(experiments: &Experiments) -> Result<Vec<Row>, Failure> {
    let mut rows = Vec::new();
    for (name, minutes, coverage, efficiency) in EXPERIMENTS {
        let graph = experiments.graph(&format!("sweeper/{name}"), &[])?;
        let runs = experiments.trials(&Simulation::new(&graph).duration(Duration::from_secs(60 * minutes)), SEEDS)?;
        let method = format!("`sweeper/{name}`, {} seeds of {minutes} min", runs.len());
        let covered = percent(&runs, "world.coverage");
        rows.push(Row::new(format!("{name}, {minutes} min: coverage, %"), coverage, covered, &method));
        if name == "cb1" {
            let lucky = "80 (85 in the abstract), the best of 20 runs";
            rows.push(Row::new("cb1, 20 min: best run's coverage, %", lucky, format!("{:.1}", covered.max), &method));
        }
        if let Some(paper) = efficiency {
            let measure = format!("{name}, {minutes} min: efficiency, %");
            rows.push(Row::new(measure, paper, percent(&runs, "world.efficiency"), &method));
        }
    }
    Ok(rows)
}

fn percent(runs: &[Run], metric: &str) -> Statistics {
    Statistics::of(runs.iter().filter_map(|run| run.metrics.get(metric)).map(|share| 100.0 * share))
}
