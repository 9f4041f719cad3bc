//! What range sensors see: rays, cones, and the room around a point.

use ethogram_behaviors::geometry::{Point, Pose};
use ethogram_core::units::{Angle, Length};
use smallvec::SmallVec;

use super::{BodyId, World};
use crate::shape::{Primitive, Transform, around, bounds};

/// A long ray is searched in stretches of at least this many metres, so that it ends at the first hit.
const STRETCH: f64 = 0.8;

/// Where a ray met something.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
pub struct Hit {
    /// From the ray's start.
    pub distance: Length,
    /// The body, or `None` for a part of the floor plan.
    pub body: Option<BodyId>,
    /// Which way the surface faces there.
    pub normal: Angle,
}

impl World {
    /// The first thing within `range` along a ray, looking through the body `except`.
    pub fn ray(&self, from: Pose, range: Length, except: Option<BodyId>) -> Option<Hit> {
        let (ray, (min, max)) = (Transform::of(from), self.floor.bounds());
        let range = range.min((ray.origin - min).length() + (max - min).length()).si();
        let stretches = (range / STRETCH).min(256.0) as u32 + 1;
        let at = |metres: f64| ray.origin + ray.ahead * metres;
        let (mut nearest, mut first, mut end) = (f64::INFINITY, None, 0.0);
        for stretch in 1..=stretches {
            let start = std::mem::replace(&mut end, range * f64::from(stretch) / f64::from(stretches));
            self.near(bounds([at(start), at(end)]), except, |primitive, body| {
                let distance = primitive.along(ray);
                if distance < nearest {
                    (nearest, first) = (distance, Some((primitive, body)));
                }
            });
            if let Some((primitive, body)) = first.filter(|_| nearest <= end) {
                return Some(Hit {
                    distance: Length::m(nearest),
                    body,
                    normal: primitive.normal(at(nearest), ray.origin),
                });
            }
        }
        None
    }

    /// The distance to the nearest thing within `range` and within `half_angle` (under 90 degrees) of
    /// the heading: what a sonar or an infrared sensor reports. Unlike a fan of rays, it misses no thin leg.
    pub fn cone(&self, from: Pose, half_angle: Angle, range: Length, except: Option<BodyId>) -> Option<Length> {
        let mut nearest = None;
        let sensor = Transform::of(Pose::default());
        self.cones(from, &[sensor], Point::polar(Length::m(1.0), half_angle), range, except, |seen| nearest = seen);
        nearest
    }

    /// As [`World::cone`] for each of the sensors of a robot at `pose`, with one search for them all.
    /// `side` is the direction of a cone's left side.
    #[doc(hidden)]
    pub fn cones(
        &self,
        pose: Pose,
        sensors: &[Transform],
        side: Point,
        range: Length,
        except: Option<BodyId>,
        mut report: impl FnMut(Option<Length>),
    ) {
        let robot = Transform::of(pose);
        let reach = sensors.iter().fold(0.0, |far: f64, sensor| far.max(sensor.origin.length().si())) + range.si();
        let mut primitives = SmallVec::<[Primitive; 32]>::new();
        self.near(around(robot.origin, reach), except, |primitive, _| {
            if primitive.distance(robot.origin) <= reach {
                primitives.push(primitive);
            }
        });
        for sensor in sensors {
            let axis = robot.then(*sensor);
            let mut nearest = f64::INFINITY;
            for primitive in &primitives {
                nearest =
                    nearest.min(if side.y.si() > 0.0 { primitive.within(axis, side) } else { primitive.along(axis) });
            }
            report((nearest <= range.si()).then_some(Length::m(nearest)));
        }
    }

    /// The distance from `point` to the nearest wall or solid body, or `range` if none is that near.
    pub fn clearance(&self, point: Point, range: Length, except: Option<BodyId>) -> Length {
        let mut nearest = range.si();
        self.near(around(point, nearest), except, |primitive, _| nearest = nearest.min(primitive.distance(point)));
        Length::m(nearest)
    }
}
