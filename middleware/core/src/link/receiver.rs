//! Takes in the messages of another host's output: in order, each once, and unless they are reliable only
//! while they are fresh.

use bytes::Bytes;

use super::stream::{Incoming, Progress};
use super::wire::{self, Envelope};
use crate::message::{Header, Nanos};
use crate::topology::Topology;

/// A message that was held up for longer, in a frozen process or a dead link, is dropped as stale.
/// A latched one is not, and a large one gets a second more for each megabyte, or on a stream the time that its pieces take.
pub(super) const STALE: Nanos = 1_000_000_000;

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
    /// The sender has ended in good order.
    pub is_last: bool,
    /// It is of no earlier release.
    pub has_streams: bool,
    /// What its messages carry. It differs from ours if its type is equal to ours, and declared otherwise.
    pub fingerprint: u64,
    /// It runs another graph. Nothing is taken from it, and the other fields say nothing.
    pub is_refused: bool,
}

#[derive(Clone)]
pub struct Receiver {
    /// It takes a message of any age.
    keeps_old: bool,
    is_reliable: bool,
    /// How many nodes the graph has.
    nodes: u32,
    sender: Announcement,
    next: u64,
    /// The pieces so far of the message with this number.
    partial: Option<(u64, Vec<u8>)>,
    /// What has not been taken yet. `Some(0)` if more may have been lost than is known.
    lost: Option<u64>,
    is_closed: bool,
    /// A reload has wired it to an output that was sending already. What comes before its first message is not lost.
    is_joining: bool,
}

impl Receiver {
    pub fn new(graph: &Topology, output: usize, is_reliable: bool) -> Self {
        let (port, nodes) = (&graph.outputs[output], graph.nodes.len() as u32);
        let sender = Announcement { fingerprint: port.message.fingerprint(), ..Announcement::default() };
        let keeps_old = port.latched || is_reliable;
        let (next, partial, lost, is_closed, is_joining) = Default::default();
        Self { keeps_old, is_reliable, nodes, sender, next, partial, lost, is_closed, is_joining }
    }

    /// For an output that has been sending since before it was wired to this host.
    #[must_use]
    pub fn joining(self) -> Self {
        Self { is_joining: true, ..self }
    }

    pub fn announce(&mut self, announcement: Announcement) {
        if self.is_closed || announcement.is_refused {
            self.sender.is_refused = true;
            return;
        }
        if self.sender.epoch != announcement.epoch {
            // What a run sent after its last heartbeat is unknown, unless it ended in good order.
            if self.is_reliable && self.sender.epoch != 0 && !self.sender.is_last {
                self.lost.get_or_insert(0);
            }
            self.end_stream();
        }
        self.sender = Announcement { sent: self.sender.sent.max(announcement.sent), ..announcement };
        if self.is_reliable && announcement.is_last {
            self.skip_to(announcement.sent);
        }
    }

    /// The messages before `seq` that have not come are lost.
    fn skip_to(&mut self, seq: u64) {
        self.lose(if self.is_joining { 0 } else { seq.saturating_sub(self.next) });
        self.next = self.next.max(seq);
    }

    fn lose(&mut self, count: u64) {
        if count > 0 {
            self.lost = Some(self.lost.unwrap_or(0).saturating_add(count));
        }
    }

    /// Takes no more. A reliable sender that `is_there` keeps what has not come, so that is not lost.
    pub fn close(&mut self, is_there: bool) {
        if self.is_reliable && self.sender.has_streams && is_there {
            self.sender.sent = 0;
        }
        self.end_stream();
        self.is_closed = true;
    }

    /// What was announced and has not come is lost.
    fn end_stream(&mut self) {
        self.skip_to(self.sender.sent);
        self.is_joining &= self.sender.epoch == 0;
        (self.sender.epoch, self.sender.sent, self.next, self.partial) = (0, 0, 0, None);
    }

    /// The run of the sender whose messages it takes. 0 is none.
    pub fn epoch(&self) -> u64 {
        self.sender.epoch
    }

    /// Whether the sender has streams.
    pub fn has_stream(&self) -> bool {
        self.sender.has_streams
    }

    /// The number of the message that should come next.
    pub fn next(&self) -> u64 {
        self.next
    }

    /// `waiting` is how many messages its nodes have yet to handle.
    pub fn progress(&self, waiting: u64) -> Progress {
        let partial = self.partial.as_ref().filter(|(seq, _)| *seq == self.next);
        Progress { seq: self.next, offset: partial.map_or(0, |(_, bytes)| bytes.len() as u64), waiting }
    }

    /// How many messages were lost or stale since this was last asked. `Some(0)` if a reliable sender has died, with
    /// nothing known to be lost.
    pub fn take_lost(&mut self) -> Option<u64> {
        self.lost.take()
    }

    /// Hands the messages of a sample to `deliver`, with their times on our clock, up to the first that is garbage.
    pub fn receive(
        &mut self,
        now: Nanos,
        sample: &Bytes,
        mut deliver: impl FnMut(Header, Bytes) -> Result<(), Garbage>,
    ) -> Result<(), Garbage> {
        self.take_all(now, sample, None, &mut deliver).map(drop)
    }

    /// As [`receive`](Self::receive), for what came by a stream.
    pub fn receive_streamed(
        &mut self,
        now: Nanos,
        Incoming { epoch, sent_at, order, messages, .. }: &Incoming,
        mut deliver: impl FnMut(Header, Bytes) -> Result<(), Garbage>,
    ) -> Result<(), Garbage> {
        if *epoch != self.sender.epoch || self.sender.is_refused {
            return Ok(());
        }
        self.next = self.next.max(order.map_or(0, |order| order.start));
        if order.is_some_and(|order| order.after > self.next) {
            return Ok(());
        }
        if messages.is_empty() || self.take_all(now, messages, Some(*sent_at), &mut deliver)? {
            self.skip_to(order.map_or(0, |order| order.until));
        }
        Ok(())
    }

    /// Returns whether it took all. A reliable receiver stops at a piece that completes no message.
    fn take_all(
        &mut self,
        now: Nanos,
        sample: &Bytes,
        sent_at: Option<Nanos>,
        deliver: &mut impl FnMut(Header, Bytes) -> Result<(), Garbage>,
    ) -> Result<bool, Garbage> {
        let mut at = 0;
        loop {
            let is_ours = |(it, _): &(Envelope, _)| it.fingerprint == self.sender.fingerprint && it.epoch != 0;
            let (envelope, length) = Envelope::parse(&sample[at..]).filter(is_ours).ok_or(Garbage)?;
            at += wire::LENGTH + length;
            let last_piece = sent_at.filter(|_| envelope.offset > 0);
            self.take(now, &envelope, sample.slice(at - length..at), last_piece, &mut *deliver)?;
            if self.is_reliable && envelope.header.seq >= self.next {
                return Ok(false);
            }
            if at == sample.len() {
                return Ok(true);
            }
        }
    }

    /// `last_piece` is when this piece left, if the sender has paced the pieces before it.
    fn take(
        &mut self,
        now: Nanos,
        envelope: &Envelope,
        piece: Bytes,
        last_piece: Option<Nanos>,
        deliver: impl FnOnce(Header, Bytes) -> Result<(), Garbage>,
    ) -> Result<(), Garbage> {
        let Header { seq, time, mut lineage } = envelope.header;
        // A latched value may come twice. A sender whose heartbeat has not come yet will announce this one.
        if envelope.epoch != self.sender.epoch || seq < self.next || self.sender.is_refused {
            return Ok(());
        }
        // The sender has given up whatever lies before a reliable message that it begins.
        if self.is_reliable && envelope.offset == 0 {
            self.skip_to(seq);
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
        let held_up = now - last_piece.map_or(header.time, local);
        let is_stale = held_up > STALE + 1000 * body.len() as Nanos && !self.keeps_old;
        let delivered = if is_stale { Ok(()) } else { deliver(header, body) };
        // A reliable message that cannot be read would be sent again for ever.
        if delivered.is_ok() || self.is_reliable {
            self.skip_to(seq);
            self.lose((is_stale || delivered.is_err()).into());
            (self.next, self.is_joining) = (seq.saturating_add(1), false);
        }
        delivered
    }

    /// The whole message, once this piece completes it. Memory is taken as pieces come, not as their header claims.
    fn assemble(&mut self, envelope: &Envelope, piece: Bytes) -> Option<Bytes> {
        let is_misplaced =
            |(seq, whole): &(u64, Vec<u8>)| *seq == envelope.header.seq && whole.len() != envelope.offset;
        if self.is_reliable && piece.len() < envelope.total && self.partial.as_ref().is_some_and(is_misplaced) {
            return None;
        }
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
