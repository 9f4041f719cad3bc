//! A servo's shaft, which turns at a finite speed towards what its pulses ask for.

use std::time::Duration;

use ethogram_behaviors::messages::ServoAngle;
use ethogram_core::units::Angle;
use ethogram_core::{Context, Node, Output, Setup, Timer};

use super::lookup::DriverLookup;
use crate::board::Pin;
use crate::board::emulated::Lines;
use crate::drivers::period;
use crate::drivers::servo::{ServoConfig, ServoModel};

/// Where a shaft is, and where it is going.
#[derive(Clone, Copy, Default)]
pub(super) struct Shaft {
    pub angle: Angle,
    target: Option<Angle>,
    at: Duration,
}

impl Shaft {
    pub(super) fn at(angle: Angle) -> Self {
        Self { angle, ..Self::default() }
    }

    /// The angle at `now`, having followed the pulses on `pin`.
    pub(super) fn follow(&mut self, servo_model: &ServoModel, lines: &Lines, pin: Pin, now: Duration) -> Angle {
        self.follow_duty(servo_model, lines.value(pin), lines.since(pin), now)
    }

    /// The same for pulses that have had `duty` at 50 Hz from the time `since`.
    pub(super) fn follow_duty(&mut self, servo_model: &ServoModel, duty: f64, since: Duration, now: Duration) -> Angle {
        self.turn(servo_model, since);
        self.target = servo_model.angle(duty);
        self.turn(servo_model, now);
        self.angle
    }

    fn turn(&mut self, servo_model: &ServoModel, until: Duration) {
        let most = servo_model.speed * until.saturating_sub(self.at);
        self.angle = self.target.unwrap_or(self.angle).clamp(self.angle - most, self.angle + most);
        self.at = self.at.max(until);
    }
}

/// The node.
pub(super) struct Servo {
    lookup: DriverLookup<ServoConfig>,
    period: Duration,
    shaft: Option<Shaft>,
    out: Output<ServoAngle>,
    timer: Timer,
}

impl Servo {
    fn look(&mut self, ctx: &mut Context) {
        let Some((board, config)) = self.lookup.find(ctx) else { return };
        let before = self.shaft.map(|shaft| shaft.angle);
        let shaft = self.shaft.get_or_insert(Shaft::at(config.start.unwrap_or_default()));
        let angle = shaft.follow(&config.servo_model, &board.state().lines, config.pin, ctx.now());
        if before != Some(angle) {
            ctx.send(self.out, ServoAngle { angle });
        }
    }
}

impl Node for Servo {
    const KIND: &str = "emulated.servo";
    const ABOUT: &str = "The servo of a `driver.servo`: turns at its speed to the angle that the pulses ask for.";

    fn build(setup: &mut Setup<Self>) -> Option<Self> {
        Some(Self {
            lookup: DriverLookup::new(setup),
            period: period(setup, Duration::from_millis(20), Duration::from_millis(1), "Between looks at the pin."),
            shaft: None,
            out: setup.latched_output("angle", "Where the shaft is, whenever it has moved."),
            timer: setup.timer("look", Self::look),
        })
    }

    fn retune(&mut self, fresh: Self, ctx: &mut Context) {
        self.period = fresh.period;
        self.start(ctx);
    }

    fn start(&mut self, ctx: &mut Context) {
        ctx.every(self.timer, self.period);
    }
}
