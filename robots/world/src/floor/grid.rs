//! A floor as square cells that are free or solid: its connected regions and its outline.

use ethogram_behaviors::geometry::{Point, Pose};
use ethogram_core::units::Length;

use crate::shape::Transform;

/// Square cells, row by row from the lower left, as in a ROS occupancy grid.
#[derive(Clone, Debug)]
pub struct Grid {
    #[doc(hidden)]
    pub axes: Transform,
    #[doc(hidden)]
    pub cell: Length,
    #[doc(hidden)]
    pub columns: usize,
    #[doc(hidden)]
    pub rows: usize,
    pub(super) free: Vec<bool>,
}

/// Free cells that are joined by their sides.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct Region {
    /// Free where the region is, and cropped to it.
    pub cells: Grid,
    /// In square metres.
    pub area: f64,
    /// The place that is farthest from every wall.
    pub middle: Point,
}

impl Grid {
    /// A grid whose lower left corner is at `origin`. `free` is asked for each column and row.
    pub fn new(origin: Pose, cell: Length, columns: usize, rows: usize, free: impl Fn(usize, usize) -> bool) -> Self {
        let free = (0..rows).flat_map(|row| (0..columns).map(move |column| (column, row))).map(|(c, r)| free(c, r));
        Self { axes: Transform::of(origin), cell, columns, rows, free: free.collect() }
    }

    /// Whether `point` is in a free cell.
    pub fn is_free(&self, point: Point) -> bool {
        self.index(point).is_some_and(|index| self.free[index])
    }

    /// Whether a cell is free. It must be inside the grid.
    #[doc(hidden)]
    #[inline]
    pub fn is_free_cell(&self, column: usize, row: usize) -> bool {
        self.free[row * self.columns + column]
    }

    /// The area of the free cells, in square metres.
    pub fn free_area(&self) -> f64 {
        self.free.iter().filter(|free| **free).count() as f64 * self.cell.si() * self.cell.si()
    }

    fn index(&self, point: Point) -> Option<usize> {
        let local = self.axes.inward(point);
        let (x, y) = (local.x / self.cell, local.y / self.cell);
        let inside = (0.0..self.columns as f64).contains(&x) && (0.0..self.rows as f64).contains(&y);
        inside.then(|| y as usize * self.columns + x as usize)
    }

    /// The point so many cells from the lower left corner.
    pub(super) fn point(&self, columns: f64, rows: f64) -> Point {
        self.axes.outward(Point { x: self.cell * columns, y: self.cell * rows })
    }

    /// That point, with the direction of the rows.
    pub(crate) fn corner(&self, columns: f64, rows: f64) -> Pose {
        Pose::new(self.point(columns, rows), (self.point(1.0, 0.0) - self.point(0.0, 0.0)).direction())
    }

    /// The largest region, if any cell is free.
    pub fn largest_region(&self) -> Option<Region> {
        let mut unseen = self.free.clone();
        let mut largest = (0, 0);
        for index in 0..unseen.len() {
            if unseen[index] {
                let size = self.flood_fill(index, &mut unseen);
                largest = if size > largest.0 { (size, index) } else { largest };
            }
        }
        (largest.0 > 0).then(|| self.region(largest.1))
    }

    /// The region that `point` is in, unless it is in a wall.
    pub fn region_at(&self, point: Point) -> Option<Region> {
        self.index(point).filter(|index| self.free[*index]).map(|index| self.region(index))
    }

    /// Clears the region of `seed` in `unseen`, a run of cells at a time, and counts its cells.
    fn flood_fill(&self, seed: usize, unseen: &mut [bool]) -> usize {
        let (mut pending, mut count) = (vec![seed], 0);
        while let Some(index) = pending.pop() {
            if !unseen[index] {
                continue;
            }
            let row = index - index % self.columns;
            let from = unseen[row..index].iter().rposition(|open| !open).map_or(row, |at| row + at + 1);
            let to = index + unseen[index..row + self.columns].iter().take_while(|open| **open).count();
            unseen[from..to].fill(false);
            count += to - from;
            let beside = [from.checked_sub(self.columns), Some(from + self.columns).filter(|at| *at < unseen.len())];
            for first in beside.into_iter().flatten() {
                pending.extend((first..first + to - from).filter(|&at| unseen[at] && (at == first || !unseen[at - 1])));
            }
        }
        count
    }

    fn region(&self, seed: usize) -> Region {
        let mut others = self.free.clone();
        let area = self.flood_fill(seed, &mut others) as f64 * self.cell.si() * self.cell.si();
        others.iter_mut().zip(&self.free).for_each(|(other, free)| *other = *free && !*other);
        let cells = Grid { free: others, ..*self }.cropped();
        Region { middle: cells.farthest_from_walls(), cells, area }
    }

    /// The smallest grid that holds every free cell.
    pub(super) fn cropped(&self) -> Grid {
        let (mut left, mut right, mut bottom, mut top) = (self.columns, 0, self.rows, 0);
        for (row, cells) in self.free.chunks(self.columns.max(1)).enumerate() {
            if let (Some(first), Some(last)) = (cells.iter().position(|f| *f), cells.iter().rposition(|f| *f)) {
                (left, right, bottom, top) = (left.min(first), right.max(last + 1), bottom.min(row), row + 1);
            }
        }
        let (left, bottom) = (left.min(right), bottom.min(top));
        let free = (bottom..top).flat_map(|row| &self.free[row * self.columns..][left..right]).copied().collect();
        let axes = Transform { origin: self.point(left as f64, bottom as f64), ..self.axes };
        Grid { axes, cell: self.cell, columns: right - left, rows: top - bottom, free }
    }

    /// The centre of the cell that is farthest from a solid one, by the 3-4 chamfer distance.
    fn farthest_from_walls(&self) -> Point {
        let width = self.columns + 2;
        let mut distance = vec![0_u16; width * (self.rows + 2)];
        let padded = |index: usize| (index / self.columns + 1) * width + index % self.columns + 1;
        let steps = [(1, 3), (width - 1, 4), (width, 3), (width + 1, 4)];
        let free = || (0..self.free.len()).filter(|index| self.free[*index]).map(padded);
        for at in free() {
            distance[at] = steps.iter().fold(u16::MAX, |d, (by, cost)| d.min(distance[at - by].saturating_add(*cost)));
        }
        let mut best = (0, 0);
        for at in free().rev() {
            distance[at] =
                steps.iter().fold(distance[at], |d, (by, cost)| d.min(distance[at + by].saturating_add(*cost)));
            best = best.max((distance[at], at));
        }
        self.point((best.1 % width) as f64 - 0.5, (best.1 / width) as f64 - 0.5)
    }

    /// The closed rings between free and solid cells, each with the free side on its left.
    /// `None` if they have more than `max_corners` corners.
    pub(super) fn outline(&self, max_corners: usize) -> Option<Vec<Vec<Point>>> {
        const STEPS: [(i64, i64); 4] = [(1, 0), (0, 1), (-1, 0), (0, -1)];
        // The cell that lies ahead and to the left of a corner, for each way of leaving it.
        const LEFT: [(i64, i64); 4] = [(0, 0), (-1, 0), (-1, -1), (0, -1)];
        let (columns, rows) = (self.columns as i64, self.rows as i64);
        let free = |x: i64, y: i64| {
            (0..columns).contains(&x) && (0..rows).contains(&y) && self.free[(y * columns + x) as usize]
        };
        let mut traced = vec![false; self.free.len()];
        let (mut rings, mut corners) = (Vec::new(), 0);
        for first in (0..self.free.len()).filter(|index| self.free[*index]) {
            let start = (first as i64 % columns, first as i64 / columns, 0);
            if traced[first] || free(start.0, start.1 - 1) {
                continue;
            }
            let (mut ring, (mut x, mut y, mut way)) = (Vec::new(), start);
            loop {
                if way == 0 {
                    traced[(y * columns + x) as usize] = true;
                }
                (x, y) = (x + STEPS[way].0, y + STEPS[way].1);
                let open = |way: usize| free(x + LEFT[way % 4].0, y + LEFT[way % 4].1);
                let turn = if !open(way) { 1 } else { 3 * usize::from(open(way + 3)) };
                if turn != 0 {
                    ring.push(self.point(x as f64, y as f64));
                }
                way = (way + turn) % 4;
                if corners + ring.len() > max_corners {
                    return None;
                }
                if (x, y, way) == start {
                    break;
                }
            }
            corners += ring.len();
            rings.push(ring);
        }
        Some(rings)
    }
}
