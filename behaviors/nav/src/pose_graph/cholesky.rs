//! Solves sparse symmetric systems of 3 x 3 blocks by a Cholesky factorisation, L·D·Lᵀ, in minimum-degree order.
//!
//! It is our own because the same input must give the same bits on every processor. faer chooses its SIMD kernels at
//! run time, and nalgebra's sparse Cholesky does not reorder, so each closed loop would fill the factor.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::matrix::{Matrix, plus};

/// A system whose pattern of blocks is fixed. Inside, unknowns are numbered in the order of their elimination.
pub(super) struct System {
    /// By the caller's number of an unknown.
    rank: Vec<usize>,
    /// Where each column begins in `rows` and `blocks`, and where the last ends.
    starts: Vec<usize>,
    /// The rows of the blocks under the diagonal, ascending in each column.
    rows: Vec<usize>,
    blocks: Vec<Matrix>,
    diagonal: Vec<Matrix>,
    right: Vec<[f64; 3]>,
}

/// Each unknown in the order of its elimination, with the neighbours that it has by then.
fn minimum_degree(mut neighbours: Vec<Vec<usize>>) -> Vec<(usize, Vec<usize>)> {
    let mut queue: BinaryHeap<_> = neighbours.iter().enumerate().map(|(at, own)| Reverse((own.len(), at))).collect();
    let (mut order, mut is_gone) = (Vec::new(), vec![false; neighbours.len()]);
    let mut known_to = vec![usize::MAX; neighbours.len()];
    while let Some(Reverse((degree, unknown))) = queue.pop() {
        if is_gone[unknown] || degree != neighbours[unknown].len() {
            continue;
        }
        is_gone[unknown] = true;
        let clique = std::mem::take(&mut neighbours[unknown]);
        for &member in &clique {
            let own = &mut neighbours[member];
            own.retain(|&other| other != unknown);
            own.iter().for_each(|&other| known_to[other] = member);
            own.extend(clique.iter().filter(|&&other| other != member && known_to[other] != member));
            queue.push(Reverse((own.len(), member)));
        }
        order.push((unknown, clique));
    }
    order
}

impl System {
    /// A system of zeros, with room for a block between each of `pairs`.
    pub(super) fn new(unknowns: usize, pairs: impl Iterator<Item = (usize, usize)>) -> Self {
        let mut neighbours = vec![Vec::new(); unknowns];
        for (a, b) in pairs {
            if a != b && !neighbours[a].contains(&b) {
                neighbours[a].push(b);
                neighbours[b].push(a);
            }
        }
        let (order, mut rank) = (minimum_degree(neighbours), vec![0; unknowns]);
        order.iter().enumerate().for_each(|(at, (unknown, _))| rank[*unknown] = at);
        let (mut starts, mut rows) = (vec![0], Vec::new());
        for (_, clique) in order {
            let start = rows.len();
            rows.extend(clique.iter().map(|&other| rank[other]));
            rows[start..].sort_unstable();
            starts.push(rows.len());
        }
        let (blocks, diagonal) = (vec![Matrix::default(); rows.len()], vec![Matrix::default(); unknowns]);
        Self { rank, starts, rows, blocks, diagonal, right: vec![[0.0; 3]; unknowns] }
    }

    /// Adds a block, and off the diagonal also its mirror image.
    pub(super) fn add(&mut self, row: usize, column: usize, block: Matrix) {
        let (row, column) = (self.rank[row], self.rank[column]);
        if row == column {
            self.diagonal[row] = self.diagonal[row] + block;
            return;
        }
        let (row, column, block) = if row > column { (row, column, block) } else { (column, row, block.transposed()) };
        let start = self.starts[column];
        let at = start + self.rows[start..self.starts[column + 1]].partition_point(|&other| other < row);
        self.blocks[at] = self.blocks[at] + block;
    }

    /// Adds to the right-hand side.
    pub(super) fn add_right(&mut self, row: usize, value: [f64; 3]) {
        let right = &mut self.right[self.rank[row]];
        *right = plus(*right, value, 1.0);
    }

    /// Solves the system, and leaves it all zeros. `None` if it is not positive definite.
    pub(super) fn solve(&mut self) -> Option<Vec<[f64; 3]>> {
        let solution = self.eliminate().map(|()| self.substitute());
        self.blocks.fill(Matrix::default());
        self.diagonal.fill(Matrix::default());
        self.right.fill([0.0; 3]);
        solution
    }

    /// Leaves Lᵀ in `blocks`, and (L·D)⁻¹ times the right-hand side in `right`.
    fn eliminate(&mut self) -> Option<()> {
        for column in 0..self.diagonal.len() {
            let (inverse, end) = (self.diagonal[column].inverse()?, self.starts[column + 1]);
            self.right[column] = inverse.apply(self.right[column]);
            for at in self.starts[column]..end {
                let (row, block) = (self.rows[at], self.blocks[at]);
                let factor = inverse * block.transposed();
                self.right[row] = plus(self.right[row], block.apply(self.right[column]), -1.0);
                self.diagonal[row] = self.diagonal[row] - block * factor;
                let mut target = self.starts[row];
                for below in at + 1..end {
                    // The ordering has made room for each of these.
                    while self.rows[target] != self.rows[below] {
                        target += 1;
                    }
                    self.blocks[target] = self.blocks[target] - self.blocks[below] * factor;
                }
                self.blocks[at] = factor;
            }
        }
        Some(())
    }

    fn substitute(&mut self) -> Vec<[f64; 3]> {
        for column in (0..self.diagonal.len()).rev() {
            for at in self.starts[column]..self.starts[column + 1] {
                self.right[column] = plus(self.right[column], self.blocks[at].apply(self.right[self.rows[at]]), -1.0);
            }
        }
        self.rank.iter().map(|&rank| self.right[rank]).collect()
    }
}

#[cfg(test)]
mod tests {
    use std::array::from_fn;

    use ethogram_core::Rng;

    use super::*;

    #[test]
    fn a_random_sparse_system_gives_back_the_unknowns_that_it_was_made_from() {
        let mut rng = Rng::new(1, "system");
        let truth: Vec<[f64; 3]> = (0..60).map(|_| from_fn(|_| rng.uniform(-1.0, 1.0))).collect();
        let pairs: Vec<_> = (0..150).map(|_| (rng.below(60), rng.below(60))).filter(|(a, b)| a != b).collect();
        let mut system = System::new(60, pairs.iter().copied());
        for (at, value) in truth.iter().enumerate() {
            system.add(at, at, Matrix::diagonal([20.0; 3]));
            system.add_right(at, value.map(|part| part * 20.0));
        }
        for &(a, b) in &pairs {
            let block = Matrix(from_fn(|_| from_fn(|_| rng.uniform(-1.0, 1.0))));
            system.add(a, b, block);
            system.add_right(a, block.apply(truth[b]));
            system.add_right(b, block.transposed().apply(truth[a]));
        }
        let found = system.solve().unwrap();
        assert!(found.as_flattened().iter().zip(truth.as_flattened()).all(|(a, b)| (a - b).abs() < 1e-12));
        assert_eq!(system.solve(), None, "it is all zeros now");
    }

    #[test]
    fn a_star_is_ordered_so_that_nothing_fills_in() {
        assert_eq!(System::new(100, (1..100).map(|leaf| (0, leaf))).blocks.len(), 99);
    }
}
