//! The stretches that are still worth driving: once along each wall, and parallel lanes over the rest.

use std::f64::consts::FRAC_PI_2;

use super::contours::contours;
use crate::costmap::{Cell, Costmap};
use crate::outline::Outline;
use crate::plane::{Frame, Vector, floor};

/// A point is worth passing if this share of the swath there is unswept floor.
const WORTH: f64 = 0.2;
/// A stroke goes on across so many metres that are not worth it, and is at least so long.
const BRIDGED: f64 = 0.5;
const SHORTEST: f64 = 0.08;
/// The points of a lane are so many metres apart.
const STEP: f64 = 0.05;

/// In metres.
#[derive(Clone, Copy, Debug)]
pub(super) struct Pattern {
    pub swath: f64,
    /// From one lane to the next.
    pub spacing: f64,
    /// From the robot's origin to the walls that it follows.
    pub clearance: f64,
}

pub(super) struct Stroke {
    pub points: Vec<Vector>,
    /// One along a wall may be begun anywhere, and a lane only at its ends.
    pub is_edge: bool,
}

/// A map, with what has been done on it.
pub(super) struct Survey<'a> {
    pub map: &'a Costmap,
    pub pattern: Pattern,
    pub area: Option<&'a Outline>,
    /// For each cell, whether it has been swept, and whether the robot has been sent there often enough.
    pub is_swept: Vec<bool>,
    pub is_tried: Vec<bool>,
}

/// The direction of most walls or the one square to it, whichever the floor is longer in. For an area, that of its longest side.
pub(super) fn lane_direction(map: &Costmap, area: Option<&Outline>) -> f64 {
    if let Some(Outline::Polygon(corners)) = area {
        let sides = corners.iter().zip(corners.iter().cycle().skip(1)).map(|(from, to)| *to - *from);
        return sides.max_by(|a, b| a.length().total_cmp(&b.length())).unwrap_or_default().direction();
    }
    let is_wall = |at: &usize| map.cells[*at] == Cell::Free && f64::from(map.clearances[*at]) < map.cell * 600.0;
    let is_seen = |at: &usize| map.neighbours(*at).iter().any(|(next, _)| map.cells[*next] == Cell::Occupied);
    let walls: Vec<_> = (0..map.cells.len()).filter(is_wall).filter(is_seen).map(|at| map.centre(at)).collect();
    let walls: Vec<_> = walls.iter().copied().step_by(walls.len() / 3000 + 1).collect();
    // Seen along a wall, many of its cells fall on one line: the Hough transform.
    let sharpness = |direction: f64| {
        let along = Vector::unit(direction);
        let mut lines: Vec<_> =
            walls.iter().map(|wall| floor(along.cross(*wall - walls[0]) / (2.0 * map.cell) + 0.25)).collect();
        lines.sort_unstable();
        lines.chunk_by(|a, b| a == b).map(|line| line.len() * line.len()).sum::<usize>()
    };
    let directions = (0..180).map(|step| f64::from(step) * FRAC_PI_2 / 180.0);
    let direction =
        directions.max_by_key(|direction| sharpness(*direction) + sharpness(direction + FRAC_PI_2)).unwrap_or(0.0);
    let frame = Frame::new(0.0, 0.0, direction);
    let (low, high) = Vector::bounds(walls.iter().map(|wall| frame.local(*wall))).unwrap_or_default();
    if high.x - low.x >= high.y - low.y { direction } else { direction + FRAC_PI_2 }
}

impl Survey<'_> {
    fn is_wanted(&self, point: Vector) -> bool {
        self.area.is_none_or(|area| area.contains(point))
    }

    /// Whether enough of the swath across `point` is unswept floor of at least some clearance.
    fn is_worth(&self, point: Vector, across: Vector, clearance: f64) -> bool {
        let is_open = |at: usize| !self.is_swept[at] && f64::from(self.map.clearances[at]) > clearance * 1000.0;
        let probes = (0..10).map(|at| point + across * ((f64::from(at) - 4.5) / 10.0 * self.pattern.swath));
        self.map.index(point).is_some_and(|at| !self.is_tried[at])
            && probes.filter(|probe| self.map.index(*probe).is_some_and(is_open)).count() as f64 >= WORTH * 10.0
    }

    /// Adds the stretches of a line that are worth it. A point is `None` where the robot cannot pass.
    fn cut(line: impl Iterator<Item = Option<(Vector, bool)>>, is_edge: bool, strokes: &mut Vec<Stroke>) {
        // The points so far, how many there are up to the last that is worth it, and the metres since.
        let (mut points, mut kept, mut idle) = (Vec::<Vector>::new(), 0, 0.0);
        for next in line.chain([None]) {
            if let Some((point, is_worth)) = next.filter(|(_, is_worth)| *is_worth || kept > 0) {
                idle = if is_worth { 0.0 } else { idle + points.last().map_or(0.0, |last| (point - *last).length()) };
                points.push(point);
                kept = if is_worth { points.len() } else { kept };
            }
            if kept > 0 && (next.is_none() || idle > BRIDGED) {
                let mut points = std::mem::take(&mut points);
                points.truncate(std::mem::take(&mut kept));
                let length: f64 = points.windows(2).map(|ends| (ends[1] - ends[0]).length()).sum();
                strokes.extend((length >= SHORTEST).then_some(Stroke { points, is_edge }));
            }
        }
    }

    /// The lanes run along the x axis of `lanes`.
    pub(super) fn strokes(&self, lanes: &Frame) -> Vec<Stroke> {
        let (map, Pattern { swath, spacing, clearance }, mut strokes) = (self.map, self.pattern, Vec::new());
        for line in contours(map, clearance) {
            let point = |at: usize| {
                let along = line[(at + 1) % line.len()] - line[(at + line.len() - 1) % line.len()];
                let (point, right) = (line[at], Vector::new(along.y, -along.x) * (1.0 / along.length().max(1e-9)));
                // The rim of what has not been seen yet is no wall.
                let is_by_wall = || {
                    map.around(point + right * clearance, 0.1 + map.cell).any(|(at, _)| map.cells[at] == Cell::Occupied)
                };
                self.is_wanted(point).then(|| (point, self.is_worth(point, right, 0.0) && is_by_wall()))
            };
            Self::cut((0..line.len()).map(point), true, &mut strokes);
        }
        let corners = [0, map.columns - 1, map.cells.len() - map.columns, map.cells.len() - 1];
        let (low, high) = Vector::bounds(corners.map(|at| lanes.local(map.centre(at)))).unwrap_or_default();
        for lane in floor(low.y / spacing)..=floor(high.y / spacing) {
            let point = |step: i32| {
                let point = lanes.outer(Vector::new(f64::from(step) * STEP, f64::from(lane) * spacing));
                // The pass along a wall sweeps what is near it.
                (map.clearance(point) >= clearance && self.is_wanted(point)).then(|| {
                    (point, self.is_worth(point, lanes.rotate(Vector::new(0.0, 1.0)), clearance + swath / 2.0))
                })
            };
            Self::cut((floor(low.x / STEP)..=floor(high.x / STEP)).map(point), false, &mut strokes);
        }
        strokes
    }
}
