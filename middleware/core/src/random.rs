//! Seeded random numbers that are the same on every processor.

use rand_xoshiro::Xoshiro256PlusPlus;
use rand_xoshiro::rand_core::{RngCore, SeedableRng};
use xxhash_rust::xxh3::xxh3_64_with_seed;

/// A stream of random numbers.
#[derive(Clone, Debug)]
pub struct Rng {
    bits: Xoshiro256PlusPlus,
    /// Normal values come in pairs.
    spare: Option<f64>,
}

impl Rng {
    /// The stream that belongs to `name` under `seed`. Streams of other names are independent of it.
    pub fn new(seed: u64, name: &str) -> Self {
        Self { bits: Xoshiro256PlusPlus::seed_from_u64(xxh3_64_with_seed(name.as_bytes(), seed)), spare: None }
    }

    /// 64 random bits.
    #[inline]
    pub fn bits(&mut self) -> u64 {
        self.bits.next_u64()
    }

    /// A number from `low` up to, and not including, `high`.
    #[inline]
    pub fn uniform(&mut self, low: f64, high: f64) -> f64 {
        low + (high - low) * ((self.bits() >> 11) as f64 / (1u64 << 53) as f64)
    }

    /// True with this probability.
    #[inline]
    pub fn chance(&mut self, probability: f64) -> bool {
        self.uniform(0.0, 1.0) < probability
    }

    /// A whole number under `count`, or 0 if `count` is 0.
    #[inline]
    pub fn below(&mut self, count: usize) -> usize {
        ((u128::from(self.bits()) * count as u128) >> 64) as usize
    }

    /// A normally distributed number, by Marsaglia's polar method.
    pub fn normal(&mut self, mean: f64, sd: f64) -> f64 {
        if let Some(spare) = self.spare.take() {
            return mean + sd * spare;
        }
        loop {
            let (x, y) = (self.uniform(-1.0, 1.0), self.uniform(-1.0, 1.0));
            let square = x * x + y * y;
            if square > 0.0 && square < 1.0 {
                let scale = (-2.0 * libm::log(square) / square).sqrt();
                self.spare = Some(y * scale);
                return mean + sd * x * scale;
            }
        }
    }

    /// Puts `items` in a random order.
    pub fn shuffle<T>(&mut self, items: &mut [T]) {
        for last in (1..items.len()).rev() {
            items.swap(last, self.below(last + 1));
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn normal_values_fall_within_one_sd_68_percent_of_the_time() {
        let mut rng = Rng::new(1, "test");
        let within = (0..20_000).filter(|_| (rng.normal(5.0, 2.0) - 5.0).abs() < 2.0).count();
        assert!((within as f64 / 20_000.0 - 0.6827).abs() < 0.01, "{within}");
    }

    #[test]
    fn a_stream_depends_on_its_seed_and_its_name() {
        let first = |seed, name| Rng::new(seed, name).bits();
        assert_eq!(first(1, "a"), first(1, "a"));
        assert_ne!(first(1, "a"), first(2, "a"));
        assert_ne!(first(1, "a"), first(1, "b"));
    }
}
