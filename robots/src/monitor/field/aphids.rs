//! Kindlmann, Arditi and Dixon's aphid model, with noise: dx/dt = (r − h)·x and dh/dt = a·x.
//!
//! The density x grows at the rate r, until the harm h that it has done to the crop makes it collapse.

use std::time::Duration;

use ethogram_middleware::Rng;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub(super) const DAY: Duration = Duration::from_secs(86_400);
/// The model moves in steps of this length.
const STEP: Duration = Duration::from_secs(600);

/// The model's constants. Densities are aphids per square metre, and rates are per day.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub(super) struct Species {
    /// r: the rate of growth on an unharmed crop.
    pub(super) growth: f64,
    /// The standard deviation of r between seasons, as a share of it.
    pub(super) growth_spread: f64,
    /// a: how fast aphids harm the crop.
    pub(super) harm: f64,
    /// The density on arrival.
    pub(super) founders: f64,
    /// The standard deviation of the density's logarithm over one day.
    pub(super) noise: f64,
}

impl Default for Species {
    fn default() -> Self {
        Self { growth: 0.27, growth_spread: 0.05, harm: 5e-4, founders: 0.2, noise: 0.03 }
    }
}

impl Species {
    pub(super) const SOUND: &str = "rates from 0 to 10, and from 0 to 100,000 founders";

    pub(super) fn is_sound(&self) -> bool {
        let rates = [self.growth, self.growth_spread, self.harm, self.noise];
        rates.iter().all(|rate| (0.0..=10.0).contains(rate)) && (0.0..=MAX_DENSITY).contains(&self.founders)
    }
}

/// No crop holds more on a square metre.
const MAX_DENSITY: f64 = 1e5;

/// One season's aphids.
#[derive(Clone, Debug)]
pub(super) struct Outbreak {
    species: Species,
    /// `None` once they have arrived.
    arrival: Option<Duration>,
    /// Since the season began.
    time: Duration,
    density: f64,
    harm: f64,
    rng: Rng,
}

impl Outbreak {
    /// Aphids that arrive at some time between the two given.
    pub(super) fn new(mut species: Species, arrival: [Duration; 2], mut rng: Rng) -> Self {
        let arrival = arrival[0] + (arrival[1] - arrival[0]).mul_f64(rng.uniform(0.0, 1.0));
        species.growth *= rng.normal(1.0, species.growth_spread).max(0.0);
        Self { species, arrival: Some(arrival), time: Duration::ZERO, density: 0.0, harm: 0.0, rng }
    }

    pub(super) fn density(&self) -> f64 {
        self.density
    }

    /// Leaves this share of them alive.
    pub(super) fn thin(&mut self, survivors: f64) {
        self.density *= survivors;
    }

    /// Takes one step if it ends by `time`, and returns its end.
    pub(super) fn step_towards(&mut self, time: Duration) -> Option<Duration> {
        if self.time + STEP > time {
            return None;
        }
        self.time += STEP;
        if self.density > 0.0 {
            let days = STEP.div_duration_f64(DAY);
            let noise = self.rng.normal(0.0, self.species.noise * days.sqrt());
            self.density =
                (self.density * libm::exp((self.species.growth - self.harm) * days + noise)).min(MAX_DENSITY);
            self.harm += self.species.harm * self.density * days;
        }
        if self.arrival.take_if(|arrival| *arrival <= self.time).is_some() {
            self.density = self.species.founders;
        }
        Some(self.time)
    }

    /// The density in the middle of each of `count` steps, with nobody stepping in.
    pub(super) fn record(mut self, step: Duration, count: u32) -> impl Iterator<Item = f64> {
        (0..count).map(move |index| {
            while self.step_towards(step * index + step / 2).is_some() {}
            self.density
        })
    }
}

/// How many aphids are on a patch that holds `mean` on average, when they are spread uniformly: a Poisson number.
pub(super) fn scatter(mean: f64, rng: &mut Rng) -> u32 {
    if mean > 100.0 {
        return rng.normal(mean, mean.sqrt()).round() as u32;
    }
    let (limit, mut product, mut count) = (libm::exp(-mean), rng.uniform(0.0, 1.0), 0);
    while product > limit {
        product *= rng.uniform(0.0, 1.0);
        count += 1;
    }
    count
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn without_noise_the_peak_is_where_the_closed_form_puts_it() {
        // x = x₀ + (r·h − h²/2) / a peaks at h = r, at the time ln((d + r) / (d − r)) / d, where d² = r² + 2·a·x₀.
        let species = Species { growth_spread: 0.0, noise: 0.0, ..Species::default() };
        let hours = Outbreak::new(species, [Duration::ZERO; 2], Rng::new(1, "aphids")).record(DAY / 24, 24 * 90);
        let (hour, peak) = hours.enumerate().max_by(|a, b| a.1.total_cmp(&b.1)).unwrap();
        assert!((peak - 73.1).abs() < 0.2, "{peak}");
        assert!((hour as f64 / 24.0 - 26.95).abs() < 0.1, "{hour}");
    }

    #[test]
    fn scattered_counts_have_their_mean_as_their_variance() {
        let mut rng = Rng::new(1, "counts");
        for mean in [0.3, 400.0] {
            let counts = (0..20_000).map(|_| f64::from(scatter(mean, &mut rng)) - mean);
            let variance = counts.map(|off| off * off).sum::<f64>() / 20_000.0;
            assert!((variance / mean - 1.0).abs() < 0.05, "{variance}");
        }
    }
}
