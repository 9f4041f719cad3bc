//! The terms of the heading's dynamics. Directions are relative to the heading, and left is positive.

use std::f64::consts::TAU;

use ethogram_core::units::{Angle, Length, TurnRate};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::geometry::Point;

/// Obstacles are grouped in this many directions, so that many echoes from one repel no more than a few.
const SECTORS: usize = 12;

/// Pulls the heading to a direction by the shorter way: `strength · sin(direction)`.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Attractor {
    /// The fastest turn that it asks for. A small error decays at this rate.
    pub strength: TurnRate,
}

impl Attractor {
    /// Its part of the rate of turning.
    pub fn turn(&self, direction: Angle) -> TurnRate {
        self.strength * direction.sin()
    }
}

/// Pushes the heading from each obstacle: `-strength · exp(-d / decay) · ψ · exp(-ψ² / 2σ²)`, for one
/// in the direction ψ and at d from the robot's rim. The width σ grows as the obstacle nears.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Repellers {
    /// How fast the heading leaves an obstacle that touches the rim.
    pub strength: TurnRate,
    /// The distance over which the strength falls by a factor of e.
    pub decay: Length,
    /// The robot's radius.
    pub radius: Length,
}

impl Default for Repellers {
    fn default() -> Self {
        Self { strength: TurnRate::rad_per_s(12.0), decay: Length::cm(15.0), radius: Length::cm(9.0) }
    }
}

impl Repellers {
    /// Whether the strength is not negative, and both lengths are above zero.
    pub fn is_valid(&self) -> bool {
        self.strength >= TurnRate::ZERO && self.decay > Length::ZERO && self.radius > Length::ZERO
    }

    /// Their part of the rate of turning, for obstacles in the robot's frame. The nearest of each 30 degrees counts.
    pub fn turn(&self, obstacles: impl IntoIterator<Item = Point>) -> TurnRate {
        let mut nearest = [(Length::m(f64::INFINITY), 0.0); SECTORS];
        for obstacle in obstacles {
            let (distance, direction) = (obstacle.length(), obstacle.direction().si());
            let sector = &mut nearest[((direction / TAU + 1.0) * SECTORS as f64 + 0.5) as usize % SECTORS];
            if distance < sector.0 {
                *sector = (distance, direction);
            }
        }
        let half_sector = libm::tan(TAU / SECTORS as f64 / 2.0);
        let push = |&(distance, direction): &(Length, f64)| {
            let gap = (distance - self.radius).max(Length::ZERO);
            let widths = direction / libm::atan(half_sector + self.radius / (self.radius + gap));
            -direction * libm::exp(-(gap / self.decay) - 0.5 * widths * widths)
        };
        self.strength * nearest.iter().filter(|(distance, _)| distance.si().is_finite()).map(push).sum::<f64>()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_error_decays_as_the_closed_form_says() {
        // With de/dt = -λ sin e, tan(e / 2) falls as exp(-λt).
        let (attractor, mut error) = (Attractor { strength: TurnRate::rad_per_s(0.3) }, Angle::deg(90.0));
        for _ in 0..50_000 {
            error -= attractor.turn(error) * std::time::Duration::from_micros(100);
        }
        assert!((libm::tan(error.si() / 2.0) - libm::exp(-1.5)).abs() < 1e-4);
    }

    #[test]
    fn an_obstacle_on_the_left_turns_the_robot_right_and_more_so_when_nearer() {
        let turn = |distance| Repellers::default().turn([Point::polar(Length::cm(distance), Angle::deg(20.0))]);
        assert!(turn(20.0) < turn(40.0) && turn(40.0) < TurnRate::ZERO);
    }

    #[test]
    fn a_wide_gap_attracts_and_one_too_narrow_for_the_robot_repels() {
        // The robot looks 3 degrees to the left of the middle between two posts.
        let turn = |half_gap: f64| {
            Repellers::default().turn([half_gap, -half_gap].map(|y| Point::m(0.3, y).rotated(Angle::deg(-3.0))))
        };
        assert!(turn(0.3) < TurnRate::ZERO);
        assert!(turn(0.11) > TurnRate::ZERO);
    }

    #[test]
    fn repeated_and_unreadable_echoes_add_nothing() {
        let (repellers, post) = (Repellers::default(), Point::m(0.3, 0.1));
        assert_eq!(repellers.turn([post, post, Point::m(f64::NAN, 0.0)]), repellers.turn([post]));
    }
}
