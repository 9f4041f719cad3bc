//! A base's motors on H-bridges that the Pi's pins drive: two for a differential drive, or four with mecanum wheels.

mod bridge;
mod speed_control;
mod watchdog;
mod wheels;

use std::error::Error;
use std::sync::Arc;

use bridge::{Bridge, Channel};
use ethogram_core::units::Frequency;
use ethogram_core::{Artifacts, Context, Metrics, Node, Setup};
pub(super) use watchdog::Bridges;
pub(crate) use wheels::{Drivetrain, speed_at};
pub(super) use wheels::{Effort, HasWheels, WheelPorts, Wheels};

use super::base::Base;
use super::link::BoardLink;
use super::wiring;
use crate::board::Board;

/// The motors and their wheels.
pub(crate) struct MotorsConfig {
    /// In the order of the wheels.
    pub channels: Vec<Channel>,
    pub drivetrain: Drivetrain,
    frequency: Frequency,
}

impl MotorsConfig {
    fn read<N: Node>(setup: &mut Setup<N>, mecanum: bool) -> Option<Self> {
        let names: &[&str] =
            if mecanum { &["front_left", "front_right", "rear_left", "rear_right"] } else { &["left", "right"] };
        let mut read_channel = |name: &&str| {
            let channel: Channel =
                setup.required(name, "The channel's pins `enable`, `in1` and `in2`, and its `trim`.")?;
            channel.pins().for_each(|pin| wiring::claim(setup, pin));
            setup.check(channel.trim.abs() <= 0.5, name, "given a `trim` from -0.5 to 0.5").then_some(channel)
        };
        let channels: Vec<_> = names.iter().map(&mut read_channel).collect();
        let base = Base::read(setup, mecanum);
        let drivetrain = Drivetrain::read(setup, base);
        let about = "Of the PWM. A pin without hardware PWM runs at 1 kHz at most.";
        let frequency = setup.param("frequency", Frequency::hz(500.0), about);
        let sound = setup.check((20.0..=50e3).contains(&frequency.si()), "frequency", "from 20 Hz to 50 kHz");
        let channels: Vec<_> = channels.into_iter().collect::<Option<_>>().filter(|_| sound)?;
        channels.iter().flat_map(Channel::pwm_pins).for_each(|pin| wiring::check_pwm(**pin, &pin.place, frequency));
        Some(Self { channels, drivetrain: drivetrain?, frequency })
    }
}

/// The node, with four channels if `MECANUM`.
pub(crate) struct Motors<const MECANUM: bool> {
    config: Arc<MotorsConfig>,
    wheels: Wheels,
    link: BoardLink,
}

impl<const MECANUM: bool> HasWheels for Motors<MECANUM> {
    fn wheels(&mut self) -> Option<(&mut Wheels, &mut BoardLink)> {
        Some((&mut self.wheels, &mut self.link))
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
        let (link, ports) = (BoardLink::new(setup), WheelPorts::declare(setup, true));
        let config = MotorsConfig::read(setup, MECANUM)?;
        let config = wiring::share(setup, config);
        let (trims, wired) = (config.channels.iter().map(|channel| channel.trim).collect(), config.clone());
        let open = move |board: &Board| {
            let bridges = wired.channels.iter().map(|channel| Bridge::open(board, channel, wired.frequency));
            bridges.collect::<Result<Vec<_>, _>>().map(|bridges| Box::new(bridges) as Box<dyn Bridges>)
        };
        Some(Self { wheels: Wheels::new(ports, config.drivetrain.clone(), trims, Box::new(open)), config, link })
    }

    fn start(&mut self, ctx: &mut Context) {
        self.link.start(ctx);
        self.wheels.start(&mut self.link, ctx);
    }

    /// The pins are the same, so the command in force goes on with the new values.
    fn retune(&mut self, fresh: Self, ctx: &mut Context) {
        self.wheels.retune(fresh.wheels, fresh.config.frequency != self.config.frequency, &mut self.link, ctx);
        self.config = fresh.config;
    }

    fn stop(&mut self, ctx: &mut Context) {
        self.link.keep_time(ctx);
        self.wheels.halt(ctx.now());
        self.link.stop();
    }

    fn metrics(&self, metrics: &mut Metrics) {
        Wheels::metrics(Some(&self.wheels), metrics);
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
        let found = self.wheels.examine(&self.link, may_move);
        Some(found.map(|moved| moved.unwrap_or("its pins open, and are low").into()).map_err(Into::into))
    }
}
