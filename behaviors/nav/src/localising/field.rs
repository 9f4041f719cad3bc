//! A map, prepared for weighing scans against it.

use ethogram_behaviors::messages::OccupancyGrid;

use crate::matching::{ScoreGrid, Window};
use crate::plane::{Frame, Vector, floor};

/// The cells of a finer map are joined until they are at least so many metres wide.
const FINEST: f64 = 0.04;
const COARSEST: f64 = 0.25;
/// The most metres along a side.
const LONGEST: f64 = 300.0;
/// Distances from a wall are kept up to so many centimetres.
const FAR: u8 = 50;
/// Marks a cell that is not free. The other bits hold its distance from a wall.
const SOLID: u8 = 128;
/// The standard deviation of a beam's end from its wall, in metres.
const DEVIATION: f64 = 0.07;
/// The likelihood of an end that is far from each wall, beside that of one on a wall: on free floor, where it may be on a
/// person, and elsewhere.
const STRAY: [f64; 2] = [0.08, 0.03];
/// An end within so many centimetres of a wall is on it.
const ON_WALL: u8 = 15;
/// What a beam adds to a fit if it ends on a wall, if it ends short of one, and if it has gone through one.
const FITS: [f64; 3] = [1.0, 0.25, -0.5];

/// Why a robot cannot be localised on a map.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub(crate) enum BadMap {
    #[error("its cells are over {COARSEST} m wide")]
    TooCoarse,
    #[error("it is over {LONGEST} m long")]
    TooLarge,
    #[error("it has no occupied cell beside a free one")]
    NoWalls,
}

/// All is in the frame of the map's first cell.
#[derive(Debug)]
pub(crate) struct Field {
    /// That frame, in the map's.
    pub(super) origin: Frame,
    cell: f64,
    columns: i32,
    rows: i32,
    cells: Vec<u8>,
    /// The logarithm of the likelihood of an end, by its cell's byte.
    likelihoods: [f32; 256],
    scores: ScoreGrid,
    /// Around all walls.
    everywhere: Window,
}

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
enum Cell {
    Unknown,
    Free,
    Occupied,
}

/// The part of `grid` that is known, with `joined` x `joined` cells as one: its first column and row, its columns, and the cells.
fn known_cells(grid: &OccupancyGrid, joined: usize) -> Result<(Vector, usize, Vec<Cell>), BadMap> {
    let known = || {
        let rows = grid.cells.chunks(grid.width.max(1) as usize).enumerate();
        let cells = rows
            .flat_map(|(row, cells)| cells.iter().enumerate().map(move |(column, percent)| (column, row, *percent)));
        cells.filter(|(.., percent)| *percent <= 100)
    };
    let (low, high) =
        Vector::bounds(known().map(|(x, y, _)| Vector::new(x as f64, y as f64))).ok_or(BadMap::NoWalls)?;
    if (high.x - low.x).max(high.y - low.y) * grid.resolution.si() > LONGEST {
        return Err(BadMap::TooLarge);
    }
    // The rim holds the ends that fall just behind an outer wall.
    let rim = (f64::from(FAR) / 100.0 / FINEST) as usize + 1;
    let at = |cell: usize, first: f64| (cell - first as usize) / joined + rim;
    let (columns, rows) = (at(high.x as usize, low.x) + rim + 1, at(high.y as usize, low.y) + rim + 1);
    let mut cells = vec![Cell::Unknown; columns * rows];
    for (column, row, percent) in known() {
        let cell = &mut cells[at(row, low.y) * columns + at(column, low.x)];
        *cell = (*cell).max(if percent >= 50 { Cell::Occupied } else { Cell::Free });
    }
    Ok((low - Vector::new(1.0, 1.0) * (rim * joined) as f64, columns, cells))
}

impl Field {
    pub(crate) fn new(grid: &OccupancyGrid) -> Result<Self, BadMap> {
        let resolution =
            Some(grid.resolution.si()).filter(|side| (1e-6..=COARSEST).contains(side)).ok_or(BadMap::TooCoarse)?;
        let joined = (FINEST / resolution).ceil();
        let (cell, (first, columns, kinds)) = (resolution * joined, known_cells(grid, joined as usize)?);
        // A beam never reaches the inside of a thick wall.
        let is_wall = |&at: &usize| {
            kinds[at] == Cell::Occupied
                && [at - 1, at + 1, at - columns, at + columns].iter().any(|at| kinds[*at] == Cell::Free)
        };
        let walls: Vec<_> = (0..kinds.len()).filter(is_wall).collect();
        let reach = floor(f64::from(FAR) / 100.0 / cell);
        let around = (-reach..=reach).flat_map(|y| (-reach..=reach).map(move |x| (x, y)));
        let centimetres = |x: i32, y: i32| ((Vector::new(x.into(), y.into()).length() * cell * 100.0) as u8).min(FAR);
        let around: Vec<_> =
            around.map(|(x, y)| (y as isize * columns as isize + x as isize, centimetres(x, y))).collect();
        let mut cells = vec![FAR; kinds.len()];
        for wall in &walls {
            for (offset, distance) in &around {
                let cell = &mut cells[wall.wrapping_add_signed(*offset)];
                *cell = (*cell).min(*distance);
            }
        }
        cells.iter_mut().zip(&kinds).filter(|(_, kind)| **kind != Cell::Free).for_each(|(cell, _)| *cell |= SOLID);
        let centre = |at: &usize| Vector::new((at % columns) as f64 + 0.5, (at / columns) as f64 + 0.5) * cell;
        let walls: Vec<_> = walls.iter().map(centre).collect();
        if walls.is_empty() {
            return Err(BadMap::NoWalls);
        }
        let size = Vector::new(columns as f64, (kinds.len() / columns) as f64) * cell;
        let likelihood = |byte: usize| {
            let deviations = f64::from(byte as u8 & !SOLID) / 100.0 / DEVIATION.max(cell);
            libm::log(libm::exp(-deviations * deviations / 2.0) + STRAY[usize::from(byte as u8 >= SOLID)]) as f32
        };
        let (centre, reach) = (Frame::new(size.x / 2.0, size.y / 2.0, 0.0), size.x.max(size.y) / 2.0);
        Ok(Self {
            origin: Frame::from(grid.origin).then(&Frame::new(first.x * resolution, first.y * resolution, 0.0)),
            cell,
            columns: columns as i32,
            rows: (kinds.len() / columns) as i32,
            cells,
            likelihoods: std::array::from_fn(likelihood),
            // A larger map is searched more coarsely, so that a search does not take much longer.
            scores: ScoreGrid::new(&walls, ((size.x * size.y).sqrt() / 400.0).clamp(0.12, 0.3).max(cell)),
            everywhere: Window { centre, reach, turn: std::f64::consts::PI },
        })
    }

    fn byte(&self, point: Vector) -> u8 {
        let (column, row) = (point.x / self.cell, point.y / self.cell);
        let is_inside = (0.0..f64::from(self.columns)).contains(&column) && (0.0..f64::from(self.rows)).contains(&row);
        if is_inside { self.cells[(row as i32 * self.columns + column as i32) as usize] } else { SOLID | FAR }
    }

    /// Whether a robot's origin may be at `point`: on free floor, or beside a wall that is drawn a little wrong.
    pub(super) fn is_floor(&self, point: Vector) -> bool {
        self.byte(point) <= SOLID + 5
    }

    /// The mean logarithm of the likelihood of the `ends` of beams, seen from `pose`.
    pub(super) fn likelihood(&self, ends: &[Vector], pose: &Frame) -> f64 {
        let sum: f32 = ends.iter().map(|end| self.likelihoods[usize::from(self.byte(pose.outer(*end)))]).sum();
        f64::from(sum) / ends.len().max(1) as f64
    }

    /// How well beams from `sensor` agree with the map, from -1 to 1. Unlike the likelihood, it follows each beam. People and
    /// furniture cut a beam short, but only a wrong pose or a thing that has gone lets it through a wall.
    pub(super) fn fit(&self, sensor: Vector, ends: &[Vector], pose: &Frame) -> f64 {
        let start = pose.outer(sensor);
        let fit = |end: &Vector| {
            let end = pose.outer(*end);
            if self.byte(end) & !SOLID <= ON_WALL {
                return FITS[0];
            }
            let (length, mut along) = ((end - start).length(), 0.0);
            while along < length {
                let clearance = self.byte(start + (end - start) * (along / length)) & !SOLID;
                if clearance == 0 {
                    return FITS[2];
                }
                along += (f64::from(clearance) / 100.0 - self.cell).max(self.cell / 2.0);
            }
            FITS[1]
        };
        ends.iter().map(fit).sum::<f64>() / ends.len().max(1) as f64
    }

    /// The likeliest pose near `start`, by climbing.
    pub(super) fn climb(&self, ends: &[Vector], start: Frame) -> Frame {
        let mut best = (self.likelihood(ends, &start), start);
        for size in [0.12, 0.12, 0.06, 0.06, 0.03, 0.03, 0.015] {
            for [x, y, turn] in [[size, 0.0, 0.0], [0.0, size, 0.0], [0.0, 0.0, size / 4.0]] {
                for sign in [1.0, -1.0] {
                    let pose = best.1.then(&Frame::new(sign * x, sign * y, sign * turn));
                    best = Some((self.likelihood(ends, &pose), pose)).filter(|other| other.0 > best.0).unwrap_or(best);
                }
            }
        }
        best.1
    }

    /// Up to `count` places on the whole map where `ends` fit.
    pub(super) fn places(&self, ends: &[Vector], count: usize) -> Vec<Frame> {
        let found = self.scores.search_where(|at| self.is_floor(at), ends, self.everywhere, count, 0.4, 0.8);
        found.into_iter().map(|pose| self.climb(ends, pose)).collect()
    }
}
