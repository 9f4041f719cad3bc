//! Gives the simulated transport the hosts and the edges of a reloaded graph.

use bytes::Bytes;

use super::channel::Channel;
use super::transport::{Transport, deliver};
use crate::engine::Engine;
use crate::message::Nanos;
use crate::reload::Revision;
use crate::runtime::Packet;

impl Transport {
    pub(super) fn reload(&mut self, revision: &Revision, engine: &mut Engine, now: Nanos) {
        let graph = &revision.after;
        for edge in revision.new_edges() {
            let mut channel = Channel::new(graph, edge, self.seed);
            if let Some(channel) = &mut channel {
                channel.is_streamed |=
                    self.hosts.get(channel.hosts[0]).is_some_and(|it| it.paced.contains(&channel.hosts[1]));
                // Live, a host has one receiver for all of an output's edges.
                if let Some(sibling) = self.sibling(revision, edge) {
                    channel.follow(sibling);
                }
            }
            self.channels.push(channel);
        }
        for (channel, edge) in self.channels.iter_mut().zip(&graph.edges) {
            channel.iter_mut().for_each(|channel| channel.is_removed = edge.removed_from.is_some());
        }
        self.take_over_routes(engine);
        self.reload_hosts(engine, now);
    }

    /// The channel by which the host of a new edge already takes its output.
    fn sibling(&self, Revision { before, after, .. }: &Revision, edge: usize) -> Option<&Channel> {
        let (hosts, edge) = (after.link_of(edge)?, &after.edges[edge]);
        let mut channels = before.outputs.get(edge.output)?.edges.iter().filter_map(|&it| self.channels[it].as_ref());
        channels.find(|channel| channel.hosts == hosts && channel.is_reliable == edge.queue.is_reliable)
    }

    /// A host that has a latched value hands it to its new edges. Any other gets it over the link.
    pub(super) fn feed_latched(&mut self, revision: &Revision, engine: &mut Engine, now: Nanos) {
        for edge in revision.new_edges() {
            let last = engine.runtime.outputs[revision.after.edges[edge].output].last.clone();
            match (self.channels[edge].as_ref(), last) {
                (None, _) => engine.runtime.repeat_last(edge),
                (Some(channel), Some((header, bytes))) if !self.hosts[channel.hosts[0]].is_crashed() => {
                    let packet = Packet { edge, header, bytes: Bytes::from(bytes), delay: 0 };
                    match channel.receiver.next() > header.seq {
                        true => deliver(&packet, &mut engine.runtime),
                        false => self.send_again(packet, now, engine),
                    }
                }
                _ => {}
            }
        }
    }
}
