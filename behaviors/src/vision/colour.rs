//! A range of colours by hue, saturation and value, and its test on 64 pixels at a time.

use ethogram_core::units::Angle;
use multiversion::multiversion;
use multiversion::target::target_cfg_f;
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// The pixels that one test takes: one for each bit of its answer.
pub(super) const WORD: usize = 64;
const WORD_BYTES: usize = 3 * WORD;

/// A range of colours in HSV. Hue is resolved to a degree, and saturation to a hundredth.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Colour {
    /// The middle of the range: red is 0 degrees, green 120 and blue 240. Without it, any hue.
    pub hue: Option<Angle>,
    /// How far the hue may lie to either side, from 1 to 89 degrees.
    pub spread: Angle,
    /// The least and the most saturation, from 0 (grey) to 1.
    pub saturation: [f64; 2],
    /// The least and the most brightness, from 0 (black) to 1.
    pub value: [f64; 2],
}

impl Default for Colour {
    fn default() -> Self {
        Self::STRONG
    }
}

impl Colour {
    const STRONG: Self = Self { hue: None, spread: Angle::deg(20.0), saturation: [0.5, 1.0], value: [0.25, 1.0] };

    /// Strong red.
    pub const RED: Self = Self::of_hue(Angle::deg(0.0));
    /// Strong yellow.
    pub const YELLOW: Self = Self::of_hue(Angle::deg(60.0));
    /// Strong green.
    pub const GREEN: Self = Self::of_hue(Angle::deg(120.0));
    /// Strong cyan.
    pub const CYAN: Self = Self::of_hue(Angle::deg(180.0));
    /// Strong blue.
    pub const BLUE: Self = Self::of_hue(Angle::deg(240.0));
    /// Strong magenta.
    pub const MAGENTA: Self = Self::of_hue(Angle::deg(300.0));

    /// Strong colours within 20 degrees of `hue`, in all but dim light.
    pub const fn of_hue(hue: Angle) -> Self {
        Self { hue: Some(hue), ..Self::STRONG }
    }
}

/// A [`Colour`] in whole numbers. Every product fits 16 bits, so the loops over a word vectorise.
#[derive(Clone, Debug)]
pub(super) struct Classifier {
    /// The two ends of the hue range, as directions in the plane of (red - green, green - blue).
    ends: [[i16; 2]; 2],
    saturation: [i16; 2],
    value: [u8; 2],
    /// Grey has no hue.
    least_chroma: u8,
    leads: Vec<Lead>,
}

/// One channel exceeds another by some margin in every pixel of a colour. That can be tested on the
/// bytes as they lie, without separating the channels, and rules out most of a frame.
#[derive(Clone, Debug)]
struct Lead {
    high: usize,
    low: usize,
    /// What the lead must exceed, at each pixel's first byte. Elsewhere 255, which nothing exceeds.
    margins: [u8; WORD_BYTES],
}

/// The fully saturated colour of a hue in degrees, with channels from 0 to 60.
fn pure(hue: i32) -> [i16; 3] {
    [0, 120, 240].map(|primary| (120 - ((hue - primary + 180).rem_euclid(360) - 180).abs()).clamp(0, 60) as i16)
}

impl Classifier {
    pub(super) fn new(colour: &Colour) -> Result<Self, &'static str> {
        let ordered = |[low, high]: [f64; 2]| 0.0 <= low && low <= high && high <= 1.0;
        if !ordered(colour.saturation) || !ordered(colour.value) {
            return Err("needs its saturation and its value as [least, most], from 0 to 1");
        }
        let saturation = colour.saturation.map(|share| (share * 100.0).round() as i16);
        let value = colour.value.map(|share| (share * 255.0).round() as u8);
        let Some(hue) = colour.hue else {
            return Ok(Self { ends: [[0; 2]; 2], saturation, value, least_chroma: 0, leads: Vec::new() });
        };
        let degrees = |angle: Angle| angle.si().to_degrees().round() as i32;
        let (middle, spread) = (degrees(hue.wrapped()), degrees(colour.spread));
        if !(1..=89).contains(&spread) || !hue.si().is_finite() {
            return Err("needs a finite hue, and a spread from 1 to 89 degrees");
        }
        let hues = middle - spread..=middle + spread;
        let ends = [*hues.start(), *hues.end()].map(pure).map(|[r, g, b]| [r - g, g - b]);
        let least_chroma = (i32::from(value[0]) * i32::from(saturation[0]) / 100).max(1);
        let mut leads = Vec::new();
        for (high, low) in [(0, 1), (0, 2), (1, 0), (1, 2), (2, 0), (2, 1)] {
            let least = hues.clone().map(pure).map(|rgb| rgb[high] - rgb[low]).min().unwrap_or(0);
            if let Ok(margin) = u8::try_from(i32::from(least) * least_chroma / 60 - 1) {
                let margins = std::array::from_fn(|at| if at % 3 == 0 { margin } else { u8::MAX });
                leads.push(Lead { high, low, margins });
            }
        }
        leads.sort_by_key(|lead| std::cmp::Reverse(lead.margins[0]));
        Ok(Self { ends, saturation, value, least_chroma: least_chroma as u8, leads })
    }

    /// Which of the first 64 pixels of `bytes` have the colour: the first is the lowest bit.
    /// Missing pixels count as black. If some are `likely` to, no time goes into ruling them all out.
    #[inline]
    pub(super) fn word(&self, bytes: &[u8], likely: bool) -> u64 {
        match bytes.first_chunk() {
            Some(bytes) => test_word(self, bytes, likely),
            None => {
                let mut padded = [0; WORD_BYTES + 2];
                padded[..bytes.len()].copy_from_slice(bytes);
                test_word(self, &padded, likely)
            }
        }
    }

    /// The two bytes past the word let a lead read each channel as one unbroken stretch.
    #[inline(always)]
    fn test(&self, bytes: &[u8; WORD_BYTES + 2], likely: bool, picks_thirds: bool) -> u64 {
        // Rendered and overexposed frames are mostly stretches of one colour.
        if bytes[..8] == bytes[3..11] && bytes[..WORD_BYTES - 3] == bytes[3..WORD_BYTES] {
            return if self.matches(bytes[0], bytes[1], bytes[2]) { u64::MAX } else { 0 };
        }
        for lead in if likely { &[] } else { &self.leads[..] } {
            if !lead.holds_somewhere(bytes) {
                return 0;
            }
        }
        let mut flags = [0u8; WORD];
        if picks_thirds {
            for (flag, &[red, green, blue]) in flags.iter_mut().zip(bytes.as_chunks().0) {
                *flag = u8::from(self.matches(red, green, blue));
            }
        } else {
            let planes = planes(bytes);
            for (at, flag) in flags.iter_mut().enumerate() {
                *flag = u8::from(self.matches(planes[at], planes[WORD + at], planes[2 * WORD + at]));
            }
        }
        // The product gathers the lowest bits of eight bytes in its top byte.
        let gather = |eight: &[u8; 8]| u64::from_le_bytes(*eight).wrapping_mul(0x0102_0408_1020_4080) >> 56;
        flags.as_chunks().0.iter().rev().fold(0, |word, eight| word << 8 | gather(eight))
    }

    #[inline(always)]
    fn matches(&self, red: u8, green: u8, blue: u8) -> bool {
        let value = red.max(green).max(blue);
        let chroma = value.wrapping_sub(red.min(green).min(blue));
        let (x, y) = (i16::from(red).wrapping_sub(green.into()), i16::from(green).wrapping_sub(blue.into()));
        let [from, to] = self.ends;
        let percent = i16::from(chroma).wrapping_mul(100);
        (from[0].wrapping_mul(y) >= from[1].wrapping_mul(x))
            & (to[0].wrapping_mul(y) <= to[1].wrapping_mul(x))
            & (percent >= self.saturation[0].wrapping_mul(value.into()))
            & (percent <= self.saturation[1].wrapping_mul(value.into()))
            & (value >= self.value[0])
            & (value <= self.value[1])
            & (chroma >= self.least_chroma)
    }
}

/// [`Classifier::test`], with the widest vectors that this processor has.
#[multiversion(targets("x86_64+avx2"))]
fn test_word(classifier: &Classifier, bytes: &[u8; WORD_BYTES + 2], likely: bool) -> u64 {
    classifier.test(bytes, likely, target_cfg_f!(any(target_feature = "avx2", target_arch = "aarch64")))
}

/// The reds of a word, then its greens, then its blues. Six perfect shuffles move byte `i` to `64 i mod 191`,
/// which is that order. Every vector unit can interleave, while SSE2 cannot pick every third byte.
#[inline(always)]
fn planes(bytes: &[u8; WORD_BYTES + 2]) -> [u8; WORD_BYTES] {
    #[inline(always)]
    fn riffle(from: &[u8], to: &mut [u8; WORD_BYTES]) {
        let (first, second) = from[..WORD_BYTES].split_at(WORD_BYTES / 2);
        for ((pair, &a), &b) in to.as_chunks_mut().0.iter_mut().zip(first).zip(second) {
            *pair = [a, b];
        }
    }
    let (mut odd, mut even) = ([0; WORD_BYTES], [0; WORD_BYTES]);
    riffle(bytes, &mut odd);
    riffle(&odd, &mut even);
    for _ in 0..2 {
        riffle(&even, &mut odd);
        riffle(&odd, &mut even);
    }
    even
}

impl Lead {
    #[inline(always)]
    fn holds_somewhere(&self, bytes: &[u8; WORD_BYTES + 2]) -> bool {
        let (high, low) = (&bytes[self.high..][..WORD_BYTES], &bytes[self.low..][..WORD_BYTES]);
        let mut excess = 0;
        for at in 0..WORD_BYTES {
            excess |= high[at].saturating_sub(low[at]).saturating_sub(self.margins[at]);
        }
        excess != 0
    }
}

#[cfg(test)]
mod tests {
    use ethogram_core::Rng;

    use super::*;

    /// The textbook conversion: hue in degrees, saturation and value.
    fn hsv(rgb: [u8; 3]) -> [f64; 3] {
        let [r, g, b] = rgb.map(f64::from);
        let (max, min) = (r.max(g).max(b), r.min(g).min(b));
        let sixths = match max {
            _ if max == r => (g - b) / (max - min),
            _ if max == g => (b - r) / (max - min) + 2.0,
            _ => (r - g) / (max - min) + 4.0,
        };
        [60.0 * sixths, (max - min) / max, max / 255.0]
    }

    #[test]
    fn a_lone_pixel_is_classified_as_the_textbook_hsv_formulas_say() {
        let mut rng = Rng::new(1, "colours");
        let mut matched = 0;
        for _ in 0..200 {
            let (hue, spread) = (rng.below(360) as f64, 1.0 + rng.below(89) as f64);
            let colour = Colour { spread: Angle::deg(spread), value: [0.2, 0.8], ..Colour::of_hue(Angle::deg(hue)) };
            let classifier = Classifier::new(&colour).unwrap();
            for _ in 0..200 {
                let (rgb, at) = ([(); 3].map(|()| rng.bits() as u8), rng.below(WORD));
                let mut bytes = [90; WORD_BYTES];
                bytes[3 * at..][..3].copy_from_slice(&rgb);
                let [h, s, v] = hsv(rgb);
                let off = ((h - hue + 180.0).rem_euclid(360.0) - 180.0).abs();
                let expected = off <= spread + 1e-9 && s >= 0.5 && (0.2..=0.8).contains(&v);
                assert_eq!(
                    classifier.word(&bytes, rng.chance(0.5)),
                    u64::from(expected) << at,
                    "{rgb:?} in {colour:?}"
                );
                matched += u32::from(expected);
            }
        }
        assert!(matched > 1000, "{matched}");
    }

    #[test]
    fn a_colour_without_a_hue_can_select_black() {
        let black = Classifier::new(&Colour { saturation: [0.0, 1.0], value: [0.0, 0.2], ..Colour::default() });
        assert_eq!(black.unwrap().word(&[10, 12, 9, 200, 200, 200, 0, 0, 0], false) & 0b111, 0b101);
    }

    #[test]
    fn limits_that_select_nothing_are_refused() {
        assert!(Classifier::new(&Colour { value: [0.8, 0.2], ..Colour::RED }).is_err());
        assert!(Classifier::new(&Colour { saturation: [f64::NAN, 1.0], ..Colour::RED }).is_err());
        assert!(Classifier::new(&Colour { spread: Angle::deg(120.0), ..Colour::RED }).is_err());
    }
}
