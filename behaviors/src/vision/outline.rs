//! The convex hull of pixel corners, by Andrew's monotone chain.

/// The hull's corners, clockwise as a frame shows them, from the left end of the top row.
pub(super) fn convex_hull(points: &mut [[u32; 2]]) -> Vec<[u32; 2]> {
    points.sort_unstable_by_key(|&[x, y]| u64::from(y) << 32 | u64::from(x));
    let mut hull = chain(points.iter().copied());
    hull.extend(chain(points.iter().rev().copied()));
    hull
}

/// One side of the hull, without its last corner.
fn chain(points: impl Iterator<Item = [u32; 2]>) -> Vec<[u32; 2]> {
    let mut chain: Vec<[u32; 2]> = Vec::new();
    for point in points {
        while let [.., a, b] = chain[..] {
            let step = |to: [u32; 2], axis: usize| i64::from(to[axis]) - i64::from(a[axis]);
            if step(b, 0) * step(point, 1) > step(b, 1) * step(point, 0) {
                break;
            }
            chain.pop();
        }
        chain.push(point);
    }
    chain.pop();
    chain
}

#[cfg(test)]
mod tests {
    use crate::messages::Frame;
    use crate::vision::{Colour, Detector};

    #[test]
    fn the_outline_of_an_l_cuts_across_its_notch() {
        let pixels: Vec<u8> = (0..36).flat_map(|at| [200 * u8::from(at % 6 < 2 || at / 6 >= 4), 0, 0]).collect();
        let frame = Frame { width: 6, height: 6, pixels: pixels.into() };
        let blobs = Detector::new([("red", Colour::RED)]).unwrap().with_outlines().detect(&frame).unwrap();
        assert_eq!(blobs[0].outline, [[0, 0], [2, 0], [6, 4], [6, 6], [0, 6]]);
    }
}
