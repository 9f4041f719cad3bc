//! A base's motors on H-bridges: two for a differential drive, or four with mecanum wheels.

mod bridge;
mod watchdog;

use std::error::Error;
use std::sync::Arc;
use std::time::Duration;

pub(crate) use bridge::speed_at;
use bridge::{Bridge, Channel};
use ethogram_behaviors::messages::Drive;
use ethogram_core::units::{Frequency, Speed};
use ethogram_core::{Artifacts, Context, Metrics, Node, Output, Setup, Timer};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};
use watchdog::Watchdog;

use super::base::{Base, Motion, PerWheel};
use super::link::{self, BoardLink, RETRY};
use crate::board::Fault;

/// What each wheel is told to do, for encoders that cannot tell which way they turn.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub(crate) struct Effort {
    /// As shares of top speed from -1 to 1, in the order of the wheels.
    pub speeds: Vec<f64>,
}

/// The motors and their wheels.
pub(crate) struct MotorsConfig {
    /// In the order of [`PerWheel`].
    pub channels: Vec<Channel>,
    /// Where the wheels are.
    pub base: Base,
    /// A rim's speed at full duty.
    pub top_speed: Speed,
    /// The duty below which a motor stalls.
    pub dead_band: f64,
    frequency: Frequency,
}

impl MotorsConfig {
    fn read<N: Node>(setup: &mut Setup<N>, mecanum: bool) -> Option<Self> {
        let names: &[&str] =
            if mecanum { &["front_left", "front_right", "rear_left", "rear_right"] } else { &["left", "right"] };
        let mut read_channel = |name: &&str| {
            let channel: Channel =
                setup.required(name, "The channel's pins `enable`, `in1` and `in2`, and its `trim`.")?;
            channel.pins().for_each(|pin| link::claim(setup, pin));
            setup.check(channel.trim.abs() <= 0.5, name, "given a `trim` from -0.5 to 0.5").then_some(channel)
        };
        let channels: Vec<_> = names.iter().map(&mut read_channel).collect();
        let base = Base::read(setup, mecanum);
        let top_speed = setup.param("top_speed", Speed::m_per_s(0.4), "How fast a wheel's rim moves at full duty.");
        let dead_band = setup.param("dead_band", 0.0, "The duty below which the motors stall.");
        let frequency = setup.param("frequency", Frequency::hz(500.0), "Of the PWM.");
        let sound = setup.check(top_speed > Speed::ZERO, "top_speed", "above zero")
            & setup.check((0.0..=0.9).contains(&dead_band), "dead_band", "from 0 to 0.9")
            & setup.check((20.0..=50e3).contains(&frequency.si()), "frequency", "from 20 Hz to 50 kHz");
        let channels = channels.into_iter().collect::<Option<_>>().filter(|_| sound)?;
        Some(Self { channels, base: base?, top_speed, dead_band, frequency })
    }

    fn duties(&self, drive: Drive) -> PerWheel {
        let motion = Motion { forward: drive.forward.si(), sideways: drive.sideways.si(), turn: drive.turn.si() };
        let mut shares = self.base.wheels(motion);
        for (share, channel) in shares.iter_mut().zip(&self.channels) {
            *share *= (1.0 + channel.trim) / self.top_speed.si();
        }
        bridge::to_duties(&mut shares, self.dead_band);
        shares
    }
}

/// The node, with four channels if `MECANUM`.
pub(crate) struct Motors<const MECANUM: bool> {
    config: Arc<MotorsConfig>,
    watchdog: Watchdog,
    link: BoardLink,
    longest: Duration,
    /// When the pins may be opened again.
    retry_at: Duration,
    /// When the newest command was sent.
    newest: Duration,
    /// What the motors were last set to.
    command: Drive,
    effort: Output<Effort>,
    duties: PerWheel,
    lapse: Timer,
    commands: u64,
    refused: u64,
    first_command: Option<Duration>,
}

impl<const MECANUM: bool> Motors<MECANUM> {
    fn open(&self) -> Result<(), Fault> {
        let (board, config) = (self.link.board()?, &self.config);
        let bridges = config.channels.iter().map(|channel| Bridge::open(&**board, channel, config.frequency));
        self.watchdog.hold(bridges.collect::<Result<_, _>>()?);
        Ok(())
    }

    fn reopen(&mut self, now: Duration) -> Result<(), Fault> {
        if self.watchdog.is_open() {
            return Ok(());
        }
        if now < self.retry_at {
            return Err(Fault::Unplugged("the motors' pins are not open".into()));
        }
        self.retry_at = now + RETRY;
        self.open()
    }

    fn on_drive(&mut self, drive: Drive, ctx: &mut Context) {
        self.link.keep_time(ctx);
        self.commands += 1;
        self.first_command.get_or_insert(ctx.now());
        let deadline = ctx.sent_at() + drive.lifetime.min(self.longest);
        let overtaken = ctx.sent_at() < self.newest && self.newest <= ctx.now();
        let refusal = match () {
            () if !drive.is_finite() => Some("it is not finite"),
            () if drive.is_stop() => None,
            () if deadline <= ctx.now() => Some("it had lapsed when it came"),
            () if overtaken => Some("a newer one came first"),
            () => None,
        };
        if let Some(cause) = refusal {
            self.refused += 1;
            ctx.note("refused", cause);
            if overtaken && drive.is_finite() {
                return;
            }
        }
        (self.newest, self.command) = (ctx.sent_at(), if refusal.is_some() { Drive::STOP } else { drive });
        self.follow_command(ctx);
    }

    fn follow_command(&mut self, ctx: &mut Context) {
        let deadline = self.newest + self.command.lifetime.min(self.longest);
        let duties = self.config.duties(if deadline > ctx.now() { self.command } else { Drive::STOP });
        match self.reopen(ctx.now()).and_then(|()| self.watchdog.drive(&duties, deadline)) {
            Ok(()) => self.link.worked(ctx),
            Err(fault) => return self.link.failed(&fault, ctx),
        }
        if duties.iter().any(|&duty| duty != 0.0) {
            ctx.after(self.lapse, deadline.saturating_sub(ctx.now()));
        } else {
            ctx.cancel(self.lapse);
        }
        self.report(duties, ctx);
    }

    /// The watchdog stops the motors. This only says so.
    fn on_lapse(&mut self, ctx: &mut Context) {
        self.link.keep_time(ctx);
        ctx.note("stopped", "the last command lapsed");
        if self.link.virtual_board().is_none() {
            ctx.log("stopped, as the last command lapsed");
        }
        self.report(self.config.duties(Drive::STOP), ctx);
    }

    fn report(&mut self, duties: PerWheel, ctx: &mut Context) {
        if duties != self.duties {
            ctx.send(
                self.effort,
                Effort { speeds: duties.iter().map(|&duty| speed_at(duty, self.config.dead_band)).collect() },
            );
            self.duties = duties;
        }
    }

    /// Turns each wheel forward for a moment.
    fn nudge(&mut self) -> Result<(), Fault> {
        let (moment, count) = (Duration::from_millis(400), self.config.channels.len());
        self.watchdog.watch_live(Duration::ZERO)?;
        for wheel in 0..count {
            let duty = |other| if other == wheel { (1.0 + self.config.dead_band) / 2.0 } else { 0.0 };
            self.watchdog.drive(&(0..count).map(duty).collect::<PerWheel>(), moment * (wheel as u32 + 1))?;
            std::thread::sleep(moment);
        }
        self.watchdog.halt();
        Ok(())
    }
}

impl<const MECANUM: bool> Node for Motors<MECANUM> {
    const KIND: &str = if MECANUM { "driver.mecanum" } else { "driver.motors" };
    const ABOUT: &str = if MECANUM {
        "Drives four mecanum wheels through H-bridges. A watchdog stops them when a command lapses."
    } else {
        "Drives a left and a right wheel through an H-bridge. A watchdog stops them when a command lapses."
    };

    fn build(setup: &mut Setup<Self>) -> Option<Self> {
        let link = BoardLink::new(setup);
        // So that a behaviour that hangs cannot delay the stop on a signal.
        setup.own_thread();
        setup.input("drive", "How to move, and for how long.", Self::on_drive);
        let effort = setup.latched_output("effort", "How fast each wheel is driven, when that changes.");
        let lapse = setup.timer("lapse", Self::on_lapse);
        let longest = setup.param("longest", Duration::from_secs(10), "No command holds for longer, whatever it asks.");
        setup.check(!longest.is_zero() && longest.as_secs() <= 86_400, "longest", "above zero, and at most a day");
        let config = MotorsConfig::read(setup, MECANUM)?;
        Some(Self {
            config: link::describe_motors(setup, config),
            watchdog: Watchdog::default(),
            link,
            longest,
            retry_at: Duration::ZERO,
            newest: Duration::ZERO,
            command: Drive::STOP,
            effort,
            duties: PerWheel::new(),
            lapse,
            commands: 0,
            refused: 0,
            first_command: None,
        })
    }

    fn start(&mut self, ctx: &mut Context) {
        self.link.start(ctx);
        let watched = match self.link.virtual_board() {
            Some(board) => {
                self.watchdog.watch_on(board);
                Ok(())
            }
            None => self.watchdog.watch_live(ctx.now()),
        };
        if let Err(fault) = watched.and_then(|()| self.reopen(ctx.now())) {
            self.link.failed(&fault, ctx);
        }
    }

    /// The pins are the same, so the command in force goes on with the new values.
    fn retune(&mut self, fresh: Self, ctx: &mut Context) {
        self.link.keep_time(ctx);
        if fresh.config.frequency != self.config.frequency {
            self.watchdog.hold(Vec::new());
            self.retry_at = Duration::ZERO;
        }
        (self.config, self.longest) = (fresh.config, fresh.longest);
        self.follow_command(ctx);
    }

    fn stop(&mut self, ctx: &mut Context) {
        self.link.keep_time(ctx);
        self.watchdog.halt();
        self.link.stop();
    }

    fn metrics(&self, metrics: &mut Metrics) {
        metrics.count("commands", self.commands);
        metrics.count("refused", self.refused);
        metrics.count("watchdog_stops", self.watchdog.trips());
        metrics.set("first_command", self.first_command.map_or(f64::NAN, |at| at.as_secs_f64()));
        metrics.set("last_command", self.first_command.map_or(f64::NAN, |_| self.newest.as_secs_f64()));
        metrics.count("faults", self.link.faults());
    }

    fn artifacts(&self, artifacts: &mut Artifacts) {
        self.link.artifacts(artifacts);
    }

    fn make_safe(&mut self) -> Result<Vec<String>, Box<dyn Error>> {
        // The enable pins go first, so that all wheels stop together.
        let channels = || self.config.channels.iter();
        let directions = channels().flat_map(|channel| [*channel.in1, *channel.in2]);
        self.link.make_low(channels().filter_map(|channel| channel.enable.as_deref().copied()).chain(directions))
    }

    fn examine(&mut self, may_move: bool) -> Option<Result<String, Box<dyn Error>>> {
        let found = self.open().and_then(|()| match may_move {
            true => self.nudge().map(|()| "each wheel was driven forward in turn, left before right"),
            false => Ok("its pins open, and are low"),
        });
        Some(found.map(String::from).map_err(Into::into))
    }
}
