//! A servo's shaft, which turns at a finite speed towards what its pulses ask for.

use std::time::Duration;

use ethogram_behaviors::messages::ServoAngle;
use ethogram_middleware::units::Angle;
use ethogram_middleware::{Context, Node, Output, Setup, Timer};

use super::socket::Socket;
use crate::board::Pin;
use crate::board::emulated::Lines;
use crate::drivers::period;
use crate::drivers::servo::{Horn, Wiring};

/// Where a shaft is, and where it is going.
#[derive(Clone, Copy, Default)]
pub(super) struct Shaft {
    angle: Angle,
    target: Option<Angle>,
    at: Duration,
}

impl Shaft {
    /// The angle at `now`, having followed the pulses on `pin`.
    pub(super) fn follow(&mut self, horn: &Horn, lines: &Lines, pin: Pin, now: Duration) -> Angle {
        self.turn(horn, lines.since(pin));
        self.target = horn.angle(lines.value(pin));
        self.turn(horn, now);
        self.angle
    }

    fn turn(&mut self, horn: &Horn, until: Duration) {
        let most = horn.speed * until.saturating_sub(self.at);
        self.angle = self.target.unwrap_or(self.angle).clamp(self.angle - most, self.angle + most);
        self.at = self.at.max(until);
    }
}

/// The node.
pub(super) struct Servo {
    socket: Socket<Wiring>,
    period: Duration,
    shaft: Option<Shaft>,
    out: Output<ServoAngle>,
    timer: Timer,
}

impl Servo {
    fn look(&mut self, ctx: &mut Context) {
        let Some((board, wiring)) = self.socket.find(ctx) else { return };
        let before = self.shaft.map(|shaft| shaft.angle);
        let shaft = self.shaft.get_or_insert(Shaft { angle: wiring.start.unwrap_or_default(), ..Shaft::default() });
        let angle = shaft.follow(&wiring.horn, &board.bench().lines, wiring.pin, ctx.now());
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
            socket: Socket::new(setup),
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
