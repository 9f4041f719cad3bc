//! Fills polygons into a raster, by scanlines.
//!
//! `tiny-skia` gives the same digests, but adds 7 s of processor time to a release build to replace this one function.

use std::ops::Range;

use ethogram_behaviors::geometry::Point;

use crate::shape::edges;

/// Visits, row by row, the runs of cells whose centres are inside `rings` by the even-odd rule.
/// `to_cells` takes a point to the raster's own units.
pub(crate) fn spans(
    rings: &[Vec<Point>],
    to_cells: impl Fn(Point) -> Point,
    (columns, rows): (usize, usize),
    mut visit: impl FnMut(usize, Range<usize>),
) {
    let first_past = |at: f64, count: usize| ((at + 0.5) as usize).min(count);
    let mut crossings = Vec::new();
    for (a, b) in rings.iter().flat_map(|ring| edges(ring)).map(|(a, b)| (to_cells(a), to_cells(b))) {
        for row in first_past(a.y.min(b.y).si(), rows)..first_past(a.y.max(b.y).si(), rows) {
            let share = (row as f64 + 0.5 - a.y.si()) / (b.y - a.y).si();
            crossings.push((row, first_past((a.x + (b.x - a.x) * share).si(), columns)));
        }
    }
    crossings.sort_unstable();
    crossings.chunks_exact(2).filter(|run| run[0].0 == run[1].0).for_each(|run| visit(run[0].0, run[0].1..run[1].1));
}
