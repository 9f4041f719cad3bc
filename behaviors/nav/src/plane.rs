//! Plane geometry in bare metres and radians, for inner loops. A [`Frame`] keeps its sine and cosine, which a `Pose`
//! works out anew for each point.

use std::f64::consts::TAU;
use std::ops::{Add, Mul, Sub};

use ethogram_behaviors::geometry::{Point, Pose};
use ethogram_core::units::Angle;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(crate) struct Vector {
    pub x: f64,
    pub y: f64,
}

impl Vector {
    pub(crate) const fn new(x: f64, y: f64) -> Self {
        Self { x, y }
    }

    pub(crate) fn dot(self, other: Self) -> f64 {
        self.x * other.x + self.y * other.y
    }

    pub(crate) fn cross(self, other: Self) -> f64 {
        self.x * other.y - self.y * other.x
    }

    pub(crate) fn length(self) -> f64 {
        self.dot(self).sqrt()
    }

    /// The vector of length 1 in a direction.
    pub(crate) fn unit(direction: f64) -> Self {
        let (sin, cos) = libm::sincos(direction);
        Self::new(cos, sin)
    }

    pub(crate) fn direction(self) -> f64 {
        libm::atan2(self.y, self.x)
    }

    /// How far from `a` to `b` the nearest point of that segment lies, from 0 to 1.
    pub(crate) fn share_along(self, a: Self, b: Self) -> f64 {
        ((self - a).dot(b - a) / (b - a).dot(b - a).max(1e-18)).clamp(0.0, 1.0)
    }

    /// The lower left and upper right corners of the box around `points`, if there are any.
    pub(crate) fn bounds(points: impl IntoIterator<Item = Self>) -> Option<(Self, Self)> {
        points.into_iter().map(|point| (point, point)).reduce(|(low, high), (point, _)| {
            (Self::new(low.x.min(point.x), low.y.min(point.y)), Self::new(high.x.max(point.x), high.y.max(point.y)))
        })
    }
}

impl Add for Vector {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self::new(self.x + other.x, self.y + other.y)
    }
}

impl Sub for Vector {
    type Output = Self;

    fn sub(self, other: Self) -> Self {
        Self::new(self.x - other.x, self.y - other.y)
    }
}

impl Mul<f64> for Vector {
    type Output = Self;

    fn mul(self, by: f64) -> Self {
        Self::new(self.x * by, self.y * by)
    }
}

impl From<Point> for Vector {
    fn from(point: Point) -> Self {
        Self::new(point.x.si(), point.y.si())
    }
}

impl From<Vector> for Point {
    fn from(vector: Vector) -> Self {
        Self::m(vector.x, vector.y)
    }
}

/// The same direction, within half a turn of zero.
pub(crate) fn wrapped(angle: f64) -> f64 {
    if angle.abs() <= TAU / 2.0 { angle } else { libm::remainder(angle, TAU) }
}

/// The greatest whole number that is not above `value`. `f64::floor` is a library call on a plain x86-64.
pub(crate) fn floor(value: f64) -> i32 {
    let whole = value as i32;
    whole.saturating_sub(i32::from(f64::from(whole) > value))
}

/// A position and a heading, or the step from one to another.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Frame {
    pub at: Vector,
    heading: f64,
    sin: f64,
    cos: f64,
}

impl Frame {
    pub(crate) const ORIGIN: Self = Self { at: Vector::new(0.0, 0.0), heading: 0.0, sin: 0.0, cos: 1.0 };

    pub(crate) fn new(x: f64, y: f64, heading: f64) -> Self {
        let heading = wrapped(heading);
        let (sin, cos) = libm::sincos(heading);
        Self { at: Vector::new(x, y), heading, sin, cos }
    }

    pub(crate) fn heading(&self) -> f64 {
        self.heading
    }

    /// x, y and the heading.
    pub(crate) fn parts(&self) -> [f64; 3] {
        [self.at.x, self.at.y, self.heading]
    }

    /// Whether it is a number, and within 100,000 km.
    pub(crate) fn is_usable(&self) -> bool {
        self.parts().iter().all(|part| part.abs() <= 1e8)
    }

    /// A direction of this frame, in the outer one.
    pub(crate) fn rotate(&self, local: Vector) -> Vector {
        Vector::new(local.x * self.cos - local.y * self.sin, local.x * self.sin + local.y * self.cos)
    }

    /// A direction of the outer frame, in this one.
    pub(crate) fn unrotate(&self, outer: Vector) -> Vector {
        Vector::new(outer.x * self.cos + outer.y * self.sin, outer.y * self.cos - outer.x * self.sin)
    }

    /// A point of this frame, in the outer one.
    pub(crate) fn outer(&self, local: Vector) -> Vector {
        self.at + self.rotate(local)
    }

    /// A point of the outer frame, in this one.
    pub(crate) fn local(&self, outer: Vector) -> Vector {
        self.unrotate(outer - self.at)
    }

    /// The frame reached by a step that is given relative to this one.
    pub(crate) fn then(&self, step: &Self) -> Self {
        let at = self.outer(step.at);
        Self::new(at.x, at.y, self.heading + step.heading)
    }

    /// The step from this frame to `other`.
    pub(crate) fn step_to(&self, other: &Self) -> Self {
        let at = self.local(other.at);
        Self::new(at.x, at.y, other.heading - self.heading)
    }

    /// The frame that lies a `share` of the way to `other`.
    pub(crate) fn towards(&self, other: &Self, share: f64) -> Self {
        let at = self.at + (other.at - self.at) * share;
        Self::new(at.x, at.y, self.heading + wrapped(other.heading - self.heading) * share)
    }

    /// Whether `other` is within so many metres and radians.
    pub(crate) fn is_near(&self, other: &Self, distance: f64, angle: f64) -> bool {
        let apart = other.at - self.at;
        apart.dot(apart) <= distance * distance && wrapped(other.heading - self.heading).abs() <= angle
    }
}

impl From<Pose> for Frame {
    fn from(pose: Pose) -> Self {
        Self::new(pose.x.si(), pose.y.si(), pose.heading.si())
    }
}

impl From<Frame> for Pose {
    fn from(frame: Frame) -> Self {
        Self::new(Point::m(frame.at.x, frame.at.y), Angle::rad(frame.heading))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn steps_agree_with_those_of_poses_and_can_be_undone() {
        let (start, step) = (Frame::new(1.0, 2.0, 3.0), Frame::new(0.5, -0.2, 0.4));
        let end = start.then(&step);
        assert!(end.is_near(&Pose::from(start).then(step.into()).into(), 1e-12, 1e-12));
        assert!(start.step_to(&end).is_near(&step, 1e-12, 1e-12));
        assert!((start.towards(&end, 0.5).heading() - (3.2 - TAU)).abs() < 1e-12);
        assert_eq!([-1.5, -1.0, 0.5, -1e30].map(floor), [-2, -1, 0, i32::MIN]);
    }
}
