//! Keeps a node's counts and totals going when the node is built afresh.

use super::Engine;
use crate::metrics::Metrics;
use crate::panic::guarded;
use crate::runtime::Goals;

impl Engine {
    /// What a node's present instance reports, with what its earlier ones had counted.
    pub(super) fn figures(&self, node: usize) -> Metrics {
        let mut metrics = self.own_figures(node);
        for (name, carried) in &self.runtime.states[node].carried {
            match metrics.0.iter_mut().find(|metric| metric.name == *name) {
                Some(metric) => metric.value += carried,
                None => metrics.total(name, *carried),
            }
        }
        metrics
    }

    fn own_figures(&self, node: usize) -> Metrics {
        let mut metrics = Metrics::default();
        self.instances[node].iter().for_each(|instance| _ = guarded(|| instance.metrics(&mut metrics)));
        if let Some(goals) = &self.runtime.states[node].goals {
            Goals::report(Some(goals), &self.runtime.graph.nodes[node].declared, &mut metrics);
        }
        metrics
    }

    /// Makes each total of `before` go on from where it was, if the node has since begun it again.
    pub(super) fn carry_on(&mut self, node: usize, before: &Metrics) {
        let own = self.own_figures(node);
        let lost = before.0.iter().filter(|metric| metric.is_total).filter_map(|metric| {
            let now = own.0.iter().find(|own| own.name == metric.name).map_or(0.0, |own| own.value);
            (now < metric.value).then(|| (metric.name.clone(), metric.value - now))
        });
        self.runtime.states[node].carried = lost.collect();
    }
}
