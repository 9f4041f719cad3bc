//! The monotonic clock, and an alarm on it that is finer than tokio's millisecond.

use std::io;

use rustix::time::{ClockId, clock_gettime};

use crate::message::Nanos;

/// The machine's monotonic clock. Processes on one machine share it, and setting the date does not move it.
#[inline]
pub(crate) fn now() -> Nanos {
    let time = clock_gettime(ClockId::Monotonic);
    time.tv_sec as Nanos * 1_000_000_000 + time.tv_nsec as Nanos
}

/// A number that no other run of any process has.
pub(crate) fn epoch() -> u64 {
    std::hash::BuildHasher::hash_one(&std::hash::RandomState::new(), (now(), std::process::id())) | 1
}

#[cfg(target_os = "linux")]
mod alarm {
    use std::os::fd::OwnedFd;
    use std::task::{Context, Poll, ready};

    use rustix::time::{
        Itimerspec, TimerfdClockId, TimerfdFlags, TimerfdTimerFlags, Timespec, timerfd_create, timerfd_settime,
    };
    use tokio::io::{Interest, unix::AsyncFd};

    use super::{Nanos, io};

    pub(in crate::live) struct Alarm(AsyncFd<OwnedFd>);

    impl Alarm {
        // Its successor is unsafe because a descriptor might be closed behind tokio's back. An owned one cannot be.
        #[allow(deprecated)]
        pub(in crate::live) fn new() -> io::Result<Self> {
            let timer = timerfd_create(TimerfdClockId::Monotonic, TimerfdFlags::NONBLOCK | TimerfdFlags::CLOEXEC)?;
            AsyncFd::with_interest(timer, Interest::READABLE).map(Self)
        }

        pub(in crate::live) fn set(&mut self, due: Nanos) {
            let it_value = Timespec { tv_sec: (due / 1_000_000_000) as _, tv_nsec: (due % 1_000_000_000) as _ };
            // The descriptor and the time are valid, so this cannot fail.
            let _ = timerfd_settime(
                self.0.get_ref(),
                TimerfdTimerFlags::ABSTIME,
                &Itimerspec { it_interval: Timespec::default(), it_value },
            );
        }

        pub(in crate::live) fn poll(&mut self, context: &mut Context<'_>) -> Poll<()> {
            // Setting it again resets its count, and each expiry is a new edge, so it is never read.
            if let Ok(mut ready) = ready!(self.0.poll_read_ready(context)) {
                ready.clear_ready();
            }
            Poll::Ready(())
        }
    }
}

#[cfg(not(target_os = "linux"))]
mod alarm {
    use std::pin::Pin;
    use std::task::{Context, Poll, ready};
    use std::time::Duration;

    use super::{Nanos, io, now};

    pub(in crate::live) struct Alarm(Option<Pin<Box<tokio::time::Sleep>>>);

    impl Alarm {
        pub(in crate::live) fn new() -> io::Result<Self> {
            Ok(Self(None))
        }

        pub(in crate::live) fn set(&mut self, due: Nanos) {
            self.0 = Some(Box::pin(tokio::time::sleep(Duration::from_nanos(due.saturating_sub(now())))));
        }

        pub(in crate::live) fn poll(&mut self, context: &mut Context<'_>) -> Poll<()> {
            let Some(sleep) = &mut self.0 else { return Poll::Pending };
            ready!(sleep.as_mut().poll(context));
            self.0 = None;
            Poll::Ready(())
        }
    }
}

pub(super) use alarm::Alarm;
