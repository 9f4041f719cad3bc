//! Tries random fault schedules, and shrinks the first that fails to one that a person can read.

use std::num::NonZeroUsize;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use ethogram_core::graph::Plan;
use ethogram_core::sim::{Amount, Fault};
use ethogram_core::{Faults, Rng, Simulation};

use super::choices::{Choices, error_sizes};
use super::{case_names, run_trial};
use crate::experiment::significant;
use crate::parallel::in_parallel;

/// The most runs that are spent on shrinking.
const MAX_SHRINKS: usize = 300;

/// A schedule under which a case fails.
pub(crate) struct Finding {
    /// The number of its schedule, from 1.
    pub schedule: usize,
    pub seed: u64,
    pub faults: Faults,
    pub case: String,
    pub cause: String,
}

/// Adds `schedules` random schedules, each in turn, to `base`, whose run lasts `span` without them.
/// The runs take `seeds` seeds in turn. The finding is the same for any number of threads.
pub(crate) fn explore(
    base: &Simulation,
    span: Duration,
    schedules: usize,
    seeds: usize,
    threads: Option<NonZeroUsize>,
    done: impl Fn() + Sync,
) -> Option<Finding> {
    // The faults of one schedule are drawn from one of the graphs, and strike what has their names in any.
    let choices: Vec<_> = base.graphs().map(|graph| Choices::of(&graph.0)).collect();
    let simulation = |index: usize| {
        let mut simulation = base.clone().seed(base.seed.wrapping_add((index % seeds) as u64));
        simulation
            .faults
            .0
            .extend(choices[index % choices.len()].draw(span, &mut Rng::new(base.seed, &format!("schedule {index}"))));
        simulation
    };
    let first_failed = AtomicUsize::new(usize::MAX);
    in_parallel(schedules, threads, |index| {
        if index < first_failed.load(Relaxed) && run_trial(&simulation(index)).failures.iter().any(Option::is_some) {
            first_failed.fetch_min(index, Relaxed);
        }
        done();
    });
    let index = Some(first_failed.into_inner()).filter(|&index| index < schedules)?;
    let mut failing = simulation(index);
    let (case, mut cause) =
        run_trial(&failing).failures.into_iter().enumerate().find_map(|(case, cause)| Some((case, cause?)))?;
    let (seed, mut budget) = (failing.seed, MAX_SHRINKS);
    let mut still_fails = |faults: Faults| {
        budget = budget.checked_sub(1)?;
        let candidate = base.clone().seed(seed).faults(&faults);
        run_trial(&candidate).failures.swap_remove(case).map(|cause| (candidate, cause))
    };
    while let Some(smaller) = simpler(&failing.faults).into_iter().find_map(&mut still_fails) {
        (failing, cause) = smaller;
    }
    Some(Finding {
        schedule: index + 1,
        seed,
        faults: failing.faults,
        case: case_names(&base.graph.0).swap_remove(case),
        cause,
    })
}

/// Whether any fault that the graph's `[explore]` allows has something to strike.
pub(crate) fn can_explore(graph: &Plan) -> bool {
    !Choices::of(graph).is_empty()
}

/// Schedules that are one step simpler, the largest step first. Each is strictly smaller, so shrinking ends.
fn simpler(faults: &Faults) -> Vec<Faults> {
    let with = |index: usize, fault: Option<Fault>| {
        Faults([&faults.0[..index], fault.as_slice(), &faults.0[index + 1..]].concat())
    };
    let fewer = (0..faults.0.len()).map(|index| with(index, None));
    let milder = faults.0.iter().enumerate().flat_map(|(index, fault)| {
        let half = |time: Duration| Duration::from_millis(time.as_millis() as u64 / 2);
        let whole = |time: Duration| Duration::from_secs(time.as_secs());
        let lengths = match fault.lasts {
            None => vec![Duration::from_secs(1), Duration::from_secs(60)],
            Some(lasts) => vec![whole(lasts), half(lasts)],
        };
        let shorter = lengths
            .into_iter()
            .filter(|lasts| !lasts.is_zero())
            .map(|lasts| Fault { lasts: Some(lasts), ..fault.clone() });
        let earlier = [whole(fault.at), half(fault.at)].map(|at| Fault { at, ..fault.clone() });
        let weaker = Some(half(fault.by))
            .filter(|by| fault.kind.takes_by() && !by.is_zero())
            .map(|by| Fault { by, ..fault.clone() });
        let smaller = fault
            .amount
            .map(|amount| Amount { si: significant(amount.si / 2.0, 2), ..amount })
            .filter(|amount| amount.si.abs() >= error_sizes(amount.unit)[0])
            .map(|amount| Fault { amount: Some(amount), ..fault.clone() });
        shorter
            .chain(earlier)
            .chain(weaker)
            .chain(smaller)
            .filter(move |milder| milder != fault)
            .map(move |milder| (index, milder))
    });
    fewer.chain(milder.map(|(index, fault)| with(index, Some(fault)))).collect()
}
