//! Spinning lidars on a serial port. Each model's protocol gives samples, which are joined to a scan for each turn.

pub(crate) mod ld19;
mod rplidar;
mod turn;

use std::time::Duration;

use ethogram_behaviors::geometry::Pose;
use ethogram_behaviors::messages::Scan;
use ethogram_core::units::Length;
use ethogram_core::{Context, Metrics, Node, Output, Setup};
pub(super) use ld19::Ld19;
pub(crate) use rplidar::{Model, Rplidar};
use turn::{Sample, Turns};

use super::sensor::{Polled, Sensor};
use crate::board::{Board, Fault, Serial, SerialPort};

const POLL: Duration = Duration::from_millis(20);
/// Between two tries, and two empty scans, while it fails.
const FAILING_POLL: Duration = Duration::from_millis(100);
/// How long the motor may take to come up to speed.
const SPIN_UP: Duration = Duration::from_secs(5);
const TURN_TIMEOUT: Duration = Duration::from_secs(1);
/// All these models reach so far.
const RANGE_MAX: Length = Length::m(12.0);

/// How one family of lidars talks.
pub(crate) trait Protocol: Sized + 'static {
    const KIND: &str;
    const ABOUT: &str;

    /// Reads the parameters, and gives the port and the least range that the model measures.
    fn read<N: Node>(setup: &mut Setup<N>) -> (Self, SerialPort, Length);
    fn start(&mut self, _port: &mut Serial, _now: Duration) -> Result<(), Fault> {
        Ok(())
    }
    /// Takes what it can from `bytes`, and says how many of those made no sense.
    fn decode(&mut self, stream: &mut Stream, samples: &mut Vec<Sample>, now: Duration) -> Result<usize, Fault>;
    fn stop(&mut self, _port: &mut Serial) {}
}

/// The open port, and its bytes that are not yet decoded.
pub(crate) struct Stream {
    port: Serial,
    bytes: Vec<u8>,
}

/// A lidar that is running.
pub(crate) struct Running {
    stream: Stream,
    turns: Turns,
    read_at: Duration,
    /// When to give up on the next scan.
    due: Duration,
    has_garbage: bool,
}

/// The sensor.
pub(crate) struct Lidar<P> {
    protocol: P,
    port: SerialPort,
    at: Pose,
    range_min: Length,
    failing: bool,
    skipped: u64,
    out: Output<Scan>,
}

impl<P: Protocol> Sensor for Lidar<P> {
    const KIND: &str = P::KIND;
    const ABOUT: &str = P::ABOUT;
    const HANGS: bool = true;

    type Device = Running;
    type Reading = Scan;

    fn build(setup: &mut Setup<Polled<Self>>) -> Option<Self> {
        let out = setup.output("scan", "One for each turn, clockwise. One without ranges is no reading.");
        let at = setup.param("at", Pose::default(), "Where it is on the robot, and which way its angle 0 points.");
        let (protocol, port, least) = P::read(setup);
        let about =
            "Nearer echoes are left out, such as those of the robot's own parts. By default, the model's least.";
        let range_min = setup.optional("range_min", about).unwrap_or(least);
        setup.check(range_min >= Length::ZERO && range_min < RANGE_MAX, "range_min", "from 0 to under 12 m");
        Some(Self { protocol, port, at, range_min, failing: false, skipped: 0, out })
    }

    fn open(&mut self, board: &Board, now: Duration) -> Result<Running, Fault> {
        let mut stream = Stream { port: board.serial(&self.port)?, bytes: Vec::new() };
        self.protocol.start(&mut stream.port, now)?;
        Ok(Running { stream, turns: Turns::default(), read_at: now, due: now + SPIN_UP, has_garbage: false })
    }

    fn read(&mut self, lidar: &mut Running, now: Duration) -> Result<Option<Scan>, Fault> {
        self.failing = false;
        let mut samples = Vec::new();
        lidar.stream.bytes.extend(lidar.stream.port.receive()?);
        let skipped = self.protocol.decode(&mut lidar.stream, &mut samples, now)?;
        self.skipped += skipped as u64;
        lidar.has_garbage |= skipped > 0;
        // Its own clock is not ours, so the samples are spread over the time in which they came.
        let (since, count) = (std::mem::replace(&mut lidar.read_at, now), samples.len() as u32);
        let timed =
            samples.into_iter().zip(1..).map(|(sample, n)| (sample, since + now.saturating_sub(since) * n / count));
        let Some(turn) = timed.filter_map(|(sample, time)| lidar.turns.add(sample, time)).last() else {
            return match (now > lidar.due, lidar.has_garbage) {
                (false, _) => Ok(None),
                (true, false) => {
                    Err(Fault::Silent("the lidar sends no scans: check its power, that it turns, and `baud`"))
                }
                (true, true) => Err(Fault::Silent("the lidar's bytes make no sense: check its model and `baud`")),
            };
        };
        (lidar.due, lidar.has_garbage) = (now + TURN_TIMEOUT, false);
        let mut scan = Scan { sensor: self.at, range_min: self.range_min, range_max: RANGE_MAX, ..turn? };
        scan.ranges.iter_mut().for_each(|range| *range = range.filter(|&it| it >= self.range_min && it <= RANGE_MAX));
        Ok(Some(scan))
    }

    fn park(&mut self, lidar: &mut Running) -> Duration {
        self.protocol.stop(&mut lidar.stream.port);
        Duration::ZERO
    }

    fn pause(&self) -> Duration {
        if self.failing { FAILING_POLL } else { POLL }
    }

    fn publish(&mut self, scan: Option<Scan>, ctx: &mut Context) {
        self.failing = scan.is_none();
        ctx.send(self.out, scan.unwrap_or_else(|| Scan { measured: ctx.now(), sensor: self.at, ..Scan::default() }));
    }

    fn describe(&self, scan: &Scan) -> String {
        let (echoes, beams) = (scan.ranges.iter().flatten().count(), scan.ranges.len());
        format!("{echoes} echoes of {beams} beams, at {:.1} turns a second", scan.sweep.as_secs_f64().recip())
    }

    fn metrics(&self, metrics: &mut Metrics) {
        metrics.count("skipped_bytes", self.skipped);
    }

    fn inherit(&mut self, earlier: &Self) {
        self.skipped = earlier.skipped;
    }
}
