//! Finds the best pose of some points in a window by branch and bound, as Hess and others describe in *Real-Time Loop
//! Closure in 2D LIDAR SLAM*. Scores are whole numbers, so the result does not depend on the processor.

use std::cmp::Reverse;

use crate::plane::{Frame, Vector, floor};

/// The coarsest layer's cells stand for 2⁵ x 2⁵ of the finest.
const LAYERS: usize = 6;
const MARGIN: i32 = 1 << (LAYERS - 1);
/// A larger area gets larger cells.
const MAX_CELLS_ALONG: f64 = 2000.0;
/// A search scores at most so many points.
const MAX_POINTS: usize = 150;
/// Two poses within so many metres and radians are the same answer.
const SAME_ANSWER: (f64, f64) = (0.6, 0.2);

/// The poses that are searched.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Window {
    pub centre: Frame,
    /// Metres to either side, along both axes.
    pub reach: f64,
    /// Radians to either side.
    pub turn: f64,
}

/// How near each cell is to a surface.
#[derive(Clone, Debug)]
pub(crate) struct ScoreGrid {
    corner: Vector,
    cell: f64,
    columns: i32,
    rows: i32,
    /// A cell of layer n holds the best score of the 2ⁿ x 2ⁿ cells that begin there.
    layers: Vec<Vec<u8>>,
}

/// A square of 2^`layer` shifts at one heading, and a bound on their scores.
#[derive(Clone, Copy)]
struct Branch {
    bound: u32,
    heading: usize,
    shift: [i32; 2],
    layer: usize,
}

impl ScoreGrid {
    /// A grid around `surface`, with cells of at least `cell` metres.
    pub(crate) fn new(surface: &[Vector], cell: f64) -> Self {
        let (low, high) = Vector::bounds(surface.iter().copied()).unwrap_or_default();
        let cell = cell.max((high.x - low.x).max(high.y - low.y) / MAX_CELLS_ALONG);
        let corner = low - Vector::new(cell, cell) * f64::from(MARGIN + 3);
        let [columns, rows] = [high.x - corner.x, high.y - corner.y].map(|side| floor(side / cell) + 4);
        let (width, mut finest) = (columns as usize, vec![0_u8; (columns * rows) as usize]);
        for point in surface {
            let at = (*point - corner) * (1.0 / cell);
            for row in floor(at.y) - 2..=floor(at.y) + 2 {
                for column in floor(at.x) - 2..=floor(at.x) + 2 {
                    let apart = Vector::new(f64::from(column) + 0.5, f64::from(row) + 0.5) - at;
                    // A bell that ends 2.5 cells away.
                    let nearness = (1.0 - apart.dot(apart) / 6.25).max(0.0);
                    let score = &mut finest[(row * columns + column) as usize];
                    *score = (*score).max((255.0 * nearness * nearness) as u8);
                }
            }
        }
        let mut layers = vec![finest];
        for layer in 1..LAYERS {
            let (mut coarser, half) = (layers[layer - 1].clone(), 1 << (layer - 1));
            for offset in [half, half * width] {
                let finer = coarser.clone();
                coarser.iter_mut().zip(&finer[offset..]).for_each(|(own, other)| *own = (*own).max(*other));
            }
            layers.push(coarser);
        }
        Self { corner, cell, columns, rows, layers }
    }

    /// Up to `count` different poses of `points` that score at least `least`, and at least `share` of the best. The best
    /// comes first. A score is 1 if every point is on a surface.
    pub(crate) fn search(&self, points: &[Vector], window: Window, count: usize, least: f64, share: f64) -> Vec<Frame> {
        self.search_where(|_| true, points, window, count, least, share)
    }

    /// As [`search`](Self::search), among the positions that `is_allowed` accepts.
    pub(crate) fn search_where(
        &self,
        is_allowed: impl Fn(Vector) -> bool,
        points: &[Vector],
        window: Window,
        count: usize,
        least: f64,
        share: f64,
    ) -> Vec<Frame> {
        let points: Vec<_> = points.iter().step_by(points.len().div_ceil(MAX_POINTS).max(1)).collect();
        let mut ranges: Vec<_> = points.iter().map(|point| point.length()).collect();
        ranges.sort_by(f64::total_cmp);
        let Some(far) = ranges.get(ranges.len() * 9 / 10) else { return Vec::new() };
        // From one heading to the next, few points move by more than a cell.
        let step = (self.cell / far).clamp(0.004, 0.05);
        let steps = floor(window.turn.min(std::f64::consts::PI) / step + 0.5);
        let [x, y, heading] = window.centre.parts();
        let frames: Vec<_> = (-steps..=steps).map(|at| Frame::new(x, y, heading + f64::from(at) * step)).collect();
        let cell_of = |point: Vector| {
            [point.x - self.corner.x, point.y - self.corner.y].map(|part| floor((part / self.cell).clamp(-1e6, 1e6)))
        };
        let cells: Vec<Vec<_>> =
            frames.iter().map(|frame| points.iter().map(|point| cell_of(frame.outer(**point))).collect()).collect();
        let branch = |heading: usize, shift: [i32; 2], layer: usize| Branch {
            bound: self.sum(&cells[heading], shift, layer),
            heading,
            shift,
            layer,
        };
        let reach = floor((window.reach / self.cell).min(MAX_CELLS_ALONG)) + 1;
        let shifts = || (-reach..=reach).step_by(MARGIN as usize);
        let squares: Vec<_> = shifts().flat_map(|x| shifts().map(move |y| [x, y])).collect();
        let roots = (0..frames.len()).flat_map(|heading| squares.iter().map(move |shift| (heading, *shift)));
        let mut open: Vec<_> = roots.map(|(heading, shift)| branch(heading, shift, LAYERS - 1)).collect();
        open.sort_by_key(|branch| branch.bound);
        let perfect = 255.0 * points.len() as f64;
        let (mut best, mut needed) = (Vec::<(u32, Frame)>::new(), (least * perfect) as u32);
        while let Some(Branch { bound, heading, shift: [x, y], layer }) = open.pop() {
            if bound <= needed {
                continue;
            }
            if layer > 0 {
                let (half, first) = (1 << (layer - 1), open.len());
                let quarters = [[x, y], [x + half, y], [x, y + half], [x + half, y + half]].into_iter();
                let inside = quarters.filter(|[x, y]| *x <= reach && *y <= reach);
                open.extend(inside.map(|shift| branch(heading, shift, layer - 1)));
                open[first..].sort_by_key(|branch| branch.bound);
                continue;
            }
            let mut pose = frames[heading];
            pose.at = pose.at + Vector::new(x.into(), y.into()) * self.cell;
            let is_same = |other: &Frame| other.is_near(&pose, SAME_ANSWER.0, SAME_ANSWER.1);
            if is_allowed(pose.at) && best.iter().all(|(score, other)| *score < bound || !is_same(other)) {
                best.retain(|(_, other)| !is_same(other));
                best.push((bound, pose));
                best.sort_by_key(|(score, _)| Reverse(*score));
                best.truncate(count);
                let last = best.get(count.saturating_sub(1)).map_or(0, |(score, _)| *score);
                needed = needed.max(last).max((f64::from(bound) * share) as u32);
            }
        }
        let top = best.first().map_or(0.0, |(score, _)| f64::from(*score));
        best.retain(|(score, _)| f64::from(*score) >= top * share);
        best.into_iter().map(|(_, pose)| pose).collect()
    }

    fn sum(&self, cells: &[[i32; 2]], shift: [i32; 2], layer: usize) -> u32 {
        let scores = &self.layers[layer][..];
        let score = |[column, row]: &[i32; 2]| {
            let (column, row) = (column.wrapping_add(shift[0]) as u32, row.wrapping_add(shift[1]) as u32);
            let is_inside = column < self.columns as u32 && row < self.rows as u32;
            if is_inside { scores[row.wrapping_mul(self.columns as u32).wrapping_add(column) as usize] } else { 0 }
        };
        cells.iter().fold(0, |sum, cell| sum.wrapping_add(score(cell).into()))
    }
}
