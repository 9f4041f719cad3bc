//! Receives another host's output, and keeps its edges' accounts from the sequence numbers.

use std::sync::{Arc, Mutex};

use bytes::Bytes;

use super::wire::{self, Envelope};
use crate::engine::AnyMailbox;
use crate::graph::Plan;
use crate::lock;
use crate::message::{Header, Nanos};

/// A message that was held up for longer, in a frozen process or a dead link, is dropped as stale.
/// A latched one is not, and a large one gets a second more for each megabyte.
const STALE: Nanos = 1_000_000_000;

/// What came was no message of this output.
#[derive(Debug, PartialEq)]
pub(super) struct Garbage;

pub(super) struct Inbound {
    pub output: usize,
    pub host: usize,
    pub fingerprint: u64,
    graph: Arc<Plan>,
    mailboxes: Vec<Arc<dyn AnyMailbox>>,
    stream: Mutex<Stream>,
}

/// What one run of the sender has sent.
#[derive(Default)]
struct Stream {
    /// 0 until its heartbeat is heard.
    epoch: u64,
    /// From its clock to ours.
    offset: i64,
    next: u64,
    /// How many it says that it has sent.
    announced: u64,
    /// The pieces so far of the message with this number.
    partial: Option<(u64, Vec<u8>)>,
    /// The token of the sender's pool that we have mapped.
    pool: u64,
    closed: bool,
}

impl Inbound {
    /// One for each output of another host that a node of `host` takes.
    pub(super) fn all(graph: &Arc<Plan>, host: Option<usize>, mailboxes: &[Option<Arc<dyn AnyMailbox>>]) -> Vec<Self> {
        let inbound = |(output, port): (usize, &crate::graph::Port)| {
            let from = graph.nodes[port.node].host;
            let mailboxes: Vec<_> = port.edges.iter().filter_map(|&edge| mailboxes[edge].clone()).collect();
            let wanted = host? != from && !mailboxes.is_empty();
            wanted.then(|| Self {
                output,
                host: from,
                fingerprint: port.message.fingerprint(),
                graph: graph.clone(),
                mailboxes,
                stream: Mutex::default(),
            })
        };
        graph.outputs.iter().enumerate().filter_map(inbound).collect()
    }

    /// Takes in what the sender's heartbeat says.
    pub(super) fn announce(&self, epoch: u64, offset: i64, sent: u64) {
        let mut stream = lock(&self.stream);
        if stream.closed {
            return;
        }
        if stream.epoch != epoch {
            self.lose(stream.announced.saturating_sub(stream.next));
            *stream = Stream { epoch, ..Stream::default() };
        }
        (stream.offset, stream.announced) = (offset, stream.announced.max(sent));
    }

    /// The number of the message that should come next.
    pub(super) fn next(&self) -> u64 {
        lock(&self.stream).next
    }

    pub(super) fn pool(&self) -> u64 {
        lock(&self.stream).pool
    }

    pub(super) fn mapped(&self, pool: u64) {
        lock(&self.stream).pool = pool;
    }

    /// What was announced and has not come is lost.
    pub(super) fn close(&self) {
        let mut stream = lock(&self.stream);
        self.lose(stream.announced.saturating_sub(stream.next));
        *stream = Stream { closed: true, ..Stream::default() };
    }

    fn lose(&self, count: u64) {
        self.mailboxes.iter().filter(|_| count > 0).for_each(|mailbox| mailbox.lose(count));
    }

    /// Queues the messages of a sample, up to the first that is garbage, and then wakes their nodes.
    pub(super) fn receive(&self, sample: &Bytes, now: Nanos) -> Result<(), Garbage> {
        let (mut stream, mut at) = (lock(&self.stream), 0);
        let result = loop {
            let ours = |(envelope, _): &(Envelope, _)| envelope.fingerprint == self.fingerprint && envelope.epoch != 0;
            let Some((envelope, length)) = Envelope::parse(&sample[at..]).filter(ours) else { break Err(Garbage) };
            at += wire::LENGTH + length;
            let result = self.take(&mut stream, &envelope, sample.slice(at - length..at), now);
            if result.is_err() || at == sample.len() {
                break result;
            }
        };
        drop(stream);
        self.mailboxes.iter().for_each(|mailbox| mailbox.wake());
        result
    }

    fn take(&self, stream: &mut Stream, envelope: &Envelope, piece: Bytes, now: Nanos) -> Result<(), Garbage> {
        let Header { seq, time, mut lineage } = envelope.header;
        // A latched value may come twice. A sender whose heartbeat has not come yet will announce this one.
        if envelope.epoch != stream.epoch || seq < stream.next {
            return Ok(());
        }
        let Some(body) = stream.assemble(envelope, piece) else { return Ok(()) };
        let local = |time: Nanos| time.saturating_add_signed(stream.offset).min(now);
        (lineage.origin, lineage.depth) = (local(lineage.origin), self.graph.depth_across_link(lineage.depth));
        let header = Header { seq, time: local(time), lineage };
        let stale = now - header.time > STALE + 1000 * body.len() as Nanos && !self.graph.outputs[self.output].latched;
        if !stale {
            self.mailboxes.iter().try_for_each(|mailbox| mailbox.queue_bytes(header, &body)).map_err(|_| Garbage)?;
        }
        self.lose((seq - stream.next).saturating_add(stale.into()));
        stream.next = seq.saturating_add(1);
        Ok(())
    }
}

impl Stream {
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

#[cfg(test)]
mod tests {
    use super::*;
    use crate::engine::Counts;
    use crate::{Loader, Registry};

    const SECOND: Nanos = 1_000_000_000;

    fn receiver() -> Inbound {
        let text = "nodes.t = { kind = 'util.ticker', host = 'a' }\nnodes.p = { kind = 'util.probe', host = 'b', inputs.in = 't.out' }";
        let graph = Loader::new(&Registry::new()).parse(text).unwrap().0;
        Inbound::all(&graph, Some(1), &[Some((graph.outputs[0].message.mailbox)(&graph.edges[0]))]).remove(0)
    }

    /// A piece of a tick, which is two bytes long.
    fn piece(to: &Inbound, epoch: u64, seq: u64, time: Nanos, offset: usize, body: &[u8]) -> Bytes {
        let header = Header { seq, time, ..Header::default() };
        [&Envelope { fingerprint: to.fingerprint, epoch, header, total: 2, offset }.bytes(), body].concat().into()
    }

    fn counts(inbound: &Inbound) -> [u64; 3] {
        let Counts { sent, dropped, queued, .. } = inbound.mailboxes[0].counts();
        [sent, dropped, queued]
    }

    #[test]
    fn gaps_repeats_and_a_restart_all_add_up() {
        let inbound = receiver();
        inbound.announce(7, 0, 0);
        for seq in [0, 1, 1, 4] {
            inbound.receive(&piece(&inbound, 7, seq, 0, 0, &[0, 0]), 0).unwrap();
        }
        inbound.announce(7, 0, 6);
        inbound.announce(9, 0, 0);
        inbound.receive(&piece(&inbound, 7, 5, 0, 0, &[0, 0]), 0).unwrap();
        inbound.receive(&piece(&inbound, 9, 0, 0, 0, &[0, 0]), 0).unwrap();
        inbound.close();
        assert_eq!(counts(&inbound), [7, 3, 4]);
    }

    #[test]
    fn a_sample_may_hold_several_messages_and_those_before_garbage_count() {
        let inbound = receiver();
        inbound.announce(7, 0, 0);
        let joined = |seqs: [u64; 2]| seqs.map(|seq| piece(&inbound, 7, seq, 0, 0, &[0, 0])).concat();
        inbound.receive(&joined([0, 1]).into(), 0).unwrap();
        assert_eq!(inbound.receive(&[joined([2, 4]), vec![9]].concat().into(), 0), Err(Garbage));
        assert_eq!(counts(&inbound), [5, 1, 4]);
    }

    #[test]
    fn age_is_judged_on_our_clock_however_far_off_the_senders_is() {
        let inbound = receiver();
        inbound.announce(7, -500 * SECOND as i64, 0);
        inbound.receive(&piece(&inbound, 7, 0, 508 * SECOND, 0, &[0, 0]), 10 * SECOND).unwrap();
        inbound.receive(&piece(&inbound, 7, 1, 510 * SECOND, 0, &[0, 0]), 10 * SECOND).unwrap();
        assert_eq!(counts(&inbound), [2, 1, 1]);
    }

    #[test]
    fn a_message_needs_all_of_its_own_pieces_and_garbage_changes_nothing() {
        let inbound = receiver();
        inbound.announce(7, 0, 0);
        for (seq, offset) in [(0, 0), (1, 1), (2, 0), (2, 1)] {
            inbound.receive(&piece(&inbound, 7, seq, 0, offset, &[0]), 0).unwrap();
        }
        assert_eq!(inbound.receive(&piece(&inbound, 7, 99, 0, 0, &[0, 200]), 0), Err(Garbage));
        assert_eq!(inbound.receive(&Bytes::from_static(b"hello"), 0), Err(Garbage));
        assert_eq!(counts(&inbound), [3, 2, 1]);
    }
}
