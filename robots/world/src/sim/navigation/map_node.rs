//! The node `sim.map`.

use ethogram_behaviors::messages::OccupancyGrid;
use ethogram_core::units::Length;
use ethogram_core::{Context, Node, Output, Setup};

use crate::floor::Grid;
use crate::sim::arena::SharedArena;

/// Finer cells are joined until they are about so many metres wide.
const CELL: f64 = 0.05;

pub(super) struct MapNode {
    arena: SharedArena,
    map: Output<OccupancyGrid>,
}

impl Node for MapNode {
    const KIND: &str = "sim.map";
    const ABOUT: &str = "Stands for a map that was made beforehand, in the place of a `nav.map`. It has the walls and the \
        furniture of its `sim.world`, and no door, object, cliff, person or robot.";

    fn build(setup: &mut Setup<Self>) -> Option<Self> {
        setup.physics();
        let arena = setup.owner().map(|world| SharedArena::of(setup, world)).unwrap_or_default();
        Some(Self { arena, map: setup.latched_output("map", "Sent once, with cells of about 5 cm or the map's own.") })
    }

    fn start(&mut self, ctx: &mut Context) {
        if let Some(map) = self.arena.with(|arena| occupancy(arena.world.floor().cells())) {
            ctx.send(self.map, map);
        }
    }
}

/// A cell is occupied if any part of it is solid. A rim of occupied cells stands for the outer walls.
fn occupancy(floor: &Grid) -> OccupancyGrid {
    let joined = ((CELL / floor.cell.si() + 1e-6) as usize).max(1);
    let [width, height] = [floor.columns, floor.rows].map(|cells| cells / joined + 2);
    let mut cells = vec![100; width * height];
    for (row, column) in (0..height - 2).flat_map(|row| (0..width - 2).map(move |column| (row, column))) {
        let is_free = |part: usize| floor.is_free_cell(column * joined + part % joined, row * joined + part / joined);
        if (0..joined * joined).all(is_free) {
            cells[(row + 1) * width + column + 1] = 0;
        }
    }
    let resolution = Length::m(floor.cell.si() * joined as f64);
    let origin = floor.corner(-(joined as f64), -(joined as f64));
    OccupancyGrid {
        origin,
        resolution,
        width: width as u32,
        height: height as u32,
        cells: cells.into(),
        ..<_>::default()
    }
}

#[cfg(test)]
mod tests {
    use ethogram_behaviors::geometry::Point;

    use super::*;
    use crate::{Floor, Solid};

    #[test]
    fn a_wall_that_is_thinner_than_a_cell_is_on_the_map() {
        let wall = Solid::between(Point::m(1.01, 2.0), Point::m(1.03, 3.0));
        let map = occupancy(Floor::room(Point::m(-1.0, 1.0), Point::m(3.0, 4.0), vec![wall]).cells());
        let found = [1.02, 0.98, -0.98, -1.02, 2.98, 3.02].map(|x| map.occupancy(Point::m(x, 2.5)).unwrap());
        assert_eq!((found, map.width, map.height), ([100, 0, 0, 100, 0, 100], 82, 62));
    }
}
