//! Where a disc can go on the true floor, and its shortest way there. It shares no code with the robots' planner.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use ethogram_behaviors::geometry::Point;
use ethogram_core::Rng;

use crate::floor::Floor;
use crate::shape::around;

/// The lattice's points are so many metres apart, unless that takes more than `MAX_ALONG` of them.
const SPACING: f64 = 0.05;
const MAX_ALONG: f64 = 1200.0;
/// Beyond the disc's radius: the metres that a way needs to count as open, and that a goal needs.
const WAY_ROOM: f64 = 0.1;
const GOAL_ROOM: f64 = 0.15;

pub(super) struct Ways {
    floor: Floor,
    radius: f64,
    first: Point,
    spacing: f64,
    columns: usize,
    /// Each point's metres from the nearest wall, up to what a goal needs. It is NaN until it is asked for.
    clearances: Vec<f32>,
}

impl Ways {
    pub(super) fn new(floor: Floor, radius: f64) -> Self {
        let (min, max) = floor.bounds();
        let spacing = SPACING.max((max.x - min.x).max(max.y - min.y).si() / MAX_ALONG);
        let [columns, rows] = [max.x - min.x, max.y - min.y].map(|side| (side.si() / spacing) as usize + 3);
        let first = min - Point::m(spacing, spacing) * 0.5;
        Self { floor, radius, first, spacing, columns, clearances: vec![f32::NAN; columns * rows] }
    }

    fn point(&self, at: usize) -> Point {
        self.first + Point::m((at % self.columns) as f64, (at / self.columns) as f64) * self.spacing
    }

    fn nearest(&self, point: Point) -> usize {
        let steps = (point - self.first) * (1.0 / self.spacing);
        ((steps.y.si() + 0.5) as usize * self.columns + (steps.x.si() + 0.5) as usize).min(self.clearances.len() - 1)
    }

    /// Whether the disc has so many metres to spare at a point.
    fn has_room(&mut self, at: usize, spare: f64) -> bool {
        if self.clearances[at].is_nan() {
            let (point, mut least) = (self.point(at), self.radius + GOAL_ROOM + 0.01);
            self.floor.near(around(point, least), |wall| least = least.min(wall.distance(point)));
            self.clearances[at] = if self.floor.cells().is_free(point) { least as f32 } else { -1.0 };
        }
        f64::from(self.clearances[at]) >= self.radius + spare
    }

    fn neighbours(&self, at: usize) -> impl Iterator<Item = usize> + use<> {
        let (columns, count) = (self.columns as isize, self.clearances.len());
        let steps = [-1, 1, -columns, columns, -columns - 1, 1 - columns, columns - 1, columns + 1];
        steps.into_iter().filter_map(move |step| at.checked_add_signed(step).filter(|next| *next < count))
    }

    /// A random point that the disc can reach from `start` with room to spare, and that `is_allowed` all the way.
    pub(super) fn random_goal(
        &mut self,
        start: Point,
        is_allowed: impl Fn(Point) -> bool,
        rng: &mut Rng,
    ) -> Option<Point> {
        let (mut is_seen, mut open, mut goals) =
            (vec![false; self.clearances.len()], vec![self.nearest(start)], Vec::new());
        while let Some(at) = open.pop() {
            for next in self.neighbours(at) {
                // The disc may start nearer to a wall than a way comes.
                let spare = if (self.point(next) - start).length().si() < 0.3 { -self.spacing } else { WAY_ROOM };
                if !std::mem::replace(&mut is_seen[next], true)
                    && self.has_room(next, spare)
                    && is_allowed(self.point(next))
                {
                    open.push(next);
                    goals.extend(self.has_room(next, GOAL_ROOM).then_some(next as u32));
                }
            }
        }
        goals.get(rng.below(goals.len())).map(|at| self.point(*at as usize))
    }

    fn distance(&self, a: usize, b: usize) -> f64 {
        (self.point(a) - self.point(b)).length().si()
    }

    /// The disc may touch a wall. Half a step is allowed for the lattice, so the way found is rather too short than too long.
    fn is_open(&mut self, at: usize) -> bool {
        self.has_room(at, -(self.spacing / 2.0).min(self.radius / 2.0))
    }

    fn is_in_sight(&mut self, a: usize, b: usize) -> bool {
        let (from, to, steps) = (self.point(a), self.point(b), (self.distance(a, b) / self.spacing) as u32 + 1);
        (1..steps).all(|step| self.is_open(self.nearest(from + (to - from) * (f64::from(step) / f64::from(steps)))))
    }

    /// The metres of the shortest way at any angle, by Nash, Koenig and Tovey's Lazy Theta*.
    pub(super) fn shortest(&mut self, from: Point, to: Point) -> Option<f64> {
        let (start, goal, count) = (self.nearest(from), self.nearest(to), self.clearances.len());
        let (mut best, mut is_closed) = (vec![(f64::INFINITY, start); count], vec![false; count]);
        let mut open = BinaryHeap::from([Reverse((0, start))]);
        best[start].0 = 0.0;
        while let Some(Reverse((_, at))) = open.pop() {
            if is_closed[at] {
                continue;
            }
            if !self.is_in_sight(best[at].1, at) {
                let closed = self.neighbours(at).filter(|other| is_closed[*other]);
                best[at] = closed
                    .map(|other| (best[other].0 + self.distance(other, at), other))
                    .min_by(|a, b| a.0.total_cmp(&b.0))?;
            }
            if at == goal {
                return Some(best[at].0);
            }
            is_closed[at] = true;
            for next in self.neighbours(at) {
                let parent = best[at].1;
                let length = best[parent].0 + self.distance(parent, next);
                if !is_closed[next] && length < best[next].0 && (next == goal || self.is_open(next)) {
                    best[next] = (length, parent);
                    open.push(Reverse(((length + self.distance(next, goal)).to_bits(), next)));
                }
            }
        }
        None
    }
}

#[cfg(test)]
mod tests {
    use ethogram_core::units::Length;

    use super::*;
    use crate::Solid;

    #[test]
    fn the_way_round_a_pillar_is_two_tangents_and_an_arc() {
        let pillar = Solid::Disc(Point::m(4.0, 3.0), Length::m(0.8));
        let mut ways = Ways::new(Floor::room(Point::default(), Point::m(8.0, 6.0), vec![pillar]), 0.2);
        let exact = 2.0 * (8.0_f64.sqrt() + libm::asin(1.0 / 3.0));
        let found = ways.shortest(Point::m(1.0, 3.0), Point::m(7.0, 3.0)).unwrap();
        assert!((found / exact - 1.0).abs() < 0.005, "{found} against {exact}");
    }

    #[test]
    fn no_goal_lies_behind_a_gap_that_is_too_narrow() {
        let farthest = |gap: f64| {
            let wall = Solid::between(Point::m(2.0, gap), Point::m(2.1, 2.0));
            let (mut ways, mut rng) =
                (Ways::new(Floor::room(Point::default(), Point::m(4.0, 2.0), vec![wall]), 0.2), Rng::new(1, ""));
            (0..20)
                .map(|_| ways.random_goal(Point::m(0.21, 1.0), |_| true, &mut rng).unwrap().x.si())
                .fold(0.0, f64::max)
        };
        assert!(farthest(0.55) < 2.0 && farthest(0.7) > 2.0);
    }
}
