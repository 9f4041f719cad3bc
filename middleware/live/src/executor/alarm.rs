//! An alarm on the monotonic clock that is finer than tokio's millisecond.

use std::io;

use ethogram_core::message::Nanos;

#[cfg(target_os = "linux")]
mod platform {
    use std::os::fd::OwnedFd;
    use std::task::{Context, Poll, ready};

    use rustix::time::{
        Itimerspec, TimerfdClockId, TimerfdFlags, TimerfdTimerFlags, Timespec, timerfd_create, timerfd_settime,
    };
    use tokio::io::Interest;
    use tokio::io::unix::AsyncFd;

    use super::{Nanos, io};

    pub(crate) struct Alarm(AsyncFd<OwnedFd>);

    impl Alarm {
        // Its successor is unsafe because a descriptor might be closed behind tokio's back. An owned one cannot be.
        #[allow(deprecated)]
        pub(crate) fn new() -> io::Result<Self> {
            let timer = timerfd_create(TimerfdClockId::Monotonic, TimerfdFlags::NONBLOCK | TimerfdFlags::CLOEXEC)?;
            AsyncFd::with_interest(timer, Interest::READABLE).map(Self)
        }

        pub(crate) fn set(&mut self, due: Nanos) {
            let it_value = Timespec { tv_sec: (due / 1_000_000_000) as _, tv_nsec: (due % 1_000_000_000) as _ };
            // The descriptor and the time are valid, so this cannot fail.
            let _ = timerfd_settime(
                self.0.get_ref(),
                TimerfdTimerFlags::ABSTIME,
                &Itimerspec { it_interval: Timespec::default(), it_value },
            );
        }

        pub(crate) fn poll(&mut self, context: &mut Context<'_>) -> Poll<()> {
            // Setting it again resets its count, and each expiry is a new edge, so it is never read.
            if let Ok(mut ready) = ready!(self.0.poll_read_ready(context)) {
                ready.clear_ready();
            }
            Poll::Ready(())
        }
    }
}

#[cfg(not(target_os = "linux"))]
mod platform {
    use std::pin::Pin;
    use std::task::{Context, Poll, ready};
    use std::time::Duration;

    use ethogram_observe::clock::now;

    use super::{Nanos, io};

    pub(crate) struct Alarm(Option<Pin<Box<tokio::time::Sleep>>>);

    impl Alarm {
        pub(crate) fn new() -> io::Result<Self> {
            Ok(Self(None))
        }

        pub(crate) fn set(&mut self, due: Nanos) {
            self.0 = Some(Box::pin(tokio::time::sleep(Duration::from_nanos(due.saturating_sub(now())))));
        }

        pub(crate) fn poll(&mut self, context: &mut Context<'_>) -> Poll<()> {
            let Some(sleep) = &mut self.0 else { return Poll::Pending };
            ready!(sleep.as_mut().poll(context));
            self.0 = None;
            Poll::Ready(())
        }
    }
}

pub(super) use platform::Alarm;
