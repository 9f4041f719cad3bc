//! What every motor driver does with a `Drive`: it refuses a bad one, finds each wheel's duty, and has it lapse.

use std::time::Duration;

use ethogram_behaviors::geometry::Pose;
use ethogram_behaviors::messages::{Drive, Odometry};
use ethogram_core::units::Speed;
use ethogram_core::{Context, Metrics, Node, Output, Setup, Timer};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::speed_control::SpeedControl;
use super::watchdog::{Bridges, Watchdog};
use crate::board::{Board, Fault};
use crate::drivers::base::{Base, Motion, PerWheel};
use crate::drivers::link::{BoardLink, RETRY};
use crate::drivers::wiring;

/// Odometry that comes sooner than this after the last is added to the next, as its timing is too coarse.
const SHORTEST_MEASUREMENT: Duration = Duration::from_millis(10);

/// What each wheel is told to do, for encoders that cannot tell which way they turn.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub(crate) struct Effort {
    /// As shares of top speed from -1 to 1, in the order of the wheels.
    pub speeds: Vec<f64>,
}

/// A base and its motors.
#[derive(Clone)]
pub(crate) struct Drivetrain {
    /// Where the wheels are.
    pub base: Base,
    /// A rim's speed at full duty.
    pub top_speed: Speed,
    /// The duty below which a motor stalls.
    pub dead_band: f64,
}

impl Drivetrain {
    /// Reads `top_speed` and `dead_band`.
    pub(crate) fn read<N: Node>(setup: &mut Setup<N>, base: Option<Base>) -> Option<Self> {
        let top_speed = setup.param("top_speed", Speed::m_per_s(0.4), "How fast a wheel's rim moves at full duty.");
        let dead_band = setup.param("dead_band", 0.0, "The duty below which the motors stall.");
        let sound = setup.check(top_speed > Speed::ZERO, "top_speed", "above zero")
            & setup.check((0.0..=0.9).contains(&dead_band), "dead_band", "from 0 to 0.9");
        Some(Self { base: base.filter(|_| sound)?, top_speed, dead_band })
    }

    /// Each wheel's share of top speed. If one would pass it all are slowed alike, so that the path keeps its shape.
    fn shares(&self, drive: Drive, trims: &[f64]) -> PerWheel {
        let motion = Motion { forward: drive.forward.si(), sideways: drive.sideways.si(), turn: drive.turn.si() };
        let mut shares = self.base.wheels(motion);
        shares.iter_mut().zip(trims).for_each(|(share, trim)| *share *= (1.0 + trim) / self.top_speed.si());
        limit(&mut shares);
        shares
    }
}

fn limit(shares: &mut [f64]) {
    /// A share so small that it is rounding, and means to stand.
    const STILL: f64 = 1e-4;
    if !shares.iter().all(|share| share.is_finite()) {
        return shares.fill(0.0);
    }
    let excess = shares.iter().fold(1.0, |most, share| share.abs().max(most));
    shares.iter_mut().for_each(|share| *share = if share.abs() / excess < STILL { 0.0 } else { *share / excess });
}

/// The duty for a share of top speed. A motor stalls below `dead_band`, so the shares are spread over the duties above.
fn duty_for(share: f64, dead_band: f64) -> f64 {
    if share == 0.0 { 0.0 } else { (dead_band + (1.0 - dead_band) * share.abs()).copysign(share) }
}

/// The share of top speed that a duty gives.
pub(crate) fn speed_at(duty: f64, dead_band: f64) -> f64 {
    ((duty.abs() - dead_band).max(0.0) / (1.0 - dead_band)).copysign(duty)
}

/// Opens the motors' H-bridges.
pub(crate) type Opener = Box<dyn Fn(&Board) -> Result<Box<dyn Bridges>, Fault>>;

/// A node that has wheels.
pub(crate) trait HasWheels: Node {
    fn wheels(&mut self) -> Option<(&mut Wheels, &mut BoardLink)>;
}

/// The ports, timer and parameter that [`Wheels`] need of their node.
pub(crate) struct WheelPorts {
    effort: Output<Effort>,
    lapse: Timer,
    longest: Duration,
    has_odometry: bool,
}

impl WheelPorts {
    /// The input `drive` may be left out unless `has_motors`.
    pub(crate) fn declare<N: HasWheels>(setup: &mut Setup<N>, has_motors: bool) -> Self {
        // So that a behaviour that hangs cannot delay the stop on a signal.
        setup.own_thread();
        let drive = setup.input("drive", "How to move, and for how long.", |node, drive, ctx| {
            node.wheels().into_iter().for_each(|(wheels, link)| wheels.on_drive(drive, link, ctx));
        });
        if !has_motors {
            drive.optional();
        }
        let about = "The encoders' own `odometry`. With it, each wheel is held at its speed.";
        let on_odometry = |node: &mut N, odometry: Odometry, ctx: &mut Context| {
            node.wheels().into_iter().for_each(|(wheels, link)| wheels.on_odometry(odometry.pose, link, ctx));
        };
        setup.input("odometry", about, on_odometry).optional();
        let effort = setup.latched_output("effort", "How fast each wheel is driven, when that changes.");
        let lapse = setup.timer("lapse", |node, ctx| {
            node.wheels().into_iter().for_each(|(wheels, link)| wheels.on_lapse(link, ctx));
        });
        let longest = setup.param("longest", Duration::from_secs(10), "No command holds for longer, whatever it asks.");
        setup.check(!longest.is_zero() && longest.as_secs() <= 86_400, "longest", "above zero, and at most a day");
        if has_motors {
            wiring::note_motors(setup);
        }
        Self { effort, lapse, longest, has_odometry: setup.wired_inputs().iter().any(|name| name == "odometry") }
    }
}

#[derive(Clone, Copy, Default)]
struct Counts {
    commands: u64,
    refused: u64,
    open_loop: u64,
    first_command: Option<Duration>,
}

/// The motors of one base.
pub(crate) struct Wheels {
    ports: WheelPorts,
    drivetrain: Drivetrain,
    /// Added to each wheel's share of speed.
    trims: Vec<f64>,
    opener: Opener,
    watchdog: Watchdog,
    control: SpeedControl,
    /// The last odometry, and when it was sent.
    measured: Option<(Pose, Duration)>,
    /// When the bridges may be opened again.
    retry_at: Duration,
    /// When the newest command was sent.
    newest: Duration,
    /// What the motors were last set to.
    command: Drive,
    duties: PerWheel,
    counts: Counts,
}

impl Wheels {
    pub(crate) fn new(ports: WheelPorts, drivetrain: Drivetrain, trims: Vec<f64>, opener: Opener) -> Self {
        Self {
            ports,
            drivetrain,
            trims,
            opener,
            watchdog: Watchdog::default(),
            control: SpeedControl::default(),
            measured: None,
            retry_at: Duration::ZERO,
            newest: Duration::ZERO,
            command: Drive::STOP,
            duties: PerWheel::new(),
            counts: Counts::default(),
        }
    }

    fn reopen(&mut self, link: &BoardLink, now: Duration) -> Result<(), Fault> {
        if self.watchdog.is_open() {
            return Ok(());
        }
        if now < self.retry_at {
            return Err(Fault::Unplugged("the motors' pins are not open".into()));
        }
        self.retry_at = now + RETRY;
        (self.opener)(link.board()?).map(|bridges| self.watchdog.hold(Some(bridges)))
    }

    fn on_drive(&mut self, drive: Drive, link: &mut BoardLink, ctx: &mut Context) {
        link.keep_time(ctx);
        self.counts.commands += 1;
        self.counts.first_command.get_or_insert(ctx.now());
        let deadline = ctx.sent_at() + drive.lifetime.min(self.ports.longest);
        let overtaken = ctx.sent_at() < self.newest && self.newest <= ctx.now();
        let refusal = match () {
            () if !drive.is_finite() => Some("it is not finite"),
            () if drive.is_stop() => None,
            () if deadline <= ctx.now() => Some("it had lapsed when it came"),
            () if overtaken => Some("a newer one came first"),
            () => None,
        };
        if let Some(cause) = refusal {
            self.counts.refused += 1;
            ctx.note("refused", cause);
            if overtaken && drive.is_finite() {
                return;
            }
        }
        (self.newest, self.command) = (ctx.sent_at(), if refusal.is_some() { Drive::STOP } else { drive });
        let is_open_loop = !self.control.is_closed(ctx.now()) || self.control.misses_a_wheel();
        if self.ports.has_odometry && !self.command.is_stop() && is_open_loop {
            self.counts.open_loop += 1;
            ctx.note("open_loop", "no odometry is coming, or it shows a driven wheel standing");
        }
        self.follow_command(link, ctx);
    }

    fn on_odometry(&mut self, pose: Pose, link: &mut BoardLink, ctx: &mut Context) {
        let (before, then) = *self.measured.get_or_insert((pose, ctx.sent_at()));
        let elapsed = ctx.sent_at().abs_diff(then);
        if elapsed < SHORTEST_MEASUREMENT {
            return;
        }
        self.measured = Some((pose, ctx.sent_at()));
        let mut speeds = self.drivetrain.base.wheels(Motion::between(before, pose));
        speeds.iter_mut().for_each(|rim| *rim /= elapsed.as_secs_f64() * self.drivetrain.top_speed.si());
        let missed_a_wheel = self.control.misses_a_wheel();
        self.control.measure(&speeds, elapsed, ctx.now());
        if self.control.misses_a_wheel() && !missed_a_wheel {
            ctx.warn("a wheel is driven and its encoder counts nothing, so it is blocked or a wire is loose: it runs open-loop");
        }
        link.keep_time(ctx);
        // Motors that the watchdog has stopped wait for a command.
        if self.watchdog.is_driving() {
            self.follow_command(link, ctx);
        }
    }

    fn duties_for(&mut self, drive: Drive, now: Duration) -> PerWheel {
        // A trim would only set the speed that the control holds.
        let trims = if self.control.is_closed(now) { &[0.0; 4][..] } else { &self.trims };
        let mut shares = self.drivetrain.shares(drive, trims);
        self.control.correct(&mut shares, now);
        shares.iter().map(|&share| duty_for(share, self.drivetrain.dead_band)).collect()
    }

    fn follow_command(&mut self, link: &mut BoardLink, ctx: &mut Context) {
        let deadline = self.newest + self.command.lifetime.min(self.ports.longest);
        let command = if deadline > ctx.now() { self.command } else { Drive::STOP };
        let duties = self.duties_for(command, ctx.now());
        let is_driving =
            duties.iter().any(|&duty| duty != 0.0) || self.control.is_closed(ctx.now()) && !command.is_stop();
        let until = is_driving.then_some(deadline);
        match self.reopen(link, ctx.now()).and_then(|()| self.watchdog.drive(&duties, until, ctx.now())) {
            Ok(()) => link.worked(ctx),
            Err(fault) => return link.failed(&fault, ctx),
        }
        if is_driving {
            ctx.after(self.ports.lapse, deadline.saturating_sub(ctx.now()));
        } else {
            ctx.cancel(self.ports.lapse);
        }
        self.report(duties, ctx);
    }

    /// The watchdog stops the motors. This only says so.
    fn on_lapse(&mut self, link: &BoardLink, ctx: &mut Context) {
        link.keep_time(ctx);
        ctx.note("stopped", "the last command lapsed");
        if link.virtual_board().is_none() {
            ctx.log("stopped, as the last command lapsed");
        }
        let duties = self.duties_for(Drive::STOP, ctx.now());
        self.report(duties, ctx);
    }

    fn report(&mut self, duties: PerWheel, ctx: &mut Context) {
        if duties != self.duties {
            let speeds = duties.iter().map(|&duty| speed_at(duty, self.drivetrain.dead_band)).collect();
            ctx.send(self.ports.effort, Effort { speeds });
            self.duties = duties;
        }
    }

    /// Starts the watchdog, and opens the bridges.
    pub(crate) fn start(&mut self, link: &mut BoardLink, ctx: &mut Context) {
        let watched = match link.virtual_board() {
            Some(board) => {
                self.watchdog.watch_on(board);
                Ok(())
            }
            None => self.watchdog.watch_live(ctx.now()),
        };
        if let Err(fault) = watched.and_then(|()| self.reopen(link, ctx.now())) {
            link.failed(&fault, ctx);
        }
    }

    /// The command in force goes on with the values of `fresh`. If `reopens`, its bridges take the place of these.
    pub(crate) fn retune(&mut self, fresh: Self, reopens: bool, link: &mut BoardLink, ctx: &mut Context) {
        link.keep_time(ctx);
        if reopens {
            self.watchdog.hold(None);
            (self.opener, self.retry_at) = (fresh.opener, Duration::ZERO);
        }
        (self.ports, self.drivetrain, self.trims) = (fresh.ports, fresh.drivetrain, fresh.trims);
        self.follow_command(link, ctx);
    }

    /// The same, with other bridges.
    pub(crate) fn opened_by(self, opener: Opener) -> Self {
        Self { opener, ..self }
    }

    /// Stops the motors now.
    pub(crate) fn halt(&self, now: Duration) {
        self.watchdog.halt(now);
    }

    /// The figures of `wheels`, which are those of idle ones if there are none.
    pub(crate) fn metrics(wheels: Option<&Self>, metrics: &mut Metrics) {
        let Counts { commands, refused, open_loop, first_command } = wheels.map(|it| it.counts).unwrap_or_default();
        metrics.count("commands", commands);
        metrics.count("refused", refused);
        metrics.count("watchdog_stops", wheels.map_or(0, |it| it.watchdog.trips()));
        metrics.set("first_command", first_command.map_or(f64::NAN, |at| at.as_secs_f64()));
        metrics.set("last_command", first_command.and(wheels).map_or(f64::NAN, |it| it.newest.as_secs_f64()));
        metrics.count("open_loop", open_loop);
    }

    /// For `doctor`: opens the bridges, and if `may_move` turns each wheel forward for a moment.
    pub(crate) fn examine(&mut self, link: &BoardLink, may_move: bool) -> Result<Option<&'static str>, Fault> {
        self.reopen(link, Duration::ZERO)?;
        if !may_move {
            return Ok(None);
        }
        let (moment, count) = (Duration::from_millis(400), self.trims.len());
        self.watchdog.watch_live(Duration::ZERO)?;
        for (wheel, began) in (0..count).zip((0..).map(|turn| moment * turn)) {
            let duty = |other| if other == wheel { (1.0 + self.drivetrain.dead_band) / 2.0 } else { 0.0 };
            self.watchdog.drive(&(0..count).map(duty).collect::<PerWheel>(), Some(began + moment), began)?;
            std::thread::sleep(moment);
        }
        self.watchdog.halt(moment * count as u32);
        Ok(Some("each wheel was driven forward in turn, left before right"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn duties(mut shares: [f64; 2], dead_band: f64) -> [f64; 2] {
        limit(&mut shares);
        shares.map(|share| duty_for(share, dead_band))
    }

    #[test]
    fn duties_skip_the_dead_band_and_keep_the_wheels_ratio_beyond_top_speed() {
        assert_eq!(duties([0.0, -0.5], 0.25), [0.0, -0.625]);
        assert_eq!(duties([4.0, -1.0], 0.0), [1.0, -0.25]);
    }

    #[test]
    fn one_wheel_that_is_not_a_number_stops_both() {
        assert_eq!(duties([0.5, f64::NAN], 0.2), [0.0, 0.0]);
        assert_eq!(duties([f64::INFINITY, 0.5], 0.2), [0.0, 0.0]);
    }
}
