//! The simulated hosts' heartbeats: their handshakes, the latched values that they ask for again, and the emergency
//! stop.
//!
//! Between hosts that agree on all of that, a heartbeat changes nothing. Those are left out, so that a season takes no
//! longer to simulate across hosts than on one, and so that a graph can come to rest.

use std::collections::BTreeSet;
use std::sync::Arc;

use super::streams::FRAMING;
use super::transport::{InFlight, Transport};
use crate::engine::Engine;
use crate::graph::Plan;
use crate::link::{BEAT, Edition, Event, Heartbeat, Identity, PortStatus, Protocol, Receiver, Streams, Transmit};
use crate::message::{Nanos, Request};
use crate::stop::seen_by;

pub(super) struct Host {
    protocol: Protocol,
    pub streams: Streams,
    /// The hosts that all its edges go to by streams.
    pub paced: BTreeSet<usize>,
    pub next_poll: Option<Nanos>,
    /// Counts its runs, from 1.
    pub epoch: u64,
    neighbours: Vec<usize>,
    /// The edges between hosts that begin or end on it.
    pub edges: Vec<usize>,
    /// How many faults keep it down, and how many hold it still.
    crashes: u32,
    freezes: u32,
    /// The samples that came while it was frozen, each with its place in the order of departure.
    pub unread: Vec<(u64, InFlight)>,
}

/// All hosts always have the same files.
fn edition(graph: &Plan) -> Edition {
    Edition { files: 0, reload: graph.reloads, accepts: Vec::from_iter((graph.reloads > 0).then_some(0)) }
}

fn protocol(graph: &Plan, host: usize, epoch: u64) -> Protocol {
    // All hosts are on the simulation's clock. A `skew` shifts only what their nodes read.
    let mut protocol = Protocol::new(&graph.topology, Identity { host: Some(host), epoch, machine: String::new() });
    protocol.set_edition(edition(graph));
    protocol.start();
    protocol
}

impl Host {
    /// Adds those of `graph` that `hosts` lacks, and gives each its edges. A graph of one host needs none.
    pub(super) fn lay_out(hosts: &mut Vec<Self>, graph: &Plan) {
        let host = |host| {
            let (neighbours, edges, crashes, freezes, unread, paced, next_poll) = Default::default();
            let (protocol, streams) = (protocol(graph, host, 1), Streams::new(&graph.topology, host, 1));
            Self { protocol, streams, paced, next_poll, epoch: 1, neighbours, edges, crashes, freezes, unread }
        };
        hosts.extend((hosts.len()..graph.hosts.len()).filter(|_| graph.hosts.len() > 1).map(host));
        hosts.iter_mut().for_each(|host| (host.edges, host.neighbours) = Default::default());
        for (edge, [from, to]) in graph.open_edges().filter_map(|edge| Some((edge, graph.link_of(edge)?))) {
            for (own, other) in [(from, to), (to, from)] {
                hosts[own].edges.push(edge);
                hosts[own].neighbours.push(other);
            }
        }
        for host in hosts {
            host.neighbours.sort_unstable();
            host.neighbours.dedup();
        }
    }

    pub(super) fn is_crashed(&self) -> bool {
        self.crashes > 0
    }

    pub(super) fn is_running(&self) -> bool {
        self.crashes == 0 && self.freezes == 0
    }

    fn is_halted(&self) -> bool {
        self.protocol.stop().is_engaged()
    }
}

/// Heartbeats.
impl Transport {
    fn can_talk(&self, hosts: [usize; 2]) -> bool {
        hosts.iter().all(|&host| self.hosts[host].is_running()) && !self.links.is_cut(hosts)
    }

    /// Whether a heartbeat could bring a handshake, a latched value or the emergency stop to a host that lacks it.
    fn is_unsettled(&self) -> bool {
        let is_behind = self.channels.iter().flatten().filter(|channel| !channel.is_removed).any(|channel| {
            let is_stranger = channel.receiver.epoch() != self.hosts[channel.hosts[0]].epoch;
            let [from, to] = channel.hosts.map(|host| &self.hosts[host]);
            let is_closed = channel.is_streamed && from.streams.open_to(channel.hosts[1]) != Some(to.epoch);
            let has_missed = !channel.is_reliable && channel.missed(channel.receiver.next()).is_some();
            (is_stranger || is_closed || has_missed) && self.can_talk(channel.hosts)
        });
        let (halted, moving): (Vec<_>, Vec<_>) = (0..self.hosts.len()).partition(|&host| self.hosts[host].is_halted());
        is_behind || moving.iter().any(|&to| halted.iter().any(|&from| self.can_talk([from, to])))
    }

    /// Sets a round of heartbeats for the next beat, if one is needed and none is set.
    pub(super) fn plan_round(&mut self, now: Nanos) {
        if self.next_round.is_none() && self.is_unsettled() {
            let timeouts = self.hosts.iter().filter(|host| host.is_running()).map(|host| host.protocol.poll_timeout());
            self.next_round = timeouts.min().map(|timeout| timeout.max(now).next_multiple_of(BEAT));
        }
    }

    pub(super) fn send_heartbeats(&mut self, now: Nanos, engine: &mut Engine) {
        self.next_round = None;
        for from in 0..if self.is_unsettled() { self.hosts.len() } else { 0 } {
            let Some(Transmit { heartbeat, is_for_all, direct }) = self.transmit(from, now, engine) else { continue };
            let everyone = || (0..self.hosts.len()).filter(|&to| to != from).collect();
            for to in if is_for_all { everyone() } else { self.hosts[from].neighbours.clone() } {
                let beat = direct.iter().find(|(host, _)| *host == to).map_or(&heartbeat, |(_, own)| own).clone();
                let passage = if self.links.has_rate([from, to]) {
                    let bytes = FRAMING + serde_json::to_vec(&*beat).map_or(0, |json| json.len());
                    self.links.carry(now, [from, to], bytes, &mut self.heartbeat_rng)
                } else {
                    self.links.pass([from, to], &mut self.heartbeat_rng)
                };
                if let Some(passage) = passage {
                    self.schedule(now + passage.latency, InFlight::Heartbeat { to, beat });
                }
            }
        }
        self.plan_round(now);
    }

    fn transmit(&mut self, from: usize, now: Nanos, engine: &Engine) -> Option<Transmit> {
        let Host { protocol, edges, .. } = Some(&mut self.hosts[from]).filter(|host| host.is_running())?;
        // Each edge has a receiver of its own here, and the host asks for what any of them lacks.
        let status = |output: usize| {
            let own = engine.graph.outputs[output].edges.iter().filter(|edge| edges.binary_search(edge).is_ok());
            let channels = own.filter_map(|&edge| self.channels[edge].as_ref());
            let count = channels.map(|it| if it.hosts[0] == from { it.sent } else { it.receiver.next() }).min();
            PortStatus { count: count.unwrap_or(0), ..PortStatus::default() }
        };
        protocol.poll_transmit(now, status)
    }

    pub(super) fn hear(&mut self, to: usize, beat: &Arc<Heartbeat>, now: Nanos, engine: &mut Engine) {
        if !self.hosts[to].is_running() {
            return;
        }
        self.hosts[to].protocol.handle_heartbeat(now, beat);
        self.handle_events(to, now, engine);
    }

    fn handle_events(&mut self, to: usize, now: Nanos, engine: &mut Engine) {
        while let Some(event) = self.hosts[to].protocol.poll_event() {
            match event {
                Event::Stop(mut stop) => {
                    let was_halted = self.hosts[to].is_halted();
                    stop.merge(self.hosts[to].protocol.stop());
                    self.hosts[to].protocol.set_stop(stop);
                    if self.hosts[to].is_halted() && !was_halted {
                        engine.spread_halt(to, now);
                        self.next_round = Some(now);
                    }
                }
                Event::Announce { output, announcement } => {
                    for &edge in &engine.graph.outputs[output].edges {
                        if let Some(channel) = self.channels[edge].as_mut().filter(|channel| channel.hosts[1] == to) {
                            channel.receiver.announce(announcement);
                            self.tell_of_losses(edge, &mut engine.runtime);
                        }
                    }
                }
                Event::Connect(mut neighbour) => {
                    let host = &mut self.hosts[to];
                    neighbour.is_paced = host.paced.contains(&neighbour.host);
                    host.streams.connect(now, neighbour);
                    self.wake_streams(to, now);
                }
                Event::Resend { host, output, next } => {
                    for &edge in &engine.graph.outputs[output].edges {
                        match &self.channels[edge] {
                            Some(channel) if channel.is_streamed && channel.hosts[1] == host => {
                                self.restream(edge, next, now);
                            }
                            Some(channel) if !channel.is_streamed => {
                                channel.missed(next).cloned().map(|sample| self.depart(now, edge, sample, 0, true));
                            }
                            _ => {}
                        }
                    }
                }
                // The hosts share one graph and one end, and no one reads their notices.
                Event::Wired | Event::Notice(_) | Event::Warning(_) | Event::Disagreement(_) | Event::Finished => {}
                Event::Refuse(_) | Event::Resolved(_) | Event::Commit(_) => {}
            }
        }
        if self.hosts[to].protocol.poll_timeout() == 0 && self.next_round.is_some() {
            self.next_round = Some(now);
        }
    }

    fn wake_streams(&mut self, host: usize, now: Nanos) {
        if self.hosts[host].streams.outputs().next().is_some() {
            self.poll_at(host, now);
            // A heartbeat that a delay has held up may have closed a stream.
            self.plan_round(now);
        }
    }

    /// A heartbeat that takes no time, as before a live host starts its nodes.
    fn greet(&mut self, from: usize, receivers: &[usize], now: Nanos, engine: &mut Engine) {
        self.hosts[from].protocol.beat_soon();
        let Some(Transmit { heartbeat, .. }) = self.transmit(from, now, engine) else { return };
        for &to in receivers {
            if !self.links.is_cut([from, to]) {
                self.hear(to, &heartbeat, now, engine);
            }
        }
    }

    pub(super) fn introduce_hosts(&mut self, now: Nanos, engine: &mut Engine) {
        for host in 0..self.hosts.len() {
            self.greet(host, &self.hosts[host].neighbours.clone(), now, engine);
        }
    }

    /// Gives each host the engine's graph. They greet each other, as live hosts do before they start their new nodes.
    pub(super) fn reload_hosts(&mut self, engine: &mut Engine, now: Nanos) {
        let (graph, known) = (engine.graph.clone(), self.hosts.len());
        Host::lay_out(&mut self.hosts, &graph);
        for host in 0..known {
            self.hosts[host].streams.reload(&graph.topology);
            self.hosts[host].protocol.reload(&graph.topology, edition(&graph), Vec::new(), now);
            if !self.hosts[host].is_crashed() {
                self.handle_events(host, now, engine);
            }
        }
        (known..self.hosts.len()).filter(|_| engine.runtime.halt.engaged).for_each(|host| self.engage(host));
        (0..2).for_each(|_| self.introduce_hosts(now, engine));
        self.plan_round(now);
    }
}

/// The emergency stop.
impl Transport {
    fn engage(&mut self, host: usize) {
        let mut stop = self.hosts[host].protocol.stop().clone();
        self.engagements += 1;
        stop.engage(&host.to_string(), self.engagements, "");
        self.hosts[host].protocol.set_stop(stop);
    }

    pub(super) fn report_demands(&mut self, engine: &mut Engine, now: Nanos) {
        for host in std::mem::take(&mut engine.runtime.halt.unreported) {
            if host < self.hosts.len() {
                self.engage(host);
                self.next_round = Some(now);
            }
        }
    }

    /// Does what the `stop` command does, which reaches each host by itself.
    pub(super) fn set_halt(&mut self, engaged: bool) {
        let known: Vec<_> = self.hosts.iter().map(|host| host.protocol.stop().engagements()).collect();
        let seen = seen_by(known.iter());
        for host in 0..self.hosts.len() {
            if engaged {
                self.engage(host);
            } else {
                let mut stop = self.hosts[host].protocol.stop().clone();
                stop.release(&seen);
                self.hosts[host].protocol.set_stop(stop);
            }
        }
    }
}

/// Faults that strike a whole host. Each is switched before the host's nodes are.
impl Transport {
    pub(super) fn crash(&mut self, host: usize, on: bool, now: Nanos, engine: &mut Engine) {
        let Some(own) = self.hosts.get_mut(host).filter(|own| on || own.is_crashed()) else { return };
        own.crashes = if on { own.crashes + 1 } else { own.crashes - 1 };
        if on {
            // Its latched values, sent and received, die with it.
            own.unread.clear();
            own.streams = Streams::new(&engine.graph.topology, host, own.epoch + 1);
            for &edge in &own.edges {
                let Some(channel) = &mut self.channels[edge] else { continue };
                if channel.hosts[0] == host {
                    (channel.latched, channel.dead_until) = (None, channel.dead_until.max(channel.sent));
                    channel.sent = 0;
                } else if let Some(queue) = &mut engine.runtime.edges[edge].queue {
                    channel.receiver = Receiver::new(&engine.graph, channel.output, channel.is_reliable);
                    queue.manage(Request::Unlatch);
                }
            }
        } else if !own.is_crashed() {
            // The emergency stop is on its disk.
            let stop = own.protocol.stop().clone();
            own.epoch += 1;
            own.protocol = protocol(&engine.graph, host, own.epoch);
            own.protocol.set_stop(stop);
            self.rejoin(host, now, engine);
        }
    }

    pub(super) fn freeze(&mut self, host: usize, on: bool, now: Nanos, engine: &mut Engine) {
        let Some(own) = self.hosts.get_mut(host).filter(|own| on || own.freezes > 0) else { return };
        own.freezes = if on { own.freezes + 1 } else { own.freezes - 1 };
        self.rejoin(host, now, engine);
    }

    /// A host that runs again hears its neighbours, and of any emergency stop, before its nodes go on.
    fn rejoin(&mut self, host: usize, now: Nanos, engine: &mut Engine) {
        if !self.hosts[host].is_running() {
            return;
        }
        let neighbours = self.hosts[host].neighbours.clone();
        for other in (0..self.hosts.len()).filter(|&other| other != host) {
            if self.hosts[other].is_halted() || neighbours.binary_search(&other).is_ok() {
                self.greet(other, &[host], now, engine);
            }
        }
        self.read_unread(host, now);
        self.wake_streams(host, now);
        let everyone = (0..self.hosts.len()).filter(|&other| other != host).collect();
        self.greet(host, &if self.hosts[host].is_halted() { everyone } else { neighbours }, now, engine);
    }
}
