//! Points and poses in the plane. x is ahead or east, y is left or north, and angles run counter-clockwise.

use std::ops::{Add, Mul, Sub};

use ethogram_core::units::{Angle, Length};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// A point, or the step between two. A file may write it as `["1 m", "2 m"]`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Point {
    /// Ahead, or east.
    pub x: Length,
    /// Left, or north.
    pub y: Length,
}

impl Point {
    /// The point at so many metres.
    #[inline]
    pub const fn m(x: f64, y: f64) -> Self {
        Self { x: Length::m(x), y: Length::m(y) }
    }

    /// The point at `distance` from the origin, towards `direction`.
    #[inline]
    pub fn polar(distance: Length, direction: Angle) -> Self {
        let (sin, cos) = direction.sin_cos();
        Self { x: distance * cos, y: distance * sin }
    }

    /// The distance from the origin.
    #[inline]
    pub fn length(self) -> Length {
        Length::m((self.x.si() * self.x.si() + self.y.si() * self.y.si()).sqrt())
    }

    /// The direction from the origin.
    #[inline]
    pub fn direction(self) -> Angle {
        Angle::atan2(self.y.si(), self.x.si())
    }

    /// This point turned about the origin.
    #[inline]
    pub fn rotated(self, by: Angle) -> Self {
        let (sin, cos) = by.sin_cos();
        Self { x: self.x * cos - self.y * sin, y: self.x * sin + self.y * cos }
    }
}

impl Add for Point {
    type Output = Self;

    #[inline]
    fn add(self, other: Self) -> Self {
        Self { x: self.x + other.x, y: self.y + other.y }
    }
}

impl Sub for Point {
    type Output = Self;

    #[inline]
    fn sub(self, other: Self) -> Self {
        Self { x: self.x - other.x, y: self.y - other.y }
    }
}

impl Mul<f64> for Point {
    type Output = Self;

    #[inline]
    fn mul(self, by: f64) -> Self {
        Self { x: self.x * by, y: self.y * by }
    }
}

/// A position and a heading. A file may write it as `["1 m", "2 m", "90 deg"]`.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Pose {
    /// Ahead, or east.
    pub x: Length,
    /// Left, or north.
    pub y: Length,
    /// Counter-clockwise from the x axis.
    #[serde(default)]
    pub heading: Angle,
}

impl Pose {
    /// The pose at `position`, facing `heading`.
    #[inline]
    pub const fn new(position: Point, heading: Angle) -> Self {
        Self { x: position.x, y: position.y, heading }
    }

    /// The position alone.
    #[inline]
    pub const fn position(self) -> Point {
        Point { x: self.x, y: self.y }
    }

    /// Where a point that is given relative to this pose lies in the outer frame.
    #[inline]
    pub fn to_outer(self, local: Point) -> Point {
        self.position() + local.rotated(self.heading)
    }

    /// Where a point of the outer frame lies relative to this pose.
    #[inline]
    pub fn to_local(self, outer: Point) -> Point {
        (outer - self.position()).rotated(-self.heading)
    }

    /// The pose reached by a step that is given relative to this one.
    #[inline]
    pub fn then(self, step: Pose) -> Pose {
        Pose::new(self.to_outer(step.position()), (self.heading + step.heading).wrapped())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn ahead_of_a_robot_facing_north_is_north() {
        let robot = Pose::new(Point::m(1.0, 2.0), Angle::deg(90.0));
        assert!((robot.to_outer(Point::m(3.0, 0.0)) - Point::m(1.0, 5.0)).length().si() < 1e-12);
        assert!((robot.to_local(Point::m(0.0, 2.0)) - Point::m(0.0, 1.0)).length().si() < 1e-12);
    }
}
