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
    // Each parabola's column, its height at column 0, and the column from which it is the lowest.
    let mut envelope: Vec<(f64, f64, f64)> = Vec::new();
    for row in found.chunks_mut(columns) {
        envelope.clear();
        for (column, rise) in row.iter().enumerate() {
            let (x, rise) = (column as f64, f64::from(*rise));
            let (height, mut from) = (x * x + rise * rise, 0.0);
            while let Some(&(last_x, last_height, last_from)) = envelope.last() {
                from = (height - last_height) / (2.0 * (x - last_x));
                if from > last_from {
                    break;
                }
                envelope.pop();
            }
            envelope.push((x, height, from));
        }
        let mut lowest = 0;
        for (column, found) in row.iter_mut().enumerate() {
            let here = column as f64;
            while envelope.get(lowest + 1).is_some_and(|(.., from)| *from < here) {
                lowest += 1;
            }
            let (x, height, _) = envelope[lowest];
            *found = (((here * here - 2.0 * here * x + height).sqrt() - 0.5) * cell * 1000.0 + 0.5) as u16;
        }
    }
    found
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
