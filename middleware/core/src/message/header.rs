//! What every message carries besides its value.

use std::time::Duration;

use serde::{Deserialize, Serialize};

/// A reading of the executor's clock: virtual time, or the machine's monotonic clock.
pub type Nanos = u64;

/// `time` in nanoseconds. It saturates low enough for a few of them to be added.
#[inline]
pub fn nanos(time: Duration) -> Nanos {
    time.as_nanos().min(1 << 62) as Nanos
}

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Header {
    /// Counts the messages of one output, from 0.
    pub seq: u64,
    pub time: Nanos,
    pub lineage: Lineage,
}

/// Where a message comes from. A step is one node handling one event.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize)]
pub struct Lineage {
    /// The step that sent it.
    pub cause: u64,
    /// The step that began the chain of causes, which names the trace.
    pub root: u64,
    /// When that step ran.
    pub origin: Nanos,
    /// How many steps in a row, with no wait between them, led to it.
    pub depth: u32,
}

impl Lineage {
    /// That of the message which a reload puts in the place of a removed node's command. No step has sent it.
    pub const WITHDRAWAL: Self = Self { cause: 0, root: 1, origin: 0, depth: 0 };

    pub fn is_withdrawal(&self) -> bool {
        (self.cause, self.root) == (Self::WITHDRAWAL.cause, Self::WITHDRAWAL.root)
    }
}
