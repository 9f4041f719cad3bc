//! A lattice of square tiles over an endless floor, in fixed memory.

use ethogram_behaviors::geometry::Point;
use ethogram_middleware::units::Length;

/// Tiles along each side of the memory: 40 m at the swath's width. A tile is forgotten when another
/// that lies a multiple of this away is written.
pub(super) const SIDE: i32 = 512;

/// A tile's column and row.
pub(super) type Tile = (i32, i32);

pub(super) struct Tiles<T> {
    pub(super) size: Length,
    /// Each with the block of the floor that it is from.
    slots: Vec<(u16, T)>,
}

impl<T: Copy + Default> Tiles<T> {
    pub(super) fn new(size: Length) -> Self {
        Self { size, slots: Vec::new() }
    }

    pub(super) fn clear(&mut self) {
        self.slots.clear();
    }

    /// The tile that `point` is on.
    #[inline]
    pub(super) fn at(&self, point: Point) -> Tile {
        const FAR: f64 = 16_777_216.0;
        let index = |along: Length| ((along / self.size).clamp(-FAR, FAR) + FAR + 0.5) as i32 - FAR as i32;
        (index(point.x), index(point.y))
    }

    #[inline]
    pub(super) fn centre(&self, (column, row): Tile) -> Point {
        Point { x: self.size * f64::from(column), y: self.size * f64::from(row) }
    }

    #[inline]
    pub(super) fn get(&self, tile: Tile) -> T {
        let (slot, block) = address(tile);
        self.slots.get(slot).filter(|(own, _)| *own == block).map_or_else(T::default, |(_, value)| *value)
    }

    #[inline]
    pub(super) fn edit(&mut self, tile: Tile) -> &mut T {
        if self.slots.is_empty() {
            self.slots.resize((SIDE * SIDE) as usize, Default::default());
        }
        let (slot, block) = address(tile);
        let slot = &mut self.slots[slot];
        if slot.0 != block {
            *slot = (block, T::default());
        }
        &mut slot.1
    }
}

#[inline]
fn address((column, row): Tile) -> (usize, u16) {
    let block = |index: i32| index.div_euclid(SIDE) as u8;
    ((row.rem_euclid(SIDE) * SIDE + column.rem_euclid(SIDE)) as usize, u16::from_le_bytes([block(column), block(row)]))
}

/// The tiles within `reach` columns and rows of one.
#[inline]
pub(super) fn around((column, row): Tile, reach: i32) -> impl Iterator<Item = Tile> {
    (row - reach..row + reach + 1)
        .flat_map(move |row| (column - reach..column + reach + 1).map(move |column| (column, row)))
}
