//! A* across a costmap.
//!
//! The costs to the goal by the map alone come from a search that starts at the goal, and goes on only as far as it is asked
//! (Silver's Reverse Resumable A*). They are the heuristic of each search from the robot, which therefore does little more than
//! walk along its result. So a plan round new obstacles costs little, also on a large map.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use super::costs::Costs;

/// Costs are whole numbers of these metres.
const UNIT: f64 = 2e-4;
/// The heuristic counts for this much, which breaks the ties between the many ways of one length.
const GREED: f64 = 1.03;

fn units(metres: f64) -> u32 {
    (metres / UNIT) as u32
}

/// The cells that a search has reached.
#[derive(Default)]
struct Frontier {
    /// One more than the cost up to a cell, or 0 if it has not been reached.
    costs: Vec<u32>,
    is_closed: Vec<bool>,
    reached: Vec<u32>,
    open: BinaryHeap<Reverse<(u32, u32)>>,
}

impl Frontier {
    fn start(&mut self, cells: usize, first: usize) {
        if self.costs.len() != cells {
            *self = Self { costs: vec![0; cells], is_closed: vec![false; cells], ..Self::default() };
        }
        for at in self.reached.drain(..) {
            (self.costs[at as usize], self.is_closed[at as usize]) = (0, false);
        }
        self.open.clear();
        self.offer(first, 1, || 0);
    }

    /// Returns whether that is the cheapest way to the cell so far.
    fn offer(&mut self, at: usize, cost: u32, heuristic: impl FnOnce() -> u32) -> bool {
        let is_better = !self.is_closed[at] && (self.costs[at] == 0 || cost < self.costs[at]);
        if is_better {
            self.reached.extend((self.costs[at] == 0).then_some(at as u32));
            self.costs[at] = cost;
            self.open.push(Reverse((cost.saturating_add(heuristic()), at as u32)));
        }
        is_better
    }

    fn close_next(&mut self) -> Option<usize> {
        let cells = std::iter::from_fn(|| self.open.pop()).map(|Reverse((_, at))| at as usize);
        { cells }.find(|at| !std::mem::replace(&mut self.is_closed[*at], true))
    }
}

#[derive(Default)]
pub(super) struct Search {
    /// The goal, and the cell that the search from it heads for.
    ends: Option<(usize, usize)>,
    backward: Frontier,
    forward: Frontier,
    /// For each cell of `forward`, which neighbour of its parent it is.
    turns: Vec<u8>,
}

impl Search {
    /// Keeps what it knows if the goal is the same. The robot is near the cell `start`.
    pub(super) fn aim(&mut self, costs: &Costs, goal: usize, start: usize) {
        if self.ends.is_none_or(|(known, _)| known != goal) {
            self.ends = Some((goal, start));
            self.backward.start(costs.map.cells.len(), goal);
        }
    }

    /// The cost from a cell to the goal by the map alone, if there is a way.
    pub(super) fn cost_to_goal(&mut self, costs: &Costs, from: usize) -> Option<u32> {
        let ((_, start), columns) = (self.ends.filter(|_| costs.is_open(from))?, costs.map.columns);
        let octile = |at: usize| {
            let (across, up) = ((at % columns).abs_diff(start % columns), (at / columns).abs_diff(start / columns));
            units((across.max(up) as f64 + 0.41 * across.min(up) as f64) * costs.map.cell * 0.99)
        };
        while !self.backward.is_closed[from] {
            let at = self.backward.close_next()?;
            for (next, metres) in costs.map.neighbours(at).into_iter().filter(|(next, _)| costs.is_open(*next)) {
                let cost = self.backward.costs[at].saturating_add(units(metres * costs.rate(at)));
                self.backward.offer(next, cost, || octile(next));
            }
        }
        Some(self.backward.costs[from])
    }

    /// The cells of the cheapest way from an open cell to the goal.
    pub(super) fn way(&mut self, costs: &Costs, start: usize) -> Option<Vec<usize>> {
        let ((goal, _), mut forward) = (self.ends?, std::mem::take(&mut self.forward));
        forward.start(costs.map.cells.len(), start);
        if self.turns.len() != costs.map.cells.len() {
            self.turns = vec![0; costs.map.cells.len()];
        }
        while let Some(at) = forward.close_next().filter(|at| *at != goal) {
            for (turn, (next, metres)) in
                (0..).zip(costs.map.neighbours(at)).filter(|(_, (next, _))| costs.is_open(*next))
            {
                let cost = forward.costs[at].saturating_add(units(costs.step(at, next, metres)));
                if forward.offer(next, cost, || {
                    (f64::from(self.cost_to_goal(costs, next).unwrap_or(u32::MAX)) * GREED) as u32
                }) {
                    self.turns[next] = turn;
                }
            }
        }
        self.forward = forward;
        let parent =
            |&at: &usize| (at != start).then(|| 2 * at - costs.map.neighbours(at)[usize::from(self.turns[at])].0);
        let mut cells: Vec<_> =
            std::iter::successors(Some(goal).filter(|_| self.forward.is_closed[goal]), parent).collect();
        cells.reverse();
        Some(cells).filter(|cells| !cells.is_empty())
    }

    /// How many cells the last search from the robot reached.
    pub(super) fn effort(&self) -> usize {
        self.forward.reached.len()
    }
}
