//! What the faults that are on do to whatever crosses between two hosts.

use super::faults::Fault;
use crate::graph::FaultKind;
use crate::message::{Nanos, nanos};
use crate::random::Rng;

/// The latency of a sound link, about that of Zenoh on loopback.
const LATENCY: Nanos = 100_000;

/// How one packet fares, if it is not lost.
pub(super) struct Passage {
    pub latency: Nanos,
    /// How often its node gets it.
    pub copies: u64,
    /// How much later than its turn its node gets it.
    pub reordered_by: Nanos,
}

/// The faults that are on, each with its hosts.
#[derive(Default)]
pub(super) struct Links(Vec<(Fault, Vec<usize>)>);

impl Links {
    pub(super) fn add(&mut self, fault: &Fault, hosts: Vec<usize>) {
        self.0.push((fault.clone(), hosts));
    }

    pub(super) fn remove(&mut self, fault: &Fault) {
        if let Some(index) = self.0.iter().position(|(active, _)| active == fault) {
            self.0.remove(index);
        }
    }

    fn between(&self, hosts: [usize; 2]) -> impl Iterator<Item = &Fault> {
        self.0.iter().filter(move |(_, named)| named.iter().all(|host| hosts.contains(host))).map(|(fault, _)| fault)
    }

    /// Whether nothing at all gets from one of these hosts to the other.
    pub(super) fn is_cut(&self, hosts: [usize; 2]) -> bool {
        self.between(hosts).any(|it| it.kind == FaultKind::Partition || it.kind == FaultKind::Loss && it.rate >= 1.0)
    }

    /// `None` if the packet is lost.
    pub(super) fn pass(&self, hosts: [usize; 2], rng: &mut Rng) -> Option<Passage> {
        let (mut passage, mut is_lost) = (Passage { latency: LATENCY, copies: 1, reordered_by: 0 }, false);
        for fault in self.between(hosts) {
            match fault.kind {
                FaultKind::Partition => is_lost = true,
                FaultKind::Loss => is_lost |= rng.chance(fault.rate),
                FaultKind::Delay => passage.latency += nanos(fault.by),
                FaultKind::Duplicate if rng.chance(fault.rate) => passage.copies += 1,
                FaultKind::Reorder if rng.chance(fault.rate) => {
                    passage.reordered_by += rng.uniform(0.0, nanos(fault.by) as f64) as Nanos;
                }
                _ => {}
            }
        }
        (!is_lost).then_some(passage)
    }
}
