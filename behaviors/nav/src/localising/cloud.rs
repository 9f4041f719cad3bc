//! The particles of one place. Their number adapts by Fox's KLD-sampling (*Adapting the Sample Size in Particle Filters
//! Through KLD-Sampling*): it grows with the bins that they fill.

use ethogram_core::Rng;

use super::field::Field;
use crate::matrix::Matrix;
use crate::plane::{Frame, Vector, floor, wrapped};

pub(super) const FEWEST_PARTICLES: usize = 100;
/// The size of a bin, in metres and radians.
const BIN: (f64, f64) = (0.1, 0.05);
/// The bound on the divergence of the particles from the true distribution.
const DIVERGENCE: f64 = 0.08;
/// The standard normal quantile of the 99% with which that bound holds.
const QUANTILE: f64 = 2.326;
/// Neighbouring beams share their errors, so a scan counts as so many independent ones.
const INDEPENDENT_BEAMS: f64 = 25.0;
/// The share of particles for which a wheel slips, and how many times larger their error is.
const SLIP: (f64, f64) = (0.15, 4.0);

/// How many particles are needed once so many bins are filled.
fn needed(bins: usize) -> usize {
    let freedom = bins.saturating_sub(1).max(1) as f64;
    let root = 1.0 - 2.0 / (9.0 * freedom) + (2.0 / (9.0 * freedom)).sqrt() * QUANTILE;
    ((freedom / (2.0 * DIVERGENCE) * root * root * root) as usize).max(FEWEST_PARTICLES)
}

#[derive(Clone, Debug)]
pub(super) struct Cloud {
    particles: Vec<Frame>,
    /// For each particle, the sum of the weights up to and with it.
    sums: Vec<f64>,
    /// The standard deviations, in metres and radians, that the next step adds to its own.
    doubt: (f64, f64),
    pub mean: Frame,
    pub covariance: Matrix,
}

impl Cloud {
    /// A cloud about `pose`, with standard deviations in metres and radians.
    pub(super) fn about(pose: Frame, doubt: (f64, f64)) -> Self {
        let covariance = Matrix::diagonal([doubt.0, doubt.0, doubt.1].map(|deviation| deviation * deviation));
        Self { particles: vec![pose], sums: vec![1.0], doubt, mean: pose, covariance }
    }

    pub(super) fn len(&self) -> usize {
        self.particles.len()
    }

    /// Draws up to `most` new particles by their weights, and moves each by a noisy `step`.
    pub(super) fn advance(&mut self, step: &Frame, most: usize, rng: &mut Rng) {
        let (distance, turn) = (step.at.length(), step.heading().abs());
        let (position, heading) = (0.01 + 0.1 * distance + 0.03 * turn, 0.005 + 0.1 * distance + 0.15 * turn);
        let (doubt, total) = (std::mem::take(&mut self.doubt), self.sums[self.sums.len() - 1]);
        let (mut drawn, mut bins) = (Vec::new(), Vec::new());
        while drawn.len() < needed(bins.len()).min(most) {
            let (share, scale) = (rng.uniform(0.0, total), if rng.chance(SLIP.0) { SLIP.1 } else { 1.0 });
            let parent = self.particles[self.sums.partition_point(|sum| *sum < share).min(self.len() - 1)];
            let (position, heading) = (scale * position + doubt.0, scale * heading + doubt.1);
            let at = parent.outer(Vector::new(rng.normal(step.at.x, position), rng.normal(step.at.y, position)));
            let particle = Frame::new(at.x, at.y, rng.normal(parent.heading() + step.heading(), heading));
            let bin = [at.x / BIN.0, at.y / BIN.0, particle.heading() / BIN.1].map(floor);
            if let Err(place) = bins.binary_search(&bin) {
                bins.insert(place, bin);
            }
            drawn.push(particle);
        }
        self.particles = drawn;
    }

    /// Weighs the particles by the `ends` of a scan's beams. Without any, all weigh the same.
    pub(super) fn weigh(&mut self, field: &Field, ends: &[Vector]) {
        let beams = INDEPENDENT_BEAMS.min(ends.len() as f64);
        let logs: Vec<_> = self.particles.iter().map(|particle| beams * field.likelihood(ends, particle)).collect();
        let best = (0..logs.len()).max_by(|a, b| logs[*a].total_cmp(&logs[*b])).unwrap_or(0);
        let weights: Vec<_> = logs.iter().map(|log| libm::exp(log - logs[best])).collect();
        let mut total = 0.0;
        self.sums = weights
            .iter()
            .map(|weight| {
                total += weight;
                total
            })
            .collect();
        let offset = |particle: &Frame, from: &Frame| {
            [particle.at.x - from.at.x, particle.at.y - from.at.y, wrapped(particle.heading() - from.heading())]
        };
        let (weighted, best) = (|| self.particles.iter().zip(&weights), self.particles[best]);
        let [x, y, heading] = weighted().fold(best.parts(), |sum, (particle, weight)| {
            crate::matrix::plus(sum, offset(particle, &best), weight / total)
        });
        let (mean, mut covariance) = (Frame::new(x, y, heading), Matrix::default());
        weighted().for_each(|(particle, weight)| covariance.add_square(offset(particle, &mean), weight / total));
        (self.mean, self.covariance) = (mean, covariance);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_number_of_particles_follows_the_chi_squared_quantile_and_grows_with_the_doubt() {
        // The 99% quantile of χ² with 100 degrees of freedom is 135.81.
        assert_eq!(needed(101), (135.81 / (2.0 * DIVERGENCE)) as usize);
        let count = |doubt: (f64, f64)| {
            let mut cloud = Cloud::about(Frame::ORIGIN, doubt);
            cloud.advance(&Frame::ORIGIN, 2000, &mut Rng::new(1, "cloud"));
            cloud.len()
        };
        assert!(count((0.0, 0.0)) < 300);
        assert_eq!(count((0.5, 0.2)), 2000);
    }
}
