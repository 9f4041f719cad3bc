//! Prediction intervals from the errors that the same method made on the same series (conformal prediction).
//!
//! An error is measured in units of how much its phase usually changes from one period to the next, so noon
//! gets a wide interval and midnight none. Errors are pooled by how far ahead they were made.

/// A phase's usual change is averaged over at least so many changes, with its neighbours' if need be.
const CHANGES: usize = 12;
/// A pool takes in nearer leads until it has so many errors.
const POOL: usize = 60;

/// How much each of the next `steps` phases has changed from period to period, over the last `memory` periods.
pub(super) fn usual_changes(series: &[f64], period: usize, memory: usize, steps: usize) -> Vec<f64> {
    let recent = &series[series.len().saturating_sub((memory.max(CHANGES) + 1).saturating_mul(period))..];
    // With one period there is no change between periods yet: those between neighbours stand in.
    let lag = if recent.len() > period { period } else { 1 };
    let mut sums = vec![(0.0, 0); period];
    let changes = recent.iter().rev().zip(recent.iter().rev().skip(lag)).map(|(value, before)| (value - before).abs());
    for (change, phase) in changes.zip((0..period).rev().cycle()) {
        sums[phase] = (sums[phase].0 + change, sums[phase].1 + 1);
    }
    let usual = |phase: usize| {
        let (mut sum, mut count) = sums[phase];
        for distance in 1..=period / 2 {
            if count >= CHANGES {
                break;
            }
            for neighbour in [sums[(phase + distance) % period], sums[(phase + period - distance) % period]] {
                (sum, count) = (sum + neighbour.0, count + neighbour.1);
            }
        }
        sum / count.max(1) as f64
    };
    let figure: Vec<f64> = (0..period.min(steps)).map(usual).collect();
    figure.into_iter().cycle().take(steps).collect()
}

/// Past errors, each as a multiple of its phase's usual change.
#[derive(Debug, Default)]
pub(super) struct Errors {
    /// Pool `n` holds the leads from 2^n up to 2^(n+1).
    pools: Vec<Vec<f64>>,
    farthest: usize,
}

impl Errors {
    /// Counts an error made `lead` steps ahead, from 1. A phase that never changed says nothing about the others.
    pub(super) fn add(&mut self, lead: usize, error: f64, usual_change: f64) {
        if usual_change > 0.0 {
            let pool = lead.ilog2() as usize;
            self.pools.resize(self.pools.len().max(pool + 1), Vec::new());
            self.pools[pool].push((error / usual_change).abs());
            self.farthest = self.farthest.max(lead);
        }
    }

    /// Half the width of the 80% and the 95% interval, for each step ahead.
    pub(super) fn half_widths(&self, usual_changes: &[f64]) -> Vec<[f64; 2]> {
        let multiples: Vec<[f64; 2]> = (0..self.pools.len()).map(|pool| self.multiples(pool)).collect();
        let width = |(usual, lead): (&f64, usize)| {
            let pool = multiples.get(lead.ilog2() as usize).or(multiples.last());
            // Beyond what was ever scored, errors are taken to grow as a random walk's do.
            let growth = (lead as f64 / self.farthest.max(1) as f64).max(1.0).sqrt();
            pool.unwrap_or(&NORMAL).map(|multiple| multiple * usual * growth)
        };
        usual_changes.iter().zip(1..).map(width).collect()
    }

    fn multiples(&self, pool: usize) -> [f64; 2] {
        let mut errors = Vec::new();
        for other in self.pools[..=pool].iter().rev().chain(&self.pools[pool + 1..]) {
            if errors.len() < POOL {
                errors.extend_from_slice(other);
            }
        }
        let count = errors.len();
        [(80, NORMAL[0]), (95, NORMAL[1])].map(|(percent, normal)| {
            // A new error is under the k-th smallest of n with probability k / (n + 1).
            let rank = ((count + 1) * percent).div_ceil(100);
            let error = *errors.select_nth_unstable_by(rank.min(count) - 1, f64::total_cmp).1;
            if rank <= count { error } else { error.max(normal) }
        })
    }
}

/// The 80% and 95% bounds of a normal error, in units of its mean size: for when too few errors are known.
const NORMAL: [f64; 2] = [1.606, 2.456];

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn of_99_errors_the_80th_and_95th_bound_the_intervals() {
        let mut errors = Errors::default();
        (1..=99).for_each(|size| errors.add(1, f64::from(size), 2.0));
        let widths = errors.half_widths(&[2.0, 0.0, 2.0, 2.0]);
        assert_eq!([widths[0], widths[1], widths[3]], [[80.0, 95.0], [0.0, 0.0], [160.0, 190.0]]);
    }

    #[test]
    fn a_phase_that_never_changes_has_no_usual_change() {
        let series: Vec<f64> = (0..41).map(|at| [0.0, 5.0, 0.0, 8.0][at % 4]).collect();
        assert_eq!(usual_changes(&series, 2, 14, 3), [3.0, 0.0, 3.0]);
    }
}
