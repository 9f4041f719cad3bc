//! The thread that takes samples from the readers, follows discovery, and writes what had to wait for it.

use std::sync::atomic::AtomicBool;
use std::sync::atomic::Ordering::SeqCst;
use std::sync::{Arc, Mutex, Weak};
use std::task::{Wake, Waker};
use std::thread::{JoinHandle, Thread};
use std::time::{Duration, Instant};

use bytes::Bytes;
use ethogram_core::sync::lock;
use rustdds::dds::ReadError;
use rustdds::{DomainParticipant, GUID, SequenceNumber, StatusEvented, Timestamp, WriteOptions};

use super::discovery::Discovery;
use super::payload::{Reader, Sample};
use super::{Endpoint, TransportError, failed};

/// How often discovery's events are looked at, and how often while a write waits for one.
const POLL: [Duration; 2] = [Duration::from_millis(50), Duration::from_millis(2)];
/// How often discovery's table is read when there was no event.
const REFRESH: Duration = Duration::from_secs(2);
/// The most writes that may wait for discovery, and how long they do.
const MAX_WAITING: (usize, Duration) = (1024, Duration::from_secs(10));

type OnSample = Box<dyn Fn(Sample) + Send>;
/// A write that waits for its reader to be discovered. It returns whether it is done.
type Attempt = Box<dyn FnMut(&Discovery) -> bool + Send>;

pub(super) struct Receiver {
    shared: Arc<Shared>,
    thread: Option<JoinHandle<()>>,
    waiting_room: WaitingRoom,
}

#[derive(Default)]
struct Shared {
    listeners: Mutex<Vec<Weak<Listener>>>,
    waiting: Mutex<Vec<(Instant, Attempt)>>,
    discovery: Arc<Mutex<Discovery>>,
    is_closed: AtomicBool,
}

struct Listener {
    reader: Mutex<(Reader, OnSample)>,
    signal: Arc<Signal>,
}

/// Says that a reader has samples.
struct Signal {
    is_set: AtomicBool,
    thread: Thread,
}

impl Wake for Signal {
    fn wake(self: Arc<Self>) {
        self.is_set.store(true, SeqCst);
        self.thread.unpark();
    }
}

/// Holds back a write until its reader is known, as a volatile writer gives a reader nothing from before that.
#[derive(Clone)]
pub(super) struct WaitingRoom(Arc<Shared>, Thread);

impl WaitingRoom {
    /// Makes the attempt now, and again until it is done. Attempts that wait keep their order.
    pub(super) fn attempt(&self, mut attempt: impl FnMut(&Discovery) -> bool + Send + 'static) {
        let mut waiting = lock(&self.0.waiting);
        if !attempt(&lock(&self.0.discovery)) && waiting.len() < MAX_WAITING.0 {
            waiting.push((Instant::now(), Box::new(attempt)));
            self.1.unpark();
        }
    }
}

impl Receiver {
    pub(super) fn start(participant: DomainParticipant) -> Result<Self, TransportError> {
        let shared = Arc::new(Shared::default());
        let own = shared.clone();
        let thread = std::thread::Builder::new().name("ros2 dds".into()).spawn(move || own.run(&participant));
        let thread = thread.map_err(failed)?;
        Ok(Self { waiting_room: WaitingRoom(shared.clone(), thread.thread().clone()), shared, thread: Some(thread) })
    }

    pub(super) fn discovery(&self) -> Arc<Mutex<Discovery>> {
        self.shared.discovery.clone()
    }

    pub(super) fn waiting_room(&self) -> WaitingRoom {
        self.waiting_room.clone()
    }

    /// Hands the reader's samples to `on_sample`, for as long as the result is kept.
    pub(super) fn listen(&self, reader: Reader, on_sample: impl Fn(Sample) + Send + 'static) -> Endpoint {
        let signal = Arc::new(Signal { is_set: AtomicBool::new(false), thread: self.waiting_room.1.clone() });
        let listener = Arc::new(Listener { reader: Mutex::new((reader, Box::new(on_sample))), signal: signal.clone() });
        lock(&self.shared.listeners).push(Arc::downgrade(&listener));
        signal.wake();
        Box::new(listener)
    }
}

impl Drop for Receiver {
    fn drop(&mut self) {
        self.shared.is_closed.store(true, SeqCst);
        self.waiting_room.1.unpark();
        let _ = self.thread.take().map(JoinHandle::join);
        lock(&self.shared.waiting).clear();
    }
}

impl Shared {
    fn run(&self, participant: &DomainParticipant) {
        let events = participant.status_listener();
        let (mut polled, mut refreshed) = (Instant::now(), Instant::now());
        while !self.is_closed.load(SeqCst) {
            lock(&self.listeners).retain(|listener| listener.strong_count() > 0);
            let listeners: Vec<_> = lock(&self.listeners).iter().filter_map(Weak::upgrade).collect();
            listeners.into_iter().for_each(|listener| listener.take_samples());
            let period = POLL[usize::from(!lock(&self.waiting).is_empty())];
            if polled.elapsed() >= period {
                polled = Instant::now();
                let (mut waiting, mut discovery) = (lock(&self.waiting), lock(&self.discovery));
                let news = std::iter::from_fn(|| events.try_recv_status()).map(|event| discovery.note(event)).count();
                if news > 0 || refreshed.elapsed() >= REFRESH {
                    refreshed = polled;
                    discovery.refresh(participant);
                }
                waiting.retain_mut(|(since, attempt)| !attempt(&discovery) && since.elapsed() < MAX_WAITING.1);
            }
            std::thread::park_timeout(period.saturating_sub(polled.elapsed()));
        }
    }
}

impl Listener {
    fn take_samples(&self) {
        if !self.signal.is_set.swap(false, SeqCst) {
            return;
        }
        let (reader, on_sample) = &*lock(&self.reader);
        reader.set_waker(Some(Waker::from(self.signal.clone())));
        reader.drain_read_notifications();
        // A flood on one topic must not starve the others.
        for _ in 0..64 {
            match reader.try_take_one() {
                Ok(Some(sample)) => on_sample(sample),
                Err(ReadError::Deserialization { .. }) => on_sample(unreadable()),
                Ok(None) | Err(_) => return,
            }
        }
        self.signal.clone().wake();
    }
}

/// Stands for a sample in another encoding than CDR, so that it is counted as malformed.
fn unreadable() -> Sample {
    Sample {
        receive_instant: Timestamp::now(),
        writer_guid: GUID::GUID_UNKNOWN,
        sequence_number: SequenceNumber::default(),
        write_options: WriteOptions::default(),
        sample: Bytes::new(),
    }
}
