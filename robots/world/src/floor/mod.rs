//! The fixed part of a world: where the walls and the furniture are.

mod grid;
mod maze;
mod room;
mod wall_tree;

use std::sync::{Arc, OnceLock};

use ethogram_behaviors::geometry::{Point, Pose};
use ethogram_behaviors::ros_map;
use ethogram_core::files::{Diagnostic, Diagnostics, File};
use ethogram_core::units::{Angle, Length};

pub use self::grid::{Grid, Region};
pub(crate) use self::maze::Maze;
pub(crate) use self::room::{Footprint, checked_point, checked_size};
use self::wall_tree::WallTree;
use crate::buckets::Buckets;
use crate::scanline::spans;
use crate::shape::{Primitive, bounds, corners, cross, edges, left_of};
use crate::views::{Color, Figure, FloorPlan, Mark};

/// The most corners that the walls of a grid may have.
const MAX_CORNERS: usize = 4_000_000;
/// The cells of a drawn room are this many metres wide, unless that takes more than `MAX_CELLS_ALONG`.
const CELL: f64 = 0.01;
const MAX_CELLS_ALONG: f64 = 4000.0;

/// A fixed obstacle.
#[derive(Clone, Debug, PartialEq)]
#[non_exhaustive]
pub enum Solid {
    /// Any simple polygon, by its corners.
    Polygon(Vec<Point>),
    /// A centre and a radius.
    Disc(Point, Length),
}

impl Solid {
    /// A rectangle about `centre`, with `length` along its heading.
    pub fn rectangle(centre: Pose, length: Length, width: Length) -> Self {
        Self::Polygon(corners(centre, length, width).to_vec())
    }

    /// An upright rectangle between two opposite corners.
    pub fn between(a: Point, b: Point) -> Self {
        Self::Polygon(upright(a, b))
    }

    /// A straight wall.
    pub fn wall(from: Point, to: Point, thickness: Length) -> Self {
        let side = left_of(Point::polar(thickness / 2.0, (to - from).direction()));
        Self::Polygon(vec![from - side, to - side, to + side, from + side])
    }

    pub(crate) fn contains(&self, point: Point) -> bool {
        match self {
            Self::Polygon(ring) => encloses(ring, point),
            Self::Disc(centre, radius) => (point - *centre).length() < *radius,
        }
    }

    pub(crate) fn figure(&self) -> Figure {
        match self {
            Self::Polygon(points) => Figure::Polygon { points: points.clone() },
            &Self::Disc(centre, radius) => Figure::Disc { centre, radius },
        }
    }
}

fn upright(a: Point, b: Point) -> Vec<Point> {
    vec![a, Point { x: b.x, y: a.y }, b, Point { x: a.x, y: b.y }]
}

pub(crate) fn encloses(ring: &[Point], point: Point) -> bool {
    let crosses =
        |&(a, b): &(Point, Point)| (a.y > point.y) != (b.y > point.y) && (cross(b - a, point - a) > 0.0) == (b.y > a.y);
    edges(ring).filter(crosses).count() % 2 == 1
}

/// Walls and furniture. It never changes, and clones share it.
#[derive(Clone, Debug)]
pub struct Floor(Arc<Layout>);

#[derive(Debug)]
struct Layout {
    ground: Vec<Vec<Point>>,
    solids: Vec<Solid>,
    /// Whether the cells come from a map, and are not sampled from shapes.
    mapped: bool,
    bounds: (Point, Point),
    primitives: Vec<Primitive>,
    buckets: Buckets,
    cells: OnceLock<Grid>,
    largest: OnceLock<Option<Arc<Region>>>,
    wall_tree: OnceLock<WallTree>,
}

impl Floor {
    /// Reads a room (`.toml`) or a ROS map (`.yaml`).
    pub fn load(file: &File) -> Result<Self, Diagnostics> {
        match file.extension().as_str() {
            "toml" => room::read(&file.text()?),
            "yaml" | "yml" => Self::from_ros_map(file),
            _ => Err(Diagnostic::new(format!("`{}` is neither a room nor a ROS map", file.name()))
                .help("name a room's .toml file, or the .yaml file beside a map's image")
                .into()),
        }
    }

    /// A cell is free exactly when map_server gives it the occupancy 0. Every other cell is solid.
    fn from_ros_map(file: &File) -> Result<Self, Diagnostics> {
        let (map, image) = ros_map::read(&file.text()?)?;
        let (columns, rows, cells) = (map.width as usize, map.height as usize, &map.cells[..]);
        let grid =
            Grid::new(map.origin, map.resolution, columns, rows, |column, row| cells[row * columns + column] == 0);
        drop(map);
        let advice = "check `negate`, `mode` and `free_thresh` against the image";
        Ok(Self::from_grid(&grid).map_err(|error| error.at(&image).help(advice))?)
    }

    /// A walled rectangle between two opposite corners.
    pub fn room(min: Point, max: Point, solids: Vec<Solid>) -> Self {
        Self::enclosed(upright(min, max), solids)
    }

    /// A floor with a wall along `outline`.
    pub fn enclosed(outline: Vec<Point>, solids: Vec<Solid>) -> Self {
        Self::new(vec![outline], solids, None)
    }

    /// The free cells of a grid. All around it is solid.
    pub fn from_grid(grid: &Grid) -> Result<Self, Diagnostic> {
        let cells = grid.cropped();
        match cells.outline(MAX_CORNERS) {
            Some(ground) if ground.is_empty() => Err(Diagnostic::new("the map has no free cell")),
            Some(ground) => Ok(Self::new(ground, Vec::new(), Some(cells))),
            None => Err(Diagnostic::new(format!("the map's walls have over {MAX_CORNERS} corners"))),
        }
    }

    fn new(ground: Vec<Vec<Point>>, solids: Vec<Solid>, cells: Option<Grid>) -> Self {
        let bounds = bounds(ground.iter().flatten().copied());
        let mut buckets = Buckets::new(bounds);
        let mut primitives = Vec::new();
        let side = buckets.side();
        // A long slanting edge is cut up, or its box would put it in buckets that it never comes near.
        let cut = |(a, b): (Point, Point)| {
            let parts = ((b.x - a.x).abs().min((b.y - a.y).abs()).si() / side / 2.0).min(1024.0) as u32 + 1;
            let at =
                move |part: u32| if part == parts { b } else { a + (b - a) * (f64::from(part) / f64::from(parts)) };
            (0..parts).map(move |part| Primitive::Edge(at(part), at(part + 1)))
        };
        primitives.extend(ground.iter().flat_map(|ring| edges(ring)).flat_map(cut));
        for solid in &solids {
            match solid {
                Solid::Polygon(ring) => primitives.extend(edges(ring).flat_map(cut)),
                Solid::Disc(centre, radius) => primitives.push(Primitive::Disc(*centre, radius.si())),
            }
        }
        (0..).zip(&primitives).for_each(|(index, primitive)| buckets.insert(index, buckets.block(primitive.bounds())));
        let (mapped, cells) = (cells.is_some(), cells.map_or_else(OnceLock::new, OnceLock::from));
        let (largest, wall_tree) = Default::default();
        Self(Arc::new(Layout { ground, solids, mapped, bounds, primitives, buckets, cells, largest, wall_tree }))
    }

    /// The lower left and upper right corners of the box around the free floor.
    pub fn bounds(&self) -> (Point, Point) {
        self.0.bounds
    }

    /// Whether `point` is on open floor.
    pub fn is_free(&self, point: Point) -> bool {
        if self.0.mapped {
            return self.cells().is_free(point);
        }
        encloses(&self.0.ground[0], point) && !self.0.solids.iter().any(|solid| solid.contains(point))
    }

    /// The floor as cells: a map's own, or a room sampled every centimetre (coarser beyond 40 m).
    pub fn cells(&self) -> &Grid {
        self.0.cells.get_or_init(|| {
            let (min, max) = self.bounds();
            let cell = CELL.max((max.x - min.x).max(max.y - min.y).si() / MAX_CELLS_ALONG);
            let [columns, rows] = [max.x - min.x, max.y - min.y].map(|side| (side.si() / cell).ceil() as usize);
            let mut grid = Grid::new(Pose::new(min, Angle::ZERO), Length::m(cell), columns, rows, |_, _| false);
            let mut paint = |rings: &[Vec<Point>], free: bool| {
                spans(
                    rings,
                    |p| (p - min) * (1.0 / cell),
                    (columns, rows),
                    |row, run| {
                        grid.free[row * columns..][run].fill(free);
                    },
                );
            };
            paint(&self.0.ground, true);
            self.0.solids.iter().for_each(|solid| paint(&solid.figure().rings(), false));
            grid
        })
    }

    /// The largest connected stretch of floor. It is worked out once.
    pub fn largest_region(&self) -> Option<Arc<Region>> {
        self.0.largest.get_or_init(|| self.cells().largest_region().map(Arc::new)).clone()
    }

    /// The connected stretch of floor that `point` is in.
    pub fn region_at(&self, point: Point) -> Option<Arc<Region>> {
        let largest = self.largest_region().filter(|region| region.cells.is_free(point));
        largest.or_else(|| self.cells().region_at(point).map(Arc::new))
    }

    /// The floor, as observers draw it.
    pub fn plan(&self) -> FloorPlan {
        let marks = self.0.solids.iter().map(|solid| Mark { figure: solid.figure(), color: Color::WALL }).collect();
        FloorPlan { min: self.0.bounds.0, max: self.0.bounds.1, ground: self.0.ground.clone(), marks }
    }

    /// It is made when the first lidar needs it.
    pub(crate) fn wall_tree(&self) -> &WallTree {
        self.0.wall_tree.get_or_init(|| WallTree::new(&self.0.primitives))
    }

    /// Visits the primitives of wall that may meet a box.
    #[inline]
    pub(crate) fn near(&self, area: (Point, Point), mut visit: impl FnMut(Primitive)) {
        self.0.buckets.near(area, |index| visit(self.0.primitives[index as usize]));
    }
}
