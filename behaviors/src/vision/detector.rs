//! Connected regions of a colour. A blob that is tall enough to count crosses one of every few
//! rows, so only those are searched; from there it is filled, and pixels are tested as it reaches them.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::VisionError;
use super::colour::{Classifier, Colour, WORD};
use super::outline::convex_hull;
use crate::messages::Frame;

/// A region of one colour whose pixels touch by an edge or a corner. Positions are in pixels from the
/// frame's top left corner, so the middle of the first pixel is at (0.5, 0.5).
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct ColourBlob {
    /// The name of its colour.
    pub colour: String,
    /// The number of its pixels.
    pub area: u32,
    /// Its centroid, from the left.
    pub x: f64,
    /// Its centroid, from the top.
    pub y: f64,
    /// Its first column.
    pub left: u32,
    /// Its first row.
    pub top: u32,
    /// One past its last column.
    pub right: u32,
    /// One past its last row.
    pub bottom: u32,
    /// The corners of its convex hull as `[x, y]`, clockwise as seen. Empty unless [`Detector::with_outlines`].
    pub outline: Vec<[u32; 2]>,
}

impl ColourBlob {
    /// The width of its box.
    pub fn width(&self) -> u32 {
        self.right.saturating_sub(self.left)
    }

    /// The height of its box.
    pub fn height(&self) -> u32 {
        self.bottom.saturating_sub(self.top)
    }
}

/// Finds the blobs of several named colours.
#[derive(Clone, Debug)]
pub struct Detector {
    colours: Vec<(String, Classifier)>,
    min_height: u32,
    min_area: u32,
    /// The pixels of the colour in hand that no blob has taken yet, for the words tested so far.
    words: Vec<u64>,
    tested: Vec<bool>,
    /// Stretches of rows still to search: row, first column, one past the last.
    pending: Vec<(usize, usize, usize)>,
    /// The ends of the runs of the blob in hand, if outlines are wanted.
    corners: Option<Vec<[u32; 2]>>,
}

impl Detector {
    /// The most blobs of one colour that a frame gives: the largest.
    pub const MAX_BLOBS: usize = 256;

    /// A detector of blobs that are at least 4 rows high and have at least 12 pixels.
    pub fn new<S: Into<String>>(colours: impl IntoIterator<Item = (S, Colour)>) -> Result<Self, VisionError> {
        let compiled = colours.into_iter().map(|(name, colour)| match Classifier::new(&colour) {
            Ok(classifier) => Ok((name.into(), classifier)),
            Err(problem) => Err(VisionError::Colour { name: name.into(), problem }),
        });
        let colours = compiled.collect::<Result<_, _>>()?;
        let (words, tested, pending) = Default::default();
        Ok(Self { colours, min_height: 4, min_area: 12, words, tested, pending, corners: None })
    }

    /// Also gives each blob its [`outline`](ColourBlob::outline).
    #[must_use]
    pub fn with_outlines(self) -> Self {
        Self { corners: Some(Vec::new()), ..self }
    }

    /// Ignores blobs of fewer rows or fewer pixels than these. The time to search falls with `height`.
    #[must_use]
    pub fn at_least(self, height: u32, area: u32) -> Self {
        Self { min_height: height.max(1), min_area: area, ..self }
    }

    /// The blobs in `frame`: in the order of the colours, and the largest of each colour first.
    pub fn detect(&mut self, frame: &Frame) -> Result<Vec<ColourBlob>, VisionError> {
        let Frame { width, height, pixels } = frame;
        if u128::from(*width) * u128::from(*height) * 3 != pixels.len() as u128 {
            return Err(VisionError::FrameSize { width: *width, height: *height, bytes: pixels.len() });
        }
        let mut blobs = Vec::new();
        if pixels.is_empty() {
            return Ok(blobs);
        }
        let (width, height) = (*width as usize, *height as usize);
        let across = width.div_ceil(WORD);
        self.words.resize(across * height, 0);
        for (name, classifier) in &self.colours {
            self.tested.clear();
            self.tested.resize(across * height, false);
            let (words, tested) = (&mut self.words[..], &mut self.tested[..]);
            let mut mask = Mask { pixels, width, height, across, classifier, words, tested, filling: false };
            let first = blobs.len();
            for row in (0..height).step_by(self.min_height as usize) {
                let mut from = 0;
                while let Some(column) = mask.next_set(row, from, width) {
                    self.pending.push((row, column, column + 1));
                    let blob = mask.fill(&mut self.pending, self.corners.as_mut());
                    if blob.area >= self.min_area && blob.height() >= self.min_height {
                        let outline = self.corners.as_deref_mut().map(convex_hull).unwrap_or_default();
                        blobs.push(ColourBlob { colour: name.clone(), outline, ..blob });
                    }
                    from = column;
                }
            }
            blobs[first..].sort_by_key(|blob| std::cmp::Reverse(blob.area));
            blobs.truncate(first + Self::MAX_BLOBS);
        }
        Ok(blobs)
    }
}

/// One bit for each pixel of a frame, worked out when first asked for.
struct Mask<'a> {
    pixels: &'a [u8],
    width: usize,
    height: usize,
    across: usize,
    classifier: &'a Classifier,
    words: &'a mut [u64],
    tested: &'a mut [bool],
    /// It is in a blob, where most words have some of the colour.
    filling: bool,
}

impl Mask<'_> {
    #[inline]
    fn word(&mut self, row: usize, index: usize) -> &mut u64 {
        let at = row * self.across + index;
        if !std::mem::replace(&mut self.tested[at], true) {
            let in_row = u64::MAX >> WORD.saturating_sub(self.width - index * WORD);
            self.words[at] =
                in_row & self.classifier.word(&self.pixels[3 * (row * self.width + index * WORD)..], self.filling);
        }
        &mut self.words[at]
    }

    /// The first set column of `row` in `from..to`.
    #[inline]
    fn next_set(&mut self, row: usize, mut from: usize, to: usize) -> Option<usize> {
        while from < to {
            let rest = *self.word(row, from / WORD) >> (from % WORD);
            if rest != 0 {
                return Some(from + rest.trailing_zeros() as usize).filter(|&column| column < to);
            }
            from = (from / WORD + 1) * WORD;
        }
        None
    }

    /// Clears the run of set bits through `column`, and gives its ends.
    fn take_run(&mut self, row: usize, column: usize) -> (usize, usize) {
        let mut start = column;
        while start > 0 {
            let last = start - 1;
            let ones = (*self.word(row, last / WORD) << (WORD - 1 - last % WORD)).leading_ones() as usize;
            start -= ones;
            if ones <= last % WORD {
                break;
            }
        }
        let mut end = start;
        while end < self.width {
            let (word, offset) = (self.word(row, end / WORD), end % WORD);
            let ones = (*word >> offset).trailing_ones() as usize;
            *word &= !(u64::MAX.unbounded_shr((WORD - ones) as u32) << offset);
            end += ones;
            if offset + ones < WORD {
                break;
            }
        }
        (start, end)
    }

    /// Takes every pixel that is connected to one in `pending`.
    fn fill(
        &mut self,
        pending: &mut Vec<(usize, usize, usize)>,
        mut corners: Option<&mut Vec<[u32; 2]>>,
    ) -> ColourBlob {
        corners.iter_mut().for_each(|corners| corners.clear());
        let mut blob = ColourBlob { left: u32::MAX, top: u32::MAX, ..ColourBlob::default() };
        let (mut twice_x, mut twice_y) = (0u64, 0u64);
        self.filling = true;
        while let Some((row, mut from, to)) = pending.pop() {
            while let Some(column) = self.next_set(row, from, to) {
                let (start, end) = self.take_run(row, column);
                let length = (end - start) as u64;
                blob.area += length as u32;
                twice_x += length * (start + end) as u64;
                twice_y += length * (2 * row + 1) as u64;
                (blob.left, blob.right) = (blob.left.min(start as u32), blob.right.max(end as u32));
                (blob.top, blob.bottom) = (blob.top.min(row as u32), blob.bottom.max(row as u32 + 1));
                if let Some(corners) = &mut corners {
                    corners.extend(
                        [[start, row], [end, row], [start, row + 1], [end, row + 1]].map(|at| at.map(|n| n as u32)),
                    );
                }
                for next in [row.wrapping_sub(1), row + 1] {
                    if next < self.height {
                        pending.push((next, start.saturating_sub(1), self.width.min(end + 1)));
                    }
                }
                from = end;
            }
        }
        self.filling = false;
        let twice_area = 2.0 * f64::from(blob.area);
        ColourBlob { x: twice_x as f64 / twice_area, y: twice_y as f64 / twice_area, ..blob }
    }
}

#[cfg(test)]
mod tests {
    use ethogram_core::Rng;

    use super::*;

    fn frame(width: u32, height: u32, mut paint: impl FnMut(u32, u32) -> [u8; 3]) -> Frame {
        let pixels: Vec<u8> = (0..width * height).flat_map(|at| paint(at % width, at / width)).collect();
        Frame { width, height, pixels: pixels.into() }
    }

    #[test]
    fn rectangles_give_their_box_area_and_centre_by_colour_then_size() {
        let frame = frame(200, 60, |x, y| match (x, y) {
            (10..20, 5..15) | (50..150, 20..40) => [210, 30, 20],
            (190..200, 50..60) => [20, 20, 220],
            _ => [120, 110, 100],
        });
        let blobs = Detector::new([("blue", Colour::BLUE), ("red", Colour::RED)]).unwrap().detect(&frame).unwrap();
        let seen: Vec<_> = blobs.iter().map(|b| (b.colour.as_str(), b.area, b.x, b.y, b.left, b.bottom)).collect();
        let expected =
            [("blue", 100, 195.0, 55.0, 190, 60), ("red", 2000, 100.0, 30.0, 50, 40), ("red", 100, 15.0, 10.0, 10, 15)];
        assert_eq!(seen, expected);
    }

    /// Area and box of each region, by visiting one pixel at a time.
    fn regions(mut set: Vec<bool>, width: u32, height: u32) -> Vec<[u32; 5]> {
        let mut found = Vec::new();
        for seed in 0..width * height {
            let (mut region, mut stack) = ([0, u32::MAX, u32::MAX, 0, 0], vec![(seed % width, seed / width)]);
            while let Some((x, y)) = stack.pop() {
                if x < width && y < height && std::mem::take(&mut set[(y * width + x) as usize]) {
                    let [area, left, top, right, bottom] = region;
                    region = [area + 1, left.min(x), top.min(y), right.max(x + 1), bottom.max(y + 1)];
                    stack.extend((0..9).map(|n| ((x + n % 3).wrapping_sub(1), (y + n / 3).wrapping_sub(1))));
                }
            }
            found.extend((region[0] > 0).then_some(region));
        }
        found
    }

    #[test]
    fn random_frames_give_the_regions_of_a_pixel_by_pixel_fill() {
        let mut rng = Rng::new(1, "frames");
        for _ in 0..150 {
            let (width, height) = ([1, 63, 64, 65, 128, 150][rng.below(6)], 1 + rng.below(14) as u32);
            let (density, least) = ([0.2, 0.4, 0.6, 0.99][rng.below(4)], 1 + rng.below(5) as u32);
            let set: Vec<bool> = (0..width * height).map(|_| rng.chance(density)).collect();
            let frame = frame(width, height, |x, y| [0, 200 * u8::from(set[(y * width + x) as usize]), 0]);
            let blobs = Detector::new([("g", Colour::GREEN)]).unwrap().at_least(least, 2).detect(&frame).unwrap();
            let mut seen: Vec<_> = blobs.iter().map(|b| [b.area, b.left, b.top, b.right, b.bottom]).collect();
            let mut expected = regions(set, width, height);
            expected.retain(|[area, _, top, _, bottom]| *area >= 2 && bottom - top >= least);
            seen.sort();
            expected.sort();
            assert_eq!(seen, expected);
        }
    }

    #[test]
    fn a_frame_that_lies_about_its_size_is_refused() {
        let frame = Frame { width: u32::MAX, height: u32::MAX, pixels: vec![0; 3].into() };
        assert!(Detector::new([("red", Colour::RED)]).unwrap().detect(&frame).is_err());
    }
}
