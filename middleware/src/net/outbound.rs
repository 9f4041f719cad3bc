//! Publishes outputs, without ever letting a peer hold up a node.
//!
//! A `put` waits when a peer's buffers are full, so messages leave through queues with threads of
//! their own: one for small messages, one for large ones, and one for JSON. But a change of thread
//! costs a third of the whole hop. So a small message is put directly while the peers' heartbeats
//! show that there is room for it.

use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::sync::atomic::{AtomicBool, AtomicIsize, AtomicU64, AtomicUsize};
use std::sync::{Arc, Mutex, OnceLock, mpsc};
use std::time::{Duration, Instant};

use bytes::Bytes;
use zenoh::bytes::{Encoding, ZBytes};
use zenoh::pubsub::Publisher;
use zenoh::qos::{CongestionControl, Priority};
use zenoh::sample::Locality;
use zenoh::{Session, Wait};

use super::keys::Keys;
use super::wire::{self, Envelope};
use crate::engine::Outlet;
use crate::graph::Plan;
use crate::lock;
use crate::message::{Header, Payload};

/// A larger message crosses a network in pieces of this size. Zenoh would give the whole of it one
/// deadline, and drop it on a slow link; each piece gets its own.
pub(super) const PIECE: usize = 32 << 10;
/// The largest message that goes whole to peers on this machine, through shared memory if that is on.
const WHOLE: usize = 1 << 20;
/// What may be put directly between two heartbeats. Three times this fits Zenoh's queue for one link.
const CREDIT: isize = 192 << 10;
/// What may wait in each queue. A message that does not fit is lost, and its receiver counts it.
const QUEUE_BYTES: usize = 80 << 20;
/// What a queued message is reckoned to take besides its bytes.
const OVERHEAD: usize = 1 << 10;

pub(super) const SMALL: Priority = Priority::DataHigh;

/// One key of an output.
#[derive(Default)]
struct Topic {
    publisher: OnceLock<Publisher<'static>>,
    wanted: Arc<AtomicBool>,
}

#[derive(Default)]
struct Channel {
    data: Topic,
    json: Topic,
    fingerprint: AtomicU64,
    /// How many messages have left, or were not wanted.
    sent: AtomicU64,
    /// It has had a large message. All later ones follow that, to keep their order.
    bulky: AtomicBool,
    latched: Mutex<Option<(Header, Bytes)>>,
}

#[derive(Clone, Copy, PartialEq)]
enum Way {
    Small,
    Bulk,
    Json,
}

enum Job {
    /// An output's message, behind room for its envelope.
    Put(usize, Header, Vec<u8>),
    Flush(mpsc::Sender<()>),
}

#[derive(Default)]
struct Queue {
    jobs: OnceLock<mpsc::Sender<Job>>,
    bytes: AtomicUsize,
}

pub(super) struct Outbound {
    graph: Arc<Plan>,
    epoch: u64,
    session: OnceLock<Session>,
    channels: Vec<Channel>,
    queues: [Queue; 3],
    credit: AtomicIsize,
    /// Some peer is on another machine.
    pub far: AtomicBool,
}

impl Outbound {
    pub(super) fn new(graph: Arc<Plan>, epoch: u64) -> Self {
        let channels = graph.outputs.iter().map(|_| Channel::default()).collect();
        let (session, queues, credit, far) = Default::default();
        Self { graph, epoch, session, channels, queues, credit, far }
    }

    pub(super) fn attach(&self, session: &Session) {
        let _ = self.session.set(session.clone());
    }

    pub(super) fn is_open(&self) -> bool {
        self.session.get().is_some()
    }

    pub(super) fn outlet(self: &Arc<Self>, output: usize) -> Box<dyn Outlet + Send> {
        Box::new(Port { outbound: self.clone(), output, latched: self.graph.outputs[output].latched, size: 0 })
    }

    /// Declares an output's data or JSON key, once. `changed` is called when it gains or loses its subscribers.
    pub(super) fn declare(
        &self,
        output: usize,
        json: bool,
        keys: &Keys,
        changed: impl Fn() + Send + Sync + 'static,
    ) -> zenoh::Result<()> {
        let (port, channel) = (&self.graph.outputs[output], &self.channels[output]);
        let topic = if json { &channel.json } else { &channel.data };
        let Some(session) = self.session.get().filter(|_| topic.publisher.get().is_none()) else { return Ok(()) };
        let builder = if json {
            session
                .declare_publisher(keys.json(&port.name))
                .priority(Priority::DataLow)
                .encoding(Encoding::APPLICATION_JSON)
        } else {
            channel.fingerprint.store(port.message.fingerprint(), SeqCst);
            session.declare_publisher(keys.data(&port.name)).priority(SMALL)
        };
        let publisher =
            builder.congestion_control(CongestionControl::Drop).allowed_destination(Locality::Remote).wait()?;
        let (publisher, wanted) = (topic.publisher.get_or_init(|| publisher), topic.wanted.clone());
        let listener = publisher.matching_listener().callback(move |status| {
            wanted.store(status.matching(), SeqCst);
            changed();
        });
        listener.background().wait()
    }

    pub(super) fn is_wanted(&self, output: usize) -> bool {
        self.channels[output].data.wanted.load(SeqCst)
    }

    pub(super) fn sent(&self, output: usize) -> u64 {
        self.channels[output].sent.load(SeqCst)
    }

    /// The peers keep up, so direct puts may go on.
    pub(super) fn grant_credit(&self) {
        self.credit.store(CREDIT, Relaxed);
    }

    pub(super) fn latched(&self, output: usize) -> Option<(Header, Bytes)> {
        lock(&self.channels[output].latched).clone()
    }

    /// Sends a latched value again, if a peer that awaits message `next` has missed it and it is not still on its way.
    pub(super) fn relatch(self: &Arc<Self>, output: usize, next: u64) {
        let missed = |(header, _): &(Header, Bytes)| (next..self.sent(output)).contains(&header.seq);
        if let Some((header, bytes)) = self.latched(output).filter(missed) {
            let way = self.way(output, bytes.len());
            if way == Way::Small || self.queues[way as usize].bytes.load(SeqCst) == 0 {
                self.enqueue(way, output, header, bytes.to_vec());
            }
        }
    }

    fn way(&self, output: usize, length: usize) -> Way {
        let bulky = &self.channels[output].bulky;
        if length > PIECE + wire::LENGTH {
            bulky.store(true, Relaxed);
        }
        if bulky.load(Relaxed) { Way::Bulk } else { Way::Small }
    }

    fn publish(self: &Arc<Self>, output: usize, header: Header, buffer: Vec<u8>) {
        let way = self.way(output, buffer.len());
        let cost = buffer.len() as isize + 32;
        let direct = way == Way::Small && self.credit.load(Relaxed) > 0 && self.credit.fetch_sub(cost, Relaxed) >= cost;
        if direct && self.queues[way as usize].bytes.load(SeqCst) == 0 {
            self.put(way, output, header, buffer);
        } else {
            self.enqueue(way, output, header, buffer);
        }
    }

    fn enqueue(self: &Arc<Self>, way: Way, output: usize, header: Header, buffer: Vec<u8>) {
        let queue = &self.queues[way as usize];
        if queue.bytes.load(SeqCst) + buffer.len() > QUEUE_BYTES {
            return;
        }
        queue.bytes.fetch_add(buffer.len() + OVERHEAD, SeqCst);
        let jobs = queue.jobs.get_or_init(|| {
            let ((jobs, waiting), outbound) = (mpsc::channel(), Arc::downgrade(self));
            let work = move || {
                waiting
                    .iter()
                    .map_while(|job| Some((outbound.upgrade()?, job)))
                    .for_each(|(outbound, job)| outbound.work(way, job))
            };
            let _ = std::thread::Builder::new().name("publisher".into()).spawn(work);
            jobs
        });
        let _ = jobs.send(Job::Put(output, header, buffer));
    }

    fn work(&self, way: Way, job: Job) {
        match job {
            Job::Flush(done) => _ = done.send(()),
            Job::Put(output, header, buffer) => {
                let size = buffer.len() + OVERHEAD;
                self.put(way, output, header, buffer);
                self.queues[way as usize].bytes.fetch_sub(size, SeqCst);
            }
        }
    }

    /// A put that fails has lost its message, which the receiver finds from the sequence numbers.
    fn put(&self, way: Way, output: usize, header: Header, mut buffer: Vec<u8>) {
        let channel = &self.channels[output];
        if way == Way::Json {
            let json = (self.graph.outputs[output].message.to_json)(&Bytes::from(buffer).slice(wire::LENGTH..));
            if let (Some(publisher), Ok(json)) = (channel.json.publisher.get(), json) {
                let _ = publisher.put(json.to_string()).wait();
            }
            return;
        }
        let (Some(session), Some(publisher)) = (self.session.get(), channel.data.publisher.get()) else { return };
        let total = buffer.len() - wire::LENGTH;
        let envelope =
            Envelope { fingerprint: channel.fingerprint.load(Relaxed), epoch: self.epoch, header, total, offset: 0 };
        buffer[..wire::LENGTH].copy_from_slice(&envelope.bytes());
        let put_bulk = |piece: Vec<u8>| {
            _ = session.put(publisher.key_expr(), ZBytes::from(piece)).allowed_destination(Locality::Remote).wait()
        };
        if way == Way::Small {
            let _ = publisher.put(buffer).wait();
        } else if total <= PIECE || total <= WHOLE && !self.far.load(Relaxed) {
            put_bulk(buffer);
        } else {
            for (index, piece) in buffer[wire::LENGTH..].chunks(PIECE).enumerate() {
                put_bulk([&Envelope { offset: index * PIECE, ..envelope }.bytes(), piece].concat());
            }
        }
        channel.sent.fetch_max(header.seq + 1, SeqCst);
    }

    /// Waits for the queues to empty, for a limited time.
    pub(super) fn flush(&self, limit: Duration) {
        let deadline = Instant::now() + limit;
        for jobs in self.queues.iter().filter_map(|queue| queue.jobs.get()) {
            let (done, flushed) = mpsc::channel();
            let _ = jobs.send(Job::Flush(done));
            let _ = flushed.recv_timeout(deadline.saturating_duration_since(Instant::now()));
        }
    }
}

/// An output's end of it, on the node's thread.
struct Port {
    outbound: Arc<Outbound>,
    output: usize,
    latched: bool,
    /// Of the last message, as a guess at the next.
    size: usize,
}

impl Outlet for Port {
    fn is_wanted(&self) -> bool {
        let channel = &self.outbound.channels[self.output];
        self.latched || channel.data.wanted.load(Relaxed) || channel.json.wanted.load(Relaxed)
    }

    fn offer(&mut self, header: &Header, message: &dyn Payload, echo: bool) -> Result<(), String> {
        let channel = &self.outbound.channels[self.output];
        let (data, json) = (channel.data.wanted.load(Relaxed), echo && channel.json.wanted.load(Relaxed));
        if !data {
            channel.sent.store(header.seq + 1, Relaxed);
            if !json && !self.latched {
                return Ok(());
            }
        }
        let mut buffer = Vec::with_capacity(self.size + wire::LENGTH + 8);
        buffer.resize(wire::LENGTH, 0);
        message.encode(&mut buffer).map_err(|error| {
            channel.sent.fetch_max(header.seq + 1, SeqCst);
            error.to_string()
        })?;
        self.size = buffer.len() - wire::LENGTH;
        if self.latched {
            *lock(&channel.latched) = Some((*header, Bytes::copy_from_slice(&buffer)));
        }
        if json {
            self.outbound.enqueue(Way::Json, self.output, *header, buffer.clone());
        }
        if data {
            self.outbound.publish(self.output, *header, buffer);
        }
        Ok(())
    }
}
