//! Following the line: by a table of turns (the thesis's Algorithm 6), or by a sine attractor (Algorithm 10).

use std::f64::consts::PI;
use std::time::Duration;

use ethogram_behaviors::dynamics::Attractor;
use ethogram_behaviors::messages::Drive;
use ethogram_middleware::units::{Angle, TurnRate};
use ethogram_middleware::{Node, Rng, Setup};

use super::{Action, Behaviour, Layer, Moves, Percept};
use crate::rover::body::{TOP_SPEED, TRACK};

/// The patterns with the line to the left: how sharply Algorithm 6 turns, and Algorithm 10's angle in
/// degrees. The last two angles are from the thesis's appendix, as Algorithm 10 leaves them out.
const LEFT: [(u8, usize, f64); 5] =
    [(0b01100, 0, 10.0), (0b11100, 0, 15.0), (0b01000, 1, 20.0), (0b11000, 2, 30.0), (0b10000, 2, 30.0)];

/// Algorithm 10 turns its rate of change into per cent of duty by 53 / π / 0.13.
const DUTY_PER_RATE: f64 = 53.0 / PI / 0.13 / 100.0;

/// The side of the line (1 for left), the sharpness and the angle. `None` means straight on.
fn reading(line: u8) -> Option<(f64, usize, Angle)> {
    let mirrored = line.reverse_bits() >> 3;
    LEFT.iter().find_map(|&(pattern, sharpness, degrees)| {
        let side = if pattern == line { 1.0 } else { -1.0 };
        (pattern == line || pattern == mirrored).then_some((side, sharpness, Angle::deg(side * degrees)))
    })
}

pub(super) struct ByTable {
    inner_wheel: [f64; 3],
}

impl Behaviour for ByTable {
    const KIND: &str = "rover.follow_table";
    const ABOUT: &str = "Follows the line with a slight, a plain or a sharp turn for each pattern of the sensors.";
    const SHOWN: bool = false;

    fn build(setup: &mut Setup<Layer<Self>>) -> Self {
        let about = "The inner wheel's speed as a share of the outer's, in a slight, a plain and a sharp turn.";
        let inner_wheel = setup.param("inner_wheel", [0.5, 0.0, -0.5], about);
        setup.check(inner_wheel.iter().all(|share| (-1.0..=1.0).contains(share)), "inner_wheel", "from -1 to 1");
        Self { inner_wheel }
    }

    fn act(&mut self, percept: &Percept, gait: Moves, _: Duration, _: &mut Rng) -> Option<Action> {
        let Some((side, sharpness, _)) = reading(percept.line) else {
            return (percept.line != 0).then_some((gait.ahead(), "straight"));
        };
        let inner = self.inner_wheel[sharpness];
        let turn = TurnRate::rad_per_s(side * gait.speed.si() * (1.0 - inner) / TRACK.si());
        Some((Drive::new(gait.speed * (1.0 + inner) / 2.0, turn), ["slight turn", "turn", "sharp turn"][sharpness]))
    }
}

/// The attractor of the parameter `lambda`, as strong as Algorithm 10's duties make it on this body.
pub(super) fn attractor_param<N: Node>(setup: &mut Setup<N>) -> Attractor {
    let lambda = setup.param("lambda", 0.3, "The attractor's strength, on the thesis's scale: 0.3 is 2.2 rad/s.");
    setup.check(lambda > 0.0 && lambda <= 10.0, "lambda", "above 0, and at most 10");
    Attractor { strength: TurnRate::rad_per_s(lambda * DUTY_PER_RATE * 2.0 * TOP_SPEED.si() / TRACK.si()) }
}

pub(super) struct ByAttractor(Attractor);

impl Behaviour for ByAttractor {
    const KIND: &str = "rover.follow_attractor";
    const ABOUT: &str = "Follows the line at a steady speed, by a sine attractor on the line's angle.";
    const SHOWN: bool = false;

    fn build(setup: &mut Setup<Layer<Self>>) -> Self {
        Self(attractor_param(setup))
    }

    fn act(&mut self, percept: &Percept, gait: Moves, _: Duration, _: &mut Rng) -> Option<Action> {
        let angle = reading(percept.line).map_or(Angle::ZERO, |(_, _, angle)| angle);
        (percept.line != 0).then(|| (Drive::new(gait.speed, self.0.turn(angle)), "attracted"))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn patterns_give_the_angles_of_algorithm_10() {
        // The thesis counts to the right as positive.
        let thesis = [(0b00100, 0.0), (0b01110, 0.0), (0b01100, -10.0), (0b11100, -15.0), (0b01000, -20.0)];
        for (line, degrees) in thesis.into_iter().chain([(0b00110, 10.0), (0b00111, 15.0), (0b00010, 20.0), (1, 30.0)])
        {
            assert_eq!(reading(line).map_or(Angle::ZERO, |(_, _, angle)| angle), Angle::deg(-degrees), "{line:05b}");
        }
    }
}
