//! The instruments that a run exports.

use std::sync::Arc;

use ethogram_core::graph::Plan;
use ethogram_core::message::Nanos;
use ethogram_core::report::EdgeCounts;
use ethogram_core::runtime::{Entry, Trigger};
use opentelemetry::KeyValue;
use opentelemetry::metrics::{Counter, Gauge, Histogram, Meter};

pub(super) struct Instruments {
    steps: Counter<u64>,
    panics: Counter<u64>,
    deadlines: Counter<u64>,
    sent: Counter<u64>,
    dropped: Counter<u64>,
    duration: Histogram<f64>,
    figure: Gauge<f64>,
    pub lost_spans: Counter<u64>,
}

/// A graph, with the attribute of each node and of each output.
pub(super) struct Labels {
    pub graph: Arc<Plan>,
    nodes: Vec<[KeyValue; 1]>,
    outputs: Vec<[KeyValue; 1]>,
}

impl Labels {
    pub(super) fn of(graph: &Arc<Plan>) -> Arc<Self> {
        Arc::new(Self {
            graph: graph.clone(),
            nodes: graph.nodes.iter().map(|node| [KeyValue::new("node", node.spec.name.clone())]).collect(),
            outputs: graph.outputs.iter().map(|output| [KeyValue::new("port", output.name.clone())]).collect(),
        })
    }
}

impl Instruments {
    pub(super) fn new(meter: &Meter) -> Self {
        let counter = |name: &'static str, about: &'static str| meter.u64_counter(name).with_description(about).build();
        let duration = meter.f64_histogram("ethogram.step.duration").with_unit("s");
        Self {
            steps: counter("ethogram.steps", "Events that a node handled."),
            panics: counter("ethogram.panics", "Steps in which a node panicked."),
            deadlines: counter("ethogram.deadlines.missed", "Silences that outlasted an input's deadline."),
            sent: counter("ethogram.messages.sent", "Messages that an output sent."),
            dropped: counter("ethogram.messages.dropped", "Messages that an edge lost, at the end of the run."),
            lost_spans: counter("ethogram.spans.dropped", "Sampled spans that were not exported."),
            duration: duration.with_boundaries(vec![1e-6, 1e-5, 1e-4, 1e-3, 1e-2, 0.1, 1.0]).build(),
            figure: meter.f64_gauge("ethogram.metric").with_description("A node's own figure.").build(),
        }
    }

    /// `took` is nothing in a simulation.
    pub(super) fn step(&self, entry: &Entry, labels: &Labels, took: Option<Nanos>) {
        let node = &labels.nodes[entry.node];
        self.steps.add(1, node);
        entry.sent.iter().for_each(|sent| self.sent.add(1, &labels.outputs[sent.output]));
        took.inspect(|&took| self.duration.record(took as f64 / 1e9, node));
        if entry.panic.is_some() {
            self.panics.add(1, node);
        }
        if let Trigger::Stale { .. } = entry.trigger {
            self.deadlines.add(1, node);
        }
    }

    pub(super) fn figures(&self, figures: impl IntoIterator<Item = (String, f64)>) {
        for (name, value) in figures.into_iter().filter(|(_, value)| value.is_finite()) {
            self.figure.record(value, &[KeyValue::new("metric", name)]);
        }
    }

    pub(super) fn edge(&self, edge: &EdgeCounts) {
        self.dropped
            .add(edge.dropped, &[KeyValue::new("from", edge.from.clone()), KeyValue::new("to", edge.to.clone())]);
    }
}
