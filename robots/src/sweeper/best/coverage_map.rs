//! The robot's coverage map: what it believes that it has swept, and how near each place is to an obstacle.

use ethogram_behaviors::geometry::Point;
use ethogram_middleware::units::Length;

use super::tiles::{Tile, Tiles, around};
use crate::sweeper::gator::SWATH;
use ethogram_world::dot;

/// The robot's centre needs this many metres from every obstacle to turn on the spot, or nearly so.
const TURNING_ROOM: f64 = 0.14;
/// It needs this many to pass at all.
const PASSING_ROOM: f64 = 0.085;

#[derive(Clone, Copy, Default)]
pub(super) struct MapCell {
    /// A bit for each of 4 x 4 points.
    swept: u16,
    /// By how many millimetres the nearest obstacle is within turning room.
    cramped: u8,
    /// Whether an obstacle has been seen on it.
    seen: bool,
}

impl MapCell {
    /// The share that is still to be swept.
    #[inline]
    pub(super) fn dirt(self) -> f64 {
        f64::from(self.swept.count_zeros()) / 16.0
    }

    #[inline]
    pub(super) fn is_roomy(self) -> bool {
        self.cramped == 0
    }

    #[inline]
    pub(super) fn is_passable(self) -> bool {
        f64::from(self.cramped) <= (TURNING_ROOM - PASSING_ROOM) * 1000.0
    }
}

/// Tiles as wide as a lane. Floor that has not been seen counts as free and dirty.
pub(super) type CoverageMap = Tiles<MapCell>;

impl CoverageMap {
    /// Notes that the swath has been at `centre`.
    pub(super) fn sweep(&mut self, centre: Point) {
        let (quarter, radius) = (self.size.si() / 4.0, SWATH.si() / 2.0);
        for tile in around(self.at(centre), 1) {
            let off = self.centre(tile) - centre;
            if off.x.abs().max(off.y.abs()).si() < radius + 1.5 * quarter && self.get(tile).swept != u16::MAX {
                let under = |bit: &u8| {
                    let point = off + Point::m(f64::from(bit % 4) - 1.5, f64::from(bit / 4) - 1.5) * quarter;
                    dot(point, point) < radius * radius
                };
                self.edit(tile).swept |= (0..16).filter(under).fold(0, |bits, bit| bits | 1 << bit);
            }
        }
    }

    /// Takes a tile off the list of what is to be swept.
    pub(super) fn give_up(&mut self, tile: Tile) {
        self.edit(tile).swept = u16::MAX;
    }

    /// Notes an obstacle at `point`. Only the first on each tile counts, so noise does not pile up.
    pub(super) fn obstacle(&mut self, point: Point) {
        if !std::mem::replace(&mut self.edit(self.at(point)).seen, true) {
            for tile in around(self.at(point), (TURNING_ROOM / self.size.si()) as i32 + 1) {
                let cramped = cramp((self.centre(tile) - point).length());
                let cell = self.edit(tile);
                cell.cramped = cell.cramped.max(cramped);
            }
        }
    }

    /// Forgets the obstacles within `reach` tiles of one, so that they are looked at again.
    pub(super) fn clear_obstacles(&mut self, tile: Tile, reach: i32) {
        for tile in around(tile, reach) {
            *self.edit(tile) = MapCell { swept: self.get(tile).swept, ..MapCell::default() };
        }
    }

    /// Notes that the robot stands on a tile, which is then passable whatever was seen from afar.
    pub(super) fn stand(&mut self, tile: Tile) {
        let cell = self.edit(tile);
        (cell.cramped, cell.seen) = (cell.cramped.min(cramp(Length::m(PASSING_ROOM + 0.002))), false);
    }
}

fn cramp(distance: Length) -> u8 {
    ((TURNING_ROOM - distance.si()) * 1000.0) as u8
}
