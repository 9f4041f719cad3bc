//! A bounded queue from the engines to a thread that writes their steps somewhere slow.

use std::sync::{Condvar, Mutex, PoisonError};
use std::time::{Duration, Instant};

use ethogram_core::sync::lock;

/// Items gather until the worker comes for them, so that a step wakes no thread.
pub(crate) struct BatchQueue<T> {
    state: Mutex<State<T>>,
    changed: Condvar,
    /// The most weight that may wait.
    capacity: usize,
    /// So much weight wakes the worker before its time.
    batch: usize,
}

struct State<T> {
    items: Vec<T>,
    weight: usize,
    /// Whether a full queue holds up the sender. Only a simulation can afford that.
    blocks_sender: bool,
    closed: bool,
    done: bool,
    /// When the worker last showed that it is getting on.
    progress: Instant,
}

/// A worker that has shown no progress for so long is not waited for.
const STALL: Duration = Duration::from_secs(5);

impl<T> BatchQueue<T> {
    pub(crate) fn new(capacity: usize, batch: usize, blocks_sender: bool) -> Self {
        let state =
            State { items: Vec::new(), weight: 0, blocks_sender, closed: false, done: false, progress: Instant::now() };
        Self { state: Mutex::new(state), changed: Condvar::new(), capacity, batch: batch.min(capacity) }
    }

    /// Returns whether there was room.
    pub(crate) fn push(&self, item: T, weight: usize) -> bool {
        let mut state = lock(&self.state);
        while state.weight >= self.capacity && state.blocks_sender && !state.closed {
            let (woken, wait) = self.changed.wait_timeout(state, STALL).unwrap_or_else(PoisonError::into_inner);
            state = woken;
            state.blocks_sender &= !wait.timed_out() || state.progress.elapsed() < STALL;
        }
        if state.weight >= self.capacity || state.closed {
            return false;
        }
        state.items.push(item);
        state.weight += weight;
        if state.weight >= self.batch && state.weight - weight < self.batch {
            self.changed.notify_all();
        }
        true
    }

    /// Takes an item also if it is full.
    pub(crate) fn force(&self, item: T) {
        let mut state = lock(&self.state);
        if !state.closed {
            state.items.push(item);
        }
    }

    /// What has gathered after `wait`, or sooner if it is a batch. `None` once all is closed and taken.
    pub(crate) fn take(&self, wait: Duration) -> Option<Vec<T>> {
        let gathering = |state: &mut State<T>| state.weight < self.batch && !state.closed;
        let waited = self.changed.wait_timeout_while(lock(&self.state), wait, gathering);
        let (mut state, _) = waited.unwrap_or_else(PoisonError::into_inner);
        state.weight = 0;
        self.changed.notify_all();
        let items = std::mem::take(&mut state.items);
        (!items.is_empty() || !state.closed).then_some(items)
    }

    /// The worker has got rid of some items.
    pub(crate) fn progress(&self) {
        lock(&self.state).progress = Instant::now();
    }

    /// From now on, a full queue holds up no one.
    #[cfg(feature = "otlp")]
    pub(crate) fn stop_blocking(&self) {
        lock(&self.state).blocks_sender = false;
        self.changed.notify_all();
    }

    /// The worker has ended, and nothing more is taken.
    pub(crate) fn done(&self) {
        let mut state = lock(&self.state);
        (state.closed, state.done, state.items) = (true, true, Vec::new());
        self.changed.notify_all();
    }

    /// Takes no more, and waits for a worker that is getting on, up to `limit`. Returns whether it ended.
    pub(crate) fn close(&self, limit: Duration) -> bool {
        let (mut state, began) = (lock(&self.state), Instant::now());
        (state.closed, state.progress) = (true, began);
        self.changed.notify_all();
        while !state.done {
            let left = STALL.saturating_sub(state.progress.elapsed()).min(limit.saturating_sub(began.elapsed()));
            if left.is_zero() {
                break;
            }
            state = self.changed.wait_timeout(state, left).unwrap_or_else(PoisonError::into_inner).0;
        }
        state.done
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_full_spool_refuses_a_live_sender_and_holds_up_a_blocks_sender_one() {
        let live = BatchQueue::new(2, 2, false);
        assert_eq!([1, 2, 3].map(|item| live.push(item, 1)), [true, true, false]);
        assert_eq!(live.take(Duration::ZERO), Some(vec![1, 2]));

        let simulated = BatchQueue::new(2, 2, true);
        let taken: Vec<_> = std::thread::scope(|scope| {
            scope.spawn(|| {
                (0..100).for_each(|item| assert!(simulated.push(item, 1)));
                simulated.close(Duration::ZERO);
            });
            std::iter::from_fn(|| simulated.take(Duration::MAX)).flatten().collect()
        });
        assert_eq!(taken, (0..100).collect::<Vec<_>>());
    }
}
