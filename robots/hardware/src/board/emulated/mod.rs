//! An emulated Pi. Drivers open its pins as they would a real one's, and the
//! `emulated.*` nodes stand at the other end of the wires.

mod directory;
mod handles;
mod lines;
mod plug;

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard, Weak};
use std::time::{Duration, Instant};

pub(crate) use directory::Directory;
pub use directory::Wiring;
use ethogram_behaviors::messages::Frame;
use ethogram_core::Context;
pub(crate) use handles::DriverSide;
pub(crate) use lines::Lines;
pub(crate) use plug::{Connection, Plug};

use super::backend::GamepadState;
use super::{Fault, Pin, lock};

/// What a part does when a pulse of some width ends on one of its pins, at some time.
pub(crate) type OnPulse = Box<dyn FnMut(&mut Lines, Duration, Duration) + Send>;
/// The kernel's side of reading a named attribute.
pub(crate) type OnRead = Box<dyn FnMut(&str, Duration) -> Result<String, Fault> + Send>;

/// A timer in virtual time. It stands in for a thread that would sleep until a deadline.
pub(crate) trait VirtualTimer: Send + Sync {
    /// When it next has work to do.
    fn due(&self) -> Option<Duration>;
    /// Does that work, after which it is due later or not at all.
    fn fire(&self);
}

/// The board and all that is plugged into it.
#[derive(Default)]
pub(crate) struct BoardState {
    /// The time of the run.
    pub now: Duration,
    /// When the run began, if time is real.
    origin: Option<Instant>,
    /// The header.
    pub lines: Lines,
    /// Parts that answer pulses, by the pin that they listen on.
    pub on_pulse: BTreeMap<Pin, OnPulse>,
    /// The parts on its buses and serial ports.
    pub plugs: BTreeMap<Connection, Arc<dyn Plug>>,
    /// DHT11s, by their data pin.
    pub dht11: BTreeMap<Pin, OnRead>,
    /// Each gamepad that is connected, by the name that its driver asks for.
    pub gamepads: BTreeMap<String, GamepadState>,
    /// The unread frame of each camera that is plugged in, by its device.
    pub cameras: BTreeMap<Option<String>, Option<Result<Frame, Fault>>>,
    /// How many drivers have started and not stopped.
    pub drivers: usize,
    timers: Vec<Weak<dyn VirtualTimer>>,
}

/// A handle on one emulated board.
#[derive(Clone, Default)]
pub(crate) struct EmulatedBoard(Arc<Mutex<BoardState>>);

impl EmulatedBoard {
    /// The board as it is now.
    pub(crate) fn state(&self) -> MutexGuard<'_, BoardState> {
        let mut state = lock(&self.0);
        let now = state.origin.map_or(state.now, |origin| origin.elapsed());
        state.now = now;
        state.lines.settle(now);
        state
    }

    /// Brings the board to the run's time. Live, its clock then runs by itself.
    pub(crate) fn keep_time(&self, live: bool, ctx: &Context) {
        if live {
            let origin = || Instant::now().checked_sub(ctx.now()).unwrap_or_else(Instant::now);
            lock(&self.0).origin.get_or_insert_with(origin);
        } else {
            self.advance(ctx.now());
        }
    }

    /// Fires `timer` whenever virtual time passes its due time.
    pub(crate) fn add_timer(&self, timer: Weak<dyn VirtualTimer>) {
        let mut state = lock(&self.0);
        state.timers.retain(|timer| timer.strong_count() > 0);
        state.timers.push(timer);
    }

    /// Moves virtual time on to `now`, and fires the timers on the way.
    fn advance(&self, now: Duration) {
        for index in 0.. {
            let Some(timer) = lock(&self.0).timers.get(index).map(Weak::upgrade) else { break };
            while let Some(timer) = &timer
                && let Some(due) = timer.due().filter(|&due| due <= now)
            {
                self.reach(due);
                timer.fire();
            }
        }
        self.reach(now);
    }

    fn reach(&self, time: Duration) {
        let mut state = lock(&self.0);
        state.now = state.now.max(time);
    }
}
