//! Holds the motors' pins, and stops them when a command lapses or anything in the process panics.
//!
//! Live, it has a thread of its own, so a behaviour that hangs cannot hold it up. In virtual time
//! the emulated board fires it, whether or not the motors' node still runs.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, Once, Weak};
use std::thread::{self, Thread};
use std::time::{Duration, Instant};

use super::bridge::Bridge;
use crate::board::emulated::{EmulatedBoard, VirtualTimer};
use crate::board::{Fault, lock};

/// How many panics this process has had.
static PANICS: AtomicU64 = AtomicU64::new(0);
/// The watchdogs' threads, which a panic wakes.
static THREADS: Mutex<Vec<Thread>> = Mutex::new(Vec::new());

#[derive(Default)]
struct WatchdogState {
    bridges: Vec<Bridge>,
    /// When the motors stop, on the run's clock. `None` while they stand.
    deadline: Option<Duration>,
    trips: u64,
}

impl WatchdogState {
    /// Stops every motor. Pins that refuse are let go of, which is the other way to make them low.
    fn halt(&mut self) {
        self.deadline = None;
        if self.bridges.iter_mut().any(|bridge| bridge.set(0.0).is_err()) {
            self.bridges.clear();
        }
    }

    fn trip(&mut self) {
        if self.deadline.is_some() {
            self.trips += 1;
            self.halt();
        }
    }
}

impl VirtualTimer for Mutex<WatchdogState> {
    fn due(&self) -> Option<Duration> {
        lock(self).deadline
    }

    fn fire(&self) {
        lock(self).trip();
    }
}

/// Owns the motors' pins. Dropping it stops them.
#[derive(Default)]
pub(super) struct Watchdog {
    state: Arc<Mutex<WatchdogState>>,
    thread: Option<Thread>,
}

impl Watchdog {
    /// Watches in virtual time.
    pub(super) fn watch_on(&self, board: &EmulatedBoard) {
        board.add_timer(Arc::<Mutex<WatchdogState>>::downgrade(&self.state));
    }

    /// Watches in real time. The run's clock shows `now`.
    pub(super) fn watch_live(&mut self, now: Duration) -> Result<(), Fault> {
        static HOOK: Once = Once::new();
        HOOK.call_once(|| {
            let earlier = std::panic::take_hook();
            std::panic::set_hook(Box::new(move |panic| {
                PANICS.fetch_add(1, Ordering::SeqCst);
                lock(&THREADS).iter().for_each(Thread::unpark);
                earlier(panic);
            }));
        });
        let (state, started, panics) = (Arc::downgrade(&self.state), Instant::now(), PANICS.load(Ordering::SeqCst));
        let watch = move || watch(&state, panics, || now + started.elapsed());
        let handle = thread::Builder::new().name("watchdog".into()).spawn(watch);
        let handle = handle.map_err(|error| Fault::Setup(format!("no thread for the motors' watchdog: {error}")))?;
        lock(&THREADS).push(handle.thread().clone());
        self.thread = Some(handle.thread().clone());
        Ok(())
    }

    /// Whether it holds the pins.
    pub(super) fn is_open(&self) -> bool {
        !lock(&self.state).bridges.is_empty()
    }

    /// Takes over opened pins.
    pub(super) fn hold(&self, bridges: Vec<Bridge>) {
        lock(&self.state).bridges = bridges;
    }

    /// Drives at `duties` until `deadline`. If a pin fails, all are let go of.
    pub(super) fn drive(&self, duties: &[f64], deadline: Duration) -> Result<(), Fault> {
        let mut state = lock(&self.state);
        let before = state.deadline;
        state.deadline = duties.iter().any(|&duty| duty != 0.0).then_some(deadline);
        // The thread finds a later deadline by itself, when it wakes for the former one.
        if let Some(thread) = self.thread.as_ref().filter(|_| before.is_none_or(|before| deadline < before)) {
            thread.unpark();
        }
        let driven = state.bridges.iter_mut().zip(duties).try_for_each(|(bridge, &duty)| bridge.set(duty));
        driven.inspect_err(|_| {
            state.halt();
            state.bridges.clear();
        })
    }

    /// Stops the motors now.
    pub(super) fn halt(&self) {
        lock(&self.state).halt();
    }

    /// How often it has had to stop moving motors.
    pub(super) fn trips(&self) -> u64 {
        lock(&self.state).trips
    }
}

impl Drop for Watchdog {
    fn drop(&mut self) {
        self.halt();
        lock(&self.state).bridges.clear();
        self.state = Arc::default();
        if let Some(thread) = self.thread.take() {
            lock(&THREADS).retain(|other| other.id() != thread.id());
            thread.unpark();
        }
    }
}

fn watch(state: &Weak<Mutex<WatchdogState>>, mut panics: u64, clock: impl Fn() -> Duration) {
    /// A bound on each sleep, so that no lost wake-up can keep the thread for ever.
    const IDLE: Duration = Duration::from_secs(1);
    while let Some(shared) = state.upgrade() {
        let mut state = lock(&shared);
        let panicked = std::mem::replace(&mut panics, PANICS.load(Ordering::SeqCst)) != panics;
        if panicked || state.deadline.is_some_and(|deadline| deadline <= clock()) {
            state.trip();
        }
        let wait = state.deadline.map_or(IDLE, |deadline| deadline.saturating_sub(clock()));
        drop(state);
        drop(shared);
        thread::park_timeout(wait.min(IDLE));
    }
}
