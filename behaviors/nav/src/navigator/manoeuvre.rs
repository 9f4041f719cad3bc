//! A short drive into open space, by the lidar and the odometry alone: to make way, or to see more while lost.

use std::f64::consts::TAU;

use ethogram_core::Rng;

use super::senses::Situation;
use crate::driving::{Base, Controller, Twist};
use crate::outline::Outline;
use crate::plane::Vector;

/// So many directions are tried.
const DIRECTIONS: u32 = 24;
/// It is over when its target is within so many metres, or it has come no nearer for so many seconds.
const REACHED: f64 = 0.1;
const HELD_UP: f64 = 3.0;

pub(super) struct Manoeuvre {
    /// In the frame of the odometry.
    target: Vector,
    may_reverse: bool,
    nearest: f64,
    /// The seconds since it last came nearer.
    held: f64,
}

/// How many metres a disc can drive in a direction, up to `most`, before it touches one of `points`.
fn free_run(points: &[Vector], radius: f64, direction: Vector, most: f64) -> f64 {
    let in_lane = points.iter().map(|point| (direction.dot(*point), direction.cross(*point)));
    let runs = in_lane.filter(|(ahead, aside)| *ahead > 0.0 && aside.abs() < radius);
    runs.map(|(ahead, aside)| ahead - (radius * radius - aside * aside).sqrt()).fold(most, f64::min).max(0.0)
}

impl Manoeuvre {
    /// The best of all directions by `score`, which is given each one and its free run.
    fn choose(
        situation: &Situation,
        base: &Base,
        most: f64,
        may_reverse: bool,
        mut score: impl FnMut(Vector, f64) -> f64,
    ) -> Self {
        let echoes = situation.sight.echoes.iter().map(|echo| situation.odometry.local(echo.at));
        let points: Vec<_> = echoes.chain(situation.near.iter().map(|(at, _)| *at)).collect();
        let radius = base.body.half_width() + base.margin;
        let ways =
            (0..DIRECTIONS).map(|at| Vector::unit(f64::from(at) * TAU / f64::from(DIRECTIONS))).map(|direction| {
                let run = free_run(
                    &points,
                    radius,
                    direction,
                    if situation.sight.looks(direction) { most } else { most.min(0.5) },
                );
                (direction * run, score(direction, run))
            });
        let (step, _) = ways.max_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default();
        Self { target: situation.odometry.outer(step), may_reverse, nearest: f64::INFINITY, held: 0.0 }
    }

    /// Up to `most` metres in a random open direction that is not that of the route, which is `ahead`. Two robots that block each
    /// other choose differently sooner or later. `is_floor` says whether the map allows a point of the robot's frame.
    pub(super) fn make_way(
        situation: &Situation,
        base: &Base,
        ahead: Vector,
        most: f64,
        is_floor: impl Fn(Vector) -> bool,
        rng: &mut Rng,
    ) -> Self {
        // A long robot may have no room to turn.
        let keeps_straight = !matches!(base.body, Outline::Disc(..)) && rng.chance(0.5);
        Self::choose(situation, base, most, true, |direction, run| {
            let is_open = (1..=4).all(|part| is_floor(direction * (run * f64::from(part) / 4.0)));
            let is_wanted = is_open && (!keeps_straight || direction.y.abs() < 1e-6);
            let away = 1.0 - 0.7 * (direction.dot(ahead) / ahead.length().max(1e-9)).max(0.0);
            run * away * rng.uniform(0.5, 1.0) * if is_wanted { 1.0 } else { 1e-3 }
        })
    }

    /// A long way, and rather onward than back.
    pub(super) fn explore(situation: &Situation, base: &Base, rng: &mut Rng) -> Self {
        let mut way = Self::choose(situation, base, 8.0, false, |direction, run| {
            run * (1.3 + direction.x) * rng.uniform(0.5, 1.0)
        });
        way.target = situation.odometry.at + (way.target - situation.odometry.at) * rng.uniform(0.4, 0.9);
        way
    }

    /// `None` once it is over.
    pub(super) fn step(
        &mut self,
        situation: &Situation,
        controller: &Controller,
        speed: f64,
        seconds: f64,
    ) -> Option<Twist> {
        let target = situation.odometry.local(self.target);
        let distance = target.length();
        (self.nearest, self.held) =
            if distance < self.nearest - 0.05 { (distance, 0.0) } else { (self.nearest, self.held + seconds) };
        (distance > REACHED && self.held < HELD_UP)
            .then(|| controller.towards(target * (0.4 / distance).min(1.0), speed.min(distance), self.may_reverse))
    }
}
