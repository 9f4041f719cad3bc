//! Gathers what an engine's nodes have to report.

use super::Engine;
use crate::message::{Counts, Nanos, Request};
use crate::metrics::MESSAGES_LOST;
use crate::node::Artifacts;
use crate::panic::guarded;
use crate::runtime::{Ending, History, MAX_CHANGES, Status};
use crate::topology::Topology;

/// An engine's share of a report. Nodes and edges go by their index.
#[derive(Default)]
pub struct Outcome {
    pub events: u64,
    pub failure: Option<String>,
    pub panic: Option<String>,
    pub warnings: Vec<String>,
    /// The seconds at which the emergency stop was engaged and released, in turn.
    pub halts: Vec<f64>,
    pub nodes: Vec<NodeOutcome>,
    /// With each, its missed deadlines.
    pub edges: Vec<(usize, Counts, u64)>,
    pub history: Option<History>,
    pub artifacts: Artifacts,
}

pub struct NodeOutcome {
    pub node: usize,
    pub metrics: Vec<(String, f64)>,
    pub restarts: u64,
}

impl Engine {
    /// A node's figures as `NODE.METRIC`. Of one that is down, its last.
    pub fn metrics_of(&self, node: usize) -> Vec<(String, f64)> {
        let is_down = self.instances[node].is_none();
        let mut metrics = if is_down { self.runtime.states[node].last_metrics.clone() } else { self.figures(node) };
        if let dropped @ 1.. = self.runtime.states[node].jobs.dropped {
            metrics.count("jobs_dropped", dropped);
        }
        let edges = self.runtime.graph.nodes[node].edges.clone().map(|edge| &self.runtime.edges[edge]);
        if let Some(lost) = edges.filter(|edge| edge.is_reliable).map(|edge| edge.lost).reduce(u64::saturating_add) {
            metrics.count(MESSAGES_LOST, lost);
        }
        let name = &self.runtime.graph.nodes[node].spec.name;
        metrics.0.into_iter().map(|metric| (format!("{name}.{}", metric.name), metric.value)).collect()
    }

    pub(super) fn sample(&mut self, now: Nanos) {
        let metrics = self.nodes.iter().flat_map(|&node| self.metrics_of(node)).collect();
        let seconds = self.runtime.seconds(now);
        if let Some(history) = &mut self.runtime.history {
            history.sample(now, seconds, metrics);
        }
    }

    /// Whether a message waits for a node that can take it.
    pub fn has_deliverable(&mut self) -> bool {
        let Self { runtime, nodes, .. } = self;
        let running = nodes.iter().filter(|&&node| runtime.states[node].status == Status::Running);
        running
            .flat_map(|&node| runtime.graph.nodes[node].edges.clone())
            .any(|edge| runtime.edges[edge].queue.as_mut().is_some_and(|queue| queue.counts().queued > 0))
    }

    /// The figures so far.
    pub fn snapshot(&mut self) -> Outcome {
        let nodes = self.nodes.iter().map(|&node| NodeOutcome {
            node,
            metrics: self.metrics_of(node),
            restarts: self.runtime.states[node].restarts,
        });
        let nodes = nodes.collect();
        let edges: Vec<_> =
            (0..self.runtime.edges.len()).filter(|&edge| self.runtime.edges[edge].queue.is_some()).collect();
        let edges = edges
            .into_iter()
            .map(|edge| (edge, self.manage(edge, Request::Count), self.runtime.edges[edge].missed_deadlines))
            .collect();
        let failure = if let Some(Ending::Failed(cause)) = &self.runtime.ending { Some(cause.clone()) } else { None };
        Outcome {
            events: self.runtime.events,
            failure,
            panic: self.runtime.panic.clone(),
            warnings: self.runtime.unsent.values().cloned().collect(),
            halts: self.runtime.halt.changes.clone(),
            nodes,
            edges,
            ..Outcome::default()
        }
    }

    /// The final figures, with the history and the nodes' files if those were kept.
    pub fn conclude(&mut self, now: Nanos) -> Outcome {
        let mut artifacts = Artifacts::default();
        self.nodes.iter().for_each(|&node| self.runtime.report_lines_left_out(node));
        if self.runtime.history.is_some() {
            self.sample(now);
            for (node, instance) in
                self.instances.iter().enumerate().filter_map(|(node, instance)| Some((node, instance.as_ref()?)))
            {
                if let Err(panic) = guarded(|| instance.artifacts(&mut artifacts)) {
                    self.runtime.end(Ending::Failed(format!(
                        "`{}` panicked over its files: {panic}",
                        self.runtime.graph.nodes[node].spec.name
                    )));
                }
            }
        }
        let mut outcome = Outcome { history: self.runtime.history.take(), artifacts, ..self.snapshot() };
        if outcome.history.as_ref().is_some_and(|history| history.changes > MAX_CHANGES) {
            outcome.warnings.push(format!("the ethogram shows only the first {MAX_CHANGES} changes of behaviour"));
        }
        outcome
    }
}

impl Outcome {
    /// Adds to `messages_lost` what reliable edges have lost, and their nodes could no longer be told of.
    pub(crate) fn count_untold_losses(&mut self, graph: &Topology) {
        let mut dropped = std::collections::BTreeMap::<_, u64>::new();
        for (edge, counts, _) in self.edges.iter().filter(|(edge, ..)| graph.edges[*edge].queue.is_reliable) {
            *dropped.entry(graph.edges[*edge].node).or_default() += counts.dropped;
        }
        for NodeOutcome { node, metrics, .. } in &mut self.nodes {
            let (Some(&dropped), name) = (dropped.get(node), &graph.nodes[*node].spec.name) else { continue };
            let metric = format!("{name}.{MESSAGES_LOST}");
            if let Some((_, told)) = metrics.iter_mut().find(|(own, told)| *own == metric && *told < dropped as f64) {
                let untold = dropped - std::mem::replace(told, dropped as f64) as u64;
                self.warnings.push(format!("{untold} message(s) of reliable edges never reached `{name}`"));
            }
        }
    }

    /// Adds another thread's share.
    pub fn merge(&mut self, other: Outcome) {
        self.events += other.events;
        self.failure = self.failure.take().or(other.failure);
        self.panic = self.panic.take().or(other.panic);
        self.warnings.extend(other.warnings);
        // Every thread hears of the same stops.
        if other.halts.len() > self.halts.len() {
            self.halts = other.halts;
        }
        self.nodes.extend(other.nodes);
        self.nodes.sort_by_key(|node| node.node);
        self.edges.extend(other.edges);
        self.edges.sort_by_key(|(edge, ..)| *edge);
        self.artifacts.files.extend(other.artifacts.files);
        self.artifacts.sections.extend(other.artifacts.sections);
        if let Some(more) = other.history {
            let history = self.history.get_or_insert_default();
            history.tracks.extend(more.tracks);
            history.series.extend(more.series);
            history.restarts.extend(more.restarts);
        }
    }
}
