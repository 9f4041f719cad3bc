//! A* over a cost grid. Obstacles have a high, finite cost, so a robot that is hemmed in still gets a route.
//!
//! The `pathfinding` crate's A* breaks ties between equally cheap routes differently, which changes the digest of
//! `factory/paper` for 5 of 10 seeds.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use ethogram_middleware::units::Length;

use super::Area;
use ethogram_behaviors::geometry::Point;

const CELL: f64 = 0.1;
/// What a cell costs in multiples of a free one: where the robot may not go, and near an obstacle.
const FORBIDDEN_COST: u8 = 60;
const NEAR_OBSTACLE_COST: u8 = 15;

pub(super) struct Planner {
    origin: Point,
    columns: usize,
    rows: usize,
    fixed: Vec<u8>,
}

impl Planner {
    /// For a robot whose centre is to stay in `floor`, and out of `forbidden`.
    pub(super) fn new(floor: Area, forbidden: &[Area]) -> Self {
        // A border of unused cells spares the search all checks of bounds.
        let outer = floor.grown(Length::m(3.0 * CELL));
        let cells = |length: Length| (length.si() / CELL) as usize + 2;
        let size = outer.max - outer.min;
        let mut planner = Self { origin: outer.min, columns: cells(size.x), rows: cells(size.y), fixed: Vec::new() };
        let cost = |cell| {
            let centre = planner.centre(cell);
            match () {
                () if !floor.grown(Length::m(2.0 * CELL)).contains(centre) => 0,
                () if !floor.contains(centre) || forbidden.iter().any(|area| area.contains(centre)) => FORBIDDEN_COST,
                () => 1,
            }
        };
        planner.fixed = (0..planner.columns * planner.rows).map(cost).collect();
        planner
    }

    fn centre(&self, cell: usize) -> Point {
        self.origin + Point::m((cell % self.columns) as f64 * CELL, (cell / self.columns) as f64 * CELL)
    }

    fn cell(&self, point: Point) -> (usize, usize) {
        let index = |offset: Length, count: usize| ((offset.si() / CELL + 0.5) as usize).clamp(1, count - 2);
        (index(point.x - self.origin.x, self.columns), index(point.y - self.origin.y, self.rows))
    }

    /// The cheapest route, from its end back to its start, that keeps `clearance` from `obstacles` if it can.
    pub(super) fn route(
        &self,
        from: Point,
        to: Point,
        obstacles: impl Iterator<Item = Point>,
        clearance: Length,
    ) -> Vec<Point> {
        let mut costs = self.fixed.clone();
        let around = Point { x: clearance, y: clearance };
        for obstacle in obstacles {
            let (low, high) = (self.cell(obstacle - around), self.cell(obstacle + around));
            for row in low.1..=high.1 {
                for column in low.0..=high.0 {
                    let cell = row * self.columns + column;
                    let offset = self.origin + Point::m(column as f64 * CELL, row as f64 * CELL) - obstacle;
                    if costs[cell] == 1 && offset.length() < clearance {
                        costs[cell] = NEAR_OBSTACLE_COST;
                    }
                }
            }
        }
        let (start, goal, width) = (self.cell(from), self.cell(to), self.columns as isize);
        let (first, last) = (start.1 * self.columns + start.0, goal.1 * self.columns + goal.0);
        let steps = [
            (1, 10),
            (-1, 10),
            (width, 10),
            (-width, 10),
            (width + 1, 14),
            (width - 1, 14),
            (1 - width, 14),
            (-1 - width, 14),
        ];
        let mut best = vec![(u32::MAX, 0); costs.len()];
        // Among equal estimates the cell nearest the goal goes first, which saves most of the search.
        let mut open = BinaryHeap::from([Reverse((0, 0, first as u32))]);
        best[first].0 = 0;
        while let Some(Reverse((_, _, cell))) = open.pop().filter(|Reverse((_, _, cell))| *cell as usize != last) {
            let so_far = best[cell as usize].0;
            if std::mem::take(&mut costs[cell as usize]) == 0 && cell as usize != first {
                continue;
            }
            for (step, length) in steps {
                let next = (cell as usize).wrapping_add_signed(step);
                let cost = so_far + length * u32::from(costs[next]);
                if costs[next] > 0 && cost < best[next].0 {
                    best[next] = (cost, cell);
                    let (across, up) = ((next % self.columns).abs_diff(goal.0), (next / self.columns).abs_diff(goal.1));
                    let left = (10 * across.max(up) + 4 * across.min(up)) as u32;
                    open.push(Reverse((cost + left, left, next as u32)));
                }
            }
        }
        let back = |&cell: &usize| (cell != first && best[cell].0 != u32::MAX).then(|| best[cell].1 as usize);
        std::iter::once(to)
            .chain(std::iter::successors(Some(last), back).skip(1).map(|cell| self.centre(cell)))
            .collect()
    }
}
