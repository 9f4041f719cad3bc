//! Tries random fault schedules, and shrinks the first that fails to one that a person can read.

use std::num::NonZeroUsize;
use std::sync::atomic::AtomicUsize;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use ethogram_core::graph::{FaultKind, Plan};
use ethogram_core::sim::Fault;
use ethogram_core::{Faults, Rng, Simulation};

use super::{case_names, run_trial};
use crate::parallel::in_parallel;

/// The most faults in one schedule.
const MAX_FAULTS: usize = 4;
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
    let fault_choices = fault_choices(&base.graph.0);
    let simulation = |index: usize| {
        let mut simulation = base.clone().seed(base.seed.wrapping_add((index % seeds) as u64));
        simulation.faults.0.extend(draw(&fault_choices, span, &mut Rng::new(base.seed, &format!("schedule {index}"))));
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
    !fault_choices(graph).is_empty()
}

/// Each kind of fault that this graph can have, with all that it can strike.
fn fault_choices(graph: &Plan) -> Vec<(FaultKind, Vec<Vec<String>>)> {
    let crossing = (0..graph.edges.len()).filter_map(|edge| graph.link_of(edge));
    let links: std::collections::BTreeSet<_> = crossing.map(|[a, b]| [a.min(b), a.max(b)]).collect();
    let links: Vec<Vec<_>> = links.into_iter().map(|link| link.map(|host| graph.hosts[host].clone()).into()).collect();
    let nodes = || graph.nodes.iter().filter(|node| !node.declared.physics);
    let hosts: Vec<_> = graph
        .hosts
        .iter()
        .filter(|host| nodes().any(|node| node.spec.host == **host))
        .map(|host| vec![host.clone()])
        .collect();
    let outputs: Vec<_> =
        graph.outputs.iter().filter(|port| !port.edges.is_empty()).map(|port| vec![port.name.clone()]).collect();
    let nodes: Vec<_> = nodes().map(|node| vec![node.spec.name.clone()]).collect();
    let targets = |kind: FaultKind| match kind {
        FaultKind::Crash | FaultKind::Freeze => vec![hosts.clone(), nodes.clone()],
        FaultKind::Skew => vec![hosts.clone()],
        FaultKind::Stuck => vec![outputs.clone()],
        _ => vec![links.clone()],
    };
    let spared = |target: &Vec<String>| {
        target.iter().any(|name| graph.exploration.spare.iter().any(|spared| spared.value == *name))
    };
    let kinds = graph.exploration.kinds.clone().unwrap_or(FaultKind::ALL.into());
    let fault_choices =
        kinds.into_iter().flat_map(|kind| targets(kind).into_iter().map(move |targets| (kind, targets)));
    fault_choices
        .map(|(kind, targets)| (kind, targets.into_iter().filter(|target| !spared(target)).collect::<Vec<_>>()))
        .filter(|(_, targets)| !targets.is_empty())
        .collect()
}

fn draw(fault_choices: &[(FaultKind, Vec<Vec<String>>)], span: Duration, rng: &mut Rng) -> Vec<Fault> {
    let span = span.as_secs_f64().max(0.01);
    let milliseconds = |seconds: f64| Duration::from_millis((seconds * 1e3).ceil() as u64);
    // Short and long times are equally telling, so lengths are spread evenly over their logarithm.
    let length =
        |rng: &mut Rng, low: f64, high: f64| milliseconds(libm::exp(rng.uniform(libm::log(low), libm::log(high))));
    let fault = |rng: &mut Rng| {
        let (kind, targets) = fault_choices.get(rng.below(fault_choices.len()))?;
        let (target, at) = (targets[rng.below(targets.len())].clone(), milliseconds(rng.uniform(0.0, span)));
        let lasts = Some(length(rng, (span / 100.0).min(0.05), span / 2.0)).filter(|_| rng.chance(0.9));
        let rate = [0.05, 0.2, 0.5, 0.9][rng.below(4)];
        Some(Fault { kind: *kind, target, at, lasts, rate, by: length(rng, 0.005, 2.0) })
    };
    (0..=rng.below(MAX_FAULTS)).filter_map(|_| fault(rng)).collect()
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
        shorter.chain(earlier).chain(weaker).filter(move |milder| milder != fault).map(move |milder| (index, milder))
    });
    fewer.chain(milder.map(|(index, fault)| with(index, Some(fault)))).collect()
}
