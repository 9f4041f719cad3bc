//! A spatial index: square buckets over the floor that find what is near a place, at a cost that does not
//! grow with the floor.

use ethogram_behaviors::geometry::Point;

/// The side of a bucket, in metres: about a robot and its short-range sensors.
const SIDE: f64 = 0.4;
/// Buckets grow once a floor would need more than this many along a side.
const MAX_ALONG: f64 = 1024.0;

/// The first and last column, then the first and last row, of a block of buckets.
pub(crate) type Block = [u32; 4];

/// Numbered items, each listed in every bucket that its box meets.
#[derive(Clone, Debug)]
pub(crate) struct Buckets {
    min: Point,
    per_metre: f64,
    columns: u32,
    rows: u32,
    lists: Vec<Vec<(u32, [u16; 2])>>,
}

impl Buckets {
    pub(crate) fn new((min, max): (Point, Point)) -> Self {
        let size = max - min;
        let per_metre = 1.0 / SIDE.max(size.x.max(size.y).si() / MAX_ALONG);
        let [columns, rows] = [size.x, size.y].map(|side| (side.si() * per_metre).min(MAX_ALONG) as u32 + 1);
        Self { min, per_metre, columns, rows, lists: vec![Vec::new(); (columns * rows) as usize] }
    }

    /// The side of a bucket, in metres.
    pub(crate) fn side(&self) -> f64 {
        1.0 / self.per_metre
    }

    /// The buckets that a box meets. What lies beyond the floor counts to the buckets at its rim.
    #[inline]
    pub(crate) fn block(&self, (min, max): (Point, Point)) -> Block {
        let (min, max) = ((min - self.min) * self.per_metre, (max - self.min) * self.per_metre);
        let (column, row) = (|x: f64| (x as u32).min(self.columns - 1), |y: f64| (y as u32).min(self.rows - 1));
        [column(min.x.si()), column(max.x.si()), row(min.y.si()), row(max.y.si())]
    }

    pub(crate) fn insert(&mut self, item: u32, block: Block) {
        self.edit(block, |list| list.push((item, [block[0] as u16, block[2] as u16])));
    }

    pub(crate) fn remove(&mut self, item: u32, block: Block) {
        self.edit(block, |list| list.retain(|(listed, _)| *listed != item));
    }

    fn edit(&mut self, [left, right, bottom, top]: Block, mut change: impl FnMut(&mut Vec<(u32, [u16; 2])>)) {
        for row in bottom..=top {
            (left..=right).for_each(|column| change(&mut self.lists[(row * self.columns + column) as usize]));
        }
    }

    /// Visits, once each, the items that may meet a box.
    #[inline]
    pub(crate) fn near(&self, area: (Point, Point), mut visit: impl FnMut(u32)) {
        let [left, right, bottom, top] = self.block(area);
        for row in bottom..top + 1 {
            for column in left..right + 1 {
                for &(item, [first_column, first_row]) in &self.lists[(row * self.columns + column) as usize] {
                    // Of the buckets that the item and the box share, only the lowest left one reports it.
                    if column == left.max(first_column.into()) && row == bottom.max(first_row.into()) {
                        visit(item);
                    }
                }
            }
        }
    }
}
