//! Takes in the messages of another host's output: in order, each once, and only while they are fresh.

use bytes::Bytes;

use super::wire::{self, Envelope};
use crate::message::{Header, Nanos};
use crate::topology::Topology;

/// A message that was held up for longer, in a frozen process or a dead link, is dropped as stale.
/// A latched one is not, and a large one gets a second more for each megabyte.
const STALE: Nanos = 1_000_000_000;

/// What came was no message of this output.
#[derive(Debug, PartialEq)]
pub struct Garbage;

/// What the sender's heartbeat says of an output.
#[derive(Clone, Copy, Default)]
pub struct Announcement {
    /// 0 until a heartbeat has been heard.
    pub epoch: u64,
    /// From its clock to ours.
    pub offset: i64,
    pub sent: u64,
    /// What its messages carry. It differs from ours if its type is equal to ours, and declared otherwise.
    pub fingerprint: u64,
}

pub struct Receiver {
    is_latched: bool,
    /// How many nodes the graph has.
    nodes: u32,
    sender: Announcement,
    next: u64,
    /// The pieces so far of the message with this number.
    partial: Option<(u64, Vec<u8>)>,
    lost: u64,
    is_closed: bool,
}

impl Receiver {
    pub fn new(graph: &Topology, output: usize) -> Self {
        let (port, nodes) = (&graph.outputs[output], graph.nodes.len() as u32);
        let sender = Announcement { fingerprint: port.message.fingerprint(), ..Announcement::default() };
        Self { is_latched: port.latched, nodes, sender, next: 0, partial: None, lost: 0, is_closed: false }
    }

    pub fn announce(&mut self, announcement: Announcement) {
        if self.is_closed {
            return;
        }
        if self.sender.epoch != announcement.epoch {
            self.end_stream();
        }
        self.sender = Announcement { sent: self.sender.sent.max(announcement.sent), ..announcement };
    }

    /// Takes no more.
    pub fn close(&mut self) {
        self.end_stream();
        self.is_closed = true;
    }

    /// What was announced and has not come is lost.
    fn end_stream(&mut self) {
        self.lost = self.lost.saturating_add(self.sender.sent.saturating_sub(self.next));
        (self.sender.epoch, self.sender.sent, self.next, self.partial) = (0, 0, 0, None);
    }

    /// The run of the sender whose messages it takes. 0 is none.
    pub fn epoch(&self) -> u64 {
        self.sender.epoch
    }

    /// The number of the message that should come next.
    pub fn next(&self) -> u64 {
        self.next
    }

    /// How many messages were lost or stale since this was last asked.
    pub fn take_lost(&mut self) -> u64 {
        std::mem::take(&mut self.lost)
    }

    /// Hands the messages of a sample to `deliver`, with their times on our clock, up to the first that is garbage.
    pub fn receive(
        &mut self,
        now: Nanos,
        sample: &Bytes,
        mut deliver: impl FnMut(Header, Bytes) -> Result<(), Garbage>,
    ) -> Result<(), Garbage> {
        let mut at = 0;
        loop {
            let is_ours = |(it, _): &(Envelope, _)| it.fingerprint == self.sender.fingerprint && it.epoch != 0;
            let (envelope, length) = Envelope::parse(&sample[at..]).filter(is_ours).ok_or(Garbage)?;
            at += wire::LENGTH + length;
            self.take(now, &envelope, sample.slice(at - length..at), &mut deliver)?;
            if at == sample.len() {
                return Ok(());
            }
        }
    }

    fn take(
        &mut self,
        now: Nanos,
        envelope: &Envelope,
        piece: Bytes,
        deliver: impl FnOnce(Header, Bytes) -> Result<(), Garbage>,
    ) -> Result<(), Garbage> {
        let Header { seq, time, mut lineage } = envelope.header;
        // A latched value may come twice. A sender whose heartbeat has not come yet will announce this one.
        if envelope.epoch != self.sender.epoch || seq < self.next {
            return Ok(());
        }
        let Some(body) = self.assemble(envelope, piece) else { return Ok(()) };
        let local = |time: Nanos| time.saturating_add_signed(self.sender.offset).min(now);
        lineage.origin = local(lineage.origin);
        // A link takes time, so a loop through it is no endless chain. What is left of the depth still ends the loop's
        // trace.
        if lineage.depth > self.nodes {
            lineage.depth = (lineage.depth - 1) % self.nodes + 1;
        }
        let header = Header { seq, time: local(time), lineage };
        let is_stale = now - header.time > STALE + 1000 * body.len() as Nanos && !self.is_latched;
        if !is_stale {
            deliver(header, body)?;
        }
        self.lost = self.lost.saturating_add(seq - self.next).saturating_add(is_stale.into());
        self.next = seq.saturating_add(1);
        Ok(())
    }

    /// The whole message, once this piece completes it. Memory is taken as pieces come, not as their header claims.
    fn assemble(&mut self, envelope: &Envelope, piece: Bytes) -> Option<Bytes> {
        let so_far = self.partial.take();
        if piece.len() == envelope.total {
            return Some(piece);
        }
        let (seq, mut whole) = so_far.filter(|_| envelope.offset > 0).unwrap_or((envelope.header.seq, Vec::new()));
        if (seq, whole.len()) != (envelope.header.seq, envelope.offset) {
            return None;
        }
        whole.extend_from_slice(&piece);
        if whole.len() == envelope.total {
            return Some(whole.into());
        }
        self.partial = Some((seq, whole));
        None
    }
}
