//! One edge between two simulated hosts: its sender's end, its receiver's end, and its account.

use std::collections::BTreeMap;

use bytes::Bytes;

use crate::link::Receiver;
use crate::link::wire::Envelope;
use crate::message::{Header, Nanos};
use crate::random::Rng;
use crate::topology::Topology;

pub(super) struct Channel {
    /// From and to.
    pub hosts: [usize; 2],
    pub output: usize,
    pub is_reliable: bool,
    /// A reload has removed its edge.
    pub is_removed: bool,
    /// Its messages go by the stream between its hosts.
    pub is_streamed: bool,
    /// Those of them that have not come, by number, each with how long a fault on the edge holds it back.
    pub pending: BTreeMap<u64, Nanos>,
    /// Those before this number were sent by a run of its host that has died.
    pub dead_until: u64,
    pub rng: Rng,
    pub last_arrival: Nanos,
    /// When the last message reaches its queue, after any delay on the edge itself.
    pub last_release: Nanos,
    pub receiver: Receiver,
    fingerprint: u64,
    /// The number after that of the last message sent.
    pub sent: u64,
    /// The last message, if the output is latched, with its number.
    pub latched: Option<(u64, Bytes)>,
    /// How many messages have been sent, and have not reached the queue.
    pub unaccounted: u64,
    /// The number after that of the last one that did.
    accounted_until: u64,
}

impl Channel {
    /// `None` if the edge stays on its host, or stands for physics.
    pub(super) fn new(graph: &Topology, edge: usize, seed: u64) -> Option<Self> {
        let (hosts, output) = (graph.link_of(edge)?, graph.edges[edge].output);
        let is_reliable = graph.edges[edge].queue.is_reliable;
        Some(Self {
            hosts,
            output,
            is_reliable,
            is_removed: false,
            is_streamed: is_reliable,
            pending: BTreeMap::new(),
            dead_until: 0,
            rng: Rng::new(seed, &format!("{} {}", graph.outputs[output].name, graph.input_name(edge))),
            last_arrival: 0,
            last_release: 0,
            receiver: Receiver::new(graph, output, is_reliable),
            fingerprint: graph.outputs[output].message.fingerprint(),
            sent: 0,
            latched: None,
            unaccounted: 0,
            accounted_until: 0,
        })
    }

    /// Goes on from where another edge between the same output and host has got.
    pub(super) fn follow(&mut self, other: &Self) {
        (self.receiver, self.sent) = (other.receiver.clone(), other.sent);
        (self.accounted_until, self.dead_until) = (other.receiver.next(), other.dead_until);
    }

    /// The bytes that a live sender would put.
    pub(super) fn seal(&mut self, epoch: u64, header: Header, body: &[u8], is_latched: bool) -> Bytes {
        let envelope = Envelope { fingerprint: self.fingerprint, epoch, header, total: body.len(), offset: 0 };
        let sample = Bytes::from([&envelope.bytes(), body].concat());
        (self.sent, self.unaccounted) = (header.seq + 1, self.unaccounted + 1);
        self.latched = is_latched.then(|| (header.seq, sample.clone()));
        sample
    }

    /// The message, if the receiver takes it.
    pub(super) fn open(&mut self, now: Nanos, sample: &Bytes) -> Option<(Header, Bytes)> {
        let mut taken = None;
        let keep = |header, body| {
            taken = Some((header, body));
            Ok(())
        };
        self.receiver.receive(now, sample, keep).ok()?;
        // A host that has restarted gets a latched value a second time.
        if let Some((header, _)) = taken.as_ref().filter(|(header, _)| header.seq >= self.accounted_until) {
            (self.unaccounted, self.accounted_until) = (self.unaccounted - 1, header.seq + 1);
        }
        taken
    }

    /// The latched value, if a receiver that awaits the message `next` has missed it.
    pub(super) fn missed(&self, next: u64) -> Option<&Bytes> {
        self.latched.as_ref().filter(|(seq, _)| *seq >= next).map(|(_, sample)| sample)
    }
}
