//! Hands the messages of another host's output to the queues of the nodes that take it.

use std::sync::atomic::AtomicU64;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Mutex};

use bytes::Bytes;
use ethogram_core::link::{Announcement, Garbage, Incoming, PortStatus, Progress, Receiver};
use ethogram_core::message::{AnyMailbox, Header, Nanos};
use ethogram_core::sync::lock;
use ethogram_core::topology::Topology;

pub(super) struct Inbound {
    pub output: usize,
    pub is_reliable: bool,
    state: Mutex<State>,
    /// The token of the sender's pool that we have mapped.
    pool: AtomicU64,
}

struct State {
    receiver: Receiver,
    queues: Queues,
}

struct Queues {
    mailboxes: Arc<[Arc<dyn AnyMailbox>]>,
    is_reliable: bool,
    is_latched: bool,
    /// The last message of a latched output, for an edge that a reload adds.
    last: Option<(Header, Bytes)>,
}

impl Queues {
    fn push(&mut self, header: Header, body: &Bytes) -> Result<(), Garbage> {
        self.mailboxes.iter().try_for_each(|mailbox| mailbox.queue_bytes(header, body)).map_err(|_| Garbage)?;
        self.last = self.is_latched.then(|| (header, body.clone()));
        Ok(())
    }

    fn lose(&self, count: Option<u64>) {
        count.into_iter().for_each(|count| self.mailboxes.iter().for_each(|it| it.lose(count, self.is_reliable)));
    }
}

impl Inbound {
    /// One for each output of another host that a node of `host` takes, in the order of the outputs. The reliable edges
    /// have their own, which comes second. Those that are among the `earlier` ones go on.
    pub(super) fn all(
        graph: &Topology,
        host: Option<usize>,
        mailboxes: &[Option<Arc<dyn AnyMailbox>>],
        earlier: &[Arc<Self>],
        has_sent: impl Fn(usize) -> bool,
    ) -> Vec<Arc<Self>> {
        let inbound = |output: usize, is_reliable: bool| {
            let port = &graph.outputs[output];
            let edges = port.edges.iter().filter(|&&edge| graph.edges[edge].queue.is_reliable == is_reliable);
            let mailboxes: Arc<[_]> = edges.filter_map(|&edge| mailboxes[edge].clone()).collect();
            if host? == graph.nodes[port.node].host || mailboxes.is_empty() {
                return None;
            }
            if let Some(kept) = Self::find(earlier, output, is_reliable) {
                kept.rewire(mailboxes);
                return Some(kept);
            }
            let receiver = Receiver::new(graph, output, is_reliable);
            let receiver = if has_sent(output) { receiver.joining() } else { receiver };
            let queues = Queues { mailboxes, is_reliable, is_latched: port.latched, last: None };
            Some(Arc::new(Self { output, is_reliable, state: State { receiver, queues }.into(), pool: 0.into() }))
        };
        (0..graph.outputs.len()).flat_map(|output| [inbound(output, false), inbound(output, true)]).flatten().collect()
    }

    pub(super) fn find(all: &[Arc<Self>], output: usize, is_reliable: bool) -> Option<Arc<Self>> {
        let found = all.binary_search_by_key(&(output, is_reliable), |it| (it.output, it.is_reliable));
        found.ok().map(|at| all[at].clone())
    }

    fn rewire(&self, mailboxes: Arc<[Arc<dyn AnyMailbox>]>) {
        self.with_state(|State { queues, .. }| {
            for new in mailboxes.iter().filter(|new| !queues.mailboxes.iter().any(|old| Arc::ptr_eq(old, new))) {
                queues.last.iter().for_each(|(header, body)| _ = new.queue_bytes(*header, body));
            }
            queues.mailboxes = mailboxes;
        });
    }

    /// Counts on each edge what the receiver finds to be lost while it does `work`, and then wakes the nodes.
    fn with_state<T>(&self, work: impl FnOnce(&mut State) -> T) -> T {
        let mut state = lock(&self.state);
        let (result, lost) = (work(&mut state), state.receiver.take_lost());
        state.queues.lose(lost);
        let mailboxes = state.queues.mailboxes.clone();
        drop(state);
        mailboxes.iter().for_each(|mailbox| mailbox.wake());
        result
    }

    pub(super) fn announce(&self, announcement: Announcement) {
        self.with_state(|State { receiver, .. }| {
            if receiver.epoch() != announcement.epoch && !announcement.is_refused {
                self.mapped(0);
            }
            receiver.announce(announcement);
        });
    }

    pub(super) fn status(&self) -> PortStatus {
        PortStatus { count: lock(&self.state).receiver.next(), pool: self.pool.load(Relaxed), lacks_subscriber: false }
    }

    pub(super) fn has_stream(&self) -> bool {
        lock(&self.state).receiver.has_stream()
    }

    pub(super) fn mapped(&self, pool: u64) {
        self.pool.store(pool, Relaxed);
    }

    pub(super) fn close(&self, hears_source: bool) {
        self.with_state(|state| state.receiver.close(hears_source));
    }

    /// Queues the messages of a sample, up to the first that is garbage, and then wakes their nodes.
    pub(super) fn receive(&self, sample: &Bytes, now: Nanos) -> Result<(), Garbage> {
        self.with_state(|it| it.receiver.receive(now, sample, |header, body| it.queues.push(header, &body)))
    }

    /// As [`receive`](Self::receive). A loss is counted before the messages behind it, so that nodes hear of it first.
    pub(super) fn receive_streamed(&self, incoming: &Incoming, now: Nanos) -> Result<(), Garbage> {
        self.with_state(|State { receiver, queues }| {
            let mut messages = Vec::new();
            let result = receiver.receive_streamed(now, incoming, |header, body| {
                messages.push((header, body));
                Ok(())
            });
            queues.lose(receiver.take_lost());
            let unreadable = messages.iter().filter(|(header, body)| queues.push(*header, body).is_err()).count();
            if unreadable > 0 {
                queues.lose(Some(unreadable as u64));
                return Err(Garbage);
            }
            result
        })
    }

    pub(super) fn progress(&self) -> Progress {
        let State { receiver, queues } = &*lock(&self.state);
        receiver.progress(queues.mailboxes.iter().map(|mailbox| mailbox.counts().queued).max().unwrap_or(0))
    }
}

#[cfg(test)]
mod tests {
    use ethogram_core::link::wire::Envelope;
    use ethogram_core::message::Counts;
    use ethogram_core::{Loader, MessageType, Registry, Tick};

    use super::*;

    const SECOND: Nanos = 1_000_000_000;

    fn receiver() -> Arc<Inbound> {
        let text = "nodes.t = { kind = 'util.ticker', host = 'a' }\nnodes.p = { kind = 'util.probe', host = 'b', inputs.in = 't.out' }";
        let graph = Loader::new(&Registry::new()).parse(text).unwrap().0;
        Inbound::all(&graph, Some(1), &[Some(graph.edges[0].message.mailbox(graph.edges[0].queue))], &[], |_| false)
            .remove(0)
    }

    /// A piece of a tick, which is two bytes long.
    fn piece(epoch: u64, seq: u64, time: Nanos, offset: usize, body: &[u8]) -> Bytes {
        let header = Header { seq, time, ..Header::default() };
        [
            &Envelope { fingerprint: MessageType::of::<Tick>().fingerprint(), epoch, header, total: 2, offset }.bytes(),
            body,
        ]
        .concat()
        .into()
    }

    fn announcement(epoch: u64, offset: i64, sent: u64) -> Announcement {
        Announcement {
            epoch,
            offset,
            sent,
            is_last: false,
            has_streams: true,
            fingerprint: MessageType::of::<Tick>().fingerprint(),
            is_refused: false,
        }
    }

    fn counts(inbound: &Inbound) -> [u64; 3] {
        let Counts { sent, dropped, queued, .. } = lock(&inbound.state).queues.mailboxes[0].counts();
        [sent, dropped, queued]
    }

    #[test]
    fn gaps_repeats_and_a_restart_all_add_up() {
        let inbound = receiver();
        inbound.announce(announcement(7, 0, 0));
        for seq in [0, 1, 1, 4] {
            inbound.receive(&piece(7, seq, 0, 0, &[0, 0]), 0).unwrap();
        }
        inbound.announce(announcement(7, 0, 6));
        inbound.announce(announcement(9, 0, 0));
        inbound.receive(&piece(7, 5, 0, 0, &[0, 0]), 0).unwrap();
        inbound.receive(&piece(9, 0, 0, 0, &[0, 0]), 0).unwrap();
        inbound.close(true);
        assert_eq!(counts(&inbound), [7, 3, 4]);
    }

    #[test]
    fn a_sample_may_hold_several_messages_and_those_before_garbage_count() {
        let inbound = receiver();
        inbound.announce(announcement(7, 0, 0));
        let joined = |seqs: [u64; 2]| seqs.map(|seq| piece(7, seq, 0, 0, &[0, 0])).concat();
        inbound.receive(&joined([0, 1]).into(), 0).unwrap();
        assert_eq!(inbound.receive(&[joined([2, 4]), vec![9]].concat().into(), 0), Err(Garbage));
        assert_eq!(counts(&inbound), [5, 1, 4]);
    }

    #[test]
    fn age_is_judged_on_our_clock_however_far_off_the_senders_is() {
        let inbound = receiver();
        inbound.announce(announcement(7, -500 * SECOND as i64, 0));
        inbound.receive(&piece(7, 0, 508 * SECOND, 0, &[0, 0]), 10 * SECOND).unwrap();
        inbound.receive(&piece(7, 1, 510 * SECOND, 0, &[0, 0]), 10 * SECOND).unwrap();
        assert_eq!(counts(&inbound), [2, 1, 1]);
    }

    #[test]
    fn a_message_needs_all_of_its_own_pieces_and_garbage_changes_nothing() {
        let inbound = receiver();
        inbound.announce(announcement(7, 0, 0));
        for (seq, offset) in [(0, 0), (1, 1), (2, 0), (2, 1)] {
            inbound.receive(&piece(7, seq, 0, offset, &[0]), 0).unwrap();
        }
        assert_eq!(inbound.receive(&piece(7, 99, 0, 0, &[0, 200]), 0), Err(Garbage));
        assert_eq!(inbound.receive(&Bytes::from_static(b"hello"), 0), Err(Garbage));
        assert_eq!(counts(&inbound), [3, 2, 1]);
    }
}
