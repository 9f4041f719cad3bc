//! Publishes outputs, without ever letting a peer hold up a node.
//!
//! A `put` waits when a peer's buffers are full, so messages leave through queues with threads of
//! their own: one for small messages, one for large ones, and one for JSON. But a change of thread
//! costs a third of the whole hop. So a small message is put directly while the peers' heartbeats
//! show that there is room for it.

use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicIsize, AtomicU64};
use std::sync::{Arc, Mutex, Once, RwLock, mpsc};
use std::time::{Duration, Instant};

use bytes::Bytes;
use ethogram_core::graph::Plan;
use ethogram_core::link::wire::{self, Envelope, PIECE};
use ethogram_core::message::{Header, MessageType};
use ethogram_core::sync::{lock, read, write};
use ethogram_core::topology::Port;
use zenoh::bytes::{Encoding, ZBytes};
use zenoh::pubsub::Publisher;
use zenoh::qos::{CongestionControl, Priority};
use zenoh::sample::Locality;
use zenoh::{Session, Wait};

use super::keys::Keys;
use super::pool::Pool;
use super::queue::{Body, Job, Queue};
use super::samples::Sampled;
use super::session::Command;

/// The largest message that is copied whole to peers on this machine.
const WHOLE: usize = 1 << 20;
/// What may be put directly between two heartbeats. Three times this fits Zenoh's queue for one link.
const CREDIT: isize = 192 << 10;
/// What a message in shared memory takes of that. Its queue in Zenoh is a quarter of the size.
const SHARED_COST: usize = 256;

pub(super) const THREAD: &str = "zenoh publisher";
pub(super) const SMALL: Priority = Priority::DataHigh;

/// One key of an output.
#[derive(Default)]
pub(super) struct Topic {
    publisher: Mutex<Option<Arc<Publisher<'static>>>>,
    pub wanted: Arc<AtomicBool>,
}

/// An output's keys, and what it has sent.
pub(super) struct Channel {
    pub output: usize,
    /// `NODE.PORT`.
    pub name: String,
    message: MessageType,
    /// Some host takes it by a stream.
    pub is_streamed: AtomicBool,
    pub data: Topic,
    pub json: Topic,
    fingerprint: AtomicU64,
    /// How many messages have left, or were not wanted.
    pub sent: AtomicU64,
    /// It has had a large message. All later ones follow that, to keep their order.
    bulky: AtomicBool,
    /// Its last message, behind room for an envelope.
    pub latched: Mutex<Option<(Header, Bytes)>>,
    pub pool: Pool,
    pub sampled: Sampled,
}

impl Channel {
    fn new(output: usize, port: &Port) -> Self {
        let (data, json, fingerprint, sent, bulky, latched, pool, sampled, is_streamed) = Default::default();
        let (name, message) = (port.name.clone(), port.message.clone());
        Self { output, name, message, is_streamed, data, json, fingerprint, sent, bulky, latched, pool, sampled }
    }

    pub(super) fn is_wanted(&self) -> bool {
        self.data.wanted.load(SeqCst)
    }

    pub(super) fn latched(&self) -> Option<(Header, Bytes)> {
        lock(&self.latched).clone()
    }
}

#[derive(Clone, Copy, PartialEq)]
enum QueueKind {
    Small,
    Bulk,
    Json,
}

pub(super) struct Outbound {
    epoch: u64,
    session: Mutex<Option<Session>>,
    commands: mpsc::Sender<Command>,
    /// By output.
    channels: RwLock<Vec<Arc<Channel>>>,
    /// For each [`QueueKind`], with the start of its thread.
    queues: [(Arc<Queue>, Once); 3],
    credit: AtomicIsize,
    /// Some peer is on another machine.
    pub far: AtomicBool,
    /// Some link has no shared memory, so Zenoh may have to copy a message that is in it.
    pub copies: AtomicBool,
}

impl Outbound {
    pub(super) fn new(graph: &Plan, epoch: u64, commands: mpsc::Sender<Command>) -> Self {
        let queues = std::array::from_fn(|_| (Arc::default(), Once::new()));
        let (session, channels, credit, far, copies) = Default::default();
        let outbound = Self { epoch, session, commands, channels, queues, credit, far, copies };
        outbound.add_channels(graph);
        outbound
    }

    /// Gives each output of `graph` a channel that has none.
    pub(super) fn add_channels(&self, graph: &Plan) {
        let mut channels = write(&self.channels);
        let new = graph.outputs.iter().enumerate().skip(channels.len());
        channels.extend(new.map(|(output, port)| Arc::new(Channel::new(output, port))));
    }

    pub(super) fn channel(&self, output: usize) -> Arc<Channel> {
        read(&self.channels)[output].clone()
    }

    pub(super) fn release_pools(&self) {
        read(&self.channels).iter().for_each(|channel| channel.pool.release());
    }

    pub(super) fn attach(&self, session: &Session) {
        *lock(&self.session) = Some(session.clone());
    }

    /// Forgets a session that has been closed, and its keys.
    pub(super) fn detach(&self) {
        *lock(&self.session) = None;
        for topic in read(&self.channels).iter().flat_map(|channel| [&channel.data, &channel.json]) {
            *lock(&topic.publisher) = None;
            topic.wanted.store(false, SeqCst);
        }
    }

    pub(super) fn is_open(&self) -> bool {
        lock(&self.session).is_some()
    }

    /// Declares an output's data or JSON key, once.
    pub(super) fn declare(&self, output: usize, json: bool, keys: &Keys) -> zenoh::Result<()> {
        let channel = self.channel(output);
        let topic = if json { &channel.json } else { &channel.data };
        let session = lock(&self.session).clone();
        let Some(session) = session.filter(|_| lock(&topic.publisher).is_none()) else { return Ok(()) };
        let builder = if json {
            session
                .declare_publisher(keys.json(&channel.name))
                .priority(Priority::DataLow)
                .encoding(Encoding::APPLICATION_JSON)
        } else {
            channel.fingerprint.store(channel.message.fingerprint(), SeqCst);
            session.declare_publisher(keys.data(&channel.name)).priority(SMALL)
        };
        let publisher =
            builder.congestion_control(CongestionControl::Drop).allowed_destination(Locality::Remote).wait()?;
        let (publisher, wanted) = (lock(&topic.publisher).insert(Arc::new(publisher)).clone(), topic.wanted.clone());
        let commands = self.commands.clone();
        let listener = publisher.matching_listener().callback(move |status| {
            wanted.store(status.matching(), SeqCst);
            let _ = (!json).then(|| commands.send(Command::Beat));
        });
        listener.background().wait()
    }

    /// Puts JSON on a key that has no publisher.
    pub(super) fn put_once(&self, key: String, json: String) {
        let Some(session) = lock(&self.session).clone() else { return };
        let _ =
            session.put(key, json).encoding(Encoding::APPLICATION_JSON).allowed_destination(Locality::Remote).wait();
    }

    /// The peers keep up, so direct puts may go on.
    pub(super) fn grant_credit(&self) {
        self.credit.store(CREDIT, Relaxed);
    }

    /// Sends a latched value again, if a peer that awaits message `next` has missed it and it is not still on its way.
    pub(super) fn relatch(self: &Arc<Self>, output: usize, next: u64) {
        let channel = self.channel(output);
        let missed = |(header, _): &(Header, Bytes)| (next..channel.sent.load(SeqCst)).contains(&header.seq);
        if let Some((header, bytes)) = channel.latched().filter(missed) {
            let (kind, mut message) = (self.kind(&channel, bytes.len()), bytes.to_vec());
            if kind == QueueKind::Small || self.is_idle(kind) {
                self.seal(&channel, header, &mut message);
                self.queue(kind).push(Job { output, seq: header.seq, body: Body::Plain(message) });
            }
        }
    }

    fn kind(&self, channel: &Channel, length: usize) -> QueueKind {
        if length > PIECE + wire::LENGTH {
            channel.bulky.store(true, Relaxed);
            if channel.pool.want(length) {
                let _ = self.commands.send(Command::Beat);
            }
        }
        if channel.bulky.load(Relaxed) { QueueKind::Bulk } else { QueueKind::Small }
    }

    /// Writes the envelope into the room at the start of `message`.
    pub(super) fn seal(&self, channel: &Channel, header: Header, message: &mut [u8]) {
        let (fingerprint, total) = (channel.fingerprint.load(Relaxed), message.len() - wire::LENGTH);
        let envelope = Envelope { fingerprint, epoch: self.epoch, header, total, offset: 0 };
        message[..wire::LENGTH].copy_from_slice(&envelope.bytes());
    }

    fn is_idle(&self, kind: QueueKind) -> bool {
        self.queues[kind as usize].0.is_idle()
    }

    /// Whether a put of `cost` bytes can neither wait nor overtake another.
    fn is_clear(&self, kind: QueueKind, cost: usize) -> bool {
        let cost = cost as isize + 32;
        self.credit.load(Relaxed) > 0 && self.credit.fetch_sub(cost, Relaxed) >= cost && self.is_idle(kind)
    }

    /// Sends a sealed message. A large one is taken out of `message`.
    pub(super) fn publish(self: &Arc<Self>, channel: &Channel, seq: u64, message: &mut Vec<u8>) {
        let output = channel.output;
        match self.kind(channel, message.len()) {
            QueueKind::Small if self.is_clear(QueueKind::Small, message.len()) => {
                self.put(QueueKind::Small, Job { output, seq, body: Body::Plain(message.clone()) });
            }
            QueueKind::Small => self.queue(QueueKind::Small).append(output, seq, message),
            kind => self.queue(kind).push(Job { output, seq, body: Body::Plain(std::mem::take(message)) }),
        }
    }

    /// Sends a sealed message that is in shared memory.
    pub(super) fn publish_shared(self: &Arc<Self>, job: Job) {
        if !self.copies.load(Relaxed) && self.is_clear(QueueKind::Bulk, SHARED_COST) {
            self.put(QueueKind::Bulk, job);
        } else {
            self.queue(QueueKind::Bulk).push(job);
        }
    }

    pub(super) fn publish_json(self: &Arc<Self>, output: usize, seq: u64, message: Vec<u8>) {
        self.queue(QueueKind::Json).push(Job { output, seq, body: Body::Plain(message) });
    }

    fn queue(self: &Arc<Self>, kind: QueueKind) -> &Queue {
        let (queue, thread) = &self.queues[kind as usize];
        thread.call_once(|| {
            let (queue, outbound) = (queue.clone(), Arc::downgrade(self));
            let work =
                move || while queue.serve(|job| _ = outbound.upgrade().map(|outbound| outbound.put(kind, job))) {};
            let _ = std::thread::Builder::new().name(THREAD.into()).spawn(work);
        });
        queue
    }

    /// A put that fails has lost its messages, which the receiver finds from the sequence numbers.
    fn put(&self, kind: QueueKind, Job { output, seq, body }: Job) {
        let channel = self.channel(output);
        let topic = if kind == QueueKind::Json { &channel.json } else { &channel.data };
        let Some(publisher) = lock(&topic.publisher).clone() else { return };
        let put_bulk = |piece: ZBytes| {
            let Some(session) = lock(&self.session).clone() else { return };
            let _ = session.put(publisher.key_expr(), piece).allowed_destination(Locality::Remote).wait();
        };
        let whole = if self.far.load(Relaxed) { PIECE } else { WHOLE };
        match (kind, body) {
            (_, Body::Shared(message)) => put_bulk(message.into()),
            (QueueKind::Json, Body::Plain(message)) => {
                let json = channel.message.to_json(&Bytes::from(message).slice(wire::LENGTH..));
                let _ = json.map(|json| publisher.put(json.to_string()).wait());
                return;
            }
            (QueueKind::Small, Body::Plain(messages)) => _ = publisher.put(messages).wait(),
            (QueueKind::Bulk, Body::Plain(message)) if message.len() <= whole + wire::LENGTH => {
                put_bulk(message.into())
            }
            (QueueKind::Bulk, Body::Plain(message)) => wire::pieces(&message).for_each(|piece| put_bulk(piece.into())),
        }
        channel.sent.fetch_max(seq + 1, SeqCst);
    }

    /// Waits for the queues to empty, for a limited time. Nothing is sent after this.
    pub(super) fn close(&self, limit: Duration) {
        let deadline = Instant::now() + limit;
        self.queues.iter().for_each(|(queue, _)| queue.close(deadline.saturating_duration_since(Instant::now())));
    }
}
