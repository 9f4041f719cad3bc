//! Draws keyframes into an occupancy grid, by counting the beams that end in each cell and those that pass through it.

use ethogram_behaviors::messages::OccupancyGrid;
use ethogram_core::units::Length;

use super::keyframe::Keyframe;
use crate::plane::{Frame, Vector, floor};

/// The most cells in a map: 300 x 300 m at 5 cm.
const MAX_CELLS: f64 = 36e6;
/// So many cells are added on each side, so that a growing map is seldom drawn anew.
const SPARE: i32 = 40;
/// A beam that ends in a cell counts for as much as so many that pass. Beams graze the cells of a wall, too.
const HIT: i32 = 3;

/// A map would have too many cells.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[error("a map of {width:.0} x {height:.0} m would have more than {MAX_CELLS} cells of {cell} m")]
pub(crate) struct TooLarge {
    width: f64,
    height: f64,
    cell: f64,
}

#[derive(Clone, Debug)]
pub(super) struct Canvas {
    cell: f64,
    /// The column and row of the first cell, counted from the frame's origin.
    first: [i32; 2],
    size: [i32; 2],
    /// Above zero where it is occupied, below where it is free, and zero where no beam has been.
    evidence: Vec<i32>,
    /// The pose at which each keyframe is drawn.
    drawn: Vec<Frame>,
}

impl Canvas {
    pub(super) fn new(cell: f64) -> Self {
        Self { cell, first: [0; 2], size: [0; 2], evidence: Vec::new(), drawn: Vec::new() }
    }

    /// Draws the keyframes that are new, and moves those whose pose has changed by enough to show.
    pub(super) fn update(&mut self, keyframes: &[Keyframe], poses: &[Frame]) -> Result<(), TooLarge> {
        let is_drawn = |at: usize| {
            self.drawn.get(at).is_some_and(|old| old.is_near(&poses[at], self.cell / 2.0, self.cell / 10.0))
        };
        let mut changed: Vec<_> = (0..keyframes.len()).filter(|at| !is_drawn(*at)).collect();
        let ends = |at: usize| {
            let (keyframe, pose) = (&keyframes[at], poses[at]);
            keyframe.surfels.iter().map(|surfel| surfel.at()).chain([keyframe.sensor]).map(move |end| pose.outer(end))
        };
        if changed.iter().flat_map(|at| ends(*at)).any(|end| self.index(self.cell_of(end)).is_none()) {
            self.cover(Vector::bounds((0..keyframes.len()).flat_map(ends)).unwrap_or_default())?;
            changed = (0..keyframes.len()).collect();
        }
        for at in changed {
            match self.drawn.get_mut(at).map(|old| std::mem::replace(old, poses[at])) {
                Some(old) => self.draw(&keyframes[at], &old, -1),
                None => self.drawn.push(poses[at]),
            }
            self.draw(&keyframes[at], &poses[at], 1);
        }
        Ok(())
    }

    /// Starts again, with room for the box from `low` to `high`.
    fn cover(&mut self, (low, high): (Vector, Vector)) -> Result<(), TooLarge> {
        let Vector { x: width, y: height } = high - low;
        let cells = |side: f64| side / self.cell + f64::from(2 * SPARE + 2);
        if cells(width) * cells(height) > MAX_CELLS {
            return Err(TooLarge { width, height, cell: self.cell });
        }
        (self.first, self.size) =
            (self.cell_of(low).map(|at| at.saturating_sub(SPARE)), [width, height].map(|side| floor(cells(side))));
        self.evidence = vec![0; (self.size[0] * self.size[1]) as usize];
        self.drawn.clear();
        Ok(())
    }

    fn cell_of(&self, point: Vector) -> [i32; 2] {
        [floor(point.x / self.cell), floor(point.y / self.cell)]
    }

    fn index(&self, [column, row]: [i32; 2]) -> Option<usize> {
        let (column, row) = (column.checked_sub(self.first[0])?, row.checked_sub(self.first[1])?);
        ((0..self.size[0]).contains(&column) && (0..self.size[1]).contains(&row))
            .then(|| (row * self.size[0] + column) as usize)
    }

    /// With a `sign` of -1 it takes back what it drew.
    fn draw(&mut self, keyframe: &Keyframe, pose: &Frame, sign: i32) {
        let start = pose.outer(keyframe.sensor);
        let scale = 1.0 / self.cell;
        for surfel in keyframe.surfels.iter() {
            let (start, end) = (start * scale, pose.outer(surfel.at()) * scale);
            let steps = (end.x - start.x).abs().max((end.y - start.y).abs());
            // A beam frees no cell that may belong to the surface on which it ends.
            let slant = surfel.normal().map_or(1.0, |normal| pose.rotate(normal).dot(end - start).abs() / steps);
            let (passed, stride) = (floor(steps - 1.0 / slant.max(0.1)), (end - start) * (1.0 / steps));
            let beam = (0..=passed).map(|step| (start + stride * f64::from(step), -2));
            // Hits count odd, so that evidence seldom sums to the zero that stands for unknown.
            for (point, evidence) in beam.chain([(end, 2 * HIT + 1)]) {
                if let Some(index) = self.index([floor(point.x), floor(point.y)]) {
                    self.evidence[index] = self.evidence[index].wrapping_add(sign * evidence);
                }
            }
        }
    }

    pub(super) fn is_free(&self, point: Vector) -> bool {
        self.index(self.cell_of(point)).is_some_and(|index| self.evidence[index] < 0)
    }

    /// The cells that beams have reached, with a rim of unknown ones.
    pub(super) fn grid(&self) -> OccupancyGrid {
        let columns = self.size[0].max(1) as usize;
        let known = self.evidence.iter().enumerate().filter(|(_, evidence)| **evidence != 0);
        let places = known.map(|(index, _)| Vector::new((index % columns) as f64, (index / columns) as f64));
        let (low, high) = Vector::bounds(places).unwrap_or_default();
        let [left, bottom, right, top] = [low.x - 2.0, low.y - 2.0, high.x + 2.0, high.y + 2.0].map(floor);
        let [x, y] = self.first;
        let percent = |column: i32, row: i32| match self
            .index([x.saturating_add(column), y.saturating_add(row)])
            .map_or(0, |index| self.evidence[index])
        {
            0 => 255,
            1.. => 100,
            _ => 0,
        };
        let cells: Vec<u8> =
            (bottom..=top).flat_map(|row| (left..=right).map(move |column| percent(column, row))).collect();
        let corner = |first: i32, cells: i32| (f64::from(first) + f64::from(cells)) * self.cell;
        OccupancyGrid {
            origin: Frame::new(corner(x, left), corner(y, bottom), 0.0).into(),
            resolution: Length::m(self.cell),
            width: (right - left + 1) as u32,
            height: (top - bottom + 1) as u32,
            cells: cells.into(),
            ..OccupancyGrid::default()
        }
    }
}
