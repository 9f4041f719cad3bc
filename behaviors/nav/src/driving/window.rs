//! The velocities from which the robot can still stop short of all that is near.
//!
//! Each obstacle limits how fast the nearest point of the outline may close on it, in proportion to the gap: the velocity damper
//! of Faverjon and Tournassoud. Moving along an obstacle or away from it is free.

use crate::outline::Outline;
use crate::plane::Vector;

/// The robot takes at least so many seconds to close a gap: to what is on the map, and to what may be coming towards it.
const SECONDS: [f64; 2] = [0.5, 1.0];

struct Limit {
    /// From the outline towards the obstacle.
    normal: Vector,
    /// The speed of closing for each unit of turn rate.
    lever: f64,
    most: f64,
}

pub(super) struct Window(Vec<Limit>);

impl Window {
    /// `obstacles` are in the robot's frame, each with whether it is on the map.
    pub(super) fn new(body: &Outline, margin: f64, braking: f64, obstacles: &[(Vector, bool)]) -> Self {
        let limit = |&(point, is_mapped): &(Vector, bool)| {
            let (rim, gap) = body.nearest(point);
            let normal =
                if gap > 1e-3 { (point - rim) * (1.0 / gap) } else { point * (1.0 / point.length().max(1e-9)) };
            let spare = (gap - margin).max(0.0);
            let lever = Some(rim.cross(normal)).filter(|lever| lever.abs() > 1e-6).unwrap_or(0.0);
            Limit { normal, lever, most: (spare / SECONDS[usize::from(!is_mapped)]).min((braking * spare).sqrt()) }
        };
        Self(obstacles.iter().map(limit).collect())
    }

    /// As much of a turn rate as is safe while the robot moves at `velocity`.
    pub(super) fn turn(&self, wanted: f64, velocity: Vector) -> f64 {
        let swept = self.0.iter().filter(|limit| limit.lever * wanted > 0.0);
        let most = |limit: &Limit| (limit.most - limit.normal.dot(velocity)).max(0.0) / limit.lever.abs();
        swept.map(most).fold(wanted.abs(), f64::min).copysign(wanted)
    }

    /// As much of a speed as is safe in a direction of unit length, while the robot turns at the rate `turn`.
    pub(super) fn speed(&self, wanted: f64, direction: Vector, turn: f64) -> f64 {
        self.0.iter().fold(wanted, |speed, limit| {
            let (closing, left) = (limit.normal.dot(direction), (limit.most - (limit.lever * turn).max(0.0)).max(0.0));
            if closing * speed > left { left / closing } else { speed }
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_disc_may_turn_and_leave_beside_a_post_that_it_may_not_approach() {
        let window = |gap: f64, is_mapped| {
            Window::new(&Outline::Disc(Vector::default(), 0.2), 0.05, 9.0, &[(Vector::new(0.2 + gap, 0.0), is_mapped)])
        };
        let speeds =
            |window: Window| [1.0, -1.0].map(|x| (window.speed(1.0, Vector::new(x, 0.0), 0.0) * 100.0).round());
        assert_eq!(
            [window(0.04, true), window(0.25, true), window(0.25, false)].map(speeds),
            [[0.0, 100.0], [40.0, 100.0], [20.0, 100.0]]
        );
        assert_eq!(window(0.01, true).turn(2.0, Vector::default()), 2.0);
    }

    #[test]
    fn a_long_body_may_not_swing_its_nose_into_a_post() {
        let body = Outline::Polygon(
            [(0.5, 0.1), (-0.1, 0.1), (-0.1, -0.1), (0.5, -0.1)].map(|(x, y)| Vector::new(x, y)).to_vec(),
        );
        let window = Window::new(&body, 0.05, 9.0, &[(Vector::new(0.4, 0.2), true)]);
        assert!(
            (window.turn(1.0, Vector::default()) - 0.25).abs() < 1e-9 && window.turn(-1.0, Vector::default()) == -1.0
        );
    }
}
