//! One host's part in the exchange of heartbeats.

mod reload;

use std::collections::{BTreeMap, BTreeSet, VecDeque};
use std::sync::Arc;

use xxhash_rust::xxh3::xxh3_64_with_seed;

use super::agreement::disagreements;
use super::heartbeat::{Buffer, FORMAT, PortState};
use super::membership::{Arrival, Membership};
use super::pools::DeadPools;
use super::{Announcement, Edition, Heartbeat, Neighbour, PoolUsers};
use crate::message::Nanos;
use crate::stop::StopState;
use crate::topology::Topology;

/// The time between heartbeats.
pub const BEAT: Nanos = 250_000_000;
/// The same, while hosts are awaited.
const EAGER_BEAT: Nanos = 20_000_000;
/// So many heartbeats go to every host after the emergency stop has changed, in case some are lost.
const STOP_REPEATS: u32 = 4;
/// With more hosts than this, each neighbour gets a heartbeat of its own.
const FEW_HOSTS: usize = 4;

/// Which process this is.
pub struct Identity {
    /// Its one host. A process that has them all takes no part.
    pub host: Option<usize>,
    /// Tells this run of the host from its others. It is never 0.
    pub epoch: u64,
    /// Equal for processes that share a monotonic clock.
    pub machine: String,
}

/// How an output that crosses to or from this host stands.
#[derive(Default)]
pub struct PortStatus {
    /// Of one of ours, how many messages have been sent. Of another host's, the number of the one that should come
    /// next.
    pub count: u64,
    /// The token of the pool of shared memory that it has, or that we have mapped. 0 is none.
    pub pool: u64,
    /// It is one of ours, and the transport knows no one to send it to yet.
    pub lacks_subscriber: bool,
}

pub struct Transmit {
    pub heartbeat: Arc<Heartbeat>,
    /// It is for every host. Otherwise it is for the neighbours, of which those that get a `direct` one stop listening.
    pub is_for_all: bool,
    /// In a fleet, the part that concerns each neighbour. So a base's heartbeats grow only in step with their number.
    pub direct: Vec<(usize, Arc<Heartbeat>)>,
}

/// What the transport must do, or tell the run of.
pub enum Event {
    /// Merge what another host knows of the emergency stop, and [hand back](Protocol::set_stop) the result.
    Stop(StopState),
    /// Give this to the [`Receiver`](super::Receiver) of the output.
    Announce {
        output: usize,
        announcement: Announcement,
    },
    /// Give this to the [`Streams`](super::Streams).
    Connect(Neighbour),
    /// Send the last value of this latched output again, if its number is `next` or later.
    Resend {
        host: usize,
        output: usize,
        next: u64,
    },
    /// No host is awaited any more.
    Wired,
    Notice(String),
    Warning(String),
    /// This warning no longer holds.
    Resolved(String),
    /// Another host has another graph or another type.
    Disagreement(String),
    /// This host runs another graph. Nothing goes to it until it is connected again.
    Refuse(usize),
    /// Another host has taken the reload that this one has prepared.
    Commit(Edition),
    /// A node on another host has ended the run.
    Finished,
}

pub struct Protocol {
    graph: Arc<Topology>,
    own: Heartbeat,
    host: Option<usize>,
    members: Membership,
    /// The hosts that run another graph.
    refused: BTreeSet<String>,
    /// The hosts that are taking our last reload, and until when they may still speak of the graph before it.
    switching: (Vec<String>, Nanos),
    /// Each output that crosses to or from this host, by its name.
    ports: BTreeMap<String, usize>,
    /// The outputs that we take, by the name of their host.
    sources: BTreeMap<String, Vec<usize>>,
    /// Each neighbour's number, and the outputs that cross between it and us.
    shared: BTreeMap<String, (usize, BTreeSet<String>)>,
    stop: StopState,
    /// How many more heartbeats go to every host for the sake of the emergency stop.
    stop_repeats: u32,
    dead_pools: DeadPools,
    has_started: bool,
    /// When the next heartbeat is due. 0 is at once.
    next_beat: Nanos,
    events: VecDeque<Event>,
}

/// What goes in.
impl Protocol {
    pub fn new(graph: &Arc<Topology>, Identity { host, epoch, machine }: Identity) -> Self {
        let name = host.map(|host| graph.hosts[host].clone()).unwrap_or_default();
        let own = Heartbeat { format: FORMAT, host: name, epoch, machine, streams: true, ..Heartbeat::default() };
        let (stop, stop_repeats, dead_pools, has_started, next_beat, events) = Default::default();
        let (ports, sources, shared, refused, switching) = Default::default();
        let (graph, members) = (graph.clone(), Membership::new(graph, host));
        let mut protocol = Self {
            graph,
            own,
            host,
            members,
            refused,
            switching,
            ports,
            sources,
            shared,
            stop,
            stop_repeats,
            dead_pools,
            has_started,
            next_beat,
            events,
        };
        protocol.list_ports();
        protocol
    }

    /// Finds the outputs that cross to or from this host.
    fn list_ports(&mut self) {
        let (graph, own, host) = (&self.graph, &mut self.own, self.host);
        (own.outputs, own.inputs) = Default::default();
        let mut shared = BTreeMap::<_, (_, BTreeSet<_>)>::new();
        let (mut ports, mut sources) = (BTreeMap::new(), BTreeMap::<_, Vec<_>>::new());
        for (index, edge) in graph.open_edges().map(|index| (index, &graph.edges[index])) {
            let ((from, to), port) = (graph.ends(index), &graph.outputs[edge.output]);
            let is_ours = host == Some(from.host);
            if is_ours == (host == Some(to.host)) {
                continue;
            }
            let other = if is_ours { to.host } else { from.host };
            shared.entry(graph.hosts[other].clone()).or_insert((other, BTreeSet::new())).1.insert(port.name.clone());
            if ports.insert(port.name.clone(), edge.output).is_some() {
                continue;
            }
            let (fingerprint, shape) = (port.message.fingerprint(), Some(port.message.shape_hash()));
            let (type_name, (count, pool, reliable, only_reliable)) = (port.message.name().into(), Default::default());
            let state = PortState { type_name, fingerprint, shape, count, pool, reliable, only_reliable };
            if is_ours {
                own.outputs.insert(port.name.clone(), state);
            } else {
                let mut here = port.edges.iter().filter(|&&edge| graph.ends(edge).1.host == to.host);
                let only_reliable = here.all(|&edge| graph.edges[edge].queue.is_reliable);
                let reliable = Buffer::of(graph, edge.output, to.host);
                own.inputs.insert(port.name.clone(), PortState { reliable, only_reliable, ..state });
                sources.entry(from.spec.host.clone()).or_default().push(edge.output);
            }
        }
        (self.ports, self.sources, self.shared) = (ports, sources, shared);
    }

    /// The nodes have started, whether or not all hosts came.
    pub fn start(&mut self) {
        self.has_started = true;
    }

    /// Something that heartbeats tell of has changed, so the next one is due at once.
    pub fn beat_soon(&mut self) {
        self.next_beat = 0;
    }

    /// Says how the emergency stop stands on this host. A change goes to every host.
    pub fn set_stop(&mut self, stop: StopState) {
        if stop != self.stop {
            (self.stop, self.stop_repeats, self.next_beat) = (stop, STOP_REPEATS, 0);
        }
    }

    pub fn handle_heartbeat(&mut self, now: Nanos, beat: &Arc<Heartbeat>) {
        // First, so that it holds before this host counts as wired. It is taken from any host, neighbour or not.
        let theirs = beat.stop();
        if theirs != self.stop {
            // A host that has missed a release may hear no other way of it.
            self.stop_repeats = self.stop_repeats.max(theirs.is_engaged().into());
            self.events.push_back(Event::Stop(theirs));
        }
        let is_other = beat.host != self.own.host;
        if is_other && (beat.format != FORMAT || !self.members.reached.contains(&beat.host)) {
            return;
        }
        if is_other && !self.admit(beat, now) {
            return;
        }
        match is_other.then(|| self.members.hear(beat, &self.own, now)).flatten() {
            Some(arrival) => self.follow(beat, &arrival),
            None => self.notice(format!("two processes run the host `{}`: give each robot its own --name", beat.host)),
        }
    }

    fn follow(&mut self, beat: &Heartbeat, Arrival { before, offset, is_back }: &Arrival) {
        let (is_new, knows_us, was_waiting) = (before.epoch != beat.epoch, beat.knows(&self.own), self.is_waiting());
        // A host that is no neighbour has not heard us, but has been told that we are wired.
        let is_with_us = [&beat.wired, &self.own.wired].iter().all(|wired| wired.contains(&self.own.host));
        let has_ended = beat.finished && (knows_us || is_with_us && !self.members.neighbours.contains(&beat.host));
        let mut has_news = is_new || knows_us != before.knows(&self.own) || before.edition != beat.edition;
        has_news |= self.readmit(&beat.host);
        if beat.machine == self.own.machine {
            has_news |= self.dead_pools.update(before, beat);
            self.own.full = self.dead_pools.are_too_many();
        }
        self.own.heard.insert(beat.host.clone(), (beat.epoch, beat.beat));
        self.announce(beat, *offset);
        if has_news || beat.last {
            self.connect(beat);
        }
        // What it says of wiring and of messages may be about an earlier run of ours, until it has heard this one.
        if knows_us {
            let is_other = |host: &&String| **host != self.own.host && self.members.reached.contains(*host);
            let wired: Vec<_> = beat.wired.difference(&self.own.wired).filter(is_other).cloned().collect();
            has_news |= !wired.is_empty();
            self.own.wired.extend(wired);
            self.resend_latched(beat);
        }
        if has_news {
            self.beat_soon();
        }
        if *is_back {
            self.notice(format!("host `{}` is back", beat.host));
        }
        if is_new && beat.edition.agrees_with(&self.own.edition) {
            let taken = self.sources.get(&beat.host).into_iter().flatten();
            let taken = taken.map(|&output| self.graph.outputs[output].name.as_str());
            let is_reliable = |name: &&str| !beat.streams && self.own.inputs[*name].reliable.is_some();
            self.events.extend(taken.clone().filter(is_reliable).map(|name| {
                Event::Warning(format!("host `{}` runs an earlier release, so `{name}` is not reliable", beat.host))
            }));
            self.events.extend(disagreements(&self.own, beat, taken).into_iter().map(Event::Disagreement));
        }
        self.events.extend((was_waiting && !self.is_waiting()).then_some(Event::Wired));
        self.events.extend(has_ended.then_some(Event::Finished));
    }

    fn announce(&mut self, beat: &Heartbeat, offset: i64) {
        for &output in self.sources.get(&beat.host).into_iter().flatten() {
            let name = &self.graph.outputs[output].name;
            let (taken, sent) = (&self.own.inputs[name], beat.outputs.get(name));
            let announcement = Announcement {
                epoch: beat.epoch,
                offset,
                sent: sent.map_or(0, |sent| sent.count),
                is_last: beat.last,
                has_streams: beat.streams,
                fingerprint: sent.filter(|sent| sent.has_type_of(taken)).unwrap_or(taken).fingerprint,
                is_refused: false,
            };
            self.events.push_back(Event::Announce { output, announcement });
        }
    }

    fn connect(&mut self, beat: &Heartbeat) {
        let Some(&(host, _)) = self.shared.get(&beat.host) else { return };
        let taken = beat.inputs.iter().filter(|(name, _)| beat.streams && self.own.outputs.contains_key(*name));
        let takes = taken.flat_map(|(name, state)| {
            let ways = [state.reliable.map(Some), (!state.only_reliable).then_some(None)];
            ways.into_iter().flatten().map(|buffer| (self.ports[name], buffer))
        });
        let (is_ready, is_paced) = (beat.knows(&self.own) && !beat.last, beat.machine != self.own.machine);
        let is_behind = self.own.edition.reload != 0 && beat.edition.reload != self.own.edition.reload;
        let neighbour = Neighbour { host, epoch: beat.epoch, is_ready, takes: takes.collect(), is_paced, is_behind };
        self.events.push_back(Event::Connect(neighbour));
    }

    fn resend_latched(&mut self, beat: &Heartbeat) {
        let Some(&(host, _)) = self.shared.get(&beat.host) else { return };
        for (name, taken) in beat.inputs.iter().filter(|(name, _)| self.own.outputs.contains_key(*name)) {
            let output = self.ports[name];
            let is_wanted = self.graph.outputs[output].latched && !taken.only_reliable;
            self.events.extend(is_wanted.then_some(Event::Resend { host, output, next: taken.count }));
        }
    }

    fn notice(&mut self, line: String) {
        self.events.push_back(Event::Notice(line));
    }
}

/// What comes out.
impl Protocol {
    /// When [`poll_transmit`](Self::poll_transmit) next has a heartbeat. It may be in the past.
    pub fn poll_timeout(&self) -> Nanos {
        self.next_beat
    }

    /// The next heartbeat, if one is due. `status` is asked of each output that crosses to or from this host.
    pub fn poll_transmit(&mut self, now: Nanos, status: impl Fn(usize) -> PortStatus) -> Option<Transmit> {
        if now < self.next_beat {
            return None;
        }
        let heartbeat = self.beat(now, status);
        let is_for_all = self.stop_repeats > 0 || heartbeat.concerns_all();
        self.stop_repeats = self.stop_repeats.saturating_sub(1);
        self.next_beat = now + if self.is_waiting() && !self.has_started { EAGER_BEAT } else { BEAT };
        let is_fleet = self.members.reached.len() > FEW_HOSTS;
        let direct = if is_fleet && !is_for_all { self.for_each_neighbour(&heartbeat) } else { Vec::new() };
        Some(Transmit { heartbeat: Arc::new(heartbeat), is_for_all, direct })
    }

    fn for_each_neighbour(&self, whole: &Heartbeat) -> Vec<(usize, Arc<Heartbeat>)> {
        fn only<T: Clone>(all: &BTreeMap<String, T>, names: &BTreeSet<String>) -> BTreeMap<String, T> {
            names.iter().filter_map(|name| Some((name.clone(), all.get(name)?.clone()))).collect()
        }
        // Those that are there and not wired, so that a neighbour can name the hosts that are absent.
        let mut heard = whole.heard.clone();
        heard.retain(|host, _| !whole.wired.contains(host));
        let (wired, outputs, inputs) = Default::default();
        let common = Heartbeat { heard, wired, outputs, inputs, direct: true, ..whole.clone() };
        let part = |(name, (host, ports)): (&String, &(usize, BTreeSet<String>))| {
            let mut part = Heartbeat {
                outputs: only(&whole.outputs, ports),
                inputs: only(&whole.inputs, ports),
                ..common.clone()
            };
            part.heard.extend(whole.heard.get(name).map(|heard| (name.clone(), *heard)));
            if self.members.last_of(name).is_none_or(|last| last.wired_hash != whole.wired_hash) {
                part.wired = whole.wired.clone();
            }
            (*host, Arc::new(part))
        };
        self.shared.iter().map(part).collect()
    }

    /// The last heartbeat. It is for every host, as the others may reach each other only through this one.
    /// `finished` ends their runs too.
    pub fn close(&mut self, now: Nanos, finished: bool, status: impl Fn(usize) -> PortStatus) -> Heartbeat {
        Heartbeat { finished, last: true, ..self.beat(now, status) }
    }

    pub fn poll_event(&mut self) -> Option<Event> {
        self.events.pop_front()
    }

    fn beat(&mut self, now: Nanos, status: impl Fn(usize) -> PortStatus) -> Heartbeat {
        for host in self.members.newly_silent(now) {
            self.notice(format!("host `{host}` is gone"));
        }
        let (was_waiting, mut unheard) = (self.is_waiting(), Vec::new());
        for (name, state) in self.own.outputs.iter_mut().chain(&mut self.own.inputs) {
            let PortStatus { count, pool, lacks_subscriber } = status(self.ports[name]);
            (state.count, state.pool) = (count, pool);
            unheard.extend(lacks_subscriber.then(|| name.clone()));
        }
        let is_needed = |port: &String| self.members.present().any(|peer| peer.takes_by_key(port, &self.own));
        if !self.own.wired.contains(&self.own.host)
            && self.members.all_neighbours_know(&self.own)
            && !unheard.iter().any(is_needed)
        {
            self.own.wired.insert(self.own.host.clone());
        }
        self.events.extend((was_waiting && !self.is_waiting()).then_some(Event::Wired));
        (self.own.beat, self.own.time) = (self.own.beat + 1, now);
        self.own.wired_hash = self.own.wired.iter().fold(1, |hash, host| xxh3_64_with_seed(host.as_bytes(), hash));
        Heartbeat { halts: self.stop.count(), stop: Some(self.stop.clone()), ..self.own.clone() }
    }
}

/// How things stand.
impl Protocol {
    pub fn stop(&self) -> &StopState {
        &self.stop
    }

    /// The neighbours whose whole heartbeats must be listened to, since they send us none of our own.
    pub fn indirect_neighbours(&self) -> impl Iterator<Item = &String> {
        self.members.neighbours.iter().filter(|host| !self.members.is_direct(host))
    }

    /// Whether the messages of another host's output come by its `data` key. None do until that host has been heard.
    pub fn takes_by_key(&self, output: usize) -> bool {
        let port = &self.graph.outputs[output];
        let sender = self.members.last_of(&self.graph.nodes[port.node].spec.host);
        sender.is_some_and(|sender| self.own.takes_by_key(&port.name, sender))
    }

    /// Whether the host of an output has been heard lately.
    pub fn hears_source(&self, output: usize) -> bool {
        let host = &self.graph.nodes[self.graph.outputs[output].node].spec.host;
        self.members.present().any(|peer| peer.host == *host)
    }

    /// Whether a host gets the messages of one of our outputs by its `data` key.
    pub fn gives_by_key(&self, output: usize, host: usize) -> bool {
        let peer = self.members.last_of(&self.graph.hosts[host]);
        peer.is_some_and(|peer| peer.takes_by_key(&self.graph.outputs[output].name, &self.own))
    }

    fn is_waiting(&self) -> bool {
        self.own.wired.len() < self.members.reached.len()
    }

    /// The hosts that this one's graph reaches, and that are not wired yet.
    pub fn awaited(&self) -> Vec<String> {
        self.members.awaited(&self.own)
    }

    /// Whether every neighbour has read all that we sent until two heartbeats ago.
    pub fn peers_keep_up(&self) -> bool {
        self.members.present().filter(|peer| self.members.neighbours.contains(&peer.host)).all(|peer| {
            let heard = peer.heard.get(&self.own.host);
            heard.is_some_and(|&(epoch, beat)| epoch == self.own.epoch && beat.saturating_add(2) >= self.own.beat)
        })
    }

    /// Whether so many neighbours, or else all, have been heard since `time`.
    pub fn heard_since(&self, time: Nanos, count: usize) -> bool {
        self.members.heard_since(time, count)
    }

    /// Whether some host is on another machine.
    pub fn has_far_peers(&self) -> bool {
        self.members.present().any(|peer| peer.machine != self.own.machine)
    }

    pub fn pool_users(&self, output: usize) -> PoolUsers {
        PoolUsers::of(&self.graph.outputs[output].name, &self.own, &self.members)
    }
}
