//! The node that all sensor drivers share: it opens the device, reads it on a timer, turns each
//! fault into "no reading" and a count, and opens the device again when it was lost.

use std::error::Error;
use std::time::{Duration, Instant};

use ethogram_core::{Artifacts, Context, Metrics, Node, Setup, Timer};

use super::link::{AutoReopen, BoardLink};
use crate::board::{Board, Fault, Pin};

/// The longest wait for the first poll, however slow the sensor.
const FIRST_POLL: Duration = Duration::from_millis(20);
/// The longest that a sensor may hold up the end of a run.
const MAX_PARKING_TIME: Duration = Duration::from_millis(300);
/// How long `doctor` waits for a reading.
const DOCTOR_TIMEOUT: Duration = Duration::from_secs(6);

/// One kind of sensor. Register it as [`Polled<Self>`].
///
/// After a [`Fault::Unplugged`] its device is dropped, and opened again a second later.
pub trait Sensor: Sized + 'static {
    /// As [`Node::KIND`].
    const KIND: &str;
    /// As [`Node::ABOUT`].
    const ABOUT: &str;
    /// Whether opening or reading can block on a Pi, so that it needs a thread to itself.
    const BLOCKS: bool = true;
    /// Whether silence means that the device has to be opened again.
    const HANGS: bool = false;

    /// The open pins or port.
    type Device;
    /// What one measurement gives.
    type Reading;

    /// As [`Node::build`].
    fn build(setup: &mut Setup<Polled<Self>>) -> Option<Self>;
    /// Opens the device. `now` is the run's time.
    fn open(&mut self, board: &Board, now: Duration) -> Result<Self::Device, Fault>;
    /// Does what is due, and gives a reading if one is complete.
    fn read(&mut self, device: &mut Self::Device, now: Duration) -> Result<Option<Self::Reading>, Fault>;
    /// Starts to put a moving part where the next run expects it, and says how long that takes.
    fn park(&mut self, _device: &mut Self::Device) -> Duration {
        Duration::ZERO
    }
    /// The emergency stop was engaged or released. While it holds, no part may move.
    fn halt(&mut self, _engaged: bool) {}
    /// How long to wait before the next [`read`](Self::read).
    fn pause(&self) -> Duration;
    /// Sends a reading, or "no reading".
    fn publish(&mut self, reading: Option<Self::Reading>, ctx: &mut Context);
    /// A reading in words, for `doctor`.
    fn describe(&self, _reading: &Self::Reading) -> String {
        "it gives readings".into()
    }
    /// The sensor's own figures.
    fn metrics(&self, _metrics: &mut Metrics) {}
    /// Keeps what must outlast a change of parameters.
    fn inherit(&mut self, _earlier: &Self) {}
    /// The outputs that `safe-stop` drives low.
    fn outputs(&self) -> Vec<Pin> {
        Vec::new()
    }
}

/// Reads the parameter `period`, which is at least `shortest` and at most a day.
pub(crate) fn period<N: Node>(
    setup: &mut Setup<N>,
    default: Duration,
    shortest: Duration,
    about: &'static str,
) -> Duration {
    let period = setup.param("period", default, about);
    let range = format!("from {} to a day", ethogram_core::units::format_duration(shortest));
    if setup.check((shortest..=Duration::from_secs(86_400)).contains(&period), "period", &range) {
        period
    } else {
        default
    }
}

/// A [`Sensor`] as a node. It reads the device on a timer, and turns each fault into "no reading" and a count.
pub struct Polled<S: Sensor> {
    /// The sensor, for its inputs' handlers.
    pub sensor: S,
    device: AutoReopen<S::Device>,
    link: BoardLink,
    timer: Timer,
    readings: u64,
    /// The device was opened under the emergency stop, so its servos have no power.
    opened_still: bool,
}

impl<S: Sensor> Polled<S> {
    fn read(&mut self, now: Duration, may_move: bool) -> Result<Option<S::Reading>, Fault> {
        let device = self.device.get(now, || {
            self.opened_still = !may_move;
            self.sensor.open(&Board { may_move, ..self.link.board()?.clone() }, now)
        })?;
        self.sensor.read(device, now).inspect_err(|fault| match fault {
            Fault::Setup(_) | Fault::Unplugged(_) => self.device.close(fault, now),
            Fault::Silent(_) if S::HANGS => self.device.close(fault, now),
            _ => {}
        })
    }

    fn close(&mut self) {
        let Some(mut device) = self.device.take() else { return };
        let parking = self.sensor.park(&mut device);
        if self.link.is_real() {
            std::thread::sleep(parking.min(MAX_PARKING_TIME));
        }
    }

    fn poll(&mut self, ctx: &mut Context) {
        self.link.keep_time(ctx);
        match self.read(ctx.now(), !ctx.is_halted()) {
            Ok(None) => {}
            Ok(reading) => {
                self.readings += 1;
                self.link.worked(ctx);
                self.sensor.publish(reading, ctx);
            }
            Err(fault) => {
                self.link.failed(&fault, ctx);
                self.sensor.publish(None, ctx);
            }
        }
        ctx.after(self.timer, self.sensor.pause().max(self.link.still_blocked(ctx.now())));
    }
}

impl<S: Sensor> Node for Polled<S> {
    const KIND: &str = S::KIND;
    const ABOUT: &str = S::ABOUT;

    fn build(setup: &mut Setup<Self>) -> Option<Self> {
        if S::BLOCKS && setup.board() == ethogram_core::Board::Pi {
            setup.own_thread();
        }
        let (link, timer) = (BoardLink::new(setup), setup.timer("poll", Self::poll));
        Some(Self {
            sensor: S::build(setup)?,
            device: AutoReopen::CLOSED,
            link,
            timer,
            readings: 0,
            opened_still: false,
        })
    }

    fn start(&mut self, ctx: &mut Context) {
        self.link.start(ctx);
        self.sensor.halt(ctx.is_halted());
        ctx.after(self.timer, self.sensor.pause().min(FIRST_POLL));
    }

    fn retune(&mut self, mut fresh: Self, ctx: &mut Context) {
        fresh.sensor.inherit(&self.sensor);
        self.stop(ctx);
        self.sensor = fresh.sensor;
        self.start(ctx);
    }

    fn on_halt(&mut self, engaged: bool, ctx: &mut Context) {
        self.link.keep_time(ctx);
        self.sensor.halt(engaged);
        if !engaged && self.opened_still && !self.sensor.outputs().is_empty() {
            drop(self.device.take());
        }
    }

    fn stop(&mut self, ctx: &mut Context) {
        self.link.keep_time(ctx);
        self.close();
        self.link.stop();
    }

    fn metrics(&self, metrics: &mut Metrics) {
        metrics.count("readings", self.readings);
        self.link.metrics(metrics);
        self.sensor.metrics(metrics);
    }

    fn artifacts(&self, artifacts: &mut Artifacts) {
        self.link.artifacts(artifacts);
    }

    fn make_safe(&mut self) -> Result<Vec<String>, Box<dyn Error>> {
        self.link.make_low(self.sensor.outputs())
    }

    fn examine(&mut self, may_move: bool) -> Option<Result<String, Box<dyn Error>>> {
        let (started, mut fault) = (Instant::now(), Fault::Silent("no reading came"));
        while started.elapsed() < DOCTOR_TIMEOUT && !matches!(fault, Fault::Setup(_) | Fault::Unplugged(_)) {
            match self.read(started.elapsed(), may_move) {
                Ok(Some(reading)) => {
                    self.close();
                    return Some(Ok(self.sensor.describe(&reading)));
                }
                Ok(None) => {}
                Err(latest) => fault = latest,
            }
            std::thread::sleep(self.sensor.pause().min(Duration::from_millis(100)));
        }
        Some(Err(fault.into()))
    }
}
