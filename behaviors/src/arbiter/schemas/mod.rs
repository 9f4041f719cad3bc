//! Motor schemas, after Arkin: each pulls the robot some way, and it moves along the weighted sum.

mod fields;
mod sum;

use std::ops::{Add, Mul};

use ethogram_core::Registry;
use ethogram_core::units::Angle;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::geometry::Point;

/// A schema's output, in the robot's own frame. A length of 1 asks for full speed.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Pull {
    /// Ahead.
    pub x: f64,
    /// To the left.
    pub y: f64,
}

impl Pull {
    /// A pull of this strength in a direction.
    pub fn towards(direction: Angle, strength: f64) -> Self {
        let (sin, cos) = direction.sin_cos();
        Self { x: strength * cos, y: strength * sin }
    }

    /// A pull of this strength towards a point, or none if the robot is on it.
    pub fn to(point: Point, strength: f64) -> Self {
        let distance = point.length().si();
        if distance > 0.0 { Self { x: point.x.si(), y: point.y.si() } * (strength / distance) } else { Self::default() }
    }

    /// Its length.
    pub fn strength(self) -> f64 {
        (self.x * self.x + self.y * self.y).sqrt()
    }
}

impl Add for Pull {
    type Output = Self;

    fn add(self, other: Self) -> Self {
        Self { x: self.x + other.x, y: self.y + other.y }
    }
}

impl Mul<f64> for Pull {
    type Output = Self;

    fn mul(self, by: f64) -> Self {
        Self { x: self.x * by, y: self.y * by }
    }
}

pub(crate) fn register(registry: &mut Registry) {
    registry.add::<fields::Attach>();
    registry.add::<fields::Avoid>();
    registry.add::<fields::Wander>();
    registry.add::<sum::Sum>();
}
