//! The generator behind `(random)`. CLIPS calls C's `rand`, so this gives the GNU C library's sequence.

/// The additive generator `r[i] = r[i - 3] + r[i - 31]`.
pub(in crate::rules) struct Random {
    last: [u32; 31],
    oldest: usize,
}

impl Random {
    pub(crate) fn new() -> Self {
        let mut random = Self { last: [0; 31], oldest: 0 };
        random.seed(1);
        random
    }

    pub(crate) fn seed(&mut self, seed: u32) {
        let mut word = i64::from(seed.max(1) as i32);
        for place in &mut self.last {
            *place = word as u32;
            word = (word * 16_807).rem_euclid(2_147_483_647);
        }
        self.oldest = 3;
        for _ in 0..310 {
            self.next();
        }
    }

    pub(crate) fn next(&mut self) -> i64 {
        let at = self.oldest;
        self.last[at] = self.last[at].wrapping_add(self.last[(at + 28) % 31]);
        self.oldest = (at + 1) % 31;
        i64::from(self.last[at] >> 1)
    }
}
