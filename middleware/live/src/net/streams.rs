//! Drives the [`Streams`] to other hosts, on a thread that starts when the first is needed.

use std::collections::HashMap;
use std::collections::hash_map::Entry;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, Condvar, Mutex, Once, PoisonError, Weak};
use std::time::{Duration, Instant};

use bytes::Bytes;
use ethogram_core::graph::Plan;
use ethogram_core::link::{Neighbour, Outgoing, Progress, Streams, wire};
use ethogram_core::message::Nanos;
use ethogram_core::sync::lock;
use ethogram_observe::clock::now;
use zenoh::pubsub::Publisher;
use zenoh::sample::Locality;
use zenoh::{Session, Wait};

use super::Shared;
use super::outbound::{Outbound, SMALL, THREAD};
use crate::control::Event;

/// How often an idle thread looks whether the run is over.
const IDLE: Duration = Duration::from_secs(1);

/// By host.
type Publishers = HashMap<usize, Arc<Publisher<'static>>>;

pub(super) struct StreamDriver {
    /// With whether anything has gone in since they were last polled.
    state: Mutex<(Streams, bool)>,
    changed: Condvar,
    thread: Once,
    shared: Weak<Shared>,
    /// The session, and a publisher for each host's inbox.
    inboxes: Mutex<Option<(Session, Publishers)>>,
}

impl StreamDriver {
    pub(super) fn new(streams: Streams, outbound: &Outbound, shared: Weak<Shared>) -> Self {
        mark_streamed(&streams, outbound);
        let (state, changed, inboxes) = (Mutex::new((streams, false)), Condvar::new(), Mutex::default());
        Self { state, changed, thread: Once::new(), shared, inboxes }
    }

    /// A new reliable edge of a latched output starts with its last value.
    pub(super) fn reload(&self, graph: &Plan, outbound: &Outbound) {
        let streams = &mut lock(&self.state).0;
        streams.reload(&graph.topology);
        mark_streamed(streams, outbound);
        for output in Vec::from_iter(streams.outputs()) {
            if let Some((header, bytes)) = outbound.channel(output).latched() {
                streams.offer_latched(now(), output, header, &bytes.slice(wire::LENGTH..));
            }
        }
    }

    pub(super) fn suspend(&self, host: usize) {
        lock(&self.state).0.suspend(host);
    }

    pub(super) fn attach(&self, session: Option<&Session>) {
        *lock(&self.inboxes) = session.map(|session| (session.clone(), HashMap::new()));
    }

    /// Hands the streams something, and has what follows from it sent.
    pub(super) fn feed<T>(&self, work: impl FnOnce(&mut Streams, Nanos) -> T) -> T {
        self.thread.call_once(|| {
            let shared = self.shared.clone();
            let serve = move || while shared.upgrade().is_some_and(|shared| shared.streams.serve(&shared)) {};
            let _ = std::thread::Builder::new().name(THREAD.into()).spawn(serve);
        });
        let mut state = lock(&self.state);
        let result = work(&mut state.0, now());
        state.1 = true;
        drop(state);
        self.changed.notify_all();
        result
    }

    pub(super) fn connect(&self, neighbour: Neighbour, outbound: &Outbound) {
        let mut state = lock(&self.state);
        state.0.connect(now(), neighbour);
        let count = mark_streamed(&state.0, outbound);
        drop(state);
        if count > 0 {
            self.feed(|_, _| ());
        }
    }

    /// Sends what may leave, and waits until there may be more. Returns false once the run is over.
    fn serve(&self, shared: &Shared) -> bool {
        let mut state = lock(&self.state);
        state.1 = false;
        let datagrams = state.0.poll_transmit(now(), |output| shared.progress(output));
        std::iter::from_fn(|| state.0.poll_warning()).for_each(|line| _ = shared.events.send(Event::Warning(line)));
        drop(state);
        datagrams.into_iter().for_each(|Outgoing { host, bytes, .. }| self.put(shared, host, bytes));
        let state = lock(&self.state);
        let pause = state.0.poll_timeout(now()).map_or(IDLE, |due| Duration::from_nanos(due.saturating_sub(now())));
        drop(self.changed.wait_timeout_while(state, pause.min(IDLE), |(_, has_news)| !*has_news));
        !shared.is_closed.load(Relaxed)
    }

    /// A put that fails has lost its datagram, as a link may.
    pub(super) fn put(&self, shared: &Shared, host: usize, bytes: Bytes) {
        let publisher = lock(&self.inboxes).as_mut().and_then(|(session, publishers)| {
            if let Entry::Vacant(entry) = publishers.entry(host) {
                let builder = session.declare_publisher(shared.keys.inbox(&shared.graph().hosts[host]));
                let publisher = builder.priority(SMALL).allowed_destination(Locality::Remote).wait().ok()?;
                entry.insert(Arc::new(publisher));
            }
            publishers.get(&host).cloned()
        });
        let _ = publisher.map(|publisher| publisher.put(bytes).wait());
    }

    pub(super) fn stop_taking(&self) {
        lock(&self.state).0.stop_taking();
    }

    /// It is sent from this thread, so that it has left before the session closes.
    pub(super) fn say_goodbye(&self, shared: &Shared) {
        let (mut state, progress) = (lock(&self.state), |output| shared.progress(output));
        state.0.say_goodbye(progress);
        let datagrams = state.0.poll_transmit(now(), progress);
        drop(state);
        datagrams.into_iter().for_each(|Outgoing { host, bytes, .. }| self.put(shared, host, bytes));
    }

    /// Waits until the hosts that still answer have all that was sent, but for no longer than `limit`.
    pub(super) fn flush(&self, limit: Duration) {
        let (deadline, mut state) = (Instant::now() + limit, lock(&self.state));
        while state.0.is_busy(now()) && Instant::now() < deadline {
            let waited = self.changed.wait_timeout(state, Duration::from_millis(10));
            state = waited.unwrap_or_else(PoisonError::into_inner).0;
        }
    }

    pub(super) fn undelivered(&self) -> Vec<String> {
        lock(&self.state).0.undelivered(Nanos::MAX)
    }
}

/// Returns how many outputs are streamed. One that no longer is costs only its encoding.
fn mark_streamed(streams: &Streams, outbound: &Outbound) -> usize {
    streams.outputs().inspect(|&output| outbound.channel(output).is_streamed.store(true, Relaxed)).count()
}

impl Shared {
    fn progress(&self, output: usize) -> Progress {
        self.inbound_of(output, true).map_or(Progress::default(), |inbound| inbound.progress())
    }
}
