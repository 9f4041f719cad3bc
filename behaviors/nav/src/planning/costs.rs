//! What each step across a costmap costs a robot of some size, with the obstacles that the map does not have.

use std::sync::Arc;

use ethogram_behaviors::messages::OccupancyGrid;

use crate::costmap::Costmap;
use crate::plane::Vector;
use crate::route::Route;

/// A metre at the least clearance costs so many more metres, and one where the robot cannot turn so many more again.
const TIGHT: f64 = 1.5;
const CRAMPED: f64 = 3.0;
/// The metres that each step into an obstacle costs: one that has just appeared, and one that has lasted. So the robot waits
/// for the first unless a short way leads round it, and takes a long way round the second.
const BLOCKED: [f64; 2] = [0.5, 60.0];

/// A way keeps so many metres more than the least clearance, which leaves the controller a little room.
const SPARE: f64 = 0.012;

/// The metres from the robot's origin to an obstacle.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Clearances {
    /// With less, the controller does not let it pass.
    pub least: f64,
    /// With this much it can turn on the spot.
    pub turning: f64,
    /// More is no better.
    pub comfortable: f64,
}

/// Something that the lidar has seen, and the map does not have.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Obstacle {
    pub at: Vector,
    pub has_lasted: bool,
}

pub(super) struct Costs {
    pub map: Arc<Costmap>,
    pub clearances: Clearances,
    /// In millimetres: what a planned way keeps, and `comfortable`.
    least: u16,
    comfortable: u16,
    /// The cost of a metre, by the clearance in millimetres.
    rates: Vec<f32>,
    /// For all obstacles, and for those that have lasted: by how many millimetres a cell is nearer than `comfortable`.
    intrusions: [Vec<u16>; 2],
    intruded: Vec<usize>,
}

impl Costs {
    pub(super) fn new(map: Arc<Costmap>, clearances: Clearances) -> Self {
        let (least, comfortable) = (clearances.least + SPARE, clearances.comfortable.max(clearances.turning + 0.03));
        let rate = |millimetres: u16| {
            let clearance = f64::from(millimetres) / 1000.0;
            let tightness = ((comfortable - clearance) / (comfortable - least)).min(1.0);
            (1.0 + TIGHT * tightness * tightness + if clearance < clearances.turning { CRAMPED } else { 0.0 }) as f32
        };
        let [least, comfortable] = [least, comfortable].map(|metres| (metres * 1000.0) as u16);
        let (rates, intrusions) = ((0..=comfortable).map(rate).collect(), [(); 2].map(|()| vec![0; map.cells.len()]));
        Self { map, clearances, least, comfortable, rates, intrusions, intruded: Vec::new() }
    }

    pub(super) fn set_obstacles(&mut self, obstacles: impl Iterator<Item = Obstacle>) {
        for at in self.intruded.drain(..) {
            self.intrusions.iter_mut().for_each(|layer| layer[at] = 0);
        }
        for obstacle in obstacles {
            self.map.around(obstacle.at, f64::from(self.comfortable) / 1000.0).for_each(|(at, distance)| {
                let intrusion = self.comfortable.saturating_sub((distance * 1000.0) as u16);
                self.intruded.extend((self.intrusions[0][at] == 0).then_some(at));
                for layer in &mut self.intrusions[..=usize::from(obstacle.has_lasted)] {
                    layer[at] = layer[at].max(intrusion);
                }
            });
        }
    }

    /// Whether the map lets a way pass through a cell.
    pub(super) fn is_open(&self, at: usize) -> bool {
        self.map.clearances[at] >= self.least
    }

    /// Whether the robot fits at `point`, by the map alone.
    pub(super) fn fits(&self, point: Vector) -> bool {
        self.map.clearance(point) >= self.clearances.least - self.map.cell / 2.0
    }

    /// Whether an obstacle that the map does not have is in the robot's way at `point`.
    pub(super) fn is_taken(&self, point: Vector) -> bool {
        self.map.index(point).is_some_and(|at| self.intrusions[0][at] > self.comfortable - self.least)
    }

    /// The cost of a metre in a cell, by the map alone.
    pub(super) fn rate(&self, at: usize) -> f64 {
        self.rates[usize::from(self.map.clearances[at].min(self.comfortable))].into()
    }

    /// By the map alone, as in ROS: 100 in an obstacle, 99 where the robot does not fit, and from 98 down to 0 as the
    /// cost of a metre falls to that of open floor.
    pub(super) fn grid(&self) -> OccupancyGrid {
        let floor = self.map.grid();
        let cost = |(at, &percent): (usize, &u8)| match percent {
            0 if self.is_open(at) => ((self.rate(at) - 1.0) / (TIGHT + CRAMPED) * 98.0).clamp(0.0, 98.0) as u8,
            0 => 99,
            other => other,
        };
        OccupancyGrid { cells: floor.cells.iter().enumerate().map(cost).collect::<Vec<u8>>().into(), ..floor }
    }

    /// Whether a step leads deeper into an obstacle of a layer, by more than `slack` millimetres.
    fn enters(&self, layer: usize, from: usize, to: usize, slack: u16) -> bool {
        self.intrusions[layer][to]
            > self.intrusions[layer][from].max((self.comfortable - self.least).saturating_add(slack))
    }

    /// The cost of a step of so many metres.
    pub(super) fn step(&self, from: usize, to: usize, metres: f64) -> f64 {
        let intrusion = self.intrusions[0][to];
        if intrusion == 0 {
            return metres * self.rate(to);
        }
        let blocked = (0..2).rev().find(|layer| self.enters(*layer, from, to, 0)).map_or(0.0, |layer| BLOCKED[layer]);
        metres * self.rate(to).max(self.rates[usize::from(self.comfortable - intrusion)].into()) + blocked
    }

    /// That of a straight line. It is infinite if the line comes nearer to the map's walls than a way may, and than its ends do.
    pub(super) fn line(&self, from: Vector, to: Vector) -> f64 {
        let (Some(mut last), Some(end)) = (self.map.index(from), self.map.index(to)) else { return f64::INFINITY };
        let (least, length) =
            (self.least.min(self.map.clearances[last]).min(self.map.clearances[end]), (to - from).length());
        let steps = f64::from((length / self.map.cell * 0.999) as u32 + 1);
        let (mut point, stride, mut cost) = (from, (to - from) * (1.0 / steps), 0.0);
        for _ in 0..steps as u32 {
            point = point + stride;
            let Some(at) = self.map.index(point).filter(|at| self.map.clearances[*at] >= least) else {
                return f64::INFINITY;
            };
            cost += self.step(std::mem::replace(&mut last, at), at, length / steps);
        }
        cost
    }

    /// Each step along a route: its place, the cells that it joins, and its metres.
    fn steps(&self, route: &Route) -> impl Iterator<Item = (f64, usize, usize, f64)> {
        let mut cells =
            route.samples(0.0, self.map.cell).filter_map(|(along, point)| Some((along, self.map.index(point)?)));
        let first = cells.next().unwrap_or_default();
        cells.scan(first, |last, (along, at)| {
            let (before, from) = std::mem::replace(last, (along, at));
            Some((before, from, at, along - before))
        })
    }

    pub(super) fn of_route(&self, route: &Route) -> f64 {
        self.steps(route).map(|(_, from, to, metres)| self.step(from, to, metres)).sum()
    }

    /// Whether a route passes so near to an obstacle that it costs more.
    pub(super) fn is_disturbed(&self, route: &Route) -> bool {
        !self.intruded.is_empty() && self.steps(route).any(|(.., to, _)| self.intrusions[0][to] > 0)
    }

    /// The first place at which a route runs into an obstacle. One that only grazes it is left to the controller.
    pub(super) fn blockage(&self, route: &Route) -> Option<f64> {
        self.steps(route).find(|(_, from, to, _)| self.enters(0, *from, *to, 40)).map(|(along, ..)| along)
    }
}
