//! What the lidar sees around the robot, in the frame of its odometry.

use std::f64::consts::TAU;
use std::time::Duration;

use ethogram_behaviors::messages::Scan;

use crate::observation::Observation;
use crate::outline::Outline;
use crate::plane::{Frame, Vector};

/// The ends of beams that lie within so many metres are taken as one, which averages their noise.
const MERGED: f64 = 0.03;
/// An end that is deeper in the robot's outline than this is on the robot itself.
const OWN_BODY: f64 = 0.02;
/// An end within so many metres that has left the field of view is remembered for so long.
const REMEMBERED: (f64, Duration) = (1.5, Duration::from_secs(10));
/// A beam has passed a point if it ends so many metres behind it.
const PASSED: f64 = 0.15;

#[derive(Clone, Copy, Debug)]
pub(crate) struct Echo {
    pub at: Vector,
    pub seen: Duration,
    /// Whether the map has something there. Anything else may be moving.
    pub is_mapped: bool,
}

/// The last scan.
pub(crate) struct Sight {
    scan: Scan,
    /// The robot's pose at that time, and the lidar's.
    robot: Frame,
    lidar: Frame,
    pub echoes: Vec<Echo>,
}

impl Sight {
    /// `is_mapped` is asked with an end, and its distance.
    pub(crate) fn new(
        scan: Scan,
        observation: &Observation,
        body: &Outline,
        before: Option<Self>,
        is_mapped: impl Fn(Vector, f64) -> bool,
    ) -> Self {
        let (robot, seen, reach) = (observation.odometry, scan.measured, body.reach());
        let mut sight = Self { lidar: robot.then(&scan.sensor.into()), scan, robot, echoes: Vec::new() };
        let mut points = &observation.points[..];
        while let Some(&first) = points.first() {
            let count = points.iter().take_while(|point| (**point - first).length() < MERGED).count().max(1);
            let mean = points[..count].iter().fold(Vector::default(), |sum, point| sum + *point) * (1.0 / count as f64);
            let (at, distance) = (robot.outer(mean), mean.length());
            if distance > reach || body.nearest(mean).1 > -OWN_BODY {
                sight.echoes.push(Echo { at, seen, is_mapped: is_mapped(at, distance) });
            }
            points = &points[count..];
        }
        let is_hidden = |echo: &Echo| {
            (echo.at - robot.at).length() < reach + REMEMBERED.0
                && seen.abs_diff(echo.seen) < REMEMBERED.1
                && sight.beam(echo.at).is_none()
        };
        let is_blind_anywhere =
            !sight.is_all_round() || sight.scan.range_min.si() + observation.sensor.length() > body.half_width();
        let hidden: Vec<_> = before
            .into_iter()
            .filter(|_| is_blind_anywhere)
            .flat_map(|it| it.echoes)
            .filter(is_hidden)
            .take(2000)
            .collect();
        sight.echoes.extend(hidden);
        sight
    }

    pub(crate) fn measured(&self) -> Duration {
        self.scan.measured
    }

    fn is_all_round(&self) -> bool {
        self.scan.angle_step.si().abs() * (self.scan.ranges.len() + 1) as f64 >= TAU
    }

    /// The beam that points at `point`, and the metres to that, if the lidar can see there.
    fn beam(&self, point: Vector) -> Option<(usize, f64)> {
        let (local, step, count) = (self.lidar.local(point), self.scan.angle_step.si(), self.scan.ranges.len());
        let beam = (((local.direction() - self.scan.angle_min.si()) * step.signum()).rem_euclid(TAU) / step.abs() + 0.5)
            as usize;
        let beam = if self.is_all_round() { beam % count } else { beam };
        (beam < count && local.length() > self.scan.range_min.si()).then(|| (beam, local.length()))
    }

    /// Whether the lidar looks in a direction of the robot's frame.
    pub(crate) fn looks(&self, direction: Vector) -> bool {
        self.is_all_round() || self.beam(self.lidar.at + self.robot.rotate(direction) * 10.0).is_some()
    }

    /// Whether the beams around `point` show that nothing is there.
    pub(crate) fn sees_past(&self, point: Vector) -> bool {
        self.beam(point).is_some_and(|(beam, distance)| {
            let around = &self.scan.ranges[beam.saturating_sub(1)..(beam + 2).min(self.scan.ranges.len())];
            let is_in_range = distance < self.scan.range_max.si() || self.scan.range_max.si() == 0.0;
            is_in_range && around.iter().flatten().all(|range| range.si() > distance + PASSED)
        })
    }
}
