//! The obstacles that the lidar has seen and the map does not have, in the map's frame.

use std::collections::BTreeMap;
use std::time::Duration;

use super::sight::Sight;
use crate::plane::{Frame, Vector, floor};
use crate::planning::Obstacle;

/// One obstacle is kept for each square of so many metres.
const SQUARE: f64 = 0.08;
const MAX_KEPT: usize = 5000;
/// Beyond the robot's reach: the metres within which obstacles are noted, and within which new ones count.
const RANGE: f64 = 4.0;
const NEAR: f64 = 1.8;
/// What has been seen in one place for the first of these times stands, and after the second it is no passer-by.
const STANDS: Duration = Duration::from_millis(800);
const LASTED: Duration = Duration::from_secs(4);
/// A passer-by that is hidden counts for this long.
const FLEETING: Duration = Duration::from_millis(1500);

struct Sighting {
    at: Vector,
    first: Duration,
    last: Duration,
}

impl Sighting {
    fn has_lasted(&self) -> bool {
        self.last.saturating_sub(self.first) >= LASTED
    }
}

#[derive(Default)]
pub(crate) struct Memory(BTreeMap<[i32; 2], Sighting>);

impl Memory {
    /// `odometry` is the frame of the odometry in the map's, and `robot` is in the map's.
    pub(crate) fn update(&mut self, sight: &Sight, odometry: &Frame, robot: Vector, reach: f64) {
        let now = sight.measured();
        for echo in sight.echoes.iter().filter(|echo| !echo.is_mapped && echo.seen == now) {
            let at = odometry.outer(echo.at);
            if (at - robot).length() < reach + RANGE && self.0.len() < MAX_KEPT {
                let square = [floor(at.x / SQUARE), floor(at.y / SQUARE)];
                let sighting = self.0.entry(square).or_insert(Sighting { at, first: now, last: now });
                (sighting.at, sighting.last) = (at, now);
            }
        }
        self.0.retain(|_, it| {
            let is_recent = it.has_lasted() || now.abs_diff(it.last) < FLEETING;
            it.last == now
                || is_recent
                    && !((it.at - robot).length() < reach + 2.0 * RANGE && sight.sees_past(odometry.local(it.at)))
        });
    }

    /// Drops what has not been seen since `time`.
    pub(crate) fn forget_before(&mut self, time: Duration) {
        self.0.retain(|_, it| it.last >= time);
    }

    /// Those that a plan must mind. Whoever walks, or pauses far off, will have gone by the time that the robot comes.
    pub(crate) fn obstacles(&self, robot: Vector, reach: f64) -> Vec<Obstacle> {
        let counts = |it: &&Sighting| {
            it.has_lasted() || it.last.saturating_sub(it.first) >= STANDS && (it.at - robot).length() < reach + NEAR
        };
        self.0.values().filter(counts).map(|it| Obstacle { at: it.at, has_lasted: it.has_lasted() }).collect()
    }
}
