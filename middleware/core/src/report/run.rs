//! The report of one run.

use std::collections::BTreeMap;
use std::time::Duration;

use serde::{Deserialize, Serialize, Serializer};

use super::Mark;
use crate::engine::Outcome;
use crate::graph::{Plan, Settings};
use crate::message::Counts;
use crate::node::Artifacts;
use crate::runtime::{History, Track};
use crate::topology::Topology;

/// The emergency stop's name in an ethogram. No node can have it.
#[doc(hidden)]
pub const STOP_TRACK: &str = "emergency stop";

/// What one run, simulated or live, came to.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Run {
    /// The seed of its random numbers.
    pub seed: u64,
    #[doc(hidden)]
    pub set: Settings,
    /// A hash of every message. A live run has none.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub digest: Option<String>,
    /// How long it lasted on the nodes' clock.
    pub sim_seconds: f64,
    /// How long it took. A simulation of `ethogram-core`, which reads no clock, leaves it at 0.
    pub wall_seconds: f64,
    /// Deliveries and timer firings.
    pub events: u64,
    /// By `NODE.METRIC`.
    #[serde(serialize_with = "whole_numbers_as_such")]
    pub metrics: BTreeMap<String, f64>,
    /// By node.
    pub restarts: BTreeMap<String, u64>,
    /// Each edge that ends in this process.
    pub edges: Vec<EdgeCounts>,
    /// Why the run failed, if it did.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub error: Option<String>,
    /// The first panic of a node or error of a handler, other than those of `util.chaos`.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub panic: Option<String>,
    /// What went wrong without failing it, such as a host that came late.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub warnings: Vec<String>,
    /// From which second to which the emergency stop was engaged.
    #[serde(skip_serializing_if = "Vec::is_empty")]
    pub emergency_stops: Vec<[f64; 2]>,
    /// How many messages on its Zenoh keys made no sense, if it had any keys.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub garbage: Option<u64>,
    #[serde(skip)]
    #[doc(hidden)]
    pub artifacts: Artifacts,
    #[serde(skip)]
    #[doc(hidden)]
    pub series: BTreeMap<String, Vec<(f64, f64)>>,
    #[serde(skip)]
    #[doc(hidden)]
    pub tracks: Vec<(String, Track)>,
    /// The injected faults, and the restarts if the history was kept.
    #[serde(skip)]
    #[doc(hidden)]
    pub marks: Vec<Mark>,
}

/// The account of one edge: `sent = delivered + dropped + queued`.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
#[non_exhaustive]
pub struct EdgeCounts {
    /// The output, as `NODE.PORT`.
    pub from: String,
    /// The input, as `NODE.PORT`.
    pub to: String,
    /// What the output sent.
    pub sent: u64,
    /// What the input's node was handed.
    pub delivered: u64,
    /// What a full queue gave up, a link lost, or a dead node missed.
    pub dropped: u64,
    /// What still waits, or is in flight.
    pub queued: u64,
    /// How many silences outlasted the input's deadline.
    pub missed_deadlines: u64,
    /// Whether a reload has removed it.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub removed: bool,
}

impl EdgeCounts {
    #[doc(hidden)]
    pub fn new(graph: &Topology, (edge, counts, missed_deadlines): (usize, Counts, u64)) -> Self {
        let Counts { sent, delivered, dropped, queued } = counts;
        let from = graph.outputs[graph.edges[edge].output].name.clone();
        let (to, removed) = (graph.input_name(edge), graph.edges[edge].removed_from.is_some());
        Self { from, to, sent, delivered, dropped, queued, missed_deadlines, removed }
    }
}

impl Run {
    #[doc(hidden)]
    pub fn new(graph: &Plan, seed: u64, lasted: Duration, mut outcome: Outcome) -> Self {
        outcome.count_untold_losses(graph);
        // What a reload has removed does not hide what has taken its name.
        outcome.edges.sort_by_key(|(edge, ..)| graph.edges[*edge].removed_from.is_some());
        outcome.nodes.sort_by_key(|node| !graph.nodes[node.node].is_removed);
        let name = |node: usize| graph.nodes[node].spec.name.clone();
        let History { mut tracks, series, restarts, .. } = outcome.history.unwrap_or_default();
        tracks.sort_keys();
        let stop = (!outcome.halts.is_empty()).then(|| {
            let changes = outcome.halts.iter().copied().zip([0, 1].into_iter().cycle()).collect();
            (STOP_TRACK.to_owned(), Track { names: ["engaged", ""].map(String::from).into(), changes })
        });
        Self {
            seed,
            set: graph.loader.settings_as_json(),
            digest: None,
            sim_seconds: lasted.as_secs_f64(),
            wall_seconds: 0.0,
            events: outcome.events,
            restarts: outcome.nodes.iter().map(|node| (name(node.node), node.restarts)).collect(),
            metrics: outcome
                .nodes
                .into_iter()
                .flat_map(|node| node.metrics)
                .filter(|(_, value)| value.is_finite())
                .collect(),
            edges: outcome.edges.into_iter().map(|edge| EdgeCounts::new(graph, edge)).collect(),
            error: outcome.failure,
            panic: outcome.panic,
            warnings: outcome.warnings,
            emergency_stops: spans(&outcome.halts, lasted.as_secs_f64()),
            garbage: None,
            artifacts: outcome.artifacts,
            series: series.into_iter().collect(),
            tracks: stop.into_iter().chain(tracks.into_iter().map(|(node, track)| (name(node), track))).collect(),
            marks: restarts.into_iter().map(|(at, node)| Mark::restart(&name(node), at)).collect(),
        }
    }

    /// Adds a warning, and tells the user at once.
    #[doc(hidden)]
    pub fn warn(&mut self, warning: String) {
        crate::log!(WARN, "{warning}");
        self.warnings.push(warning);
    }

    /// The nodes' files, if the run kept its history.
    pub fn artifacts(&self) -> &Artifacts {
        &self.artifacts
    }

    /// The first edge that ends at the input `NODE.PORT`.
    pub fn edge_to(&self, input: &str) -> Option<&EdgeCounts> {
        self.edges.iter().find(|edge| edge.to == input)
    }
}

/// Pairs the times at which something began and ended. The last may last until `end`.
#[doc(hidden)]
pub fn spans(changes: &[f64], end: f64) -> Vec<[f64; 2]> {
    changes.chunks(2).map(|pair| [pair[0], pair.get(1).copied().unwrap_or(end.max(pair[0]))]).collect()
}

fn whole_numbers_as_such<S: Serializer>(metrics: &BTreeMap<String, f64>, serializer: S) -> Result<S::Ok, S::Error> {
    let number = |value: f64| {
        if value.fract() == 0.0 && value.abs() < 1e15 { serde_json::Value::from(value as i64) } else { value.into() }
    };
    serializer.collect_map(metrics.iter().map(|(name, &value)| (name, number(value))))
}
