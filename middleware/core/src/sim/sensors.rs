//! Faults on one edge or one sensor: which readings they strike, and how they are switched on and off.

use super::faults::{Amount, Fault};
use crate::graph::{FaultKind, FaultSite};
use crate::message::{MessageType, Nanos, ReadingField, ReadingKind, nanos};
use crate::random::Rng;
use crate::runtime::{Change, Distortion, Hindrance, Runtime};
use crate::topology::Topology;

impl Fault {
    /// Whether its targets are ports and nodes. A `delay` that names a host acts on links.
    pub(super) fn is_on_ports(&self, graph: &Topology) -> bool {
        is_on_ports(self.kind, &self.target, graph)
    }

    /// Each site once, however many of its targets name it.
    pub(super) fn sites(&self, graph: &Topology) -> Vec<FaultSite> {
        let mut sites = Vec::new();
        for site in self.target.iter().flat_map(|name| FaultSite::named(name, graph).unwrap_or_default()) {
            if !sites.contains(&site) {
                sites.push(site);
            }
        }
        sites
    }

    /// What it does to readings. `None` if it loses or delays whole messages.
    pub(super) fn change(&self, since: Nanos) -> Option<Change> {
        let rate = self.rate;
        Some(match (self.kind, self.amount.map(|amount| amount.si)) {
            (FaultKind::Noise, Some(sd)) => Change::Noise { sd },
            (FaultKind::Bias, Some(by)) => Change::Bias { by },
            (FaultKind::Drift, Some(by)) => Change::Drift { per_second: by / self.per.as_secs_f64(), since },
            (FaultKind::Outliers, Some(by)) => Change::Outliers { rate, by },
            (FaultKind::Noise | FaultKind::Outliers, None) => Change::Flip { rate },
            (FaultKind::Dropout, _) if self.field.is_some() => Change::Blank { rate },
            _ => return None,
        })
    }

    /// The readings of this type that it changes.
    pub(super) fn fields(&self, message: &MessageType) -> Vec<ReadingField> {
        let mut fields = message.readings(self.field.as_deref().unwrap_or_default());
        fields.retain(|field| match self.amount {
            _ if self.kind == FaultKind::Dropout => field.is_optional,
            Some(Amount { unit, .. }) => field.kind != ReadingKind::Switch && field.unit == unit,
            None => field.kind == ReadingKind::Switch,
        });
        fields
    }
}

pub(super) fn is_on_ports(kind: FaultKind, targets: &[String], graph: &Topology) -> bool {
    match kind {
        FaultKind::Delay => !targets.iter().any(|name| graph.hosts.contains(name)),
        kind => kind.is_on_readings(),
    }
}

/// Has a fault that began at `now` strike those of its sites that are `wanted`.
pub(super) fn switch_on(
    fault: &Fault,
    id: usize,
    seed: u64,
    now: Nanos,
    runtime: &mut Runtime,
    wanted: impl Fn(&FaultSite) -> bool,
) {
    let (graph, kind) = (runtime.graph.clone(), fault.kind.name());
    for site in fault.sites(&graph).into_iter().filter(wanted) {
        let output = site.output(&graph);
        // The stream depends on no fault at another port, so that one can be taken out of a schedule by itself.
        let name = format!("{kind} {} {} {now}", graph.outputs[output].name, site.name(&graph));
        let rng = |others: usize| Rng::new(seed, &format!("{name} {others}"));
        let Some(change) = fault.change(now) else {
            let hindrances = &mut runtime.outputs[output].faults.get_or_insert_default().hindrances;
            let edge = if let FaultSite::Edge(edge) = site { Some(edge) } else { None };
            let (rate, delay) = if fault.kind == FaultKind::Delay { (0.0, nanos(fault.by)) } else { (fault.rate, 0) };
            hindrances.push(Hindrance { id, edge, rate, delay, rng: rng(hindrances.len()) });
            continue;
        };
        let fields = fault.fields(site.message(&graph));
        if !fields.is_empty() {
            let distortions = match site {
                FaultSite::Output(_) => &mut runtime.outputs[output].faults.get_or_insert_default().distortions,
                FaultSite::Edge(edge) => &mut runtime.edges[edge].faults.get_or_insert_default().distortions,
            };
            distortions.push(Distortion { id, kind: kind.clone(), change, fields, rng: rng(distortions.len()) });
        }
    }
}

pub(super) fn switch_off(id: usize, runtime: &mut Runtime) {
    for faults in runtime.outputs.iter_mut().filter_map(|output| output.faults.as_mut()) {
        faults.distortions.retain(|distortion| distortion.id != id);
        faults.hindrances.retain(|hindrance| hindrance.id != id);
    }
    for faults in runtime.edges.iter_mut().filter_map(|edge| edge.faults.as_mut()) {
        faults.distortions.retain(|distortion| distortion.id != id);
    }
}
