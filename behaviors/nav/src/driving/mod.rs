//! The local controller: pure pursuit of a point ahead, within the velocities that the last scan shows to be safe.

mod memory;
mod sight;
mod window;

pub(crate) use self::memory::Memory;
pub(crate) use self::sight::Sight;
use self::window::Window;
use crate::outline::Outline;
use crate::plane::Vector;

/// The robot turns on the spot towards a point that is more radians off its heading, and does so at `TURN_GAIN` times that angle.
const ON_THE_SPOT: f64 = 0.8;
const TURN_GAIN: f64 = 3.0;
/// Where the straight way allows fewer metres a second, the directions beside it are tried, in steps of so many radians.
const HELD_UP: f64 = 0.08;
const SIDESTEP: f64 = 0.12;

/// A robot's body and its limits, in SI units.
#[derive(Clone, Debug)]
pub(crate) struct Base {
    pub body: Outline,
    pub is_omnidirectional: bool,
    pub margin: f64,
    pub speed: f64,
    pub turn: f64,
    pub acceleration: f64,
}

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Twist {
    pub velocity: Vector,
    pub turn: f64,
}

/// One step of the controller. All is in the robot's frame.
pub(crate) struct Controller<'a> {
    base: &'a Base,
    sight: &'a Sight,
    window: Window,
    /// The greatest speed that the acceleration allows in this step.
    fastest: f64,
}

impl<'a> Controller<'a> {
    /// The robot has moved by `last` for the `seconds` since the step before.
    pub(crate) fn new(
        base: &'a Base,
        sight: &'a Sight,
        obstacles: &[(Vector, bool)],
        margin: f64,
        last: Twist,
        seconds: f64,
    ) -> Self {
        let fastest = base.speed.min(last.velocity.length() + base.acceleration * seconds);
        Self { base, sight, window: Window::new(&base.body, margin, base.acceleration, obstacles), fastest }
    }

    /// Turns on the spot by `angle`.
    pub(crate) fn turn_by(&self, angle: f64) -> Twist {
        let turn = (TURN_GAIN * angle).clamp(-self.base.turn, self.base.turn);
        Twist { velocity: Vector::default(), turn: self.window.turn(turn, Vector::default()) }
    }

    /// Heads for `target`, and slides past what is in the way. With `may_reverse` it backs towards one that lies behind.
    pub(crate) fn towards(&self, target: Vector, speed: f64, may_reverse: bool) -> Twist {
        let bearing = self.sidestep(target.direction(), speed);
        let direction = Vector::unit(bearing);
        if self.base.is_omnidirectional && self.sight.looks(direction) {
            // A body that is not round goes nose first, since that is how its way was planned.
            let is_round = matches!(self.base.body, Outline::Disc(..));
            let turn = if is_round || may_reverse { 0.0 } else { self.turn_by(bearing).turn };
            return Twist { velocity: direction * self.window.speed(speed.min(self.fastest), direction, turn), turn };
        }
        let is_backwards = may_reverse && direction.x < 0.0 && self.sight.looks(Vector::new(-1.0, 0.0));
        self.pursue(direction * target.length(), speed, is_backwards)
    }

    /// Drives along the arc through `target`.
    pub(crate) fn pursue(&self, target: Vector, speed: f64, is_backwards: bool) -> Twist {
        let ahead = Vector::new(if is_backwards { -1.0 } else { 1.0 }, 0.0);
        let bearing = (target * ahead.x).direction();
        let share = (1.0 - (bearing / ON_THE_SPOT).powi(2)).max(0.0);
        let curvature = 2.0 * libm::sin(bearing) / target.length().max(0.1);
        let wanted = (speed * share).min(self.fastest).min(self.base.turn / curvature.abs().max(1e-9));
        let speed = self.window.speed(wanted, ahead, 0.0);
        // A robot that is held up still turns, so that it comes to face a free way.
        let spin = self.turn_by(bearing).turn * (1.0 - speed / HELD_UP).max(0.0);
        let turn = if spin.abs() > (speed * curvature).abs() { spin } else { speed * curvature };
        Twist { velocity: ahead * speed, turn: self.window.turn(turn, ahead * speed) }
    }

    /// The direction near `bearing` in which the robot gains the most ground.
    fn sidestep(&self, bearing: f64, speed: f64) -> f64 {
        let enough = speed.min(HELD_UP);
        if self.window.speed(enough, Vector::unit(bearing), 0.0) >= enough {
            return bearing;
        }
        let gain = |off: f64| {
            let direction = Vector::unit(bearing + off);
            // Of two sides that are alike, it keeps to the one that it faces.
            self.window.speed(enough, direction, 0.0) * libm::cos(off) * (1.0 + 0.1 * direction.x)
        };
        let offs = (-11..=11).map(|step| f64::from(step) * SIDESTEP).map(|off| (off, gain(off)));
        bearing + offs.fold((0.0, gain(0.0)), |best, other| if other.1 > best.1 { other } else { best }).0
    }
}
