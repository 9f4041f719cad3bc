//! The monitor beside its paper.

use ethogram_middleware::Simulation;
use ethogram_middleware::program::Failure;
use ethogram_middleware::report::{Run, Statistics};

use super::{Experiments, Row};

pub(super) const PAPER: &str = "O'Brien and Arkin, *An Artificial Circadian System for a Slow and Persistent Robot*. \
    A share is the circadian term's part of an activation. [The monitor's page](robots/monitor.md) explains the differences.";

const DELAY: &str = "world.detection_min";
const ENERGY: &str = "world.energy_j";
const RATE: &str = "world.charge_rate_pct_per_min";

/// The trials of one graph under some settings.
struct Condition {
    runs: Vec<Run>,
    method: String,
}

impl Condition {
    fn run(experiments: &Experiments, graph: &str, settings: &[&str], trials: usize) -> Result<Self, Failure> {
        let runs = experiments.trials(&Simulation::new(&experiments.graph(graph, settings)?), trials)?;
        let settings: String = settings.iter().map(|setting| format!(" --set {setting}")).collect();
        Ok(Self { method: format!("`{graph}{settings}`, seeds 1 to {}", runs.len()), runs })
    }

    fn of(&self, metric: &str) -> Statistics {
        Statistics::of_metric(&self.runs, metric)
    }

    /// Its mean of a metric, and how that differs from the baseline's.
    fn row(&self, measure: &str, paper: &str, metric: &str, baseline: Option<&Self>) -> Row {
        let against = |baseline: &Self| format!(" ({})", change(self.of(metric).mean, baseline.of(metric).mean));
        Row::new(
            measure,
            paper,
            format!("{}{}", self.of(metric), baseline.map(against).unwrap_or_default()),
            &self.method,
        )
    }
}

fn change(value: f64, baseline: f64) -> String {
    format!("{:+.0}%", 100.0 * (value / baseline - 1.0))
}

pub(super) fn rows(experiments: &Experiments) -> Result<Vec<Row>, Failure> {
    let pests = |settings: &[&str]| Condition::run(experiments, "monitor/pests", settings, 20);
    let (none, some, most) = (pests(&["monitor.wm=1"])?, pests(&["monitor.wm=0.6"])?, pests(&["monitor.wm=0.4"])?);
    let untreated_none = pests(&["monitor.wm=1", "world.survivors=1"])?;
    let untreated_most = pests(&["monitor.wm=0.4", "world.survivors=1"])?;
    let solar = |settings: &[&str]| Condition::run(experiments, "monitor/solar", settings, 20);
    let (blind, foreseeing) = (solar(&["charge.wm=0.7", "charge.wc=0"])?, solar(&[])?);
    let surprise = |settings: &[&str]| Condition::run(experiments, "monitor/surprise", settings, 100);
    let (regular, doubting, believing) = (surprise(&["monitor.wm=1"])?, surprise(&[])?, surprise(&["trust.fall=0"])?);
    let stubborn = |settings: &[&str]| Condition::run(experiments, "monitor/surprise", settings, 20);
    let (stubborn_doubted, stubborn_believed) =
        (stubborn(&["pests.method=mean"])?, stubborn(&["pests.method=mean", "trust.fall=0"])?);
    let (wide, narrow) = (none.of(DELAY).sd, most.of(DELAY).sd);
    Ok(vec![
        none.row("Detection delay at a share of 0, min", "2,267", DELAY, None),
        some.row("Detection delay at 0.36, min", "–", DELAY, Some(&none)),
        most.row("Detection delay at 0.54, min", "320 (-86%)", DELAY, Some(&none)),
        Row::new(
            "Its standard deviation, from 0 to 0.54, min",
            "1,352 to 351 (-74%)",
            format!("{wide:.0} to {narrow:.0} ({})", change(narrow, wide)),
            "the same runs",
        ),
        none.row("Energy of a season at a share of 0, J", "–", ENERGY, None),
        some.row("Energy at 0.36, J", "-22%", ENERGY, Some(&none)),
        most.row("Energy at 0.54, J", "+7%", ENERGY, Some(&none)),
        untreated_most.row("Energy at 0.54 if the farmer never treats the crop, J", "–", ENERGY, Some(&untreated_none)),
        blind.row("Charge rate at a share of 0, % a minute", "0.178", RATE, None),
        foreseeing.row("Charge rate at 0.40, % a minute", "0.419 (+135%)", RATE, Some(&blind)),
        regular.row("Delay in a surprising season at a share of 0, min", "–", DELAY, None),
        doubting.row("The same at 0.54, min", "–", DELAY, Some(&regular)),
        believing.row("The same at 0.54 if trust never falls, min", "–", DELAY, Some(&regular)),
        stubborn_doubted.row("The same at 0.54 with a forecast that only repeats history, min", "–", DELAY, None),
        stubborn_believed.row("With that forecast if trust never falls, min", "–", DELAY, None),
    ])
}
