//! Judges a graph by its expectations and invariants: over seeds, under given faults, or under random ones.

mod choices;
mod explore;
mod junit;
mod monitor;

use ethogram_core::Simulation;
use ethogram_core::files::Diagnostic;
use ethogram_core::graph::Plan;
use ethogram_core::report::{Run, Share, Statistics, figure};
use ethogram_observe::observers::Observation;
use ethogram_observe::recording::BlackBox;
pub(crate) use explore::{Finding, can_explore, explore};
pub(crate) use junit::junit;

/// One thing that was checked.
#[derive(serde::Serialize)]
pub(crate) struct Case {
    pub name: String,
    /// What was seen, if it is worth saying.
    pub detail: String,
    pub passed: bool,
    /// The command that shows the failure again.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub reproduce: Option<String>,
    #[serde(skip)]
    pub seed: Option<u64>,
}

/// The cases of one graph.
#[derive(serde::Serialize)]
pub(crate) struct Suite {
    pub graph: String,
    pub wall_seconds: f64,
    pub cases: Vec<Case>,
    /// The trials in which the run ended well, and every expectation and invariant held.
    pub held: Share,
    /// What was not put to the test.
    pub warnings: Vec<String>,
}

/// A run, and for each case of its graph why it failed, if it did.
pub(crate) struct Trial {
    run: Run,
    failures: Vec<Option<String>>,
    /// For each invariant, whether it ever had a value to judge.
    judged: Vec<bool>,
}

impl Trial {
    pub(crate) fn warnings(&self) -> &[String] {
        &self.run.warnings
    }

    pub(crate) fn lasted(&self) -> std::time::Duration {
        std::time::Duration::from_secs_f64(self.run.sim_seconds)
    }
}

/// Runs a simulation, and checks it. The cases are those of [`case_names`].
pub(crate) fn run_trial(simulation: &Simulation) -> Trial {
    let graph = &simulation.graph.0;
    let (run, breaches, judged) = monitor::run(simulation, None);
    let faulty = !simulation.faults.0.is_empty();
    let expectations = graph.expectations.iter().map(|expectation| {
        let value = run.metrics.get(&expectation.metric.value).copied();
        let applies = expectation.under_faults || !faulty;
        (applies && !expectation.each.hold(value.unwrap_or(f64::NAN)))
            .then(|| value.map_or("it has no value".into(), |value| format!("it is {}", figure(value, 4))))
    });
    let failures = [run.error.clone().or(run.panic.clone())].into_iter().chain(expectations).chain(breaches).collect();
    Trial { run, failures, judged }
}

/// Runs a simulation that has failed once more, with a black box.
pub(crate) fn save_black_box(simulation: &Simulation, black_box: &BlackBox) -> Result<(), Diagnostic> {
    let observers =
        Observation { black_box: Some(black_box.clone()), ..Observation::default() }.open_for(simulation)?;
    observers.close(&mut monitor::run(simulation, Some(&observers)).0);
    Ok(())
}

/// The share of `trials` in which no case failed. Bounds on a mean are not about any one run, and do not count.
pub(crate) fn share_held(trials: &[Trial]) -> Share {
    Share::of(trials.iter().filter(|trial| trial.failures.iter().all(Option::is_none)).count(), trials.len())
}

/// A warning for each invariant that no trial has put to the test.
pub(crate) fn untested_invariants(graph: &Plan, trials: &[Trial]) -> Vec<String> {
    let idle = graph.invariants.iter().enumerate().filter(|(at, _)| !trials.iter().any(|trial| trial.judged[*at]));
    let warn = |name| {
        format!(
            "\"{name}\" is not tested, as its condition never arises, or its value is never known: try --faults or --explore"
        )
    };
    idle.map(|(_, invariant)| warn(&invariant.name)).collect()
}

fn case_names(graph: &Plan) -> Vec<String> {
    let expectations =
        graph.expectations.iter().map(|expectation| match (expectation.each.is_open(), expectation.mean.is_open()) {
            (false, true) => format!("{} is {}", expectation.metric.value, expectation.each),
            (true, _) => format!("{} is {} on average", expectation.metric.value, expectation.mean),
            (false, false) => {
                format!("{} is {}, and {} on average", expectation.metric.value, expectation.each, expectation.mean)
            }
        });
    let invariants = graph.invariants.iter().map(|invariant| invariant.name.clone());
    ["runs to its end, and no node panics".to_owned()].into_iter().chain(expectations).chain(invariants).collect()
}

/// The cases of a graph over its trials. `faulty` leaves out the expectations that do not hold under faults.
pub(crate) fn judge(graph: &Plan, trials: Vec<Trial>, faulty: bool) -> Vec<Case> {
    let case = |(index, name): (usize, String)| {
        let expectation = index.checked_sub(1).and_then(|index| graph.expectations.get(index));
        if faulty && expectation.is_some_and(|expectation| !expectation.under_faults) {
            return None;
        }
        let failed: Vec<_> =
            trials.iter().filter_map(|trial| Some((trial.run.seed, trial.failures[index].as_ref()?))).collect();
        let mut case = Case { name, detail: String::new(), passed: failed.is_empty(), reproduce: None, seed: None };
        if let Some((seed, cause)) = failed.first() {
            (case.seed, case.detail) =
                (Some(*seed), format!("with seed {seed}, {cause} ({} of {} runs fail)", failed.len(), trials.len()));
        } else if let Some(expectation) = expectation {
            let sample = Statistics::of(
                trials.iter().filter_map(|trial| trial.run.metrics.get(&expectation.metric.value).copied()),
            );
            (case.passed, case.detail) = (expectation.mean.hold(sample.mean), format!("it is {sample}"));
        }
        Some(case)
    };
    case_names(graph).into_iter().enumerate().filter_map(case).collect()
}
