//! A map, prepared for planning: what each cell holds, and how far it is from the nearest one that is not free.

mod distance;

use ethogram_behaviors::messages::OccupancyGrid;

use crate::outline::Outline;
use crate::plane::{Frame, Vector, floor};

/// A map's cells are joined or split until their side is in this range of metres, or they are at most `MAX_CELLS`.
const FINEST: f64 = 0.024;
const COARSEST: f64 = 0.07;
const MAX_CELLS: f64 = 5e6;
/// The most metres along a side of the free floor.
const LONGEST: f64 = 300.0;
/// So many cells around the free ones are kept. The outermost are never free, so a free cell has all its neighbours.
const RIM: i32 = 3;

/// Where several cells are joined, the last of these wins.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) enum Cell {
    Free,
    KeepOut,
    Unknown,
    Occupied,
}

/// Why no way can be planned on a map.
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
pub(crate) enum BadMap {
    #[error("the map's size, origin or resolution does not make sense")]
    Malformed,
    #[error("the map is over {LONGEST} m long")]
    TooLarge,
    #[error("the map has no free cell")]
    NoFloor,
}

/// Points are in the map's frame, and a cell goes by its index.
#[derive(Debug)]
pub(crate) struct Costmap {
    origin: Frame,
    /// The side of a cell, in metres.
    pub cell: f64,
    pub columns: usize,
    pub cells: Vec<Cell>,
    /// In millimetres.
    pub clearances: Vec<u16>,
}

/// The first and the last column and row that hold a free cell.
fn free_part(grid: &OccupancyGrid) -> Option<(Vector, Vector)> {
    let ends = grid.cells.chunks(grid.width as usize).enumerate().filter_map(|(row, cells)| {
        let ends = [cells.iter().position(|it| *it < 50)?, cells.iter().rposition(|it| *it < 50)?];
        Some(ends.map(|column| Vector::new(column as f64, row as f64)))
    });
    Vector::bounds(ends.flatten())
}

impl Costmap {
    pub(crate) fn new<'a>(
        grid: &OccupancyGrid,
        keep_out: impl IntoIterator<Item = &'a Outline>,
    ) -> Result<Self, BadMap> {
        let (resolution, origin, width) = (grid.resolution.si(), Frame::from(grid.origin), grid.width as usize);
        let is_whole = width > 0 && grid.cells.len() as u64 == u64::from(grid.width) * u64::from(grid.height);
        if !(is_whole && origin.is_usable() && (1e-4..=100.0).contains(&resolution)) {
            return Err(BadMap::Malformed);
        }
        let (low, high) = free_part(grid).ok_or(BadMap::NoFloor)?;
        let size = (high - low + Vector::new(1.0, 1.0)) * resolution;
        if size.x.max(size.y) > LONGEST {
            return Err(BadMap::TooLarge);
        }
        // So many of the map's cells lie along one of ours.
        let least = FINEST.max((size.x * size.y / MAX_CELLS).sqrt()) / resolution;
        let scale =
            if least >= 1.0 { least.ceil() } else { 1.0 / (resolution / COARSEST).ceil().min((1.0 / least).floor()) };
        let (cell, first) = (resolution * scale, low - Vector::new(1.0, 1.0) * (f64::from(RIM) * scale));
        let spans = |side: f64, first: f64, count: u32| -> Vec<_> {
            let edge = |at: i32, nudge: f64| floor(first + f64::from(at) * scale + nudge);
            let span = |at| (edge(at, 1e-6), edge(at + 1, -1e-6) + 1);
            let within =
                |(from, to): (i32, i32)| (from >= 0 && to <= count as i32).then_some(from as usize..to as usize);
            (0..floor(side / cell) + 2 * RIM + 1).map(span).map(within).collect()
        };
        let (columns, rows) = (spans(size.x, first.x, grid.width), spans(size.y, first.y, grid.height));
        let kinds: [Cell; 256] = std::array::from_fn(|percent| match percent {
            0..50 => Cell::Free,
            50..=100 => Cell::Occupied,
            _ => Cell::Unknown,
        });
        let mut cells = vec![Cell::Free; columns.len() * rows.len()];
        for (cells, rows) in cells.chunks_mut(columns.len()).zip(rows) {
            let Some(rows) = rows else {
                cells.fill(Cell::Unknown);
                continue;
            };
            for percents in rows.map(|row| &grid.cells[row * width..]) {
                for (cell, span) in cells.iter_mut().zip(&columns) {
                    let worst = |span: std::ops::Range<usize>| {
                        percents[span].iter().fold(*cell, |worst: Cell, it: &u8| worst.max(kinds[usize::from(*it)]))
                    };
                    *cell = span.clone().map_or(Cell::Unknown, worst);
                }
            }
        }
        let origin = origin.then(&Frame::new(first.x * resolution, first.y * resolution, 0.0));
        let mut map = Self { origin, cell, columns: columns.len(), cells, clearances: Vec::new() };
        map.close_gaps();
        keep_out.into_iter().for_each(|zone| map.forbid(zone));
        map.clearances = distance::clearances(map.columns, map.rows(), cell, |at| map.cells[at] != Cell::Free);
        Ok(map)
    }

    /// An unknown cell between two free ones is floor that lay between two beams.
    fn close_gaps(&mut self) {
        let (cells, columns) = (&self.cells, self.columns);
        let is_gap = |at: &usize| {
            cells[*at] == Cell::Unknown
                && [1, columns].iter().any(|step| cells[at - step] == Cell::Free && cells[at + step] == Cell::Free)
        };
        let gaps: Vec<_> = (columns..cells.len() - columns).filter(is_gap).collect();
        gaps.into_iter().for_each(|at| self.cells[at] = Cell::Free);
    }

    /// The cells that a zone may touch.
    pub(crate) fn near(&self, zone: &Outline) -> impl Iterator<Item = usize> {
        let (low, high) = zone.bounds();
        self.around((low + high) * 0.5, (high - low).length() / 2.0 + self.cell).map(|(at, _)| at)
    }

    /// Also marks the cells that the zone only touches, so that a thin one has no gaps.
    fn forbid(&mut self, zone: &Outline) {
        for at in Vec::from_iter(self.near(zone)) {
            if self.cells[at] == Cell::Free && zone.nearest(self.centre(at)).1 < self.cell * 0.499 {
                self.cells[at] = Cell::KeepOut;
            }
        }
    }

    /// The same map as a message, with the keep-out zones occupied.
    pub(crate) fn grid(&self) -> OccupancyGrid {
        let percent = |cell: &Cell| match cell {
            Cell::Free => 0,
            Cell::Unknown => 255,
            Cell::KeepOut | Cell::Occupied => 100,
        };
        OccupancyGrid {
            origin: self.origin.into(),
            resolution: ethogram_core::units::Length::m(self.cell),
            width: self.columns as u32,
            height: self.rows() as u32,
            cells: self.cells.iter().map(percent).collect::<Vec<u8>>().into(),
            ..OccupancyGrid::default()
        }
    }

    pub(crate) fn rows(&self) -> usize {
        self.cells.len() / self.columns
    }

    /// In columns and rows.
    fn place(&self, point: Vector) -> Vector {
        self.origin.local(point) * (1.0 / self.cell)
    }

    /// `None` off the map, and on its outermost cells.
    pub(crate) fn index(&self, point: Vector) -> Option<usize> {
        let Vector { x, y } = self.place(point);
        let at = (y as u32 as usize).saturating_mul(self.columns).saturating_add(x as u32 as usize);
        (x >= 1.0 && y >= 1.0 && x < (self.columns - 1) as f64 && at < self.cells.len() - self.columns).then_some(at)
    }

    pub(crate) fn centre(&self, at: usize) -> Vector {
        self.origin.outer(Vector::new((at % self.columns) as f64 + 0.5, (at / self.columns) as f64 + 0.5) * self.cell)
    }

    pub(crate) fn kind(&self, point: Vector) -> Cell {
        self.index(point).map_or(Cell::Unknown, |at| self.cells[at])
    }

    /// The metres from `point` to the nearest cell that is not free, between the centres of the four cells around it.
    pub(crate) fn clearance(&self, point: Vector) -> f64 {
        if self.index(point).is_none() {
            return 0.0;
        }
        let place = self.place(point) - Vector::new(0.5, 0.5);
        let (column, row) = (place.x as u32, place.y as u32);
        let (at, right, up) =
            (row as usize * self.columns + column as usize, place.x - f64::from(column), place.y - f64::from(row));
        let along =
            |at: usize| f64::from(self.clearances[at]) * (1.0 - right) + f64::from(self.clearances[at + 1]) * right;
        (along(at) * (1.0 - up) + along(at + self.columns) * up) / 1000.0
    }

    /// The eight cells around one that is not outermost, each with the metres to it.
    pub(crate) fn neighbours(&self, at: usize) -> [(usize, f64); 8] {
        let (below, above, side, slant) =
            (at - self.columns, at + self.columns, self.cell, self.cell * std::f64::consts::SQRT_2);
        [
            (at - 1, side),
            (at + 1, side),
            (below, side),
            (above, side),
            (below - 1, slant),
            (below + 1, slant),
            (above - 1, slant),
            (above + 1, slant),
        ]
    }

    /// The cells whose centres are within `radius` of `point`, each with the metres to it. None is outermost.
    pub(crate) fn around(&self, point: Vector, radius: f64) -> impl Iterator<Item = (usize, f64)> {
        let (middle, reach) = (self.place(point) - Vector::new(0.5, 0.5), radius / self.cell);
        let span = |middle: f64, reach: f64, count: usize| {
            floor(middle - reach).saturating_add(1).max(1)
                ..floor(middle + reach).saturating_add(1).min(count as i32 - 1)
        };
        span(middle.y, reach, self.rows()).flat_map(move |row| {
            let up = f64::from(row) - middle.y;
            span(middle.x, (reach * reach - up * up).max(0.0).sqrt(), self.columns).map(move |column| {
                let distance = Vector::new(f64::from(column) - middle.x, up).length() * self.cell;
                (row as usize * self.columns + column as usize, distance)
            })
        })
    }
}

#[cfg(test)]
pub(crate) mod tests {
    use ethogram_behaviors::geometry::{Point, Pose};
    use ethogram_core::units::{Angle, Length};

    use super::*;

    /// A floor of `size` from the origin, with cells of `cell` that are occupied where their centres are in a wall.
    pub(crate) fn floor_of(size: (f64, f64), cell: f64, is_wall: impl Fn(f64, f64) -> bool) -> OccupancyGrid {
        let [width, height] = [size.0, size.1].map(|side| (side / cell).round() as u32);
        let centre = |at: u32| (f64::from(at) + 0.5) * cell;
        let cells: Vec<u8> =
            (0..width * height).map(|at| 100 * u8::from(is_wall(centre(at % width), centre(at / width)))).collect();
        OccupancyGrid { resolution: Length::m(cell), width, height, cells: cells.into(), ..OccupancyGrid::default() }
    }

    #[test]
    fn the_clearance_is_the_same_whatever_the_maps_cells_and_however_it_is_turned() {
        let origin = Pose::new(Point::m(-3.0, 7.0), Angle::deg(30.0));
        for cell in [0.01, 0.025, 0.05, 0.1, 0.25] {
            let grid = OccupancyGrid { origin, ..floor_of((6.0, 3.0), cell, |x, _| (3.0..3.75).contains(&x)) };
            let map = Costmap::new(&grid, []).unwrap();
            assert!((FINEST..=COARSEST).contains(&map.cell), "{cell} became {}", map.cell);
            for (x, y, exact) in [(2.6, 1.5, 0.4), (1.0, 0.3, 0.3), (5.5, 1.5, 0.5), (3.4, 1.5, 0.0), (-9.0, 1.0, 0.0)]
            {
                let found = map.clearance(origin.to_outer(Point::m(x, y)).into());
                assert!((found - exact).abs() < 0.002, "{found} at {x}, {y} with {cell}");
            }
        }
    }

    #[test]
    fn a_map_that_is_none_says_why() {
        let room = || floor_of((1.0, 1.0), 0.1, |_, _| false);
        let maps = [
            OccupancyGrid::default(),
            OccupancyGrid { height: 11, ..room() },
            OccupancyGrid { resolution: Length::m(31.0), ..room() },
            floor_of((1.0, 1.0), 0.1, |_, _| true),
        ];
        let errors = maps.map(|map| Costmap::new(&map, []).unwrap_err());
        assert_eq!(errors, [BadMap::Malformed, BadMap::Malformed, BadMap::TooLarge, BadMap::NoFloor]);
    }
}
