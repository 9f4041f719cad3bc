//! Holds the motors' pins, and stops them when a command lapses or anything in the process panics.
//!
//! Live, it has a thread of its own, so a behaviour that hangs cannot hold it up. In virtual time
//! the emulated board fires it, whether or not the motors' node still runs.

use std::sync::atomic::{AtomicU64, Ordering};
use std::sync::{Arc, Mutex, Once, Weak};
use std::thread::{self, Thread};
use std::time::{Duration, Instant};

use crate::board::emulated::{EmulatedBoard, VirtualTimer};
use crate::board::{Fault, lock};

/// How many panics this process has had.
static PANICS: AtomicU64 = AtomicU64::new(0);
/// The watchdogs' threads, which a panic wakes.
static THREADS: Mutex<Vec<Thread>> = Mutex::new(Vec::new());

/// How soon a stop that did not get through is tried again.
const RETRY: Duration = Duration::from_millis(20);

/// The H-bridges of a base.
pub(crate) trait Bridges: Send {
    /// Drives each wheel at a duty from -1 to 1. There may be more duties than wheels.
    fn set(&mut self, duties: &[f64]) -> Result<(), Fault>;
    /// Whether the motors would go on if these were dropped after a fault, as they do behind a chip.
    fn keep_their_outputs(&self) -> bool {
        false
    }
}

#[derive(Default)]
struct WatchdogState {
    bridges: Option<Box<dyn Bridges>>,
    /// When the motors stop, on the run's clock. `None` while they stand.
    deadline: Option<Duration>,
    /// Whether that is another try of a stop.
    is_retrying: bool,
    trips: u64,
}

impl WatchdogState {
    /// Stops every motor.
    fn halt(&mut self, now: Duration) {
        (self.deadline, self.is_retrying) = (None, false);
        if self.bridges.as_mut().is_some_and(|bridges| bridges.set(&[0.0; 4]).is_err()) {
            self.give_up(now);
        }
    }

    /// After a fault. Pins are let go of, which is the other way to make them low. A chip is told again until it hears.
    fn give_up(&mut self, now: Duration) {
        self.bridges = self.bridges.take().filter(|bridges| bridges.keep_their_outputs());
        self.is_retrying = self.bridges.is_some();
        self.deadline = self.is_retrying.then_some(now + RETRY);
    }

    fn trip(&mut self, now: Duration) {
        if self.deadline.is_some() {
            self.trips += u64::from(!self.is_retrying);
            self.halt(now);
        }
    }
}

impl VirtualTimer for Mutex<WatchdogState> {
    fn due(&self) -> Option<Duration> {
        lock(self).deadline
    }

    fn fire(&self) {
        let mut state = lock(self);
        let due = state.deadline.unwrap_or_default();
        state.trip(due);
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
        lock(&self.state).bridges.is_some()
    }

    /// Whether a command is in force.
    pub(super) fn is_driving(&self) -> bool {
        let state = lock(&self.state);
        state.deadline.is_some() && !state.is_retrying
    }

    /// Takes over opened pins, or lets go of them.
    pub(super) fn hold(&self, bridges: Option<Box<dyn Bridges>>) {
        lock(&self.state).bridges = bridges;
    }

    /// Drives at `duties` until `deadline`, which only a stop may lack. After a fault the motors are stopped.
    pub(super) fn drive(&self, duties: &[f64], deadline: Option<Duration>, now: Duration) -> Result<(), Fault> {
        self.change(|state| {
            (state.deadline, state.is_retrying) = (deadline, false);
            state.bridges.as_mut().map_or(Ok(()), |bridges| bridges.set(duties)).inspect_err(|_| state.give_up(now))
        })
    }

    /// Stops the motors now.
    pub(super) fn halt(&self, now: Duration) {
        self.change(|state| state.halt(now));
    }

    fn change<T>(&self, change: impl FnOnce(&mut WatchdogState) -> T) -> T {
        let mut state = lock(&self.state);
        let (before, result) = (state.deadline.unwrap_or(Duration::MAX), change(&mut state));
        // The thread finds a later deadline by itself, when it wakes for the former one.
        if let Some(thread) = self.thread.as_ref().filter(|_| state.deadline.is_some_and(|deadline| deadline < before))
        {
            thread.unpark();
        }
        result
    }

    /// How often it has had to stop moving motors.
    pub(super) fn trips(&self) -> u64 {
        lock(&self.state).trips
    }
}

impl Drop for Watchdog {
    fn drop(&mut self) {
        self.halt(Duration::ZERO);
        self.hold(None);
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
            state.trip(clock());
        }
        // A try on a stuck bus outlasts the wait for the next, and the node must get its turn at the lock.
        let least = if state.is_retrying { RETRY } else { Duration::ZERO };
        let wait = state.deadline.map_or(IDLE, |deadline| deadline.saturating_sub(clock()).max(least));
        drop(state);
        drop(shared);
        thread::park_timeout(wait.min(IDLE));
    }
}
