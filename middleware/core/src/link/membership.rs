//! Which hosts are there, whether they are wired, and how their clocks stand to ours.
//!
//! A host hears its neighbours, the hosts that it shares an edge with, and they pass on what the rest need to know.
//! If all heard all, 40 hosts would keep two cores busy.

use std::collections::{BTreeMap, BTreeSet};
use std::sync::Arc;

use super::Heartbeat;
use crate::message::Nanos;
use crate::topology::Topology;

/// A host that is silent for longer has lost its link.
const SILENCE: Nanos = 2_500_000_000;
/// Two crystals drift apart by less than one part in this many.
const DRIFT: i64 = 5000;
/// How many ended runs of a host are remembered, to notice two processes that both claim to be it.
const EPOCHS_KEPT: usize = 16;

#[derive(Default)]
pub(super) struct Peer {
    pub last: Arc<Heartbeat>,
    heard_at: Nanos,
    /// From its clock to ours.
    offset: i64,
    earlier_epochs: Vec<u64>,
    is_silent: bool,
    /// This run of it has sent us a heartbeat of our own.
    is_direct: bool,
}

/// What a heartbeat has changed.
pub(super) struct Arrival {
    /// Its host's heartbeat before this one.
    pub before: Arc<Heartbeat>,
    /// From its clock to ours.
    pub offset: i64,
    /// It is a neighbour that had fallen silent, or has been started again.
    pub is_back: bool,
}

pub(super) struct Membership {
    /// The hosts that we share an edge with.
    pub neighbours: BTreeSet<String>,
    /// Those, theirs, and so on.
    pub reached: BTreeSet<String>,
    peers: BTreeMap<String, Peer>,
    /// How often a host has come, or come back.
    pub arrivals: u64,
}

impl Membership {
    pub(super) fn new(graph: &Topology, host: Option<usize>) -> Self {
        let mut adjacent = vec![Vec::new(); graph.hosts.len()];
        for (from, to) in graph.open_edges().map(|edge| graph.ends(edge)).filter(|(from, to)| from.host != to.host) {
            adjacent[from.host].push(to.host);
            adjacent[to.host].push(from.host);
        }
        let neighbours = host.map_or(&[][..], |host| &adjacent[host]);
        let (mut is_reached, mut open) = (vec![false; graph.hosts.len()], neighbours.to_vec());
        while let Some(next) = open.pop() {
            if !std::mem::replace(&mut is_reached[next], true) {
                open.extend(&adjacent[next]);
            }
        }
        Self {
            neighbours: neighbours.iter().map(|&host| graph.hosts[host].clone()).collect(),
            reached: graph.hosts.iter().zip(is_reached).filter(|(_, is)| *is).map(|(host, _)| host.clone()).collect(),
            peers: BTreeMap::new(),
            arrivals: 0,
        }
    }

    /// Takes the neighbours of a reloaded graph. What is known of the hosts that it still reaches is kept.
    pub(super) fn reload(&mut self, graph: &Topology, host: Option<usize>) {
        *self = Self { peers: std::mem::take(&mut self.peers), arrivals: self.arrivals + 1, ..Self::new(graph, host) };
        self.peers.retain(|host, _| self.reached.contains(host));
    }

    /// Each host's last heartbeat, and the offset from its clock to ours.
    pub(super) fn known(&self) -> Vec<(Arc<Heartbeat>, i64)> {
        self.peers.values().map(|peer| (peer.last.clone(), peer.offset)).collect()
    }

    /// Takes note of a heartbeat. `None` if it is of a run that has been followed by another.
    pub(super) fn hear(&mut self, beat: &Arc<Heartbeat>, own: &Heartbeat, now: Nanos) -> Option<Arrival> {
        let peer = self.peers.entry(beat.host.clone()).or_default();
        if peer.earlier_epochs.contains(&beat.epoch) {
            return None;
        }
        let sample = if beat.machine == own.machine { 0 } else { now.wrapping_sub(beat.time) as i64 };
        let is_new = peer.last.epoch != beat.epoch;
        // The least delayed heartbeat tells the clocks' difference best.
        let drifted = peer.offset.saturating_add(now.saturating_sub(peer.heard_at) as i64 / DRIFT);
        peer.offset = if is_new { sample } else { sample.min(drifted) };
        let was_silent = std::mem::take(&mut peer.is_silent);
        self.arrivals += u64::from(is_new || was_silent);
        let is_back = (was_silent || is_new && peer.last.epoch != 0) && self.neighbours.contains(&beat.host);
        if is_new {
            peer.earlier_epochs.push(peer.last.epoch);
            peer.earlier_epochs.drain(..peer.earlier_epochs.len().saturating_sub(EPOCHS_KEPT));
        }
        (peer.heard_at, peer.is_direct) = (now, beat.direct || peer.is_direct && !is_new);
        Some(Arrival { before: std::mem::replace(&mut peer.last, beat.clone()), offset: peer.offset, is_back })
    }

    /// The neighbours that have newly fallen silent.
    pub(super) fn newly_silent(&mut self, now: Nanos) -> Vec<String> {
        let silent = self.peers.iter_mut().filter(|(_, peer)| now.saturating_sub(peer.heard_at) > SILENCE);
        let newly = silent.filter_map(|(host, peer)| (!std::mem::replace(&mut peer.is_silent, true)).then_some(host));
        newly.filter(|host| self.neighbours.contains(*host)).cloned().collect()
    }

    /// The last heartbeat of each host that has not fallen silent.
    pub(super) fn present(&self) -> impl Iterator<Item = &Heartbeat> {
        self.peers.values().filter(|peer| !peer.is_silent).map(|peer| &*peer.last)
    }

    pub(super) fn last_of(&self, host: &str) -> Option<&Heartbeat> {
        self.peers.get(host).map(|peer| &*peer.last)
    }

    /// Whether a host is there, and sends us heartbeats of our own.
    pub(super) fn is_direct(&self, host: &str) -> bool {
        self.peers.get(host).is_some_and(|peer| peer.is_direct && !peer.is_silent)
    }

    pub(super) fn all_neighbours_know(&self, own: &Heartbeat) -> bool {
        self.neighbours.iter().all(|host| self.peers.get(host).is_some_and(|peer| peer.last.knows(own)))
    }

    pub(super) fn awaited(&self, own: &Heartbeat) -> Vec<String> {
        let unwired = || self.reached.difference(&own.wired).filter(|host| **host != own.host);
        let is_there = |host: &String| {
            self.peers.contains_key(host)
                || !self.neighbours.contains(host) && self.peers.values().any(|peer| peer.last.heard.contains_key(host))
        };
        // Name the hosts that are absent, before those that only wait for them.
        match unwired().filter(|host| !is_there(host)).cloned().collect::<Vec<_>>() {
            absent if !absent.is_empty() => absent,
            _ if !own.wired.contains(&own.host) => self.neighbours.iter().cloned().collect(),
            _ => unwired().cloned().collect(),
        }
    }

    pub(super) fn heard_since(&self, time: Nanos, count: usize) -> bool {
        let heard = |host: &&String| self.peers.get(*host).is_some_and(|peer| peer.heard_at >= time);
        self.neighbours.iter().filter(heard).count() >= count.min(self.neighbours.len())
    }
}
