//! How a small humanoid's walk departs from what it was told.

use ethogram_behaviors::messages::Drive;
use ethogram_middleware::Rng;
use ethogram_middleware::units::{Angle, Length, Speed, TurnRate};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// The limits and the errors of a walk. Each error is a standard deviation.
#[derive(Clone, Copy, Debug, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub(super) struct Gait {
    /// The top speed ahead and back.
    forward: Speed,
    /// The top speed to the side.
    sideways: Speed,
    /// The fastest turn.
    turn: TurnRate,
    /// Of a robot's strides and turns, as a share. Drawn once for each robot.
    stride: f64,
    /// Of a robot's steady turning while it walks. Drawn once for each robot.
    veer: TurnRate,
    /// Of its position after a second of steps, however short they are. It grows with the root of the time.
    slip: Length,
    /// Of its heading, likewise.
    twist: Angle,
    /// Of the head's tilt in a picture. That of its pan is the same.
    pub(super) sway: Angle,
}

impl Default for Gait {
    fn default() -> Self {
        Self {
            forward: Speed::m_per_s(0.095),
            sideways: Speed::m_per_s(0.045),
            turn: TurnRate::deg_per_s(25.0),
            stride: 0.04,
            veer: TurnRate::deg_per_s(0.25),
            slip: Length::m(0.004),
            twist: Angle::deg(0.7),
            sway: Angle::deg(0.25),
        }
    }
}

impl Gait {
    pub(super) fn is_sane(&self) -> bool {
        let Self { forward, sideways, turn, stride, veer, slip, twist, sway } = *self;
        let errors = [stride, veer.si(), slip.si(), twist.si(), sway.si()];
        [forward.si(), sideways.si(), turn.si()].iter().all(|limit| *limit > 0.0)
            && errors.iter().all(|sd| (0.0..=0.5).contains(sd))
    }
}

/// One robot's legs, with the errors that it was built with.
pub(super) struct Legs {
    pub(super) gait: Gait,
    strides: [f64; 3],
    veer: f64,
    pub(super) rng: Rng,
}

impl Legs {
    pub(super) fn new(gait: Gait, mut rng: Rng) -> Self {
        Self {
            gait,
            strides: [(); 3].map(|()| rng.normal(1.0, gait.stride)),
            veer: rng.normal(0.0, gait.veer.si()),
            rng,
        }
    }

    /// The motion that comes of a command.
    pub(super) fn obey(&mut self, command: Drive) -> Drive {
        if command.is_stop() || !command.is_finite() {
            return Drive::STOP;
        }
        let Gait { forward, sideways, turn, slip, twist, .. } = self.gait;
        let root = command.lifetime.as_secs_f64().max(0.1).sqrt();
        let mut part = |axis: usize, wanted: f64, limit: f64, sd: f64| {
            wanted.clamp(-limit, limit) * self.strides[axis] + self.rng.normal(0.0, sd / root)
        };
        Drive {
            forward: Speed::m_per_s(part(0, command.forward.si(), forward.si(), slip.si())),
            sideways: Speed::m_per_s(part(1, command.sideways.si(), sideways.si(), slip.si())),
            turn: TurnRate::rad_per_s(part(2, command.turn.si(), turn.si(), twist.si()) + self.veer),
            lifetime: command.lifetime,
        }
    }
}
