//! Chooses the next lane: the one that sweeps the most for the time that reaching and driving it takes.
//!
//! The search is Dijkstra's, with ties broken by position. The `pathfinding` crate leaves ties to its heap, which changes
//! the digest of `sweeper/best` for 1 of 40 seeds, and it is no faster.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use ethogram_behaviors::geometry::{Point, Pose};
use ethogram_middleware::units::Angle;

use super::coverage_map::CoverageMap;
use super::tiles::{SIDE, Tile, Tiles};
use crate::sweeper::gator::TRACK;

/// The search gives up after this many tiles, which is some 190 square metres.
const MAX_TILES: u32 = 30_000;
/// A lane is judged by this many tiles at most, so that a near one beats an endless one.
const HORIZON: i32 = 14;
/// A lane ends at a tile that is less dirty than this.
pub(super) const WORTH_SWEEPING: f64 = 0.3;
/// A lane that sweeps fewer tiles than this is not worth going to.
const MIN_GAIN: f64 = 0.7;
/// A cramped tile counts as this many on the way.
const CRAMPED_COST: u32 = 4;
// What cuts the dirty floor into pieces costs time later. These are such costs, in tiles.
/// For each tile of a lane that has dirt on both sides.
const SPLIT_COST: f64 = 0.5;
/// For starting in the middle of a dirty row.
const MID_ROW_COST: f64 = 3.0;
/// For each tile of a lane that runs across the map's axis.
const CROSS_AXIS_COST: f64 = 0.3;
/// The steps to a tile's neighbours, with their lengths in tenths of a tile.
const STEPS: [(Tile, u32); 8] = [
    ((1, 0), 10),
    ((-1, 0), 10),
    ((0, 1), 10),
    ((0, -1), 10),
    ((1, 1), 14),
    ((1, -1), 14),
    ((-1, 1), 14),
    ((-1, -1), 14),
];

/// A row or column of tiles to sweep, and the way there.
#[derive(Clone, Debug)]
pub(super) struct Route {
    /// The corners of the way, from the last to the first.
    pub(super) corners: Vec<Point>,
    pub(super) start: Tile,
    /// The step from one tile of the lane to the next.
    pub(super) step: Tile,
}

#[derive(Clone, Copy, Default)]
struct Visit {
    search: u32,
    cost: u32,
    /// The index in `STEPS` by which the tile was reached.
    by: u8,
}

/// Dijkstra's search over a map. It keeps its memory from one search to the next.
pub(super) struct Router {
    visits: Tiles<Visit>,
    search: u32,
}

impl Router {
    pub(super) fn new(coverage: &CoverageMap) -> Self {
        Self { visits: Tiles::new(coverage.size), search: 0 }
    }

    /// The best lane from `pose`. If all that can be reached is swept, how many tiles that is.
    pub(super) fn next_lane(&mut self, coverage: &CoverageMap, pose: Pose) -> Result<Route, u32> {
        self.search += 1;
        let (here, search) = (coverage.at(pose.position()), self.search);
        *self.visits.edit(here) = Visit { search, cost: 0, by: 0 };
        let mut open = BinaryHeap::from([Reverse((0, here))]);
        let (mut best, mut best_rate, mut searched) = (None, 0.0, 0);
        while let Some(Reverse((cost, tile))) = open.pop().filter(|_| searched < MAX_TILES) {
            let way = f64::from(cost) / 10.0;
            if f64::from(HORIZON) / (way + f64::from(HORIZON)) <= best_rate {
                break;
            }
            if cost > self.visits.get(tile).cost {
                continue;
            }
            searched += 1;
            if is_worth_sweeping(coverage, tile) {
                for (step, _) in &STEPS[..4] {
                    let rate = rate(coverage, pose, tile, *step, way);
                    (best, best_rate) = if rate > best_rate { (Some((tile, *step)), rate) } else { (best, best_rate) };
                }
            }
            for (by, (step, length)) in (0..).zip(STEPS) {
                let next = (tile.0 + step.0, tile.1 + step.1);
                let (cell, visit) = (coverage.get(next), self.visits.get(next));
                let cost = cost + length * if cell.is_roomy() { 1 } else { CRAMPED_COST };
                let in_memory = (next.0 - here.0).abs().max((next.1 - here.1).abs()) < SIDE / 2;
                if cell.is_passable() && in_memory && (visit.search != search || cost < visit.cost) {
                    *self.visits.edit(next) = Visit { search, cost, by };
                    open.push(Reverse((cost, next)));
                }
            }
        }
        best.map(|(start, step)| Route { corners: self.corners(coverage, here, start), start, step }).ok_or(searched)
    }

    /// The way that the search found, pulled straight wherever there is room.
    fn corners(&self, coverage: &CoverageMap, from: Tile, to: Tile) -> Vec<Point> {
        let (mut corners, mut tile) = (vec![coverage.centre(to)], to);
        while tile != from {
            let (step, _) = STEPS[usize::from(self.visits.get(tile).by)];
            let before = (tile.0 - step.0, tile.1 - step.1);
            let (a, b) = (corners[corners.len() - 1], coverage.centre(before));
            let samples = (2.0 * ((b - a).length() / coverage.size)) as u32 + 1;
            let roomy =
                |i: u32| coverage.get(coverage.at(a + (b - a) * (f64::from(i) / f64::from(samples)))).is_roomy();
            if a != coverage.centre(tile) && !(1..samples).all(roomy) {
                corners.push(coverage.centre(tile));
            }
            tile = before;
        }
        corners
    }
}

#[inline]
fn is_worth_sweeping(coverage: &CoverageMap, tile: Tile) -> bool {
    let cell = coverage.get(tile);
    cell.is_roomy() && cell.dirt() >= WORTH_SWEEPING
}

/// The tile that lies so many tiles along a lane, and so many to its left.
#[inline]
pub(super) fn beside(start: Tile, step: Tile, along: i32, aside: i32) -> Tile {
    (start.0 + along * step.0 - aside * step.1, start.1 + along * step.1 + aside * step.0)
}

/// The tiles that a lane sweeps for each tile's worth of time, `way` tiles from the robot.
fn rate(coverage: &CoverageMap, pose: Pose, start: Tile, step: Tile, way: f64) -> f64 {
    let tile = |along, aside| beside(start, step, along, aside);
    let (mut gain, mut length, mut lonely) = (0.0, 0.0, 0.0);
    for along in (0..HORIZON).take_while(|along| is_worth_sweeping(coverage, tile(*along, 0))) {
        gain += coverage.get(tile(along, 0)).dirt();
        length += 1.0;
        lonely +=
            f64::from(is_worth_sweeping(coverage, tile(along, 1)) && is_worth_sweeping(coverage, tile(along, -1)));
    }
    if gain < MIN_GAIN {
        return 0.0;
    }
    let (lane, there) = (Angle::atan2(step.1.into(), step.0.into()), coverage.centre(start) - pose.position());
    let bearing = if there.length() < coverage.size / 2.0 { lane } else { there.direction() };
    let turns = (bearing - pose.heading).wrapped().abs() + (lane - bearing).wrapped().abs();
    let later = SPLIT_COST * lonely
        + MID_ROW_COST * f64::from(is_worth_sweeping(coverage, tile(-1, 0)))
        + CROSS_AXIS_COST * length * f64::from(step.1.abs());
    gain / (way + length + turns.si() * (TRACK / coverage.size) / 2.0 + later)
}
