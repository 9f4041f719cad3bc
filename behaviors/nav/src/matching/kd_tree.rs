//! A k-d tree of points in the plane. It is ours so that equally near points are chosen alike on every machine.

use crate::plane::Vector;

/// So few points are looked through one by one.
const LEAF: usize = 8;

#[derive(Clone, Copy, Debug)]
struct Entry {
    at: [f32; 2],
    index: u32,
    /// Along which the entry splits those before it from those after it.
    axis: u8,
}

#[derive(Clone, Debug, Default)]
pub(super) struct KdTree(Vec<Entry>);

fn arrange(entries: &mut [Entry]) {
    if entries.len() <= LEAF {
        return;
    }
    let (mut low, mut high) = (entries[0].at, entries[0].at);
    for Entry { at, .. } in &*entries {
        (low, high) = ([low[0].min(at[0]), low[1].min(at[1])], [high[0].max(at[0]), high[1].max(at[1])]);
    }
    let axis = usize::from(high[1] - low[1] > high[0] - low[0]);
    let (before, middle, after) =
        entries.select_nth_unstable_by(entries.len() / 2, |a, b| a.at[axis].total_cmp(&b.at[axis]));
    middle.axis = axis as u8;
    arrange(before);
    arrange(after);
}

/// Calls `found` for the entries within the square root of `reach`, which `found` may lower.
fn visit(mut entries: &[Entry], point: [f32; 2], reach: &mut f32, found: &mut impl FnMut(u32, f32, &mut f32)) {
    loop {
        let middle = entries.len() / 2;
        let is_leaf = entries.len() <= LEAF;
        let mut own = entries;
        if !is_leaf {
            let (axis, before, after) = (usize::from(entries[middle].axis), &entries[..middle], &entries[middle + 1..]);
            let beyond = point[axis] - entries[middle].at[axis];
            let (near, far) = if beyond < 0.0 { (before, after) } else { (after, before) };
            visit(near, point, reach, found);
            if beyond * beyond > *reach {
                return;
            }
            (own, entries) = (&entries[middle..=middle], far);
        }
        for entry in own {
            let (x, y) = (entry.at[0] - point[0], entry.at[1] - point[1]);
            if x * x + y * y <= *reach {
                found(entry.index, x * x + y * y, reach);
            }
        }
        if is_leaf {
            return;
        }
    }
}

impl KdTree {
    pub(super) fn new(points: impl Iterator<Item = Vector>) -> Self {
        let entry = |(point, index): (Vector, u32)| Entry { at: [point.x as f32, point.y as f32], index, axis: 0 };
        let mut entries: Vec<_> = points.zip(0..).map(entry).collect();
        arrange(&mut entries);
        Self(entries)
    }

    /// The index of the nearest point within `radius`. Of two that are as near, it is the lower.
    pub(super) fn nearest(&self, point: Vector, radius: f64) -> Option<usize> {
        let mut best = None;
        visit(
            &self.0,
            [point.x as f32, point.y as f32],
            &mut ((radius * radius) as f32),
            &mut |index, square, reach| {
                if square < *reach || best.is_none_or(|best| index < best) {
                    (best, *reach) = (Some(index), square);
                }
            },
        );
        best.map(|index| index as usize)
    }

    /// Fills `found` with the indices of the points within `radius`, ascending.
    pub(super) fn within(&self, point: Vector, radius: f64, found: &mut Vec<usize>) {
        found.clear();
        let (point, mut reach) = ([point.x as f32, point.y as f32], (radius * radius) as f32);
        visit(&self.0, point, &mut reach, &mut |index, _, _| found.push(index as usize));
        found.sort_unstable();
    }
}

#[cfg(test)]
mod tests {
    use ethogram_core::Rng;

    use super::*;

    #[test]
    fn it_finds_what_looking_at_every_point_finds() {
        let mut rng = Rng::new(1, "points");
        // On a lattice, so that many are equally near.
        let mut point = || Vector::new(rng.below(40) as f64, rng.below(20) as f64);
        let points: Vec<_> = (0..300).map(|_| point()).collect();
        let (tree, mut found) = (KdTree::new(points.iter().copied()), Vec::new());
        for query in (0..300).map(|_| point()) {
            let distance = |index: &usize| (points[*index] - query).length();
            let near: Vec<_> = (0..300).filter(|index| distance(index) <= 1.5).collect();
            tree.within(query, 1.5, &mut found);
            assert_eq!(found, near);
            assert_eq!(tree.nearest(query, 1.5), near.into_iter().min_by(|a, b| distance(a).total_cmp(&distance(b))));
        }
    }
}
