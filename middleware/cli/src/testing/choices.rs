//! The faults that `--explore` may draw in a graph, and how it draws them.

use std::time::Duration;

use ethogram_core::Rng;
use ethogram_core::graph::{FaultKind, FaultSite, Plan};
use ethogram_core::message::{ReadingField, ReadingKind};
use ethogram_core::sim::{Amount, Bandwidth, Fault};

use crate::experiment::significant;

/// The most faults in one schedule.
const MAX_FAULTS: usize = 4;
/// How much larger than other errors an outlier is.
const OUTLIER_FACTOR: f64 = 10.0;
/// The time in which a drift grows to the size of a bias.
const DRIFT_TIME: Duration = Duration::from_secs(10);

#[derive(Clone)]
struct Target {
    names: Vec<String>,
    reading: Option<ReadingField>,
}

/// Each kind of fault that a graph can have, with all that it can strike.
pub(super) struct Choices(Vec<(FaultKind, Vec<Target>)>);

impl Choices {
    pub(super) fn of(graph: &Plan) -> Self {
        let whole = |names: Vec<String>| Target { names, reading: None };
        let named = |name: &String| whole(vec![name.clone()]);
        let crossing = (0..graph.edges.len()).filter_map(|edge| graph.link_of(edge));
        let links: std::collections::BTreeSet<_> = crossing.map(|[a, b]| [a.min(b), a.max(b)]).collect();
        let links: Vec<_> =
            links.into_iter().map(|link| whole(link.map(|host| graph.hosts[host].clone()).into())).collect();
        let nodes = || graph.nodes.iter().filter(|node| !node.declared.physics);
        let hosts: Vec<_> =
            graph.hosts.iter().filter(|host| nodes().any(|node| node.spec.host == **host)).map(named).collect();
        let outputs = graph.outputs.iter().filter(|port| port.edges.iter().any(|&edge| !graph.is_from_outside(edge)));
        let outputs: Vec<_> = outputs.map(|port| named(&port.name)).collect();
        let (nodes, sensors): (Vec<_>, _) = (nodes().map(|node| named(&node.spec.name)).collect(), sensors(graph));
        let ports = || sensors.iter().map(|site| named(&site.name(graph))).collect();
        let readings = |with_switches: bool| {
            let of_site = |site: &FaultSite| {
                let (names, readings) = (vec![site.name(graph)], site.message(graph).readings("").into_iter());
                let readings = readings.filter(move |reading| with_switches || reading.kind != ReadingKind::Switch);
                readings.map(move |reading| Target { names: names.clone(), reading: Some(reading) })
            };
            sensors.iter().flat_map(of_site).collect()
        };
        let targets = |kind: FaultKind| match kind {
            FaultKind::Partition
            | FaultKind::Loss
            | FaultKind::Duplicate
            | FaultKind::Reorder
            | FaultKind::Bandwidth => vec![links.clone()],
            FaultKind::Delay => vec![links.clone(), ports()],
            FaultKind::Crash | FaultKind::Freeze => vec![hosts.clone(), nodes.clone()],
            FaultKind::Skew => vec![hosts.clone()],
            FaultKind::Stuck => vec![outputs.clone()],
            FaultKind::Dropout => vec![ports()],
            FaultKind::Noise | FaultKind::Outliers => vec![readings(true)],
            FaultKind::Bias | FaultKind::Drift => vec![readings(false)],
        };
        let kinds = graph.exploration.kinds.clone().unwrap_or(FaultKind::ALL.into());
        let mut choices: Vec<(_, Vec<Target>)> =
            kinds.into_iter().flat_map(|kind| targets(kind).into_iter().map(move |targets| (kind, targets))).collect();
        for (_, targets) in &mut choices {
            targets.retain(|target| !target.names.iter().any(|name| is_spared(name, graph)));
        }
        choices.retain(|(_, targets)| !targets.is_empty());
        Self(choices)
    }

    pub(super) fn is_empty(&self) -> bool {
        self.0.is_empty()
    }

    /// A schedule for a run that lasts `span`.
    pub(super) fn draw(&self, span: Duration, rng: &mut Rng) -> Vec<Fault> {
        let span = span.as_secs_f64().max(0.01);
        let milliseconds = |seconds: f64| Duration::from_millis((seconds * 1e3).ceil() as u64);
        // Small and large are equally telling, so lengths and sizes are spread evenly over their logarithm.
        let between = |rng: &mut Rng, [low, high]: [f64; 2]| libm::exp(rng.uniform(libm::log(low), libm::log(high)));
        let fault = |rng: &mut Rng| {
            let (kind, targets) = self.0.get(rng.below(self.0.len()))?;
            let Target { names, reading } = targets[rng.below(targets.len())].clone();
            let mut fault = Fault::new(*kind, names);
            fault.at = milliseconds(rng.uniform(0.0, span));
            fault.lasts =
                Some(milliseconds(between(rng, [(span / 100.0).min(0.05), span / 2.0]))).filter(|_| rng.chance(0.9));
            // A sensor that falls wholly silent is common, and mostly wrong readings are no outliers.
            let rates = match kind {
                FaultKind::Dropout => [0.2, 0.5, 0.9, 1.0],
                FaultKind::Noise | FaultKind::Outliers => [0.01, 0.02, 0.05, 0.2],
                _ => [0.05, 0.2, 0.5, 0.9],
            };
            (fault.rate, fault.by) = (rates[rng.below(4)], milliseconds(between(rng, [0.005, 2.0])));
            if *kind == FaultKind::Bandwidth {
                let (rate, delay) =
                    (significant(between(rng, [5e4, 2e7]), 2), milliseconds(between(rng, [0.001, 0.2])));
                let (queue, loss) = ([30, 300, 1000][rng.below(3)], [0.0, 0.0, 0.02][rng.below(3)]);
                fault.link = Bandwidth { rate, queue, delay, loss };
            }
            if let Some(ReadingField { path, kind: reading, unit, .. }) = reading {
                (fault.field, fault.per) = (Some(path).filter(|path| !path.is_empty()), DRIFT_TIME);
                let factor = match kind {
                    FaultKind::Outliers => OUTLIER_FACTOR,
                    FaultKind::Bias | FaultKind::Drift if rng.chance(0.5) => -1.0,
                    _ => 1.0,
                };
                let si = significant(factor * between(rng, error_sizes(unit)), 2);
                fault.amount = (reading != ReadingKind::Switch).then_some(Amount { si, unit });
            }
            Some(fault)
        };
        (0..=rng.below(MAX_FAULTS)).filter_map(|_| fault(rng)).collect()
    }
}

/// From the error of a good sensor on a small robot to that of a poor one, in SI units.
pub(super) fn error_sizes(unit: Option<&str>) -> [f64; 2] {
    match unit {
        Some("m/s^2" | "V" | "A") => [0.01, 1.0],
        Some("°C" | "W" | "J" | "Hz") => [0.05, 5.0],
        _ => [0.002, 0.2],
    }
}

fn is_spared(name: &str, graph: &Plan) -> bool {
    graph.exploration.spare.iter().any(|spared| spared.value == name)
}

/// What `[explore]` names as sensors. By default they are the outputs of worlds and drivers, or where there are none, of
/// the nodes that have no input. A latched output states something once, and is no stream of readings.
fn sensors(graph: &Plan) -> Vec<FaultSite> {
    let outputs = |is_sensor: fn(&ethogram_core::topology::PlannedNode) -> bool| {
        let ports = graph.outputs.iter().enumerate().filter(|(_, port)| !port.latched && !port.edges.is_empty());
        ports
            .filter(|(_, port)| is_sensor(&graph.nodes[port.node]))
            .map(|(at, _)| FaultSite::Output(at))
            .collect::<Vec<_>>()
    };
    let mut sites = match &graph.exploration.sensors {
        Some(names) => names.iter().flat_map(|name| FaultSite::named(name, graph).unwrap_or_default()).collect(),
        None => Some(outputs(|node| node.declared.physics || node.declared.driver && !node.declared.inlet))
            .filter(|sites| !sites.is_empty())
            .unwrap_or_else(|| outputs(|node| node.edges.is_empty() && !node.declared.inlet)),
    };
    sites.retain(|site| {
        let node = site.name(graph).split('.').next().map(str::to_owned).unwrap_or_default();
        !graph.outputs[site.output(graph)].edges.is_empty() && !is_spared(&node, graph)
    });
    sites
}
