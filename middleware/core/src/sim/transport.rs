//! The simulated transport between hosts. It drives the link protocol as Zenoh does live, with the same bytes.

use std::collections::BTreeMap;
use std::sync::Arc;

use bytes::Bytes;

use super::channel::Channel;
use super::hosts::Host;
use super::links::{Links, Passage};
use crate::engine::Engine;
use crate::link::{Heartbeat, Outgoing};
use crate::message::{Counts, Nanos};
use crate::random::Rng;
use crate::runtime::{Ending, Packet, Route, Runtime, Work};

pub(super) enum InFlight {
    /// A message on its link. `is_repeat` if it is a latched value that is sent again.
    Sample {
        edge: usize,
        sample: Bytes,
        passage: Passage,
        is_repeat: bool,
    },
    /// A message that only has to reach its queue. Zenoh keeps the order and the receiver drops repeats, so it is on
    /// this last stretch that faults duplicate and reorder messages. What a busy node sends also waits here,
    /// and what a `delay` on its edge holds back.
    Delivery(Packet),
    Heartbeat {
        to: usize,
        beat: Arc<Heartbeat>,
    },
    /// What a stream has sent. Faults duplicate and reorder it on the link, so the protocol has to cope with that.
    Datagram(Outgoing),
    /// What a busy node has sent, and that has yet to enter its stream.
    Departure(Packet),
    /// This host's streams may have something to send.
    Poll(usize),
}

pub(super) struct Transport {
    pub seed: u64,
    pub links: Links,
    /// Empty if the graph has one host.
    pub hosts: Vec<Host>,
    /// By edge.
    pub channels: Vec<Option<Channel>>,
    /// By time of arrival, then by order of departure.
    in_flight: BTreeMap<(Nanos, u64), InFlight>,
    departures: u64,
    /// When hosts next send their heartbeats, if there is anything for those to settle.
    pub next_round: Option<Nanos>,
    pub heartbeat_rng: Rng,
    pub stream_rng: Rng,
    /// What the hosts have had to say of their links.
    pub warnings: Vec<String>,
    /// How often a host has engaged the emergency stop.
    pub engagements: u64,
}

impl Transport {
    /// Takes over the edges between hosts.
    pub(super) fn new(engine: &mut Engine, seed: u64) -> Self {
        let graph = &engine.graph;
        let channels: Vec<_> = (0..graph.edges.len()).map(|edge| Channel::new(graph, edge, seed)).collect();
        let (links, in_flight, departures, next_round, engagements) = Default::default();
        let (mut hosts, heartbeat_rng) = (Vec::new(), Rng::new(seed, "heartbeats"));
        Host::lay_out(&mut hosts, graph);
        let (stream_rng, warnings) = (Rng::new(seed, "streams"), Vec::new());
        let mut transport = Self {
            seed,
            links,
            hosts,
            channels,
            in_flight,
            departures,
            next_round,
            heartbeat_rng,
            stream_rng,
            warnings,
            engagements,
        };
        transport.take_over_routes(engine);
        transport.introduce_hosts(0, engine);
        // A stream opens once each side knows that the other has heard it.
        if transport.channels.iter().flatten().any(|channel| channel.is_streamed) {
            transport.introduce_hosts(0, engine);
        }
        transport
    }

    pub(super) fn take_over_routes(&self, engine: &mut Engine) {
        for route in engine.runtime.outputs.iter_mut().flat_map(|output| &mut output.routes) {
            if let Route::Local(edge) = *route
                && self.channels[edge].is_some()
            {
                *route = Route::Link(edge);
            }
        }
    }

    #[inline]
    pub(super) fn next_due(&self) -> Option<Nanos> {
        let arrival = self.in_flight.first_key_value().map(|((time, _), _)| *time);
        self.next_round.map_or(arrival, |round| Some(arrival.map_or(round, |arrival| arrival.min(round))))
    }

    /// Picks up what has been sent, and the emergency stops that nodes have demanded.
    #[inline]
    pub(super) fn collect(&mut self, engine: &mut Engine, now: Nanos) {
        if !engine.runtime.outbound.is_empty() {
            std::mem::take(&mut engine.runtime.outbound).into_iter().for_each(|packet| self.send(packet, now, engine));
        }
        if !engine.runtime.halt.unreported.is_empty() {
            self.report_demands(engine, now);
        }
    }

    fn send(&mut self, packet: Packet, now: Nanos, engine: &mut Engine) {
        let Packet { edge, header, delay, .. } = packet;
        let Some(channel) = &mut self.channels[edge] else {
            return self.schedule(header.time + delay, InFlight::Delivery(packet));
        };
        match channel.is_streamed {
            true if header.time > now => return self.schedule(header.time, InFlight::Departure(packet)),
            true => return self.stream(&packet, now, engine),
            false => {}
        }
        let (epoch, is_latched) = (self.hosts[channel.hosts[0]].epoch, engine.graph.edges[edge].queue.latched);
        let sample = channel.seal(epoch, header, &packet.bytes, is_latched);
        if !self.depart(header.time, edge, sample, delay, false) && is_latched {
            self.plan_round(header.time);
        }
    }

    /// Sends a latched value on an edge that is younger than that value.
    pub(super) fn send_again(&mut self, packet: Packet, now: Nanos, engine: &mut Engine) {
        let Some(channel) = &mut self.channels[packet.edge] else { return };
        if channel.is_streamed {
            return self.stream(&packet, now, engine);
        }
        let sample = channel.seal(self.hosts[channel.hosts[0]].epoch, packet.header, &packet.bytes, true);
        self.depart(now, packet.edge, sample, 0, false);
        self.plan_round(now);
    }

    /// Returns whether the sample is on its way. `delay` passes between the end of the link and the queue.
    pub(super) fn depart(&mut self, now: Nanos, edge: usize, sample: Bytes, delay: Nanos, is_repeat: bool) -> bool {
        let Some(channel) = &mut self.channels[edge] else { return false };
        let Some(mut passage) = self.links.pass(channel.hosts, &mut channel.rng) else { return false };
        // A link keeps its order, also when a delay ends.
        channel.last_arrival = channel.last_arrival.max(now + passage.latency);
        channel.last_release = channel.last_release.max(channel.last_arrival.saturating_add(delay));
        passage.reordered_by += channel.last_release - channel.last_arrival;
        let (arrival, copies) = (channel.last_arrival, passage.copies);
        self.schedule(arrival, InFlight::Sample { edge, sample, passage, is_repeat });
        // Each copy keeps its place in the order of departure.
        self.departures += copies - 1;
        true
    }

    pub(super) fn schedule(&mut self, arrival: Nanos, item: InFlight) {
        self.departures += 1;
        self.in_flight.insert((arrival, self.departures), item);
    }

    /// Handles what is due first.
    pub(super) fn step(&mut self, engine: &mut Engine, now: Nanos) {
        let Some(first) = self.in_flight.first_entry().filter(|first| first.key().0 <= now) else {
            return self.send_heartbeats(now, engine);
        };
        match first.remove_entry() {
            (_, InFlight::Delivery(packet)) => deliver(&packet, &mut engine.runtime),
            (_, InFlight::Heartbeat { to, beat }) => self.hear(to, &beat, now, engine),
            (_, InFlight::Departure(packet)) => self.stream(&packet, now, engine),
            (_, InFlight::Poll(host)) => self.poll_if_due(host, now, engine),
            ((_, order), InFlight::Datagram(datagram)) => self.take_datagram(datagram, order, now, engine),
            ((_, order), sample) => self.arrive(sample, order, now, engine),
        }
    }

    fn arrive(&mut self, item: InFlight, order: u64, now: Nanos, engine: &mut Engine) {
        let InFlight::Sample { edge, sample, passage, .. } = &item else { return };
        let (edge, Passage { copies, reordered_by, .. }) = (*edge, passage);
        let Some(channel) = &mut self.channels[edge] else { return };
        let host = &mut self.hosts[channel.hosts[1]];
        if host.is_crashed() {
            return;
        }
        if !host.is_running() {
            return host.unread.push((order, item));
        }
        let Some((header, bytes)) = channel.open(now, sample) else { return };
        let packet = Packet { edge, header, bytes, delay: 0 };
        let is_on_time = *reordered_by == 0;
        for copy in u64::from(is_on_time)..*copies {
            self.in_flight.insert((now + reordered_by, order + copy), InFlight::Delivery(packet.clone()));
        }
        if is_on_time {
            deliver(&packet, &mut engine.runtime);
        }
    }

    /// A host that was frozen reads what waits in its sockets.
    pub(super) fn read_unread(&mut self, host: usize, now: Nanos) {
        let unread = std::mem::take(&mut self.hosts[host].unread);
        self.in_flight.extend(unread.into_iter().map(|(order, item)| ((now, order), item)));
    }

    /// Adds to each edge's account what is still in flight, and what its link has lost.
    pub(super) fn complete<'a>(&self, accounts: impl Iterator<Item = (usize, &'a mut Counts)>) {
        // For each edge: the messages on its link, and all that its node has yet to get.
        let (mut waiting, mut datagrams) = (vec![(0, 0); self.channels.len()], Vec::new());
        for item in self.in_flight.values().chain(self.hosts.iter().flat_map(|host| &host.unread).map(|(_, item)| item))
        {
            match item {
                InFlight::Sample { edge, passage, is_repeat: false, .. } => {
                    waiting[*edge] = (waiting[*edge].0 + 1, waiting[*edge].1 + passage.copies);
                }
                InFlight::Delivery(packet) | InFlight::Departure(packet) => waiting[packet.edge].1 += 1,
                InFlight::Datagram(datagram) => datagrams.push(datagram),
                InFlight::Sample { .. } | InFlight::Heartbeat { .. } | InFlight::Poll(_) => {}
            }
        }
        for (edge, counts) in accounts {
            let streamed = self.on_stream(edge, &datagrams);
            let (on_link, queued) = (waiting[edge].0 + streamed, waiting[edge].1 + streamed);
            let lost = self.channels[edge].as_ref().map_or(0, |channel| channel.unaccounted.saturating_sub(on_link));
            (counts.sent, counts.dropped, counts.queued) =
                (counts.sent + lost + queued, counts.dropped + lost, counts.queued + queued);
        }
    }
}

pub(super) fn deliver(Packet { edge, header, bytes, .. }: &Packet, runtime: &mut Runtime) {
    let Some(queue) = &mut runtime.edges[*edge].queue else { return };
    match queue.push_bytes(*header, bytes) {
        Ok(grew) => runtime.ready.extend(grew.then_some(Work::Input(*edge))),
        Err(error) => {
            queue.manage(crate::message::Request::Lose(1));
            let name = &runtime.graph.outputs[runtime.graph.edges[*edge].output].name;
            runtime.end(Ending::Failed(format!("a message of `{name}` cannot cross between hosts: {error}")));
        }
    }
}
