//! Heartbeats, and what a host learns from them: who is there, whether they are wired, how their
//! clocks stand, and whether they agree on the types. This module does no I/O.
//!
//! A host hears its neighbours, the hosts that it shares an edge with, and they pass on what the rest need to know.
//! If all heard all, 40 hosts would keep two cores busy.

use std::collections::{BTreeMap, BTreeSet};

use serde::{Deserialize, Serialize};

use crate::graph::Plan;
use crate::message::Nanos;
use crate::stop::StopState;

const FORMAT: u32 = 1;
/// A host that is silent for longer has lost its link.
const SILENCE: Nanos = 2_500_000_000;
/// Two crystals drift apart by less than one part in this many.
const DRIFT: i64 = 5000;
/// Zenoh never unmaps a pool of shared memory. After so many dead ones, a host asks for no more.
const MAX_DEAD_POOLS: u32 = 4;

#[derive(Clone, Default, Serialize, Deserialize)]
pub(super) struct Heartbeat {
    format: u32,
    pub host: String,
    pub epoch: u64,
    beat: u64,
    /// Equal for processes that share a monotonic clock.
    machine: String,
    time: Nanos,
    /// The epoch and the last beat of each host that it hears.
    heard: BTreeMap<String, (u64, u64)>,
    /// The hosts known to have all their edges in place.
    wired: BTreeSet<String>,
    /// By `NODE.PORT`. The count is of messages sent.
    pub outputs: BTreeMap<String, PortState>,
    /// By the `NODE.PORT` that they come from. The count is of the message that should come next.
    pub inputs: BTreeMap<String, PortState>,
    /// The emergency stop. A host of the first release has only `halts`.
    #[serde(default)]
    stop: Option<StopState>,
    halts: u64,
    /// It wants no new pool of shared memory.
    full: bool,
    /// A node has ended the run, there or further off.
    pub finished: bool,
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

    pub(super) fn set_stop(&mut self, stop: StopState) {
        (self.halts, self.stop) = (stop.count(), Some(stop));
    }

    /// Whether its host has heard this run of `other`'s.
    fn knows(&self, other: &Self) -> bool {
        self.heard.get(&other.host).is_some_and(|(epoch, _)| *epoch == other.epoch)
    }
}

#[derive(Clone, PartialEq, Serialize, Deserialize)]
pub(super) struct PortState {
    #[serde(rename = "type")]
    pub type_name: String,
    pub fingerprint: u64,
    pub count: u64,
    /// The token of the pool of shared memory that an output has, or that an input has mapped.
    pub pool: u64,
}

/// What the hosts that take an output say of shared memory.
pub(super) struct Takers {
    /// The pool that each has mapped. Nothing unless all are on this machine, and know us.
    pub pools: Option<Vec<u64>>,
    /// Every host on this machine would map a new one. One that only passes messages on must, too.
    pub have_room: bool,
    /// How often a host has come, or come back.
    pub arrivals: u64,
}

#[derive(Default)]
struct Peer {
    last: Heartbeat,
    heard_at: Nanos,
    /// From its clock to ours.
    offset: i64,
    earlier_epochs: Vec<u64>,
    silent: bool,
}

/// What follows from a heartbeat.
#[derive(Default)]
pub(super) struct Heard {
    /// From its sender's clock to ours. Nothing if the heartbeat is to be ignored.
    pub offset: Option<i64>,
    /// It has heard this run of ours.
    pub knows_us: bool,
    /// It had news, which our own heartbeat should answer at once.
    pub news: bool,
    /// The run that we are part of has ended.
    pub finished: bool,
    pub disagreements: Vec<String>,
    pub notices: Vec<String>,
}

pub(super) struct Roster {
    own: Heartbeat,
    /// The hosts that we share an edge with.
    neighbours: BTreeSet<String>,
    /// Those, theirs, and so on.
    reached: BTreeSet<String>,
    /// For each output that we take, its host.
    sources: BTreeMap<String, String>,
    peers: BTreeMap<String, Peer>,
    arrivals: u64,
    dead_pools: u32,
}

impl Roster {
    pub(super) fn new(graph: &Plan, host: Option<usize>, epoch: u64) -> Self {
        let name = host.map_or("", |host| &graph.hosts[host]);
        let crossing =
            (0..graph.edges.len()).map(|edge| (edge, graph.ends(edge))).filter(|(_, (from, to))| from.host != to.host);
        let pairs: BTreeSet<_> = crossing
            .clone()
            .flat_map(|(_, (from, to))| [(&from.spec.host, &to.spec.host), (&to.spec.host, &from.spec.host)])
            .collect();
        let next_to = |hosts: &BTreeSet<String>| {
            pairs.iter().filter(|(a, _)| hosts.contains(*a)).map(|(_, b)| (*b).clone()).collect::<BTreeSet<_>>()
        };
        let neighbours = next_to(&[name.to_owned()].into());
        let mut reached = neighbours.clone();
        while let more = next_to(&reached)
            && !more.is_subset(&reached)
        {
            reached.extend(more);
        }
        let mut own =
            Heartbeat { format: FORMAT, host: name.to_owned(), epoch, machine: machine(epoch), ..Heartbeat::default() };
        let mut sources = BTreeMap::new();
        for (edge, (from, to)) in crossing.filter(|(_, (from, to))| host == Some(from.host) || host == Some(to.host)) {
            let port = &graph.outputs[graph.edges[edge].output];
            let state = || PortState {
                type_name: (port.message.name)().into(),
                fingerprint: port.message.fingerprint(),
                count: 0,
                pool: 0,
            };
            if host == Some(to.host) {
                own.inputs.entry(port.name.clone()).or_insert_with(state);
                sources.insert(port.name.clone(), from.spec.host.clone());
            } else {
                own.outputs.entry(port.name.clone()).or_insert_with(state);
            }
        }
        Self { own, neighbours, reached, sources, peers: BTreeMap::new(), arrivals: 0, dead_pools: 0 }
    }

    /// The hosts whose every heartbeat we take: our neighbours, and our own in case another process runs it too.
    pub(super) fn circle(&self) -> impl Iterator<Item = &String> {
        self.neighbours.iter().chain([&self.own.host])
    }

    pub(super) fn is_waiting(&self) -> bool {
        self.own.wired.len() < self.reached.len()
    }

    pub(super) fn awaited(&self) -> Vec<String> {
        let unwired = || self.reached.difference(&self.own.wired).filter(|host| **host != self.own.host);
        let is_there = |host: &String| {
            self.peers.contains_key(host)
                || !self.neighbours.contains(host) && self.peers.values().any(|peer| peer.last.heard.contains_key(host))
        };
        // Name the hosts that are absent, before those that only wait for them.
        match unwired().filter(|host| !is_there(host)).cloned().collect::<Vec<_>>() {
            absent if !absent.is_empty() => absent,
            _ if !self.own.wired.contains(&self.own.host) => self.neighbours.iter().cloned().collect(),
            _ => unwired().cloned().collect(),
        }
    }

    fn live_peers(&self) -> impl Iterator<Item = &Peer> {
        self.peers.values().filter(|peer| !peer.silent)
    }

    /// Whether every neighbour has read all that we sent until two heartbeats ago.
    pub(super) fn peers_keep_up(&self) -> bool {
        self.live_peers().filter(|peer| self.neighbours.contains(&peer.last.host)).all(|peer| {
            peer.last
                .heard
                .get(&self.own.host)
                .is_some_and(|&(epoch, beat)| epoch == self.own.epoch && beat.saturating_add(2) >= self.own.beat)
        })
    }

    /// Whether so many neighbours, or else all, have been heard since `time`.
    pub(super) fn heard_since(&self, time: Nanos, count: usize) -> bool {
        let heard = |host: &&String| self.peers.get(*host).is_some_and(|peer| peer.heard_at >= time);
        self.neighbours.iter().filter(heard).count() >= count.min(self.neighbours.len())
    }

    pub(super) fn has_far_peers(&self) -> bool {
        self.live_peers().any(|peer| peer.last.machine != self.own.machine)
    }

    pub(super) fn takers(&self, port: &str) -> Takers {
        let is_near = |peer: &&Peer| peer.last.machine == self.own.machine;
        let takers = self.live_peers().filter_map(|peer| Some((peer, peer.last.inputs.get(port)?.pool)));
        let pools = takers.map(|(peer, pool)| (is_near(&peer) && peer.last.knows(&self.own)).then_some(pool));
        Takers {
            pools: pools.collect::<Option<Vec<_>>>().filter(|pools| !pools.is_empty()),
            have_room: self.live_peers().filter(is_near).all(|peer| !peer.last.full),
            arrivals: self.arrivals,
        }
    }

    /// The neighbours that have newly fallen silent.
    pub(super) fn newly_silent(&mut self, now: Nanos) -> Vec<String> {
        let silent = self.peers.iter_mut().filter(|(_, peer)| now.saturating_sub(peer.heard_at) > SILENCE);
        let newly = silent.filter_map(|(host, peer)| (!std::mem::replace(&mut peer.silent, true)).then_some(host));
        newly.filter(|host| self.neighbours.contains(*host)).cloned().collect()
    }

    /// Our next heartbeat, without its counts. `subscribed` says that each output that crosses has a subscriber.
    pub(super) fn beat(&mut self, now: Nanos, subscribed: bool) -> Heartbeat {
        let knows_us = |host: &String| self.peers.get(host).is_some_and(|peer| peer.last.knows(&self.own));
        if subscribed && self.neighbours.iter().all(knows_us) {
            self.own.wired.insert(self.own.host.clone());
        }
        (self.own.beat, self.own.time) = (self.own.beat + 1, now);
        self.own.clone()
    }

    pub(super) fn hear(&mut self, beat: &Heartbeat, now: Nanos) -> Heard {
        let mut heard = Heard::default();
        let host = &beat.host;
        if beat.format != FORMAT || *host == self.own.host || !self.reached.contains(host) {
            heard.notices.extend((*host == self.own.host).then(|| twice(host)));
            return heard;
        }
        let peer = self.peers.entry(host.clone()).or_default();
        if peer.earlier_epochs.contains(&beat.epoch) {
            heard.notices.push(twice(host));
            return heard;
        }
        let sample = if beat.machine == self.own.machine { 0 } else { now.wrapping_sub(beat.time) as i64 };
        let fresh = peer.last.epoch != beat.epoch;
        // The least delayed heartbeat tells the clocks' difference best.
        peer.offset = if fresh {
            sample
        } else {
            sample.min(peer.offset.saturating_add(now.saturating_sub(peer.heard_at) as i64 / DRIFT))
        };
        self.arrivals += u64::from(fresh || peer.silent);
        if (std::mem::take(&mut peer.silent) || fresh && peer.last.epoch != 0) && self.neighbours.contains(host) {
            heard.notices.push(format!("host `{host}` is back"));
        }
        if fresh {
            peer.earlier_epochs.push(peer.last.epoch);
            peer.earlier_epochs.drain(..peer.earlier_epochs.len().saturating_sub(16));
        }
        (heard.offset, heard.knows_us) = (Some(peer.offset), beat.knows(&self.own));
        // A host that is no neighbour has not heard us, but has been told that we are wired.
        let is_with_us = [&beat.wired, &self.own.wired].iter().all(|wired| wired.contains(&self.own.host));
        heard.finished = beat.finished && (heard.knows_us || is_with_us && !self.neighbours.contains(host));
        heard.news = fresh || heard.knows_us != peer.last.knows(&self.own);
        if beat.machine == self.own.machine {
            let pool = |port: &String| beat.outputs.get(port).map_or(0, |state| state.pool);
            let dead = peer.last.outputs.iter().filter(|(port, was)| was.pool != 0 && was.pool != pool(port));
            self.dead_pools = self.dead_pools.saturating_add(dead.count() as u32);
            self.own.full = self.dead_pools >= MAX_DEAD_POOLS;
            let mapped = |port: &String| peer.last.inputs.get(port).map_or(0, |state| state.pool);
            heard.news |= beat.inputs.iter().any(|(port, state)| state.pool != mapped(port));
        }
        (peer.last, peer.heard_at) = (beat.clone(), now);
        self.own.heard.insert(host.clone(), (beat.epoch, beat.beat));
        // What it says of wiring may be about an earlier run of ours, until it has heard this one.
        for wired in beat
            .wired
            .iter()
            .filter(|wired| heard.knows_us && **wired != self.own.host && self.reached.contains(*wired))
        {
            heard.news |= self.own.wired.insert(wired.clone());
        }
        if fresh {
            heard.disagreements = self.disagreements(beat);
        }
        heard
    }

    fn disagreements(&self, beat: &Heartbeat) -> Vec<String> {
        let (us, them) = (&self.own.host, &beat.host);
        let differ = |port: &str, sender: &str, sent: &PortState, taker: &str, taken: &PortState| {
            let other = if sent.type_name == taken.type_name { "another version of " } else { "" };
            (sent.fingerprint != taken.fingerprint).then(|| {
                format!(
                    "hosts disagree on the type of `{port}`: `{sender}` sends `{}`, and `{taker}` takes {other}`{}`",
                    sent.type_name, taken.type_name
                )
            })
        };
        let taken =
            self.own.inputs.iter().filter(|(port, _)| self.sources[*port] == *them).filter_map(|(port, taken)| {
                match beat.outputs.get(port) {
                    Some(sent) => differ(port, them, sent, us, taken),
                    None => Some(format!(
                        "hosts disagree on the graph: `{us}` takes `{port}`, which `{them}` does not send to it"
                    )),
                }
            });
        let sent =
            self.own.outputs.iter().filter_map(|(port, sent)| differ(port, us, sent, them, beat.inputs.get(port)?));
        taken.chain(sent).collect()
    }
}

fn twice(host: &str) -> String {
    format!("two processes run the host `{host}`: give each robot its own --name")
}

/// Names this boot of this machine, with the shift of its clock if it is in a time namespace.
fn machine(epoch: u64) -> String {
    let read = |path| std::fs::read_to_string(path).ok();
    let boot = read("/proc/sys/kernel/random/boot_id").unwrap_or_else(|| epoch.to_string());
    format!(
        "{:x}",
        xxhash_rust::xxh3::xxh3_64((boot + &read("/proc/self/timens_offsets").unwrap_or_default()).as_bytes())
    )
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Loader, Registry};

    fn chain() -> [Roster; 3] {
        let text = "nodes.t = { kind = 'util.ticker', host = 'a' }\n\
                    nodes.r = { kind = 'util.relay', host = 'b', inputs.in = 't.out' }\n\
                    nodes.p = { kind = 'util.probe', host = 'c', inputs.in = 'r.out' }";
        let graph = Loader::new(&Registry::new()).parse(text).unwrap().0;
        [0, 1, 2].map(|host| Roster::new(&graph, Some(host), 10 + host as u64))
    }

    fn talk(a: &mut Roster, b: &mut Roster) {
        for _ in 0..3 {
            b.hear(&a.beat(0, true), 0);
            a.hear(&b.beat(0, true), 0);
        }
    }

    #[test]
    fn a_source_waits_for_a_host_that_it_only_hears_of() {
        let [mut a, mut b, mut c] = chain();
        talk(&mut a, &mut b);
        assert_eq!((a.is_waiting(), a.awaited()), (true, vec!["c".to_owned()]));
        talk(&mut b, &mut c);
        talk(&mut a, &mut b);
        assert!(a.awaited().is_empty() && !a.is_waiting());
    }

    #[test]
    fn the_end_of_a_run_far_off_ends_ours_only_if_we_were_wired_into_it() {
        let [mut a, mut b, mut c] = chain();
        talk(&mut a, &mut b);
        talk(&mut b, &mut c);
        let (last, [mut next, ..]) = (Heartbeat { finished: true, ..c.beat(0, true) }, chain());
        assert_eq!([a.hear(&last, 0).finished, next.hear(&last, 0).finished], [true, false]);
    }

    #[test]
    fn another_machines_clock_is_told_by_its_quickest_heartbeat() {
        let [mut a, mut b, _] = chain();
        a.own.machine = "elsewhere".into();
        let offsets =
            [(0, 5_030), (100, 5_101), (200, 7_000)].map(|(sent, came)| b.hear(&a.beat(sent, true), came).offset);
        assert_eq!(offsets, [Some(5_030), Some(5_001), Some(5_001)]);
    }

    #[test]
    fn a_host_asks_for_no_more_pools_once_four_have_died() {
        let [_, mut b, _] = chain();
        let room = [1, 2, 3, 4, 5].map(|life| {
            let [mut a, _, _] = chain();
            a.own.epoch = 100 + life;
            talk(&mut a, &mut b);
            let room = a.takers("t.out").have_room;
            a.own.outputs.get_mut("t.out").unwrap().pool = life;
            talk(&mut a, &mut b);
            room
        });
        assert_eq!(room, [true, true, true, true, false]);
    }

    #[test]
    fn a_heartbeat_that_tells_of_an_emergency_stop_is_for_every_host() {
        let (mut beat, mut stop) = (chain()[0].beat(0, true), StopState::default());
        assert!(!beat.concerns_all());
        stop.engage("a", 1, "a test");
        beat.set_stop(stop);
        assert!(beat.concerns_all());
    }
}
