//! The machine's clocks.

use ethogram_core::message::{Nanos, nanos};
use ethogram_core::report::Run;
use rustix::time::{ClockId, clock_gettime};

/// The machine's monotonic clock. Processes on one machine share it, and setting the date does not move it.
#[inline]
pub fn now() -> Nanos {
    let time = clock_gettime(ClockId::Monotonic);
    time.tv_sec as Nanos * 1_000_000_000 + time.tv_nsec as Nanos
}

/// Notes in a simulation's report how long it took.
pub fn timed(simulate: impl FnOnce() -> Run) -> Run {
    let began = now();
    let mut run = simulate();
    run.wall_seconds = (now() - began) as f64 / 1e9;
    run
}

/// Gives a reading of the executor's clock its date. The default one starts in 1970.
#[derive(Clone, Copy, Default)]
pub(crate) struct WallClock(u64);

impl WallClock {
    /// For a simulation that starts now.
    pub(crate) fn starting_now() -> Self {
        Self(nanos(std::time::UNIX_EPOCH.elapsed().unwrap_or_default()))
    }

    /// For the monotonic clock. Setting the date later does not move it.
    pub(crate) fn live() -> Self {
        Self(Self::starting_now().0.saturating_sub(now()))
    }

    /// Nanoseconds since 1970.
    pub(crate) fn unix(self, time: Nanos) -> u64 {
        self.0.saturating_add(time)
    }
}
