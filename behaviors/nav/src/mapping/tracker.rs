//! Follows the robot from scan to scan, by matching each with what the last keyframes saw.

use crate::matching::{Alignment, ScoreGrid, Surface, Surfel, Window};
use crate::matrix::Matrix;
use crate::plane::Frame;

/// The side of a search's cells, in metres.
pub(super) const SEARCH_CELL: f64 = 0.1;
/// A search turns by at most so many radians, as corridors cross at right angles.
const WIDEST_TURN: f64 = 1.35;
/// The overlap that a fit must gain for each metre or radian by which it overrules the odometry.
const CORRECTION_COST: f64 = 0.1;

/// The standard deviations of a step of odometry, in metres and radians. They are generous, as a log's odometry may be
/// older than its scan.
pub(super) fn odometry_deviations(step: &Frame) -> (f64, f64) {
    let (distance, turn) = (step.at.length(), step.heading().abs());
    (0.02 + 0.1 * distance + 0.05 * turn, 0.03 + 0.1 * distance + 0.2 * turn)
}

/// All is in the frame of the last keyframe.
#[derive(Clone, Debug)]
pub(super) struct Tracker {
    surface: Surface,
    /// It is made when a search needs it.
    scores: Option<ScoreGrid>,
    pose: Frame,
    /// That of the last scan.
    overlap: f64,
}

impl Tracker {
    /// A tracker at a new keyframe, around which lies `surface`.
    pub(super) fn new(surface: Vec<Surfel>) -> Self {
        Self { surface: Surface::new(surface), scores: None, pose: Frame::ORIGIN, overlap: 1.0 }
    }

    /// Moves on by a `step` of odometry, to where `scan` fits.
    pub(super) fn follow(&mut self, step: &Frame, scan: &[Surfel]) -> Alignment {
        let (predicted, (position, heading)) = (self.pose.then(step), odometry_deviations(step));
        let prior = Matrix::information(position, heading);
        let mut found = self.surface.align(scan, predicted, prior);
        let reach = (0.4 + 3.0 * position).min(3.0);
        // The odometry may be farther off than an alignment reaches. A wheel slips, or a logger stalls in a turn.
        for (poor, turn, gain) in [(0.8, (0.4 + 2.0 * heading).min(WIDEST_TURN), 0.08), (0.5, WIDEST_TURN, 0.2)] {
            if found.overlap < poor * self.overlap {
                let merit = |other: &Alignment| {
                    let correction = predicted.step_to(&other.pose);
                    other.overlap - CORRECTION_COST * (correction.at.length() + correction.heading().abs())
                };
                let others = self.search(scan, Window { centre: predicted, reach, turn }, prior).into_iter();
                let better = others.filter(|other| merit(other) > merit(&found) + gain);
                found = better.max_by(|a, b| merit(a).total_cmp(&merit(b))).unwrap_or(found);
            }
        }
        (self.pose, self.overlap) = (found.pose, found.overlap);
        found
    }

    /// The best few fits of `scan` in `window`.
    fn search(&mut self, scan: &[Surfel], window: Window, prior: Matrix) -> Vec<Alignment> {
        let places = |surfels: &[Surfel]| surfels.iter().map(Surfel::at).collect::<Vec<_>>();
        let scores = self.scores.get_or_insert_with(|| ScoreGrid::new(&places(self.surface.surfels()), SEARCH_CELL));
        let found = scores.search(&places(scan), window, 3, 0.3, 0.85).into_iter();
        // In a corridor a search slides back to where most is known, so each heading is also tried without its shift.
        let starts = found.flat_map(|pose| [pose, Frame::new(window.centre.at.x, window.centre.at.y, pose.heading())]);
        starts.map(|start| self.surface.align(scan, start, prior)).collect()
    }
}
