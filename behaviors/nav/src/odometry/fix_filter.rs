//! A Kalman filter that places odometry on the map by position fixes.
//!
//! It estimates the cosine and sine of the angle between the two frames, and not the angle. That makes it linear, so it
//! needs no first guess of the heading. It also estimates the part of a fix's error that lasts, or a robot that stands
//! would grow sure of a wrong place.

use std::array::from_fn;

use crate::plane::{Frame, Vector};

/// x and y, the cosine and the sine, and the lasting error of a fix along x and y in its standard deviations.
const STATES: usize = 6;
type Row = [f64; STATES];

/// The variances that a metre of odometry adds to the position and to the angle, and that a radian adds to the angle.
const DRIFT: [f64; 3] = [4e-4, 1e-4, 1e-4];
/// The share of a fix's variance that is new each time.
const FRESH: f64 = 0.05;
/// The variance of a position that is not known, in m².
const UNKNOWN: f64 = 1e6;
/// The standard deviation of a measured heading, in radians.
const HEADING_NOISE: f64 = 0.05;
/// A fix that is so many standard deviations off is rejected, unless so many in a row are.
const OUTLIER: f64 = 5.0;
const PATIENCE: u32 = 5;

/// A fix, in the map's frame.
pub(super) struct Fix {
    pub position: Vector,
    /// The standard deviation of each coordinate.
    pub accuracy: f64,
    /// From the robot's present position to where the antenna was, in the odometry's frame.
    pub lever: Vector,
    /// The angle from the odometry's frame to the map's, if the fix has a heading.
    pub angle: Option<f64>,
    /// The share of the last fix's lasting error that is left in this one.
    pub kept: f64,
}

#[derive(Clone, Debug)]
pub(super) struct FixFilter {
    state: Row,
    covariance: [Row; STATES],
    is_placed: bool,
    rejected: u32,
}

fn dot(a: &Row, b: &Row) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}

fn unit(at: usize, value: f64) -> Row {
    from_fn(|own| if own == at { value } else { 0.0 })
}

impl FixFilter {
    /// A filter that knows nothing.
    pub(super) fn new() -> Self {
        Self::with([0.0; STATES], UNKNOWN, 0.5, false)
    }

    /// A filter that knows the robot to be at `start` while its odometry is `odometry`.
    pub(super) fn at(start: &Frame, odometry: &Frame) -> Self {
        let (sin, cos) = libm::sincos(start.heading() - odometry.heading());
        Self::with([start.at.x, start.at.y, cos, sin, 0.0, 0.0], 0.01, 1e-3, true)
    }

    fn with(state: Row, position: f64, angle: f64, is_placed: bool) -> Self {
        let variances = [position, position, angle, angle, 1.0, 1.0];
        Self { state, covariance: from_fn(|at| unit(at, variances[at])), is_placed, rejected: 0 }
    }

    fn predict(&mut self, change: [Row; STATES], noise: Row) {
        self.state = change.map(|row| dot(&row, &self.state));
        let half: [Row; STATES] = change.map(|row| self.covariance.map(|column| dot(&row, &column)));
        // Both triangles get the same bits, so that rounding cannot make it lopsided.
        self.covariance = from_fn(|a| from_fn(|b| dot(&half[a.max(b)], &change[a.min(b)]) + unit(a, noise[a])[b]));
    }

    /// Moves on by a `step` in the odometry's frame, with a `turn` in radians.
    pub(super) fn advance(&mut self, step: Vector, turn: f64) {
        let mut change = from_fn(|at| unit(at, 1.0));
        (change[0][2], change[0][3], change[1][2], change[1][3]) = (step.x, -step.y, step.y, step.x);
        let (position, angle) = (DRIFT[0] * step.length(), DRIFT[1] * step.length() + DRIFT[2] * turn.abs());
        self.predict(change, [position, position, angle, angle, 0.0, 0.0]);
    }

    fn variance(&self, row: &Row) -> f64 {
        dot(row, &self.covariance.map(|own| dot(&own, row)))
    }

    fn measure(&mut self, row: Row, value: f64, variance: f64) {
        let (spread, surprise) = (self.covariance.map(|own| dot(&own, &row)), value - dot(&row, &self.state));
        let expected = dot(&row, &spread).max(0.0) + variance;
        self.state = from_fn(|at| self.state[at] + spread[at] * surprise / expected);
        self.covariance = from_fn(|a| from_fn(|b| self.covariance[a][b] - spread[a] * spread[b] / expected));
    }

    /// Returns whether the fix was believed.
    pub(super) fn correct(&mut self, fix: &Fix) -> bool {
        let renewed = 1.0 - fix.kept * fix.kept;
        self.predict(
            from_fn(|at| unit(at, if at < 4 { 1.0 } else { fix.kept })),
            [0.0, 0.0, 0.0, 0.0, renewed, renewed],
        );
        let (Vector { x, y }, lasting, variance) =
            (fix.lever, fix.accuracy * (1.0 - FRESH).sqrt(), fix.accuracy * fix.accuracy);
        let axes =
            [([1.0, 0.0, x, -y, lasting, 0.0], fix.position.x), ([0.0, 1.0, y, x, 0.0, lasting], fix.position.y)];
        let is_far = |(row, value): &(Row, f64)| {
            (value - dot(row, &self.state)).abs() > OUTLIER * (self.variance(row) + variance).sqrt()
        };
        self.rejected = if self.is_placed && axes.iter().any(is_far) { self.rejected + 1 } else { 0 };
        if (1..PATIENCE).contains(&self.rejected) {
            return false;
        }
        if !self.is_placed || self.rejected > 0 {
            *self = Self::with([fix.position.x, fix.position.y, 0.0, 0.0, 0.0, 0.0], UNKNOWN, 0.5, true);
        }
        axes.into_iter().for_each(|(row, value)| self.measure(row, value, FRESH * variance));
        if let Some((sin, cos)) = fix.angle.map(libm::sincos) {
            self.measure(unit(2, 1.0), cos, HEADING_NOISE * HEADING_NOISE);
            self.measure(unit(3, 1.0), sin, HEADING_NOISE * HEADING_NOISE);
        }
        true
    }

    /// The pose of a robot with this `heading` by its odometry, and the standard deviations of its position and heading.
    pub(super) fn estimate(&self, heading: f64) -> Option<(Frame, f64, f64)> {
        let [x, y, cos, sin, ..] = self.state;
        let deviation = |at: usize| self.covariance[at][at].max(0.0).sqrt();
        // That of a heading that may be anything is π / √3.
        let turn = (deviation(2) / Vector::new(cos, sin).length()).min(1.814);
        self.is_placed.then(|| (Frame::new(x, y, heading + libm::atan2(sin, cos)), deviation(0), turn))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn fix(x: f64, y: f64, kept: f64) -> Fix {
        Fix { position: Vector::new(x, y), accuracy: 1.0, lever: Vector::default(), angle: None, kept }
    }

    #[test]
    fn a_hundred_fixes_at_rest_give_a_tenth_of_the_deviation_only_if_their_errors_are_independent() {
        let [independent, lasting] = [0.0, 1.0].map(|kept| {
            let mut filter = FixFilter::new();
            (0..100).for_each(|_| assert!(filter.correct(&fix(3.0, 4.0, kept))));
            filter.estimate(0.0).unwrap().1
        });
        assert!((independent - 0.1).abs() < 1e-4 && lasting > 0.95, "{independent}, {lasting}");
    }

    #[test]
    fn driving_shows_the_heading_and_the_antennas_lever_is_taken_off() {
        let mut filter = FixFilter::new();
        assert!(filter.estimate(0.0).is_none());
        for metres in 1..=50 {
            // The odometry's x axis points west on the map, and the antenna is 1 m to the left.
            filter.advance(Vector::new(1.0, 0.0), 0.0);
            filter.correct(&Fix { lever: Vector::new(0.0, 1.0), ..fix(-f64::from(metres), -1.0, 0.0) });
        }
        let (pose, _, turn) = filter.estimate(0.0).unwrap();
        assert!(pose.is_near(&Frame::new(-50.0, 0.0, std::f64::consts::PI), 0.01, 0.001) && turn < 0.05, "{pose:?}");
    }

    #[test]
    fn a_wild_fix_is_rejected_but_five_in_a_row_are_believed() {
        let mut filter = FixFilter::at(&Frame::ORIGIN, &Frame::ORIGIN);
        let believed = [0.0, 90.0, 0.0, 90.0, 90.0, 90.0, 90.0, 90.0].map(|x| filter.correct(&fix(x, 0.0, 0.9)));
        assert_eq!(believed, [true, false, true, false, false, false, false, true]);
        assert!((filter.estimate(0.0).unwrap().0.at.x - 90.0).abs() < 0.01);
    }
}
