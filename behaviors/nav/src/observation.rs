//! A scan, together with where the odometry had the robot when it was measured.

use std::collections::VecDeque;
use std::time::Duration;

use ethogram_behaviors::messages::{Odometry, Scan};

use crate::plane::{Frame, Vector};

/// Readings beyond so many metres are not used.
pub(crate) const MAX_RANGE: f64 = 40.0;
/// The most beams in a scan.
pub(crate) const MAX_BEAMS: usize = 20_000;
/// A sensor is within so many metres of the robot's origin.
pub(crate) const MAX_MOUNT: f64 = 10.0;
/// Odometry that moves by more metres from one scan to the next has been reset.
pub(crate) const MAX_STEP: f64 = 10.0;
/// A scan must be measured within this time of some odometry.
const MAX_GAP: Duration = Duration::from_secs(1);
/// So much odometry is remembered.
const MEMORY: Duration = Duration::from_secs(5);
const MAX_REMEMBERED: usize = 10_000;

#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Observation {
    pub odometry: Frame,
    /// Where the beams began, on the robot.
    pub sensor: Vector,
    /// Where they ended, in the robot's frame and in their order.
    pub points: Vec<Vector>,
}

/// Why a scan cannot be used.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum Unusable {
    #[error("there is no odometry within a second of when it was measured")]
    NoOdometry,
    #[error("it has more than {MAX_BEAMS} beams")]
    TooManyBeams,
    #[error("its angles are not numbers, or its sensor is not within {MAX_MOUNT} m of the robot")]
    Geometry,
}

/// Chooses the scans that are worth matching live: one for each 5 cm or 2°, and at least one a second.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Pace(Option<(Duration, Frame)>);

impl Pace {
    pub(crate) fn admits(&mut self, time: Duration, odometry: Frame) -> bool {
        let is_same =
            |(then, last): (Duration, Frame)| time.abs_diff(then).as_secs() < 1 && last.is_near(&odometry, 0.05, 0.035);
        let is_new = !self.0.is_some_and(is_same);
        if is_new {
            self.0 = Some((time, odometry));
        }
        is_new
    }
}

/// Joins up odometry whose sender has restarted, which shows in a distance `travelled` that is back near zero.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Unbroken {
    /// The frame of the readings since the last restart, if there was one.
    frame: Option<Frame>,
    /// The last pose, and the metres travelled by then.
    last: Option<(Frame, f64)>,
}

impl Unbroken {
    pub(crate) fn pose(&mut self, odometry: &Odometry) -> Frame {
        let (read, travelled) = (Frame::from(odometry.pose), odometry.travelled.si());
        if !read.is_usable() {
            return read;
        }
        if let Some((last, _)) = self.last.filter(|(_, before)| travelled < 0.1 && *before > travelled + 0.1) {
            self.frame = Some(last.then(&read.step_to(&Frame::ORIGIN)));
        }
        let pose = self.frame.map_or(read, |frame| frame.then(&read));
        self.last = Some((pose, travelled));
        pose
    }
}

/// The last few seconds of odometry.
#[derive(Clone, Debug, Default)]
pub(crate) struct OdometryHistory(VecDeque<(Duration, Frame)>);

impl OdometryHistory {
    /// Takes a reading, and returns whether it is [usable](Frame::is_usable).
    pub(crate) fn add(&mut self, time: Duration, pose: Frame) -> bool {
        if pose.is_usable() {
            while self.0.back().is_some_and(|(last, _)| *last >= time) {
                self.0.pop_back();
            }
            while self.0.len() >= MAX_REMEMBERED || self.0.get(1).is_some_and(|(old, _)| time - *old > MEMORY) {
                self.0.pop_front();
            }
            self.0.push_back((time, pose));
        }
        pose.is_usable()
    }

    /// The pose at `time`. After the last reading the robot is taken to move on, for as long as readings were apart.
    pub(crate) fn at(&self, time: Duration) -> Option<Frame> {
        let next = self.0.partition_point(|(then, _)| *then < time).min(self.0.len().checked_sub(1)?);
        let ((start, from), (end, to)) = (self.0[next.saturating_sub(1)], self.0[next]);
        let share = if start < end { time.saturating_sub(start).div_duration_f64(end - start) } else { 0.0 };
        (time.abs_diff(start).min(time.abs_diff(end)) <= MAX_GAP).then(|| from.towards(&to, share.min(2.0)))
    }

    /// The scan as it would have been had the robot stood where it was at the first beam.
    pub(crate) fn observe(&self, scan: &Scan) -> Result<Observation, Unusable> {
        let (mount, first, step) = (Frame::from(scan.sensor), scan.angle_min.si(), scan.angle_step.si());
        if scan.ranges.len() > MAX_BEAMS {
            return Err(Unusable::TooManyBeams);
        }
        if !(mount.is_usable() && mount.at.length() <= MAX_MOUNT && first.abs() + step.abs() < 1e3) {
            return Err(Unusable::Geometry);
        }
        let odometry = self.at(scan.measured).ok_or(Unusable::NoOdometry)?;
        let last = self.at(scan.measured.saturating_add(scan.sweep)).ok_or(Unusable::NoOdometry)?;
        // A robot that jumps within one sweep has had its odometry reset.
        let motion = Some(odometry.step_to(&last)).filter(|motion| !scan.sweep.is_zero() && motion.at.length() < 1.0);
        let (nearest, farthest) = (scan.range_min.si().max(0.0), scan.range_max.si());
        let point = |(beam, range): (usize, f64)| {
            let (sin, cos) = libm::sincos(first + step * beam as f64);
            let (point, share) =
                (mount.outer(Vector::new(cos, sin) * range), beam as f64 / (scan.ranges.len() - 1).max(1) as f64);
            motion.map_or(point, |motion| Frame::ORIGIN.towards(&motion, share).outer(point))
        };
        let ranges = scan.ranges.iter().enumerate().filter_map(|(beam, range)| Some((beam, range.as_ref()?.si())));
        // A sender that states no greatest range leaves it at zero.
        let is_seen = |range: f64| range > nearest && range <= MAX_RANGE && (range < farthest || farthest == 0.0);
        let points = ranges.filter(|(_, range)| is_seen(*range)).map(point).collect();
        Ok(Observation { odometry, sensor: mount.at, points })
    }
}

#[cfg(test)]
mod tests {
    use ethogram_core::units::{Angle, Length};

    use super::*;

    fn driving_at_one_metre_a_second() -> OdometryHistory {
        let mut history = OdometryHistory::default();
        (0..=20).for_each(|tick| {
            _ = history.add(Duration::from_millis(tick * 100), Frame::new(tick as f64 / 10.0, 0.0, 0.0))
        });
        history
    }

    #[test]
    fn a_wall_that_comes_nearer_during_a_sweep_stays_in_one_place() {
        let ranges = [Some(3.0), Some(2.9), None, Some(f64::NAN), Some(2.6)].map(|range| range.map(Length::m)).to_vec();
        let (measured, sweep) = (Duration::from_millis(1050), Duration::from_millis(400));
        let scan = Scan { measured, sweep, ranges, ..Scan::default() };
        let seen = driving_at_one_metre_a_second().observe(&scan).unwrap();
        assert!((seen.odometry.at.x - 1.05).abs() < 1e-9);
        assert_eq!(seen.points.iter().map(|point| (point.x * 1e6).round()).collect::<Vec<_>>(), [3e6; 3]);
    }

    #[test]
    fn odometry_goes_on_from_where_it_was_when_its_sender_restarted() {
        let mut unbroken = Unbroken::default();
        let poses =
            [(3.0, 0.5, 3.0), (0.0, 0.0, 0.0), (2.0, 0.0, 2.0), (0.0, 0.0, 4.0)].map(|(x, heading, travelled)| {
                unbroken.pose(&Odometry { pose: Frame::new(x, 0.0, heading).into(), travelled: Length::m(travelled) })
            });
        assert!(poses[2].is_near(&Frame::new(3.0 + 2.0 * libm::cos(0.5), 2.0 * libm::sin(0.5), 0.5), 1e-9, 1e-9));
        assert!(poses[3].is_near(&poses[0], 1e-9, 1e-9), "driving back to zero is no restart");
    }

    #[test]
    fn a_scan_that_cannot_be_placed_says_why() {
        let history = driving_at_one_metre_a_second();
        let late = Scan { measured: Duration::from_secs(4), ..Scan::default() };
        assert_eq!(history.observe(&late), Err(Unusable::NoOdometry));
        assert_eq!(OdometryHistory::default().observe(&Scan::default()), Err(Unusable::NoOdometry));
        assert_eq!(
            history.observe(&Scan { angle_step: Angle::rad(f64::NAN), ..Scan::default() }),
            Err(Unusable::Geometry)
        );
        assert_eq!(
            history.observe(&Scan { ranges: vec![None; 20_001], ..Scan::default() }),
            Err(Unusable::TooManyBeams)
        );
    }
}
