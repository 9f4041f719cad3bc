//! An extended Kalman filter that corrects odometry by the directions of walls.
//!
//! Most walls of a building are parallel or square to a few others, whatever their angle. The filter
//! learns those directions, and with them the two errors that dominate a differential drive: it
//! curves when it means to go straight, and its turns are a little too large or too small.
//!
//! The matrices are plain arrays. `nalgebra` adds 29 s of processor time to a release build, and its dense products
//! round differently, which changes every digest of `sweeper/best`.

use std::f64::consts::FRAC_PI_2;

use ethogram_behaviors::geometry::{Point, Pose};
use ethogram_middleware::units::Angle;

use super::wall_fit::{STRETCH, Wall};

// The state: position and heading, the curve in radians a metre, the turns' excess as a share, then the directions.
const X: usize = 0;
const Y: usize = 1;
const HEADING: usize = 2;
const CURVE: usize = 3;
const TURN_ERROR: usize = 4;
const FIRST_WALL: usize = 5;
const SIZE: usize = FIRST_WALL + 6;

/// The standard deviation of `CURVE` and of `TURN_ERROR` before anything is known.
const PRIOR: f64 = 0.015;
/// The heading's random variance for each metre that a track rolls, in square radians.
const HEADING_NOISE: f64 = 6e-5;
/// Real walls are out of true by about this many radians.
const WALL_ERROR: f64 = 0.012;
/// A wall has a known direction if it is within this many standard deviations of it.
const GATE: f64 = 3.0;
/// So many stretches of wall make a direction worth laying lanes along.
const MIN_WALLS: u32 = 4;

pub(super) struct HeadingFilter {
    state: [f64; SIZE],
    covariance: [[f64; SIZE]; SIZE],
    /// How many walls have had each direction.
    support: [u32; SIZE],
}

impl Default for HeadingFilter {
    fn default() -> Self {
        let mut covariance = [[0.0; SIZE]; SIZE];
        (covariance[CURVE][CURVE], covariance[TURN_ERROR][TURN_ERROR]) = (PRIOR * PRIOR, PRIOR * PRIOR);
        Self { state: [0.0; SIZE], covariance, support: [0; SIZE] }
    }
}

impl HeadingFilter {
    /// The corrected pose.
    pub(super) fn pose(&self) -> Pose {
        Pose::new(Point::m(self.state[X], self.state[Y]), Angle::rad(self.state[HEADING]).wrapped())
    }

    /// The direction that most walls have, once a few agree on one.
    pub(super) fn axis(&self) -> Option<Angle> {
        let commonest = (FIRST_WALL..SIZE).max_by_key(|known| self.support[*known])?;
        (self.support[commonest] >= MIN_WALLS).then_some(Angle::rad(self.state[commonest]))
    }

    /// How much the robot curves to the left unasked, in radians a metre.
    pub(super) fn curve(&self) -> f64 {
        self.state[CURVE]
    }

    /// Takes a step of the odometry: so many metres ahead, and so many radians to the left.
    pub(super) fn advance(&mut self, ahead: f64, turn: f64, track: f64) {
        let turned = turn * (1.0 + self.state[TURN_ERROR]) + ahead * self.state[CURVE];
        let (sin, cos) = Angle::rad(self.state[HEADING] + turned / 2.0).sin_cos();
        self.state[X] += ahead * cos;
        self.state[Y] += ahead * sin;
        self.state[HEADING] += turned;
        // The Jacobian is the identity but for these entries, in an order in which each can be applied in place.
        let entries = [
            (X, HEADING, -ahead * sin),
            (Y, HEADING, ahead * cos),
            (HEADING, CURVE, ahead),
            (HEADING, TURN_ERROR, turn),
        ];
        for (to, from, factor) in entries {
            let source = self.covariance[from];
            self.covariance[to].iter_mut().zip(source).for_each(|(entry, source)| *entry += factor * source);
            self.covariance.iter_mut().for_each(|row| row[to] += factor * row[from]);
        }
        self.covariance[HEADING][HEADING] += HEADING_NOISE * (ahead.abs() + turn.abs() * track / 2.0);
    }

    /// Takes a wall. Says whether its direction was a known one.
    pub(super) fn observe(&mut self, wall: Wall) -> bool {
        // The wall was measured about the middle of the stretch, and the robot has curved since.
        let lag = STRETCH.si() / 2.0;
        let direction = self.state[HEADING] + wall.direction.si() - lag * self.state[CURVE];
        let noise = wall.variance + WALL_ERROR * WALL_ERROR;
        let seen = self.covariance.map(|row| row[HEADING] - lag * row[CURVE]);
        let candidates = (FIRST_WALL..SIZE).filter(|known| self.support[*known] > 0).map(|known| {
            let gain: [f64; SIZE] = std::array::from_fn(|i| self.covariance[i][known] - seen[i]);
            let variance = gain[known] - gain[HEADING] + lag * gain[CURVE] + noise;
            (known, gain, variance, libm::remainder(direction - self.state[known], FRAC_PI_2))
        });
        let fitting = candidates.filter(|(_, _, variance, error)| error * error < GATE * GATE * variance);
        if let Some((known, gain, variance, error)) = fitting.max_by_key(|(known, ..)| self.support[*known]) {
            for (i, row) in self.covariance.iter_mut().enumerate() {
                self.state[i] += gain[i] / variance * error;
                row.iter_mut().zip(gain).for_each(|(entry, other)| *entry -= gain[i] * other / variance);
            }
            self.support[known] += 1;
            return true;
        }
        let slot = (FIRST_WALL..SIZE).min_by_key(|slot| self.support[*slot]).unwrap_or(SIZE - 1);
        self.covariance[slot] = seen;
        self.covariance.iter_mut().zip(seen).for_each(|(row, seen)| row[slot] = seen);
        self.covariance[slot][slot] = seen[HEADING] - lag * seen[CURVE] + noise;
        (self.state[slot], self.support[slot]) = (direction, 1);
        false
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_long_wall_reveals_that_the_robot_curves() {
        // The robot truly keeps along the wall, so its odometry reports the opposite curve.
        let (mut heading_filter, curve, stretch) = (HeadingFilter::default(), 0.02, STRETCH.si());
        for _ in 0..40 {
            (0..30).for_each(|_| heading_filter.advance(stretch / 30.0, -curve * stretch / 30.0, 0.1));
            heading_filter.observe(Wall { direction: Angle::rad(curve * stretch / 2.0), variance: 1e-5 });
        }
        assert!((heading_filter.curve() - curve).abs() < 0.002, "{}", heading_filter.curve());
        assert!(heading_filter.pose().heading.abs() < Angle::deg(0.5), "uncorrected, it would be 14 degrees");
    }

    #[test]
    fn a_slanting_wall_is_a_new_direction_and_turns_nothing() {
        let mut heading_filter = HeadingFilter::default();
        let wall = |degrees| Wall { direction: Angle::deg(degrees), variance: 1e-5 };
        assert_eq!(
            [0.0, 30.0, 90.0, -60.0].map(|degrees| heading_filter.observe(wall(degrees))),
            [false, false, true, true]
        );
        assert!(heading_filter.pose().heading.abs() < Angle::deg(1e-6));
    }
}
