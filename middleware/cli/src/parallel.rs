//! Spreads independent runs over the cores.

use std::num::NonZeroUsize;
use std::sync::Mutex;
use std::sync::atomic::{AtomicUsize, Ordering};
use std::thread;

use ethogram_core::engine::NODE_STACK;
use ethogram_core::sync::lock;

/// `job(0)` to `job(count - 1)`, in that order whichever thread ran which.
pub fn in_parallel<T: Send>(count: usize, threads: Option<NonZeroUsize>, job: impl Fn(usize) -> T + Sync) -> Vec<T> {
    let threads = threads.or_else(|| thread::available_parallelism().ok()).map_or(1, NonZeroUsize::get).min(count);
    let (next, done) = (AtomicUsize::new(0), Mutex::new(Vec::new()));
    let work = || {
        for index in std::iter::repeat_with(|| next.fetch_add(1, Ordering::Relaxed)).take_while(|&index| index < count)
        {
            let result = job(index);
            lock(&done).push((index, result));
        }
    };
    thread::scope(|scope| {
        for _ in 1..threads {
            // With fewer threads than hoped for, the work still gets done.
            let _ = thread::Builder::new().stack_size(NODE_STACK).spawn_scoped(scope, work);
        }
        work();
    });
    let mut done = std::mem::take(&mut *lock(&done));
    done.sort_by_key(|(index, _)| *index);
    done.into_iter().map(|(_, result)| result).collect()
}
