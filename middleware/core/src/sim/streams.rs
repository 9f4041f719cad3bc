//! Drives the simulated hosts' streams, which carry reliable edges, and all edges of a link that is given a rate.

use std::collections::BTreeSet;

use super::transport::{InFlight, Transport, deliver};
use crate::engine::Engine;
use crate::link::wire::{self, Envelope};
use crate::link::{Incoming, Outgoing, Progress};
use crate::message::{Nanos, Request};
use crate::runtime::{Packet, Runtime, Work};

/// What Zenoh adds to a sample.
pub(super) const FRAMING: usize = 20;
const FLUSH: Nanos = 2_000_000_000;

impl Transport {
    /// From now on the links of these hosts are paced, as those between machines always are.
    pub(super) fn pace(&mut self, named: &[usize], now: Nanos, engine: &mut Engine) {
        for channel in self.channels.iter_mut().flatten().filter(|it| named.iter().all(|host| it.hosts.contains(host)))
        {
            let [from, to] = channel.hosts;
            channel.is_streamed = true;
            if self.hosts[from].paced.insert(to) {
                self.hosts[from].streams.pace(now, to);
            }
        }
        if now == 0 {
            self.introduce_hosts(0, engine);
        }
        self.plan_round(now);
    }

    pub(super) fn stream(&mut self, packet: &Packet, now: Nanos, engine: &mut Engine) {
        let Some(channel) = &mut self.channels[packet.edge] else { return };
        let (from, is_latched) = (channel.hosts[0], engine.graph.edges[packet.edge].queue.latched);
        let sample = channel.seal(self.hosts[from].epoch, packet.header, &packet.bytes, is_latched);
        channel.pending.insert(packet.header.seq, packet.delay);
        if self.hosts[from].is_crashed() {
            channel.dead_until = channel.sent;
            return;
        }
        self.hosts[from].streams.offer(now, channel.output, packet.header, &sample.slice(wire::LENGTH..));
        // The output's other edges come first.
        self.poll_at(from, now);
        if is_latched {
            self.plan_round(now);
        }
    }

    /// Sends an edge's latched value again, if a receiver that awaits the message `next` has missed it.
    pub(super) fn restream(&mut self, edge: usize, next: u64, now: Nanos) {
        let Some(channel) = self.channels[edge].as_ref().filter(|channel| !channel.is_reliable) else { return };
        let ([from, to], output) = (channel.hosts, channel.output);
        if let Some(sample) = channel.missed(next)
            && let Some((Envelope { header, .. }, _)) = Envelope::parse(sample)
        {
            self.hosts[from].streams.resend(to, output, header, sample.slice(wire::LENGTH..));
            self.poll_at(from, now);
        }
    }

    pub(super) fn poll_at(&mut self, host: usize, time: Nanos) {
        if self.hosts[host].next_poll.is_none_or(|planned| time < planned) {
            self.hosts[host].next_poll = Some(time);
            self.schedule(time, InFlight::Poll(host));
        }
    }

    pub(super) fn poll_if_due(&mut self, host: usize, now: Nanos, engine: &mut Engine) {
        if self.hosts[host].next_poll.take_if(|planned| *planned <= now).is_none() || !self.hosts[host].is_running() {
            return;
        }
        let reliable = |edge: &usize| Some((*edge, self.channels[*edge].as_ref().filter(|it| it.is_reliable)?));
        let waiting = |(edge, channel): (usize, &super::channel::Channel)| {
            let queued = engine.runtime.edges[edge].queue.as_mut().map_or(0, |queue| queue.counts().queued);
            (channel.hosts[1] == host).then(|| (channel.output, channel.receiver.progress(queued)))
        };
        let all: Vec<_> = self.hosts[host].edges.iter().filter_map(reliable).filter_map(waiting).collect();
        // An edge that stands for physics has no channel, and needs nothing of the stream.
        let progress = |output| {
            let own = all.iter().filter(|(own, _)| *own == output).map(|(_, progress)| *progress);
            own.max_by_key(|progress| progress.waiting).unwrap_or(Progress { seq: u64::MAX, offset: 0, waiting: 0 })
        };
        for datagram in self.hosts[host].streams.poll_transmit(now, progress) {
            let (hosts, bytes) = ([host, datagram.host], FRAMING + datagram.bytes.len());
            let Some(passage) = self.links.carry(now, hosts, bytes, &mut self.stream_rng) else { continue };
            for _ in 0..passage.copies {
                self.schedule(now + passage.latency + passage.reordered_by, InFlight::Datagram(datagram.clone()));
            }
        }
        while let Some(warning) = self.hosts[host].streams.poll_warning() {
            if !self.warnings.contains(&warning) {
                self.warnings.push(warning);
            }
        }
        if let Some(due) = self.hosts[host].streams.poll_timeout(now) {
            self.poll_at(host, due.max(now + 1));
        }
    }

    pub(super) fn take_datagram(&mut self, datagram: Outgoing, order: u64, now: Nanos, engine: &mut Engine) {
        let (to, host) = (datagram.host, &mut self.hosts[datagram.host]);
        if !host.is_running() {
            return host.unread.extend((!host.is_crashed()).then_some((order, InFlight::Datagram(datagram))));
        }
        if let Ok(Some(incoming)) = host.streams.receive(now, &datagram.bytes) {
            for edge in engine.graph.outputs[incoming.output].edges.clone() {
                self.take_messages(edge, to, &incoming, now, &mut engine.runtime);
            }
        }
        self.poll_at(to, now);
    }

    fn take_messages(&mut self, edge: usize, to: usize, incoming: &Incoming, now: Nanos, runtime: &mut Runtime) {
        let channel = self.channels[edge].as_mut();
        let Some(channel) = channel.filter(|it| it.hosts[1] == to && it.is_reliable == incoming.order.is_some()) else {
            return;
        };
        let mut packets = Vec::new();
        let _ = channel.receiver.receive_streamed(now, incoming, |header, bytes| {
            let delay = channel.pending.remove(&header.seq);
            channel.unaccounted -= u64::from(delay.is_some());
            // A latched value may come again. Anything else that is not awaited was kept from this edge by a fault.
            let delay = delay.or(channel.latched.as_ref().filter(|(seq, _)| *seq == header.seq).map(|_| 0));
            packets.extend(delay.map(|delay| Packet { edge, header, bytes, delay }));
            Ok(())
        });
        self.tell_of_losses(edge, runtime);
        for packet in packets {
            let Some(channel) = &mut self.channels[edge] else { return };
            let is_held = packet.delay > 0 || channel.last_release >= now;
            let release = channel.last_release.max(now.saturating_add(packet.delay));
            if is_held {
                channel.last_release = release;
                self.schedule(release, InFlight::Delivery(packet));
            } else {
                deliver(&packet, runtime);
            }
        }
    }

    /// Forgets the messages that the edge's receiver has given up, and tells a reliable edge's node how many those are.
    pub(super) fn tell_of_losses(&mut self, edge: usize, runtime: &mut Runtime) {
        let Some(channel) = self.channels[edge].as_mut().filter(|channel| channel.is_streamed) else { return };
        let Some(known) = channel.receiver.take_lost() else { return };
        let is_current = channel.receiver.epoch() == self.hosts[channel.hosts[0]].epoch;
        let awaited =
            channel.pending.split_off(&channel.receiver.next().max(u64::from(is_current) * channel.dead_until));
        let lost = std::mem::replace(&mut channel.pending, awaited).len() as u64;
        if let Some(queue) =
            runtime.edges[edge].queue.as_mut().filter(|_| channel.is_reliable && (lost > 0 || known == 0))
        {
            queue.manage(Request::Suspect(lost));
            runtime.ready.push_back(Work::Input(edge));
        }
    }

    /// A warning for each reliable edge whose link has kept it from emptying.
    pub(super) fn undelivered(&self, now: Nanos) -> impl Iterator<Item = String> {
        // A live run gives its streams time to empty, so what has only just been sent does not count.
        self.hosts.iter().flat_map(move |host| host.streams.undelivered(now.saturating_sub(FLUSH)))
    }

    /// How many of an edge's messages wait in its stream, or are in these datagrams.
    pub(super) fn on_stream(&self, edge: usize, datagrams: &[&Outgoing]) -> u64 {
        let Some(channel) = self.channels[edge].as_ref().filter(|channel| channel.is_streamed) else { return 0 };
        let ([from, to], flow) = (channel.hosts, (channel.output, channel.is_reliable));
        let completed = datagrams.iter().filter(|datagram| datagram.host == to).filter_map(|it| it.completes);
        let flying = completed.filter(|it| (it.0, it.1) == flow).flat_map(|(.., [first, last])| first..=last);
        let seqs = self.hosts[from].streams.held(to, flow.0, flow.1).chain(flying);
        seqs.filter(|seq| channel.pending.contains_key(seq)).collect::<BTreeSet<_>>().len() as u64
    }
}
