//! What the drivers of inertial sensors share.

use std::time::Duration;

use ethogram_behaviors::geometry::Pose;
use ethogram_behaviors::messages::{Accelerations, Imu, TurnRates};
use ethogram_core::units::{Acceleration, Angle, TurnRate};
use ethogram_core::{Context, Node, Output, Setup};

use super::sensor;

/// In m/s².
pub(crate) const GRAVITY: f64 = 9.806_65;

/// An IMU's output and its place.
pub(super) struct ImuPort {
    pub period: Duration,
    at: Pose,
    out: Output<Imu>,
}

impl ImuPort {
    pub(super) fn read<N: Node>(setup: &mut Setup<N>) -> Self {
        Self {
            out: setup.output("imu", "In the chip's own axes. One with empty fields is no reading."),
            at: setup.param(
                "at",
                Pose::default(),
                "Where it is on the robot, chip up, and which way its x axis points.",
            ),
            period: sensor::period(setup, Duration::from_millis(10), Duration::from_millis(5), "Between readings."),
        }
    }

    pub(super) fn publish(&self, reading: Option<Imu>, ctx: &mut Context) {
        ctx.send(self.out, Imu { measured: ctx.now(), sensor: self.at, ..reading.unwrap_or_default() });
    }
}

/// A reading from its values in SI units.
pub(super) fn reading(turn: Option<[f64; 3]>, acceleration: [f64; 3]) -> Imu {
    let turn = turn.map(|rates| rates.map(TurnRate::rad_per_s)).map(|[x, y, z]| TurnRates { x, y, z });
    let [x, y, z] = acceleration.map(Acceleration::m_per_s2);
    Imu { turn, acceleration: Some(Accelerations { x, y, z }), ..Imu::default() }
}

pub(super) fn describe(imu: &Imu) -> String {
    let Accelerations { x, y, z } = imu.acceleration.unwrap_or_default();
    let yaw = imu.orientation.map(|it| format!(", and a yaw of {:.0} deg", it.yaw / Angle::deg(1.0)));
    format!("accelerations of {:.1}, {:.1} and {:.1} m/s^2{}", x.si(), y.si(), z.si(), yaw.unwrap_or_default())
}
