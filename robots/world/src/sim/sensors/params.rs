//! The parameters that several sensors share: their errors, their places on the robot, and their range.

use ethogram_behaviors::geometry::{Point, Pose};
use ethogram_core::units::{Angle, Length};
use ethogram_core::{Node, Rng, Setup};
use schemars::JsonSchema;
use serde::Serialize;
use serde::de::DeserializeOwned;

use super::node::body_of;
use crate::outline::Outline;
use crate::sim::arena::RobotHandle;

/// The most sensors of one node.
pub(super) const MAX_SENSORS: usize = 256;
/// No sensor is farther outside its robot's body. One that is has most likely been given in the wrong unit.
const MAX_OVERHANG: Length = Length::m(1.0);

/// A quantity or a plain number, as a sensor's errors are given in.
pub(super) trait Measure: Copy + Default + Serialize + DeserializeOwned + JsonSchema {
    fn number(self) -> f64;
}

impl Measure for f64 {
    fn number(self) -> f64 {
        self
    }
}

macro_rules! measures {
    ($($quantity:ident),+) => {$(
        impl Measure for ethogram_core::units::$quantity {
            fn number(self) -> f64 { self.si() }
        }
    )+};
}

measures!(Length, TurnRate, Acceleration, Voltage, Current, Angle);

/// A parameter that is a standard deviation, in SI units.
pub(super) fn deviation<N: Node, M: Measure>(setup: &mut Setup<N>, name: &str, default: M, about: &'static str) -> f64 {
    let deviation = setup.param(name, default, about).number();
    setup.check((0.0..=1e6).contains(&deviation), name, "zero or more, up to a million in SI units");
    deviation
}

/// The errors of one quantity that a sensor measures, in SI units.
#[derive(Clone, Debug)]
pub(super) struct Errors {
    pub noise: f64,
    bias: f64,
    tolerance: f64,
    /// The parts' own offsets are drawn from this, so a restart leaves them as they were.
    parts: Rng,
}

impl Errors {
    /// Reads the parameters `noise`, `bias` and `tolerance`, each after `prefix`. `about` describes the noise.
    pub(super) fn read<N: Node, M: Measure>(
        setup: &mut Setup<N>,
        prefix: &str,
        (noise, about): (M, &'static str),
        tolerance: M,
    ) -> Self {
        let noise = deviation(setup, &format!("{prefix}noise"), noise, about);
        let name = format!("{prefix}bias");
        let bias = setup.param(&name, M::default(), "It is added to each reading.").number();
        setup.check(bias.abs() <= 1e6, &name, "at most a million in SI units");
        let about = "The standard deviation of a further bias, which each seed draws for each part.";
        let tolerance = deviation(setup, &format!("{prefix}tolerance"), tolerance, about);
        Self { noise, bias, tolerance, parts: Rng::new(setup.rng().bits(), prefix) }
    }

    /// The whole bias of the next part.
    pub(super) fn offset(&mut self) -> f64 {
        self.parts.normal(self.bias, self.tolerance)
    }
}

/// Reads the parameter `at`.
pub(super) fn mount<N: Node>(setup: &mut Setup<N>) -> Pose {
    let at =
        setup.param("at", Pose::default(), "Where it is on the robot: ahead, to the left, and which way it faces.");
    setup.check(is_on_robot(at, setup), "at", "within 1 m of the robot's body");
    at
}

/// Reads the parameter `sensors`. Without it there is one, at `default`.
pub(super) fn mounts<N: Node>(setup: &mut Setup<N>, default: Point) -> Vec<Pose> {
    let about = "Where each is: ahead, to the left, and which way it faces. By default there is one, at the front.";
    let mounts = setup.optional("sensors", about).unwrap_or_else(|| vec![Pose::new(default, Angle::ZERO)]);
    let fits = (1..=MAX_SENSORS).contains(&mounts.len()) && mounts.iter().all(|at| is_on_robot(*at, setup));
    let rule = format!("a list of 1 to {MAX_SENSORS} poses, each within 1 m of the robot's body");
    if setup.check(fits, "sensors", &rule) { mounts } else { Vec::new() }
}

/// Reads the parameter `at`, which is by default at the body's front.
pub(super) fn front_mount<N: Node>(setup: &mut Setup<N>, body: &Outline) -> Pose {
    let about = "Where it is on the robot: ahead, to the left, and which way it faces. By default, at the front.";
    let at = setup.optional("at", about).unwrap_or(Pose::new(front(body), Angle::ZERO));
    setup.check(is_on_robot(at, setup), "at", "within 1 m of the robot's body");
    at
}

pub(super) fn front(body: &Outline) -> Point {
    body.rim(Point::m(1.0, 0.0))
}

fn is_on_robot<N: Node>(at: Pose, setup: &Setup<N>) -> bool {
    let body = RobotHandle::of_part(setup).and_then(|robot| body_of(&robot));
    body.is_none_or(|body| at.position().length() <= body.reach() + MAX_OVERHANG)
}

/// Reads the parameters `range_min` and `range_max`.
pub(super) fn ranges<N: Node>(setup: &mut Setup<N>, defaults: [Length; 2], nearest: &'static str) -> [Length; 2] {
    let min = setup.param("range_min", defaults[0], nearest);
    let max = setup.param("range_max", defaults[1], "It sees nothing that is farther.");
    setup.check(min >= Length::ZERO, "range_min", "zero or more");
    setup.check(min < max && max <= Length::m(1000.0), "range_max", "more than `range_min`, up to 1 km");
    [min, max]
}

/// A parameter that is a share.
pub(super) fn share<N: Node>(setup: &mut Setup<N>, name: &str, default: f64, about: &'static str) -> f64 {
    let share = setup.param(name, default, about);
    setup.check((0.0..=1.0).contains(&share), name, "from 0 to 1");
    share
}
