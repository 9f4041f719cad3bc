//! Aligns points with a surface by iterating closest points, with the distance from point to line as the error.

use super::Surfel;
use super::kd_tree::KdTree;
use crate::matrix::{Matrix, plus};
use crate::plane::{Frame, Vector};

/// The standard deviation of a point from its surface, in metres. A point counts for half at this distance.
const DEVIATION: f64 = 0.05;
/// The distances at which a point counts for half, from the first iterations to the last.
const SCALES: [f64; 3] = [0.2, 0.1, DEVIATION];
const ITERATIONS_PER_SCALE: usize = 8;
/// A point has no partner that is farther away, in metres.
const REACH: f64 = 0.5;
/// Neighbouring beams share their errors, so more points than this say no more.
const INDEPENDENT_POINTS: f64 = 150.0;
/// What a match with clutter counts for, beside one with a wall.
const CLUTTER_WEIGHT: f64 = 0.25;

/// What points are aligned with.
#[derive(Clone, Debug, Default)]
pub(crate) struct Surface {
    surfels: Vec<Surfel>,
    tree: KdTree,
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Alignment {
    pub pose: Frame,
    /// The inverse covariance of the pose by the points alone, in its own frame. Along a bare corridor it is nearly zero.
    pub information: Matrix,
    /// The share of the points that lie on the surface.
    pub overlap: f64,
}

impl Surface {
    pub(crate) fn new(surfels: Vec<Surfel>) -> Self {
        Self { tree: KdTree::new(surfels.iter().map(Surfel::at)), surfels }
    }

    pub(crate) fn surfels(&self) -> &[Surfel] {
        &self.surfels
    }

    /// Whether any of it is within `radius` of `point`.
    pub(crate) fn is_near(&self, point: Vector, radius: f64) -> bool {
        self.tree.nearest(point, radius).is_some()
    }

    /// Moves `points` from `start` onto the surface. `prior` is the inverse covariance with which `start` is known.
    pub(crate) fn align(&self, points: &[Surfel], start: Frame, prior: Matrix) -> Alignment {
        let mut found = Alignment { pose: start, information: Matrix::default(), overlap: 0.0 };
        for scale in SCALES {
            for _ in 0..ITERATIONS_PER_SCALE {
                let gradient;
                (found, gradient) = self.linearise(points, found.pose, scale);
                let gradient = plus(gradient, prior.apply(start.step_to(&found.pose).parts()), 1.0);
                let Some(covariance) = (found.information + prior).inverse() else { return found };
                let [x, y, turn] = covariance.apply(gradient);
                found.pose = found.pose.then(&Frame::new(-x, -y, -turn));
                if Vector::new(x, y).length() + 3.0 * turn.abs() < scale * scale * 0.4 {
                    break;
                }
            }
        }
        found
    }

    /// The fit at `pose`, and the gradient of its cost, under Cauchy's loss of this `scale`.
    fn linearise(&self, points: &[Surfel], pose: Frame, scale: f64) -> (Alignment, [f64; 3]) {
        let (mut information, mut gradient, mut close) = (Matrix::default(), [0.0; 3], 0.0);
        let full_weight = (INDEPENDENT_POINTS / points.len() as f64).min(1.0) / (DEVIATION * DEVIATION);
        for point in points {
            let placed = pose.outer(point.at());
            let Some(partner) = self.tree.nearest(placed, REACH).map(|index| self.surfels[index]) else { continue };
            let apart = pose.unrotate(placed - partner.at());
            let mut pull = |direction: Vector, distance: f64, weight: f64| {
                let row = [direction.x, direction.y, point.at().cross(direction)];
                let weight = full_weight * weight / (1.0 + distance * distance / (scale * scale));
                information.add_square(row, weight);
                gradient = plus(gradient, row, weight * apart.dot(direction));
            };
            let distance = match (partner.normal().map(|normal| pose.unrotate(normal)), point.normal()) {
                (Some(theirs), Some(own)) if theirs.dot(own) < 0.7 => continue,
                (Some(normal), _) => {
                    pull(normal, apart.dot(normal), 1.0);
                    apart.dot(normal).abs()
                }
                (None, Some(normal)) => {
                    pull(normal, apart.length(), CLUTTER_WEIGHT);
                    apart.length()
                }
                (None, None) => {
                    pull(Vector::new(1.0, 0.0), apart.length(), CLUTTER_WEIGHT);
                    pull(Vector::new(0.0, 1.0), apart.length(), CLUTTER_WEIGHT);
                    apart.length()
                }
            };
            close += f64::from(u8::from(distance < 2.0 * DEVIATION));
        }
        (Alignment { pose, information, overlap: close / points.len().max(1) as f64 }, gradient)
    }
}
