//! How a base's wheels and its body move together.

use ethogram_behaviors::geometry::Pose;
use ethogram_core::units::Length;
use ethogram_core::{Node, Setup};
use smallvec::{SmallVec, smallvec};

/// One number for each wheel: left and right, or front left, front right, rear left and rear right.
pub(crate) type PerWheel = SmallVec<[f64; 4]>;

/// A motion of the body in its own frame, in SI units: a velocity, or a short step.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Motion {
    /// Ahead.
    pub forward: f64,
    /// To the left.
    pub sideways: f64,
    /// Counter-clockwise.
    pub turn: f64,
}

impl Motion {
    /// The short step from one pose to the next.
    pub(crate) fn between(from: Pose, to: Pose) -> Self {
        let turn = (to.heading - from.heading).wrapped();
        let chord = from.to_local(to.position()).rotated(-turn / 2.0);
        Self { forward: chord.x.si(), sideways: chord.y.si(), turn: turn.si() }
    }
}

/// The layout of the wheels.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Base {
    /// From the left wheels to the right ones.
    pub track: Length,
    /// From front to rear, if there are four mecanum wheels. Seen from above, their rollers form an X.
    pub wheelbase: Option<Length>,
}

impl Base {
    /// Reads the parameter `track`, and for a mecanum base `wheelbase`.
    pub(crate) fn read<N: Node>(setup: &mut Setup<N>, mecanum: bool) -> Option<Self> {
        let track = setup.required("track", "From the left wheels to the right ones.");
        Self::with_track(setup, track, mecanum)
    }

    /// As [`read`](Self::read), when `track` has been read.
    pub(crate) fn with_track<N: Node>(setup: &mut Setup<N>, track: Option<Length>, mecanum: bool) -> Option<Self> {
        let wheelbase: Option<Length> =
            setup.optional("wheelbase", "From the front axle to the rear one, on four wheels.");
        let long_enough = |length: Option<Length>| length.is_none_or(|length| length >= Length::cm(1.0));
        let sound = [
            setup.check(long_enough(track), "track", "at least 1 cm"),
            setup.check(long_enough(wheelbase), "wheelbase", "at least 1 cm"),
            setup.check(wheelbase.is_some() == mecanum, "wheelbase", "given for four wheels, and only then"),
        ];
        let track = track.filter(|_| !sound.contains(&false));
        Some(Self { track: track?, wheelbase })
    }

    /// How far a rim moves when the body turns by a radian.
    fn lever(self) -> f64 {
        (self.track + self.wheelbase.unwrap_or_default()).si() / 2.0
    }

    /// The motion of each rim that gives `motion`.
    pub(crate) fn wheels(self, motion: Motion) -> PerWheel {
        let (left, right) = (motion.forward - motion.turn * self.lever(), motion.forward + motion.turn * self.lever());
        let side = motion.sideways;
        match self.wheelbase {
            None => smallvec![left, right],
            Some(_) => smallvec![left - side, right + side, left + side, right - side],
        }
    }

    /// The motion of the body that best fits that of the rims.
    pub(crate) fn motion(self, wheels: &[f64]) -> Motion {
        let (left, right, sideways) = match *wheels {
            [left, right] => (left, right, 0.0),
            [fl, fr, rl, rr] => ((fl + rl) / 2.0, (fr + rr) / 2.0, (fr + rl - fl - rr) / 4.0),
            _ => return Motion::default(),
        };
        Motion { forward: (left + right) / 2.0, sideways, turn: (right - left) / 2.0 / self.lever() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_base_that_pivots_on_its_left_wheel_turns_by_the_right_wheels_arc() {
        let base = Base { track: Length::m(0.25), wheelbase: None };
        let pivot = Motion { forward: 0.25, sideways: 0.0, turn: 2.0 };
        assert_eq!(base.wheels(pivot)[..], [0.0, 0.5]);
        assert_eq!(base.motion(&[0.0, 0.5]), pivot);
    }

    #[test]
    fn a_mecanum_base_slides_left_when_its_left_wheels_turn_towards_each_other() {
        let base = Base { track: Length::m(0.25), wheelbase: Some(Length::m(0.25)) };
        assert_eq!(base.wheels(Motion { sideways: 1.0, ..Motion::default() })[..], [-1.0, 1.0, 1.0, -1.0]);
        let mixed = Motion { forward: 0.5, sideways: -0.25, turn: 1.0 };
        assert_eq!(base.motion(&base.wheels(mixed)), mixed);
    }
}
