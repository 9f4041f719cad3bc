//! What a host tells the others a few times a second. On the wire it is JSON.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use crate::message::Nanos;
use crate::stop::StopState;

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

    /// Whether its host has heard this run of `other`'s.
    pub(super) fn knows(&self, other: &Self) -> bool {
        self.heard.get(&other.host).is_some_and(|(epoch, _)| *epoch == other.epoch)
    }
}
