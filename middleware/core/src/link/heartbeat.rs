//! What a host tells the others a few times a second. On the wire it is JSON.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use super::Edition;
use crate::message::{Nanos, WhenFull};
use crate::stop::StopState;
use crate::topology::Topology;

pub(super) const FORMAT: u32 = 1;

#[derive(Clone, Default, Serialize, Deserialize)]
pub struct Heartbeat {
    pub(super) format: u32,
    pub(super) host: String,
    /// Tells this run of the host from its others.
    pub(super) epoch: u64,
    pub(super) beat: u64,
    /// Equal for processes that share a monotonic clock.
    pub(super) machine: String,
    pub(super) time: Nanos,
    /// The epoch and the last beat of each host that it hears.
    pub(super) heard: BTreeMap<String, (u64, u64)>,
    /// The hosts known to have all their edges in place.
    pub(super) wired: BTreeSet<String>,
    /// By `NODE.PORT`. The count is of messages sent.
    pub(super) outputs: BTreeMap<String, PortState>,
    /// By the `NODE.PORT` that they come from. The count is of the message that should come next.
    pub(super) inputs: BTreeMap<String, PortState>,
    /// The emergency stop. A host of the first release has only `halts`.
    #[serde(default)]
    pub(super) stop: Option<StopState>,
    pub(super) halts: u64,
    /// It wants no new pool of shared memory.
    pub(super) full: bool,
    /// A node has ended the run, there or further off.
    pub(super) finished: bool,
    /// It has [streams](super::Streams), and takes heartbeats of its own. An earlier release sends none of what follows.
    #[serde(default)]
    pub(super) streams: bool,
    /// It is for one neighbour, and leaves out what does not concern that.
    #[serde(default)]
    pub(super) direct: bool,
    /// A hash of `wired`. A neighbour that has the same is not sent the list.
    #[serde(default)]
    pub(super) wired_hash: u64,
    /// The run ends in good order, and its counts are final.
    #[serde(default)]
    pub(super) last: bool,
    #[serde(default, skip_serializing_if = "Edition::is_unknown")]
    pub(super) edition: Edition,
    /// Names a reload that it has checked, and takes as soon as another host has.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) prepared: Option<u64>,
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct PortState {
    #[serde(rename = "type")]
    pub type_name: String,
    pub fingerprint: u64,
    /// The hash that equal types share. A host of the first release sends none.
    #[serde(default)]
    pub shape: Option<u64>,
    pub count: u64,
    /// The token of the pool of shared memory that an output has, or that an input has mapped.
    pub pool: u64,
    /// Some input takes it reliably.
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub reliable: Option<Buffer>,
    /// No input takes it in the ordinary way.
    #[serde(default, skip_serializing_if = "std::ops::Not::not")]
    pub only_reliable: bool,
}

/// What a sender keeps of an output's reliable messages for one host.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) struct Buffer {
    pub capacity: usize,
    pub drops_newest: bool,
}

impl Buffer {
    /// As the longest queue among the reliable edges from `output` to `host`.
    pub(super) fn of(graph: &Topology, output: usize, host: usize) -> Option<Self> {
        let edges = graph.outputs[output].edges.iter().filter(|&&edge| graph.ends(edge).1.host == host);
        let queues = edges.map(|&edge| graph.edges[edge].queue).filter(|queue| queue.is_reliable);
        let queue = queues.max_by_key(|queue| queue.capacity)?;
        Some(Self { capacity: queue.capacity, drops_newest: queue.when_full == WhenFull::DropNewest })
    }
}

impl Heartbeat {
    /// Whether every host is to hear it. An emergency stop must not depend on a neighbour being alive, and a host
    /// that only passes messages on maps their shared memory too.
    pub(super) fn concerns_all(&self) -> bool {
        self.halts % 2 == 1 || self.full || self.outputs.values().any(|port| port.pool != 0)
    }

    pub(super) fn stop(&self) -> StopState {
        self.stop.clone().unwrap_or_else(|| StopState::of_count(self.halts))
    }

    /// Whether an input of its host gets the messages of `sender`'s output by their `data` key, and not by a stream.
    pub(super) fn takes_by_key(&self, port: &str, sender: &Self) -> bool {
        let has_streams = self.streams && sender.streams;
        self.inputs
            .get(port)
            .is_some_and(|taken| !has_streams || self.machine == sender.machine && !taken.only_reliable)
    }

    /// Whether its host has heard this run of `other`'s.
    pub(super) fn knows(&self, other: &Self) -> bool {
        self.heard.get(&other.host).is_some_and(|(epoch, _)| *epoch == other.epoch)
    }
}
