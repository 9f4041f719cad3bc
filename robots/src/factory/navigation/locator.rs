//! Tracks a robot's pose in a rectangular room: an extended Kalman filter on odometry and ranges to walls and posts.
//!
//! The 3 x 3 covariance is a plain array. `glam` gives the same digests, but adds 2 s of processor time to a release
//! build to shorten one function.

use ethogram_middleware::units::{Angle, Length};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use ethogram_behaviors::geometry::{Point, Pose};
use ethogram_behaviors::messages::{Odometry, Ranges};

/// The variance that a metre driven or a radian turned adds to each part of the pose.
const DRIFT: f64 = 4e-4;
/// The standard deviation of a range, in metres: so much, and so much more for each metre.
const RANGE_ERROR: (f64, f64) = (0.01, 0.01);

/// A beam that ends this near a post is taken to have hit it.
const NEAR_POST: Length = Length::cm(6.0);

/// Where a robot believes that it is, and what it sees besides walls and posts.
#[derive(Clone, Debug, Default, Serialize, Deserialize, JsonSchema)]
pub(crate) struct Situation {
    /// In the room's frame.
    pub pose: Pose,
    /// The points where a beam ended on something that is not on the map, in the room's frame.
    pub obstacles: Vec<Point>,
}

/// The filter. The room has a corner at the origin.
pub(crate) struct Locator {
    size: [f64; 2],
    posts: Vec<(Point, Length)>,
    /// The turn since the last ranges.
    recent_turn: f64,
    pose: Pose,
    covariance: [[f64; 3]; 3],
    odometry: Odometry,
    /// Each beam's heading with its direction, since the headings seldom change.
    beams: Vec<(Angle, Point)>,
}

impl Locator {
    /// A filter for a robot whose odometry was zero at `start`. Each post is a centre and a radius.
    pub(crate) fn new(size: Point, posts: Vec<(Point, Length)>, start: Pose) -> Self {
        let covariance = [[1e-3, 0.0, 0.0], [0.0, 1e-3, 0.0], [0.0, 0.0, 1e-3]];
        let odometry = Odometry { pose: Pose::default(), travelled: Length::ZERO };
        Self {
            size: [size.x.si(), size.y.si()],
            posts,
            recent_turn: 0.0,
            pose: start,
            covariance,
            odometry,
            beams: Vec::new(),
        }
    }

    /// The prediction step, from odometry.
    pub(crate) fn moved(&mut self, odometry: Odometry) {
        let (before, now) = (self.odometry.pose, odometry.pose);
        let step = Pose::new(before.to_local(now.position()), (now.heading - before.heading).wrapped());
        let spread = step.position().length().si() + step.heading.si().abs();
        if spread > 0.0 && spread.is_finite() {
            (self.pose, self.odometry) = (self.pose.then(step), odometry);
            self.recent_turn += step.heading.si().abs();
            (0..3).for_each(|part| self.covariance[part][part] += DRIFT * spread);
        }
    }

    /// Corrects the pose by the beams that end on a wall or a post, and gives the ends of the others.
    pub(crate) fn sensed(&mut self, ranges: &Ranges) -> Situation {
        let (sin, cos) = self.pose.heading.sin_cos();
        let (from, mut obstacles) = (self.pose, Vec::new());
        let recent_turn = std::mem::take(&mut self.recent_turn);
        self.beams.resize(ranges.ranges.len(), (Angle::ZERO, Point::m(1.0, 0.0)));
        for (at, range) in ranges.ranges.iter().enumerate() {
            if self.beams[at].0 != range.sensor.heading {
                self.beams[at] = (range.sensor.heading, Point::polar(Length::m(1.0), range.sensor.heading));
            }
            let Some(distance) = range.distance.map(Length::si) else { continue };
            let local = range.sensor.position() + self.beams[at].1 * distance;
            let reach = [local.x.si() * cos - local.y.si() * sin, local.x.si() * sin + local.y.si() * cos];
            if !(reach[0] + reach[1]).is_finite() {
                continue;
            }
            // Earlier beams have moved the pose a little, so the end moves with it.
            let turned = (self.pose.heading - from.heading).si();
            let end =
                [self.pose.x.si() + reach[0] - turned * reach[1], self.pose.y.si() + reach[1] + turned * reach[0]];
            let point = Point::m(end[0], end[1]);
            let post =
                self.posts.iter().find(|(centre, radius)| (point - *centre).length() < *radius + NEAR_POST).copied();
            // The way across the nearest surface on the map, and how far the end has to move that way to lie on it.
            let (across, innovation) = post.map_or_else(
                || self.nearest_wall(end),
                |(centre, radius)| {
                    let (out, length) = (point - centre, (point - centre).length().max(Length::m(1e-6)));
                    ([out.x / length, out.y / length], (radius - length).si())
                },
            );
            let jacobian = [across[0], across[1], across[1] * reach[0] - across[0] * reach[1]];
            // A range is older than the pose, so during a turn it may have been taken at another heading.
            let deviation = RANGE_ERROR.0 + (RANGE_ERROR.1 + 2.0 * recent_turn) * distance;
            let mapped = post.is_some() || (0..2).any(|axis| !(0.1..self.size[axis] - 0.1).contains(&end[axis]));
            if mapped || innovation * innovation < 9.0 * self.covariance[0][0].max(self.covariance[1][1]) {
                self.correct(jacobian, innovation, deviation);
            } else {
                obstacles.push(point);
            }
        }
        self.pose.heading = self.pose.heading.wrapped();
        Situation { pose: self.pose, obstacles }
    }

    fn nearest_wall(&self, end: [f64; 2]) -> ([f64; 2], f64) {
        let gap =
            |axis: usize| if end[axis] < self.size[axis] / 2.0 { -end[axis] } else { self.size[axis] - end[axis] };
        if gap(0).abs() < gap(1).abs() { ([1.0, 0.0], gap(0)) } else { ([0.0, 1.0], gap(1)) }
    }

    /// The update step for one measurement, unless it is more than three standard deviations out.
    fn correct(&mut self, jacobian: [f64; 3], innovation: f64, deviation: f64) {
        let along = |row: [f64; 3]| row[0] * jacobian[0] + row[1] * jacobian[1] + row[2] * jacobian[2];
        let cross_covariance = [along(self.covariance[0]), along(self.covariance[1]), along(self.covariance[2])];
        let variance = along(cross_covariance) + deviation * deviation;
        if innovation * innovation > 9.0 * variance {
            return;
        }
        let share = innovation / variance;
        self.pose.x += Length::m(cross_covariance[0] * share);
        self.pose.y += Length::m(cross_covariance[1] * share);
        self.pose.heading += Angle::rad(cross_covariance[2] * share);
        for (row, own) in self.covariance.iter_mut().zip(cross_covariance) {
            let gain = own / variance;
            *row = [
                row[0] - gain * cross_covariance[0],
                row[1] - gain * cross_covariance[1],
                row[2] - gain * cross_covariance[2],
            ];
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use ethogram_behaviors::messages::Range;

    #[test]
    fn the_walls_pull_a_wrong_pose_right_and_a_short_beam_is_an_obstacle() {
        // The robot is really at (1, 1) in a room of 4 x 3 m, facing east.
        let beam = |degrees, distance| Range {
            sensor: Pose::new(Point::default(), Angle::deg(degrees)),
            distance: Some(Length::m(distance)),
        };
        let ranges = Ranges { ranges: vec![beam(0.0, 3.0), beam(90.0, 2.0), beam(180.0, 0.5), beam(270.0, 1.0)] };
        let mut locator = Locator::new(Point::m(4.0, 3.0), Vec::new(), Pose::new(Point::m(1.06, 0.95), Angle::ZERO));
        let seen = (0..30).map(|_| locator.sensed(&ranges)).last().unwrap();
        assert!((seen.pose.position() - Point::m(1.0, 1.0)).length() < Length::cm(1.0), "{seen:?}");
        assert_eq!(seen.obstacles.len(), 1);
        assert!((seen.obstacles[0] - Point::m(0.5, 1.0)).length() < Length::cm(2.0));
    }
}
