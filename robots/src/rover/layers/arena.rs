//! Robots I and II, which roam an arena: one by a loop of scanning and moving, one by two layers.

use std::time::Duration;

use ethogram_behaviors::messages::Drive;
use ethogram_middleware::units::{Angle, Length};
use ethogram_middleware::{Rng, Setup};

use super::{Action, Behaviour, Layer, Moves, Percept, distance_param};

const NEAR: &str = "An obstacle within this distance ahead is avoided.";
const CLEAR: &str = "A direction is free when nothing is within this distance.";

/// The thesis's Algorithm 1.
pub(super) struct ScanThenMove {
    near: Length,
    clear: Length,
    stride: Length,
    scan: Duration,
    phase: Phase,
}

#[derive(Clone, Copy)]
enum Phase {
    Scan { since: Option<Duration> },
    Move { from: Length },
    Turn { to: Angle, side: f64 },
}

impl Behaviour for ScanThenMove {
    const KIND: &str = "rover.scan_then_move";
    const ABOUT: &str = "Robot I's loop: stands while the sonar sweeps, then takes one stride, \
        or turns by a quarter to a free side, or else turns back.";

    fn build(setup: &mut Setup<Layer<Self>>) -> Self {
        Self {
            near: distance_param(setup, "near", Length::cm(30.0), NEAR),
            clear: distance_param(setup, "clear", Length::cm(50.0), CLEAR),
            stride: distance_param(setup, "stride", Length::cm(20.0), "How far it moves blind after a scan."),
            scan: setup.period("scan", Duration::from_millis(720), "How long the sonar takes to look every way."),
            phase: Phase::Scan { since: None },
        }
    }

    fn retune(&mut self, fresh: Self) {
        *self = Self { phase: self.phase, ..fresh };
    }

    fn act(&mut self, percept: &Percept, gait: Moves, now: Duration, _: &mut Rng) -> Option<Action> {
        self.phase = match self.phase {
            Phase::Scan { since: Some(since) } if now.saturating_sub(since) >= self.scan => self.decide(percept),
            Phase::Move { from } if (percept.travelled - from).abs() < self.stride => self.phase,
            Phase::Turn { to, .. } if percept.turn_to(to).abs() > Angle::deg(6.0) => self.phase,
            Phase::Scan { since } => Phase::Scan { since: since.or(Some(now)) },
            Phase::Move { .. } | Phase::Turn { .. } => Phase::Scan { since: Some(now) },
        };
        Some(match self.phase {
            Phase::Scan { .. } => (Drive::STOP, "scan"),
            Phase::Move { .. } => (gait.ahead(), "move"),
            Phase::Turn { side, .. } => (gait.pivot(side), "turn"),
        })
    }
}

impl ScanThenMove {
    fn decide(&self, percept: &Percept) -> Phase {
        if percept.in_the_way(self.near).is_none() {
            return Phase::Move { from: percept.travelled };
        }
        let free = |side: &f64| {
            let echoes = percept.echoes.iter().map(|echo| echo.rotated(Angle::deg(-90.0) * *side)).collect();
            Percept { echoes, ..Percept::default() }.in_the_way(self.clear).is_none()
        };
        let first = percept.freer_side();
        let (side, degrees) = [first, -first].into_iter().find(free).map_or((first, 180.0), |side| (side, 90.0));
        Phase::Turn { to: percept.pose.heading + Angle::deg(degrees) * side, side }
    }
}

/// The thesis's Algorithm 2.
pub(super) struct TurnAway {
    near: Length,
    clear: Length,
    /// The side that it is turning to, and since when.
    turning: Option<(f64, Duration)>,
}

impl Behaviour for TurnAway {
    const KIND: &str = "rover.turn_away";
    const ABOUT: &str = "Robot II's upper layer: from when an obstacle is near, turns until the way is clear.";

    fn build(setup: &mut Setup<Layer<Self>>) -> Self {
        let near = distance_param(setup, "near", Length::cm(30.0), NEAR);
        let clear = distance_param(setup, "clear", Length::cm(50.0), CLEAR);
        setup.check(clear >= near, "clear", "at least `near`");
        Self { near, clear, turning: None }
    }

    fn retune(&mut self, fresh: Self) {
        *self = Self { turning: self.turning, ..fresh };
    }

    fn act(&mut self, percept: &Percept, gait: Moves, now: Duration, _: &mut Rng) -> Option<Action> {
        // Where no direction is clear, after a whole turn any that is not near will do.
        let hemmed_in = |since| (Moves::PIVOT * now.saturating_sub(since)) > Angle::deg(360.0);
        let needed = if self.turning.is_some_and(|(_, since)| !hemmed_in(since)) { self.clear } else { self.near };
        self.turning = percept.in_the_way(needed).map(|_| self.turning.unwrap_or((percept.freer_side(), now)));
        self.turning.map(|(side, _)| (gait.pivot(side), "turn"))
    }
}

/// The thesis's Algorithm 3.
pub(super) struct Forward;

impl Behaviour for Forward {
    const KIND: &str = "rover.forward";
    const ABOUT: &str = "Robot II's lower layer: drives straight on.";
    const SHOWN: bool = false;

    fn build(_: &mut Setup<Layer<Self>>) -> Self {
        Self
    }

    fn act(&mut self, _: &Percept, gait: Moves, _: Duration, _: &mut Rng) -> Option<Action> {
        Some((gait.ahead(), "forward"))
    }
}
