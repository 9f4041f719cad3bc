//! One job of covering: what has been done, and the choice of the next stroke.
//!
//! It keeps the robot's trail and not a grid, since a map that is being made grows and moves its origin.

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};

use super::strokes::{Pattern, Stroke, Survey, lane_direction};
use crate::costmap::{Cell, Costmap};
use crate::outline::Outline;
use crate::plane::{Frame, Vector};
use crate::route::Route;

/// The robot is sent past a point at most twice. So many metres around it count as that point.
const SAME_POINT: f64 = 0.06;
/// A stroke along a wall is at most so many metres long, since the map of what lies ahead improves meanwhile.
const LONGEST_EDGE: f64 = 3.0;
/// The robot drives at most so many times a stroke's length to get to it.
const DETOUR: f64 = 25.0;
/// The search begins at all open cells within so many metres of the robot, beyond its clearance.
const WAY_OUT: f64 = 0.3;

#[derive(Clone)]
pub(super) struct Job {
    pub area: Option<(String, Outline)>,
    /// The stretches that the robot has driven.
    pub trail: Vec<(Vector, Vector)>,
    /// The strokes that it was sent along.
    pub tried: Vec<Route>,
    /// The lanes run along its x axis. It is chosen with the first stroke.
    pub lanes: Option<Frame>,
}

/// What is to be done next.
pub(super) struct Choice {
    /// `None` if nothing is left that the robot can reach.
    pub stroke: Option<Route>,
    pub lanes: Frame,
    /// The square metres of the known floor: those that have been swept, and all.
    pub swept: f64,
    pub floor: f64,
}

impl Job {
    pub(super) fn choose(&self, map: &Costmap, pattern: Pattern, robot: Vector) -> Choice {
        let area = self.area.as_ref().map(|(_, outline)| outline);
        let survey =
            Survey { map, pattern, area, is_swept: self.swept(map, pattern.swath), is_tried: self.tried_twice(map) };
        let lanes = self.lanes.unwrap_or_else(|| Frame::new(robot.x, robot.y, lane_direction(map, area)));
        let is_floor =
            |at: &usize| map.cells[*at] == Cell::Free && area.is_none_or(|area| area.contains(map.centre(*at)));
        let counts = (0..map.cells.len())
            .filter(is_floor)
            .fold([0, 0], |[swept, all], at| [swept + u32::from(survey.is_swept[at]), all + 1]);
        let [swept, floor] = counts.map(|cells| f64::from(cells) * map.cell * map.cell);
        let strokes = survey.strokes(&lanes);
        let stroke =
            nearest(map, &strokes, pattern.clearance, robot).or_else(|open_area| match open_area < swept / 4.0 {
                // The robot is in a corner that it has only just fitted into.
                true => nearest(map, &strokes, pattern.clearance * 0.7, robot),
                false => Err(open_area),
            });
        Choice { stroke: stroke.ok(), lanes, swept, floor }
    }

    fn swept(&self, map: &Costmap, swath: f64) -> Vec<bool> {
        let mut is_swept = vec![false; map.cells.len()];
        for &(from, to) in &self.trail {
            let steps = ((to - from).length() / (swath / 4.0)) as u32 + 1;
            for point in (1..=steps).map(|step| from + (to - from) * (f64::from(step) / f64::from(steps))) {
                map.around(point, swath / 2.0).for_each(|(at, _)| is_swept[at] = true);
            }
        }
        is_swept
    }

    fn tried_twice(&self, map: &Costmap) -> Vec<bool> {
        let (mut first, mut twice) = (vec![0_u32; map.cells.len()], vec![false; map.cells.len()]);
        for (number, stroke) in (1..).zip(&self.tried) {
            for (_, point) in stroke.samples(0.0, SAME_POINT) {
                map.around(point, SAME_POINT.max(map.cell)).for_each(|(at, _)| {
                    twice[at] |= first[at] != 0 && first[at] != number;
                    first[at] = number;
                });
            }
        }
        twice
    }
}

/// The stroke that the robot can begin soonest, by Dijkstra's search. The error is the square metres that it can reach.
fn nearest(map: &Costmap, strokes: &[Stroke], clearance: f64, robot: Vector) -> Result<Route, f64> {
    let mut entries = BTreeMap::new();
    for stroke in strokes {
        let is_entry = |at: &usize| stroke.is_edge || *at == 0 || *at == stroke.points.len() - 1;
        entries.extend(
            (0..stroke.points.len())
                .filter(is_entry)
                .filter_map(|at| Some((map.index(stroke.points[at])?, (stroke, at)))),
        );
    }
    let is_open = |at: usize| f64::from(map.clearances[at]) >= clearance * 1000.0;
    let (mut costs, mut open) = (vec![u32::MAX; map.cells.len()], BinaryHeap::new());
    for (at, distance) in map.around(robot, WAY_OUT + clearance).filter(|(at, _)| is_open(*at)) {
        costs[at] = (distance * 1000.0) as u32;
        open.push(Reverse((costs[at], at)));
    }
    while let Some(Reverse((cost, at))) = open.pop() {
        if cost > costs[at] {
            continue;
        }
        for (next, metres) in map.neighbours(at) {
            let stroke = entries.remove(&next).map(|(stroke, first)| from_entry(stroke, first));
            if let Some(stroke) = stroke.filter(|stroke| stroke.length() * DETOUR * 1000.0 >= f64::from(cost)) {
                return Ok(stroke);
            }
            let cost = cost + (metres * 1000.0) as u32;
            if is_open(next) && cost < costs[next] {
                costs[next] = cost;
                open.push(Reverse((cost, next)));
            }
        }
    }
    Err(costs.iter().filter(|cost| **cost < u32::MAX).count() as f64 * map.cell * map.cell)
}

/// The longer part of a stroke, from one of its points on.
fn from_entry(stroke: &Stroke, first: usize) -> Route {
    let route: Route = match 2 * first < stroke.points.len() {
        true => stroke.points[first..].iter().copied().collect(),
        false => stroke.points[..=first].iter().copied().rev().collect(),
    };
    match stroke.is_edge {
        true if route.length() > 1.3 * LONGEST_EDGE => route.part(0.0, LONGEST_EDGE).collect(),
        true => route,
        false => [route.at(0.0), route.end()].into_iter().collect(),
    }
}
