//! The Euclidean distance transform, by Felzenszwalb and Huttenlocher's lower envelope of parabolas.

/// For each cell, the millimetres from its centre to the face of the nearest solid cell. The rim must be solid.
pub(super) fn clearances(columns: usize, rows: usize, cell: f64, is_solid: impl Fn(usize) -> bool) -> Vec<u16> {
    // First the cells to the nearest solid one in the same column.
    let mut found = vec![0_u16; columns * rows];
    for at in (columns..found.len()).filter(|at| !is_solid(*at)) {
        found[at] = found[at - columns].saturating_add(1);
    }
    for at in (0..found.len() - columns).rev() {
        found[at] = found[at].min(found[at + columns].saturating_add(1));
    }
    // Nothing behind a solid cell is nearer than that, so each run of free cells in a row stands alone.
    let mut envelope = Vec::new();
    for run in found.split_mut(|rise| *rise == 0).filter(|run| !run.is_empty()) {
        fill_run(run, cell, &mut envelope);
    }
    found
}

/// `envelope` is scratch space for each parabola's column, its height at column 0, and the column from which it is the lowest.
fn fill_run(run: &mut [u16], cell: f64, envelope: &mut Vec<(f64, f64, f64)>) {
    envelope.clear();
    envelope.push((0.0, 0.0, f64::NEG_INFINITY));
    for (column, rise) in (1_u32..).zip(run.iter().chain(&[0])) {
        let (x, rise) = (f64::from(column), f64::from(*rise));
        let height = x * x + rise * rise;
        while let Some(&(last_x, last_height, last_from)) = envelope.last() {
            let from = (height - last_height) / (2.0 * (x - last_x));
            if from > last_from {
                envelope.push((x, height, from));
                break;
            }
            envelope.pop();
        }
    }
    let mut lowest = 0;
    for (column, found) in (1_u32..).zip(run) {
        let here = f64::from(column);
        while envelope.get(lowest + 1).is_some_and(|(.., from)| *from < here) {
            lowest += 1;
        }
        let (x, height, _) = envelope[lowest];
        *found = (((here * here - 2.0 * here * x + height).sqrt() - 0.5) * cell * 1000.0 + 0.5) as u16;
    }
}

#[cfg(test)]
mod tests {
    use ethogram_core::Rng;

    use super::*;

    #[test]
    fn it_agrees_with_a_search_of_all_solid_cells() {
        let (mut rng, place) = (Rng::new(1, "cells"), |at: usize| ((at % 40) as f64, (at / 40) as f64));
        let is_rim = |at: usize| (at + 1) % 40 < 2 || !(1..29).contains(&(at / 40));
        let is_solid: Vec<_> = (0..1200).map(|at| is_rim(at) || rng.chance(0.02)).collect();
        for (at, found) in clearances(40, 30, 0.1, |at| is_solid[at]).into_iter().enumerate() {
            let solids = (0..1200).filter(|other| is_solid[*other]).map(place);
            let least = solids.map(|(x, y)| (x - place(at).0).hypot(y - place(at).1)).fold(f64::MAX, f64::min);
            assert_eq!(found, (least * 100.0 - 50.0).round() as u16, "at {at}");
        }
    }
}
