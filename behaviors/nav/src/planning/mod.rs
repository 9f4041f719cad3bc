//! The global planner: a way across a costmap, round the obstacles that the lidar has added.

mod costs;
mod search;
#[cfg(test)]
mod tests;

use std::cmp::Reverse;
use std::collections::{BTreeMap, BinaryHeap};
use std::sync::Arc;

use ethogram_behaviors::messages::OccupancyGrid;

use self::costs::Costs;
pub(crate) use self::costs::{Clearances, Obstacle};
use self::search::Search;
use crate::costmap::{Cell, Costmap};
use crate::plane::Vector;
use crate::route::Route;

/// A robot that is more metres from its route needs a new one.
const OFF_ROUTE: f64 = 0.2;
/// A new route must cost so many metres less than the old one, or the robot would waver between the two sides of a person.
const BETTER: f64 = 0.25;
/// A given path is left where it is blocked within so many metres, and joined again where so many are open.
const LOOK_AHEAD: f64 = 0.6;
const REJOIN: f64 = 0.2;
/// The most cells that are searched for a way out of a tight corner.
const MAX_WAY_OUT: usize = 20_000;
/// The longest straight piece that smoothing makes, in metres.
const LONGEST_PIECE: f64 = 6.0;

/// Why there is no plan.
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
pub(crate) enum NoWay {
    #[error("the goal is in a wall, or where the map shows no floor")]
    NoFloor,
    #[error("the goal is in a keep-out zone")]
    KeepOut,
    #[error("the goal is too near to a wall or a keep-out zone for the robot to fit")]
    TooNear,
    #[error("the map has no way to the goal that is wide enough")]
    Apart,
    #[error("the rest of the path is blocked")]
    PathBlocked,
}

/// A route, and what is known of it.
#[derive(Clone, Debug, Default)]
pub(crate) struct Plan {
    pub route: Route,
    /// So many metres at its end are a path that the caller has given.
    pub given: f64,
    /// The first place at which it runs into an obstacle.
    pub blockage: Option<f64>,
    /// Whether it was made without any obstacle in view, so that none that leaves can open a better way.
    pub is_plain: bool,
    /// Whether it is the rest of the plan before it.
    pub is_kept: bool,
    /// How many cells were searched for it.
    pub effort: usize,
}

impl Plan {
    /// What is left of it from a place on.
    pub(crate) fn rest(&self, along: f64) -> Self {
        let route: Route = self.route.part(along, self.route.length()).collect();
        Self { given: self.given.min(route.length()), route, blockage: None, is_kept: true, effort: 0, ..*self }
    }
}

/// Where a plan is to lead.
#[derive(Clone, Copy, Debug)]
pub(crate) enum Aim {
    /// To within so many metres of a point.
    Point(Vector, f64),
    /// To the given path of the plan before, and along it.
    Path,
}

pub(crate) struct Planner {
    costs: Costs,
    search: Search,
}

impl Planner {
    /// What each cell costs, for people to look at.
    pub(crate) fn costs(&self) -> OccupancyGrid {
        self.costs.grid()
    }

    pub(crate) fn new(map: Arc<Costmap>, clearances: Clearances) -> Self {
        Self { costs: Costs::new(map, clearances), search: Search::default() }
    }

    /// `before` is the rest of the last plan, which is kept unless a new one is clearly better.
    pub(crate) fn plan(
        &mut self,
        from: Vector,
        aim: Aim,
        before: Option<Plan>,
        obstacles: &[Obstacle],
    ) -> Result<Plan, NoWay> {
        let plan = match aim {
            Aim::Point(goal, within) => {
                self.note(obstacles, goal);
                self.reach_point(from, goal, within, before, obstacles.is_empty())?
            }
            Aim::Path => self.along_path(from, before.unwrap_or_default(), obstacles)?,
        };
        let planned = plan.route.part(0.0, plan.route.length() - plan.given).collect();
        Ok(Plan { blockage: self.costs.blockage(&planned), ..plan })
    }

    /// No way leads round what stands on the goal, so that never counts as having lasted.
    fn note(&mut self, obstacles: &[Obstacle], goal: Vector) {
        let is_away = |at: Vector| (at - goal).length() > self.costs.clearances.least + 0.4;
        let obstacles: Vec<_> =
            obstacles.iter().map(|it| Obstacle { has_lasted: it.has_lasted && is_away(it.at), ..*it }).collect();
        self.costs.set_obstacles(obstacles.into_iter());
    }

    fn along_path(&mut self, from: Vector, before: Plan, obstacles: &[Obstacle]) -> Result<Plan, NoWay> {
        let (route, joins) = (&before.route, before.route.length() - before.given);
        self.note(obstacles, route.at(joins));
        let is_shut = |point: Vector| !self.costs.fits(point) || self.costs.is_taken(point);
        let shut_within = |start: f64, metres: f64| {
            route
                .samples(start, self.costs.map.cell)
                .take_while(|(along, _)| *along <= start + metres)
                .find(|(_, point)| is_shut(*point))
        };
        let mut next = joins;
        if joins < REJOIN && (route.at(0.0) - from).length() <= OFF_ROUTE {
            let Some((shut, _)) = shut_within(joins, LOOK_AHEAD) else { return Ok(before) };
            // The robot goes on to just short of what is in the way.
            if shut > REJOIN {
                return Ok(before);
            }
            next = shut;
        }
        while let Some((shut, _)) = shut_within(next, REJOIN) {
            next = Some(shut + self.costs.map.cell).filter(|next| *next <= route.length()).ok_or(NoWay::PathBlocked)?;
        }
        let approach = (next == joins && joins > 0.0)
            .then(|| Plan { route: route.part(0.0, joins).collect(), ..before.rest(0.0) });
        let approach = self.reach_point(from, route.at(next), 0.15, approach, obstacles.is_empty())?;
        let points = approach.route.part(0.0, f64::INFINITY).chain(route.part(next, route.length()));
        Ok(Plan { route: points.collect(), given: route.length() - next, ..approach })
    }

    fn reach_point(
        &mut self,
        from: Vector,
        goal: Vector,
        within: f64,
        before: Option<Plan>,
        is_plain: bool,
    ) -> Result<Plan, NoWay> {
        let (last, end) = self.end_near(goal, within)?;
        let Self { costs, search } = self;
        // The first stretch may lead out of a place where the robot does not fit.
        let holds = |plan: &Plan| {
            (plan.route.at(0.0) - from).length() <= OFF_ROUTE
                && plan.route.samples(OFF_ROUTE, costs.map.cell).all(|(_, it)| costs.fits(it))
        };
        let before = before.filter(holds);
        if let Some(before) = before.as_ref().filter(|plan| plan.is_plain && !costs.is_disturbed(&plan.route)) {
            return Ok(before.clone());
        }
        let here = costs.map.index(from).ok_or(NoWay::Apart)?;
        search.aim(costs, last, here);
        let mut cells = way_out(costs, here, |at| search.cost_to_goal(costs, at).is_some()).ok_or(NoWay::Apart)?;
        let rest = cells.pop().and_then(|first| search.way(costs, first)).ok_or(NoWay::Apart)?;
        cells.extend(rest);
        let middle = cells[1..cells.len().max(2) - 1].iter().map(|at| costs.map.centre(*at));
        let route = smoothed(costs, smoothed(costs, [from].into_iter().chain(middle).chain([end]).collect()));
        let effort = search.effort();
        Ok(match before.filter(|plan| costs.of_route(&plan.route) <= costs.of_route(&route) + BETTER) {
            Some(before) => Plan { is_plain, effort, ..before },
            None => Plan { route, is_plain, effort, ..Plan::default() },
        })
    }

    /// The open cell that is nearest to the goal, and the point where the route ends.
    fn end_near(&self, goal: Vector, within: f64) -> Result<(usize, Vector), NoWay> {
        let (costs, map) = (&self.costs, &self.costs.map);
        let fits = map.clearance(goal) >= costs.clearances.least;
        let reach = if fits { 0.02 + 2.0 * map.cell } else { (within - 0.02).min(2.0) };
        let nearest = map.around(goal, reach).filter(|(at, _)| costs.is_open(*at)).min_by(|a, b| a.1.total_cmp(&b.1));
        nearest.map(|(at, _)| (at, if fits { goal } else { map.centre(at) })).ok_or(match map.kind(goal) {
            Cell::Free => NoWay::TooNear,
            Cell::KeepOut => NoWay::KeepOut,
            Cell::Unknown | Cell::Occupied => NoWay::NoFloor,
        })
    }
}

/// The cells up to the nearest that `is_joined` to the goal. The robot may stand too near to a wall, in a keep-out zone, or in a
/// corner that it has only just fitted into. It leaves through cells that it fits, or that are no tighter than the one before.
fn way_out(costs: &Costs, start: usize, mut is_joined: impl FnMut(usize) -> bool) -> Option<Vec<usize>> {
    let (map, mut parents, mut open) =
        (&costs.map, BTreeMap::from([(start, start)]), BinaryHeap::from([Reverse((0, start))]));
    let tightest = ((costs.clearances.least - map.cell) * 1000.0) as u16;
    while let Some(Reverse((cost, at))) = open.pop().filter(|_| parents.len() < MAX_WAY_OUT) {
        if is_joined(at) {
            let cells: Vec<_> = std::iter::successors(Some(at), |at| (*at != start).then(|| parents[at])).collect();
            return Some(cells.into_iter().rev().collect());
        }
        for (next, metres) in map.neighbours(at) {
            let is_beside =
                || (map.centre(next) - map.centre(start)).length() < 0.1 && map.index(map.centre(next)).is_some();
            let is_no_tighter = map.cells[next] <= map.cells[at].min(Cell::KeepOut)
                && map.clearances[next] >= map.clearances[at].min(tightest);
            if (is_no_tighter || is_beside()) && !parents.contains_key(&next) {
                parents.insert(next, at);
                let tightness = f64::from(tightest.saturating_add(100).saturating_sub(map.clearances[next]));
                open.push(Reverse((cost + (metres * 1000.0 * (1.0 + tightness)) as u64, next)));
            }
        }
    }
    None
}

/// Replaces stretches by straight lines that cost no more. A second pass cuts the corners that the first has left.
fn smoothed(costs: &Costs, route: Route) -> Route {
    let points: Vec<_> = route.samples(0.0, 2.0 * costs.map.cell).map(|(_, point)| point).collect();
    let pieces: Vec<_> =
        points.windows(2).map(|ends| costs.line(ends[0], ends[1]).min(20.0 * costs.map.cell + 100.0)).collect();
    let (mut corners, mut last) = (vec![route.end()], points.len() - 1);
    while last > 0 {
        let (mut first, mut cost, mut best) = (last - 1, pieces[last - 1], last - 1);
        while first > 0 && best - first < 3 && (points[first] - points[last]).length() < LONGEST_PIECE {
            first -= 1;
            cost += pieces[first];
            if costs.line(points[first], points[last]) <= cost + 0.002 {
                best = first;
            }
        }
        last = best;
        corners.push(points[last]);
    }
    corners.into_iter().rev().collect()
}
