//! H-bridges and their motors: the pins' duties become the body's velocity.

use std::time::Duration;

use ethogram_behaviors::messages::Drive;
use ethogram_core::units::{Speed, TurnRate};
use ethogram_core::{Context, Node, Output, Setup, Timer};

use super::lookup::DriverLookup;
use crate::drivers::base::PerWheel;
use crate::drivers::motors::{Drivetrain, MotorsConfig, speed_at};
use crate::drivers::period;

/// Real motors turn for as long as their pins say so. So that a world's own lapse never hides a
/// pin that was left high, each velocity is repeated after so many periods, and lasts far longer.
const REPEAT: u32 = 10;

/// How a base's motors truly turn.
pub(super) struct MotorModel {
    pub period: Duration,
    dead_band: Option<f64>,
    strengths: Vec<f64>,
    /// The last velocity sent, and when.
    sent: (Drive, Duration),
    out: Output<Drive>,
}

impl MotorModel {
    pub(super) fn read<N: Node>(setup: &mut Setup<N>) -> Self {
        let about = "Each wheel's real speed as a share of its driver's `top_speed`. By default, 1.";
        let strengths: Vec<f64> = setup.param("strengths", Vec::new(), about);
        let dead_band =
            setup.optional("dead_band", "The duty below which they really stall. By default, the driver's.");
        setup.check(strengths.iter().all(|share| (0.0..=10.0).contains(share)), "strengths", "numbers from 0 to 10");
        setup.check(dead_band.is_none_or(|band| (0.0..=0.9).contains(&band)), "dead_band", "from 0 to 0.9");
        Self {
            period: period(setup, Duration::from_millis(20), Duration::from_millis(1), "Between looks at the duties."),
            dead_band,
            strengths,
            sent: (Drive::STOP, Duration::ZERO),
            out: setup.output("drive", "How the wheels move the body, for a world."),
        }
    }

    /// Tells the world how the body moves while each wheel has a duty from -1 to 1.
    pub(super) fn turn(&mut self, drivetrain: &Drivetrain, duties: &[f64], ctx: &mut Context) {
        let dead_band = self.dead_band.unwrap_or(drivetrain.dead_band);
        let rims = duties.iter().enumerate().map(|(wheel, &duty)| {
            speed_at(duty, dead_band) * drivetrain.top_speed.si() * self.strengths.get(wheel).unwrap_or(&1.0)
        });
        let motion = drivetrain.base.motion(&rims.collect::<PerWheel>());
        let drive = Drive {
            forward: Speed::m_per_s(motion.forward),
            sideways: Speed::m_per_s(motion.sideways),
            turn: TurnRate::rad_per_s(motion.turn),
            lifetime: self.period * REPEAT * 5,
        };
        if drive != self.sent.0 || (!drive.is_stop() && ctx.now() >= self.sent.1 + self.period * REPEAT) {
            self.sent = (drive, ctx.now());
            ctx.send(self.out, drive);
        }
    }
}

/// The node.
pub(super) struct Motors {
    lookup: DriverLookup<MotorsConfig>,
    model: MotorModel,
    timer: Timer,
}

impl Motors {
    fn look(&mut self, ctx: &mut Context) {
        let Some((board, config)) = self.lookup.find(ctx) else { return };
        let state = board.state();
        let duties = PerWheel::from_iter(config.channels.iter().map(|channel| {
            let enable = channel.enable.as_ref().map_or(1.0, |pin| state.lines.value(**pin));
            enable * (state.lines.value(*channel.in1) - state.lines.value(*channel.in2))
        }));
        drop(state);
        self.model.turn(&config.drivetrain, &duties, ctx);
    }
}

impl Node for Motors {
    const KIND: &str = "emulated.motors";
    const ABOUT: &str = "The motors of a `driver.motors` or `driver.mecanum`: turns its pins' duties into motion.";

    fn build(setup: &mut Setup<Self>) -> Option<Self> {
        let model = MotorModel::read(setup);
        Some(Self { lookup: DriverLookup::new(setup), model, timer: setup.timer("look", Self::look) })
    }

    fn retune(&mut self, fresh: Self, ctx: &mut Context) {
        self.model = MotorModel { sent: self.model.sent, ..fresh.model };
        self.start(ctx);
    }

    fn start(&mut self, ctx: &mut Context) {
        ctx.every(self.timer, self.model.period);
    }
}
