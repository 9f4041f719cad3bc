//! A Pi made of software. Drivers open its pins as they would a real one's, and the
//! `emulated.*` nodes stand at the other end of the wires.

mod directory;
mod handles;
mod lines;

use std::collections::{BTreeMap, VecDeque};
use std::path::PathBuf;
use std::sync::{Arc, Mutex, MutexGuard, Weak};
use std::time::{Duration, Instant};

pub(crate) use directory::Directory;
use ethogram_behaviors::messages::Frame;
use ethogram_middleware::Context;
pub(crate) use lines::Lines;

use super::{Fault, Pin, lock};

/// What a part does when a pulse of some width ends on one of its pins, at some time.
pub(crate) type OnPulse = Box<dyn FnMut(&mut Lines, Duration, Duration) + Send>;
/// A chip's side of an SPI transfer: it fills the second buffer in answer to the first.
pub(crate) type OnTransfer = Box<dyn FnMut(&[u8], &mut [u8], Duration) + Send>;
/// The kernel's side of reading a named attribute.
pub(crate) type OnRead = Box<dyn FnMut(&str, Duration) -> Result<String, Fault> + Send>;

/// Something that would have a thread of its own, if time were real.
pub(crate) trait Alarm: Send + Sync {
    /// When it next has work to do.
    fn due(&self) -> Option<Duration>;
    /// Does that work.
    fn ring(&self);
}

/// The board and all that is plugged into it.
#[derive(Default)]
pub(crate) struct Bench {
    /// The time of the run.
    pub now: Duration,
    /// When the run began, if time is real.
    origin: Option<Instant>,
    /// The header.
    pub lines: Lines,
    /// Parts that answer pulses, by the pin that they listen on.
    pub on_pulse: BTreeMap<Pin, OnPulse>,
    /// SPI chips, by their chip select.
    pub chips: BTreeMap<Pin, OnTransfer>,
    /// DHT11s, by their data pin.
    pub dht11: BTreeMap<Pin, OnRead>,
    /// The unread bytes of each serial port that is plugged in.
    pub serial: BTreeMap<PathBuf, VecDeque<u8>>,
    /// The unread frame of each camera that is plugged in, by its device.
    pub cameras: BTreeMap<Option<String>, Option<Result<Frame, Fault>>>,
    /// How many drivers have started and not stopped.
    pub drivers: usize,
    alarms: Vec<Weak<dyn Alarm>>,
}

/// A handle on one emulated board.
#[derive(Clone, Default)]
pub(crate) struct Emulated(Arc<Mutex<Bench>>);

impl Emulated {
    /// The board as it is now.
    pub(crate) fn bench(&self) -> MutexGuard<'_, Bench> {
        let mut bench = lock(&self.0);
        let now = bench.origin.map_or(bench.now, |origin| origin.elapsed());
        bench.now = now;
        bench.lines.settle(now);
        bench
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

    /// Rings `alarm` whenever virtual time passes its due time.
    pub(crate) fn add_alarm(&self, alarm: Weak<dyn Alarm>) {
        let mut bench = lock(&self.0);
        bench.alarms.retain(|alarm| alarm.strong_count() > 0);
        bench.alarms.push(alarm);
    }

    /// Moves virtual time on to `now`, and rings the alarms on the way.
    fn advance(&self, now: Duration) {
        for index in 0.. {
            let Some(alarm) = lock(&self.0).alarms.get(index).map(Weak::upgrade) else { break };
            if let Some(alarm) = alarm
                && let Some(due) = alarm.due().filter(|&due| due <= now)
            {
                self.reach(due);
                alarm.ring();
            }
        }
        self.reach(now);
    }

    fn reach(&self, time: Duration) {
        let mut bench = lock(&self.0);
        bench.now = bench.now.max(time);
    }
}
