//! A driver's link to its board: its clock, its faults, and telling the user of them.

use std::error::Error;
use std::sync::Arc;
use std::time::Duration;

use ethogram_core::{Artifacts, Context, Metrics, Node, Setup};

use crate::board::emulated::{Directory, DriverSide, EmulatedBoard};
use crate::board::{self, Board, Fault, Pin};

/// How long a device that failed is left closed.
pub(super) const RETRY: Duration = Duration::from_secs(1);

/// How often outputs are set again, since the guardian or `safe-stop` may have ended them.
pub(super) const REFRESH: Duration = Duration::from_millis(250);

/// So many faults in a row are worth a line in the log. Single ones are normal.
const FAULTS_TO_LOG: u64 = 3;

/// A driver's access to its board, and its count of faults. A [`Sensor`](crate::Sensor) has one made for it. Any other
/// node becomes a driver by owning one, and calling its methods from those of [`Node`] that have their names.
pub struct BoardLink {
    board: Option<Board>,
    emulated: Option<EmulatedBoard>,
    /// The same as this driver has it.
    side: Option<DriverSide>,
    directory: Arc<Directory>,
    host: String,
    live: bool,
    /// When the driver started, while it runs.
    started: Option<Duration>,
    /// Unplugged, silent, malformed and impossible.
    faults: [u64; 4],
    streak: u64,
}

impl BoardLink {
    /// Makes the node a driver.
    pub fn new<N: Node>(setup: &mut Setup<N>) -> Self {
        setup.driver();
        let directory = Directory::of(setup);
        let emulated = (setup.board() == ethogram_core::Board::Sim).then(|| directory.board(setup));
        let side = emulated.as_ref().map(DriverSide::new);
        let board = side.clone().map(Board::new).or_else(board::real);
        let (host, live) = (setup.host().to_owned(), setup.is_live());
        Self { board, emulated, side, directory, host, live, started: None, faults: [0; 4], streak: 0 }
    }

    /// The board.
    pub fn board(&self) -> Result<&Board, Fault> {
        self.board.as_ref().ok_or_else(Fault::not_a_pi)
    }

    /// Whether the pins are a Pi's.
    pub(super) fn is_real(&self) -> bool {
        self.emulated.is_none()
    }

    /// The emulated board, if its time is virtual.
    pub(super) fn virtual_board(&self) -> Option<&EmulatedBoard> {
        self.emulated.as_ref().filter(|_| !self.live)
    }

    /// On the emulated board, how long from `now` the driver's waits and transfers would still block it on a Pi.
    pub(super) fn still_blocked(&self, now: Duration) -> Duration {
        self.side.as_ref().map_or(Duration::ZERO, |side| side.now().saturating_sub(now))
    }

    /// Brings an emulated board to the run's time. A handler does this before it touches a pin.
    pub fn keep_time(&self, ctx: &Context) {
        if let Some(emulated) = &self.emulated {
            emulated.keep_time(self.live, ctx);
        }
    }

    /// The driver starts.
    pub fn start(&mut self, ctx: &Context) {
        self.keep_time(ctx);
        self.started = Some(ctx.now());
        if let Some(emulated) = &self.emulated {
            emulated.state().drivers += 1;
        }
    }

    /// The driver has let go of its pins.
    pub fn stop(&mut self) {
        if let Some((emulated, _)) = self.emulated.as_ref().zip(self.started.take()) {
            emulated.state().drivers -= 1;
        }
    }

    /// The device worked.
    pub fn worked(&mut self, ctx: &mut Context) {
        if std::mem::take(&mut self.streak) >= FAULTS_TO_LOG {
            ctx.log("works again");
        }
    }

    /// The device failed. A machine that is not set up ends the run, but only as it starts: later,
    /// a device that was just plugged in may lack its permissions for a moment.
    pub fn failed(&mut self, fault: &Fault, ctx: &mut Context) {
        let age = self.started.map_or(Duration::MAX, |started| ctx.now().saturating_sub(started));
        let starting = age < RETRY;
        let kind = match fault {
            // Live, an emulated part may start on another thread a moment after its driver.
            Fault::Unplugged(_) if self.live && !self.is_real() && age < REFRESH => return,
            Fault::Setup(_) if starting => return ctx.fail(fault),
            Fault::Setup(_) | Fault::Unplugged(_) => 0,
            Fault::Silent(_) => 1,
            Fault::Malformed(_) => 2,
            Fault::Impossible(_) => 3,
        };
        self.faults[kind] += 1;
        self.streak += 1;
        ctx.note("fault", fault);
        if self.streak == FAULTS_TO_LOG {
            ctx.log(format_args!("{fault}; still trying"));
        }
    }

    /// How many faults there were.
    pub(super) fn faults(&self) -> u64 {
        self.faults.iter().sum()
    }

    /// Reports the faults, in all and by kind.
    pub fn metrics(&self, metrics: &mut Metrics) {
        metrics.count("faults", self.faults());
        for (name, count) in ["unplugged", "silent", "malformed", "impossible"].into_iter().zip(self.faults) {
            metrics.count(name, count);
        }
    }

    /// Hands over the pin log, once all of the board's drivers have stopped.
    pub fn artifacts(&self, artifacts: &mut Artifacts) {
        let Some(mut state) = self.emulated.as_ref().map(EmulatedBoard::state) else { return };
        let log = if state.drivers == 0 { state.lines.take_csv() } else { None };
        drop(state);
        if let Some(log) = log {
            artifacts.file(&self.directory.log_name(&self.host), log);
        }
    }

    /// For [`Node::make_safe`]: drives `pins` low, and stops any PWM on them, though another process may have them open.
    /// A failure on one does not skip the rest.
    pub fn make_low(&self, pins: impl IntoIterator<Item = Pin>) -> Result<Vec<String>, Box<dyn Error>> {
        self.force(pins, false)
    }

    /// As [`make_low`](Self::make_low), for pins that are safe when they are high.
    pub fn make_high(&self, pins: impl IntoIterator<Item = Pin>) -> Result<Vec<String>, Box<dyn Error>> {
        self.force(pins, true)
    }

    fn force(&self, pins: impl IntoIterator<Item = Pin>, high: bool) -> Result<Vec<String>, Box<dyn Error>> {
        let (board, level) = (self.board()?, if high { "high" } else { "low" });
        let force = |pin| board.backend.force(pin, high).map(|()| format!("{pin} is {level}"));
        let all: Vec<_> = pins.into_iter().map(force).collect();
        Ok(all.into_iter().collect::<Result<_, _>>()?)
    }
}

impl Drop for BoardLink {
    fn drop(&mut self) {
        self.stop();
    }
}

/// Something that is opened when it is needed, and opened again a while after it failed.
pub(super) struct AutoReopen<T> {
    open: Option<T>,
    /// Why it is closed, and until when.
    closed: Option<(Fault, Duration)>,
}

impl<T> AutoReopen<T> {
    /// Not yet open.
    pub(super) const CLOSED: Self = Self { open: None, closed: None };

    /// The open thing, or why there is none.
    pub(super) fn get(&mut self, now: Duration, open: impl FnOnce() -> Result<T, Fault>) -> Result<&mut T, Fault> {
        let opened = match (self.open.take(), &self.closed) {
            (Some(opened), _) => opened,
            (None, Some((fault, until))) if now < *until => return Err(fault.clone()),
            (None, _) => open().inspect_err(|fault| self.close(fault, now))?,
        };
        Ok(self.open.insert(opened))
    }

    /// Takes it out, if it is open.
    pub(super) fn take(&mut self) -> Option<T> {
        self.open.take()
    }

    /// Closes it for a while.
    pub(super) fn close(&mut self, cause: &Fault, now: Duration) {
        *self = Self { open: None, closed: Some((cause.clone(), now + RETRY)) };
    }
}
