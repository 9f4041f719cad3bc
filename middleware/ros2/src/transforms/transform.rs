//! Rotations and rigid motions in three dimensions.

use ethogram_behaviors::geometry::{Point, Pose};
use ethogram_core::units::Angle;

use crate::interface::RosValue;

pub(crate) type Vector = [f64; 3];

/// The `x`, `y` and `z` of the message at `path`. `None` unless all are finite.
pub(crate) fn vector_at(value: &RosValue, path: &str) -> Option<Vector> {
    let value = value.get(path)?;
    Some(["x", "y", "z"].map(|axis| value.number(axis))).filter(|parts| parts.iter().all(|part| part.is_finite()))
}

/// Sets the `x`, `y`, `z` and, with four parts, the `w` of the message at `path`.
pub(crate) fn set_parts(value: &mut RosValue, path: &str, parts: &[f64]) {
    if let Some(value) = value.get_mut(path) {
        ["x", "y", "z", "w"].iter().zip(parts).for_each(|(axis, part)| _ = value.set(axis, *part));
    }
}

/// A unit quaternion, as x, y, z and w.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Rotation(pub [f64; 4]);

impl Rotation {
    /// The quaternion at `path`, scaled to a length of 1. `None` if it is zero or not finite.
    pub(crate) fn at(value: &RosValue, path: &str) -> Option<Self> {
        let value = value.get(path)?;
        Self::normalised(["x", "y", "z", "w"].map(|axis| value.number(axis)))
    }

    fn normalised(parts: [f64; 4]) -> Option<Self> {
        let length = parts.iter().map(|part| part * part).sum::<f64>().sqrt();
        (length.is_finite() && length > 1e-6).then(|| Self(parts.map(|part| part / length)))
    }

    /// About the fixed x, y and z axes, in that order.
    pub(crate) fn from_angles([roll, pitch, yaw]: [Angle; 3]) -> Self {
        let about = |axis: usize, angle: Angle| {
            let mut parts = [0.0; 4];
            (parts[axis], parts[3]) = (angle / 2.0).sin_cos();
            Self(parts)
        };
        about(2, yaw).then(about(1, pitch)).then(about(0, roll))
    }

    pub(crate) fn from_heading(heading: Angle) -> Self {
        let (sin, cos) = (heading / 2.0).sin_cos();
        Self([0.0, 0.0, sin, cos])
    }

    /// The inverse of [`from_angles`](Self::from_angles).
    pub(crate) fn angles(self) -> [Angle; 3] {
        let [x, y, z] = self.inverse().apply([0.0, 0.0, 1.0]);
        [Angle::atan2(y, z), Angle::atan2(-x, libm::hypot(y, z)), self.heading()]
    }

    /// Which way the x axis points, seen from above.
    pub(crate) fn heading(self) -> Angle {
        let [x, y, _] = self.apply([1.0, 0.0, 0.0]);
        Angle::atan2(y, x)
    }

    /// The cosine of the z axis's tilt: -1 when it is upside down.
    pub(crate) fn uprightness(self) -> f64 {
        self.apply([0.0, 0.0, 1.0])[2]
    }

    pub(crate) fn inverse(self) -> Self {
        let [x, y, z, w] = self.0;
        Self([-x, -y, -z, w])
    }

    /// This, and then `inner` about the turned axes.
    pub(crate) fn then(self, inner: Self) -> Self {
        let ([x, y, z, w], [a, b, c, d]) = (self.0, inner.0);
        Self([
            w * a + x * d + y * c - z * b,
            w * b - x * c + y * d + z * a,
            w * c + x * b - y * a + z * d,
            w * d - x * a - y * b - z * c,
        ])
    }

    pub(crate) fn apply(self, [x, y, z]: Vector) -> Vector {
        let [x, y, z, _] = self.then(Self([x, y, z, 0.0])).then(self.inverse()).0;
        [x, y, z]
    }

    /// Spherical interpolation, the short way round.
    fn towards(self, other: Self, share: f64) -> Self {
        let dot: f64 = self.0.iter().zip(other.0).map(|(a, b)| a * b).sum();
        let angle = libm::acos(dot.abs().min(1.0));
        let weight = |share: f64| if angle < 1e-6 { share } else { libm::sin(share * angle) };
        let (own, others) = (weight(1.0 - share), weight(share).copysign(dot));
        Self::normalised([0, 1, 2, 3].map(|at| own * self.0[at] + others * other.0[at])).unwrap_or(self)
    }
}

/// Where one frame is in another, and so what takes a point from the one to the other.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Transform {
    /// In metres.
    pub translation: Vector,
    pub rotation: Rotation,
}

impl Transform {
    pub(crate) const IDENTITY: Self = Self { translation: [0.0; 3], rotation: Rotation([0.0, 0.0, 0.0, 1.0]) };

    /// The pose that it has seen from above.
    pub(crate) fn planar(&self) -> Pose {
        Pose::new(Point::m(self.translation[0], self.translation[1]), self.rotation.heading())
    }

    /// Where a frame is that is at `inner` in this one.
    pub(crate) fn then(&self, inner: &Self) -> Self {
        let step = self.rotation.apply(inner.translation);
        let translation = [0, 1, 2].map(|axis| self.translation[axis] + step[axis]);
        Self { translation, rotation: self.rotation.then(inner.rotation) }
    }

    pub(crate) fn inverse(&self) -> Self {
        let rotation = self.rotation.inverse();
        Self { translation: rotation.apply(self.translation.map(|part| -part)), rotation }
    }

    pub(super) fn towards(&self, other: &Self, share: f64) -> Self {
        let between = |axis: usize| self.translation[axis] + share * (other.translation[axis] - self.translation[axis]);
        Self { translation: [0, 1, 2].map(between), rotation: self.rotation.towards(other.rotation, share) }
    }
}

impl From<Pose> for Transform {
    fn from(pose: Pose) -> Self {
        Self { translation: [pose.x.si(), pose.y.si(), 0.0], rotation: Rotation::from_heading(pose.heading) }
    }
}
