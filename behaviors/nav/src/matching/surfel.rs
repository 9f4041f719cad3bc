//! Points that know which way their surface faces.

use super::kd_tree::KdTree;
use crate::plane::{Frame, Vector};

/// A normal is fitted to the points within so many metres.
const NEIGHBOURHOOD: f64 = 0.2;
/// Of a scan's points, one is kept for each so many metres.
const SPACING: f64 = 0.04;

/// A point of a surface. A map keeps millions, hence the single precision.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Surfel {
    at: [f32; 2],
    normal: [f32; 2],
}

impl Surfel {
    pub(crate) fn new(at: Vector, normal: Option<Vector>) -> Self {
        let normal = normal.unwrap_or_default();
        Self { at: [at.x as f32, at.y as f32], normal: [normal.x as f32, normal.y as f32] }
    }

    pub(crate) fn at(&self) -> Vector {
        Vector::new(self.at[0].into(), self.at[1].into())
    }

    /// Of length 1, towards the side that it was seen from. Clutter has none.
    pub(crate) fn normal(&self) -> Option<Vector> {
        (self.normal != [0.0; 2]).then(|| Vector::new(self.normal[0].into(), self.normal[1].into()))
    }

    /// The same, in the frame around `frame`.
    pub(crate) fn placed(&self, frame: &Frame) -> Self {
        Self::new(frame.outer(self.at()), self.normal().map(|normal| frame.rotate(normal)))
    }
}

/// The normal of the line through `points`, if they stray from it by less than `flatness` times their spread along it.
fn line_normal(points: &[Vector], flatness: f64) -> Option<Vector> {
    let mean = points.iter().fold(Vector::default(), |sum, point| sum + *point) * (1.0 / points.len() as f64);
    let offsets = points.iter().map(|point| *point - mean);
    let [xx, xy, yy] = offsets.fold([0.0; 3], |[xx, xy, yy], v| [xx + v.x * v.x, xy + v.x * v.y, yy + v.y * v.y]);
    let spread = ((xx - yy) * (xx - yy) / 4.0 + xy * xy).sqrt();
    let (across, along) = ((xx + yy) / 2.0 - spread, (xx + yy) / 2.0 + spread);
    let normal = if xx > yy { Vector::new(xy, across - xx) } else { Vector::new(across - yy, xy) };
    (points.len() >= 3 && across < flatness * flatness * along).then(|| normal * (1.0 / normal.length()))
}

fn normal_at(points: &[Vector], index: usize) -> Option<Vector> {
    let is_near = |other: &&Vector| (**other - points[index]).length() <= NEIGHBOURHOOD;
    let first = index - points[..index].iter().rev().take_while(is_near).count();
    let last = index + points[index + 1..].iter().take_while(is_near).count();
    if last - first >= 2 {
        return line_normal(&points[first..=last], 0.3);
    }
    // A far or slanting wall is hit only here and there, so three hits in a row must be very straight.
    let mut triples = [1, 2, 0].into_iter().filter_map(|back| points.get(index.checked_sub(back)?..)?.get(..3));
    triples.find_map(|triple| {
        let (first, second) = (triple[1] - triple[0], triple[2] - triple[1]);
        // The hits go on in one direction, and neither gap is three times the other.
        let is_even = 3.0 * first.dot(second) > first.dot(first).max(second.dot(second));
        line_normal(triple, 0.06).filter(|_| is_even)
    })
}

/// The surfaces in a scan. `points` are in the order of their beams, which began at `sensor`.
pub(crate) fn surfels(points: &[Vector], sensor: Vector) -> Vec<Surfel> {
    let (mut thinned, mut rest) = (Vec::new(), points);
    while let Some(&first) = rest.first() {
        let count = 1 + rest[1..].iter().take_while(|point| (**point - first).length() < SPACING).count();
        thinned.push(rest[..count].iter().fold(Vector::default(), |sum, point| sum + *point) * (1.0 / count as f64));
        rest = &rest[count..];
    }
    let surfel = |(index, &at): (usize, &Vector)| {
        let facing = |normal: Vector| if normal.dot(sensor - at) < 0.0 { normal * -1.0 } else { normal };
        Surfel::new(at, normal_at(&thinned, index).map(facing))
    };
    thinned.iter().enumerate().map(surfel).collect()
}

/// Replaces the surfels within `radius` of each other by their mean. The two sides of a thin wall stay apart.
pub(crate) fn merge(surfels: &[Surfel], radius: f64) -> Vec<Surfel> {
    let tree = KdTree::new(surfels.iter().map(Surfel::at));
    let (mut is_taken, mut merged, mut near) = (vec![false; surfels.len()], Vec::new(), Vec::new());
    for (index, seed) in surfels.iter().enumerate() {
        if is_taken[index] {
            continue;
        }
        tree.within(seed.at(), radius, &mut near);
        let (mut sum, mut facing, mut count) = (Vector::default(), Vector::default(), 0.0);
        for &other in &near {
            let normal = surfels[other].normal().unwrap_or_default();
            if !is_taken[other] && normal.dot(seed.normal().unwrap_or(facing)) >= 0.0 {
                (sum, facing, count, is_taken[other]) = (sum + surfels[other].at(), facing + normal, count + 1.0, true);
            }
        }
        let normal = (facing.length() > 0.4 * count).then(|| facing * (1.0 / facing.length()));
        merged.push(Surfel::new(sum * (1.0 / count), normal));
    }
    merged
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_wall_faces_the_sensor_however_far_apart_its_hits_are_and_a_post_faces_nowhere() {
        let mut points: Vec<_> =
            (0..80).map(|beam| Vector::new(libm::tan(f64::from(beam + 8).to_radians()), 1.0)).collect();
        points.insert(20, Vector::new(0.2, 0.4));
        let found = surfels(&points, Vector::default());
        let (post, wall): (Vec<Surfel>, Vec<Surfel>) = found.iter().partition(|surfel| surfel.at().y < 0.5);
        assert_eq!(post[0].normal(), None);
        assert!(wall.iter().all(|surfel| surfel.normal().is_some_and(|normal| normal.y < -0.999)), "{wall:?}");
    }

    #[test]
    fn merging_keeps_both_sides_of_a_thin_wall() {
        let side = |y: f64, facing: f64| Surfel::new(Vector::new(0.0, y), Some(Vector::new(0.0, facing)));
        let merged = merge(&[side(0.0, -1.0), side(0.0625, 1.0), side(0.03125, -1.0)], 0.1);
        assert_eq!(merged, [side(0.015625, -1.0), side(0.0625, 1.0)]);
    }
}
