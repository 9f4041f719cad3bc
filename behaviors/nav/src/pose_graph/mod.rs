//! Poses that are tied by measured steps, and the poses that fit those best, by Levenberg-Marquardt.

mod cholesky;
#[cfg(test)]
mod tests;

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use self::cholesky::System;
use crate::matrix::{Matrix, dot};
use crate::plane::{Frame, Vector};

const MAX_ITERATIONS: usize = 100;

/// A measured step between two poses.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Edge {
    pub from: usize,
    pub to: usize,
    pub step: Frame,
    /// The inverse covariance of the step, in the frame at its end.
    pub information: Matrix,
}

impl Edge {
    fn error(&self, poses: &[Frame]) -> Frame {
        self.step.step_to(&poses[self.from].step_to(&poses[self.to]))
    }

    /// The square of its error, in standard deviations.
    pub(crate) fn chi_squared(&self, poses: &[Frame]) -> f64 {
        let error = self.error(poses).parts();
        dot(error, self.information.apply(error))
    }

    /// How the error changes with a small step of each end, in that end's own frame.
    fn jacobians(&self, poses: &[Frame]) -> [Matrix; 2] {
        let lever = poses[self.from].local(poses[self.to].at);
        let [x, y, turn] = [Vector::new(-1.0, 0.0), Vector::new(0.0, -1.0), Vector::new(lever.y, -lever.x)]
            .map(|change| self.step.unrotate(change));
        let ahead = self.error(poses).rotate(Vector::new(1.0, 0.0));
        [
            Matrix([[x.x, y.x, turn.x], [x.y, y.y, turn.y], [0.0, 0.0, -1.0]]),
            Matrix([[ahead.x, -ahead.y, 0.0], [ahead.y, ahead.x, 0.0], [0.0, 0.0, 1.0]]),
        ]
    }
}

/// The first pose stays where it is.
#[derive(Clone, Debug)]
pub(crate) struct PoseGraph {
    pub poses: Vec<Frame>,
    pub edges: Vec<Edge>,
    /// Past so many standard deviations an edge pulls no harder, by Huber's loss.
    outlier: f64,
}

impl PoseGraph {
    pub(crate) fn new(outlier: f64) -> Self {
        Self { poses: Vec::new(), edges: Vec::new(), outlier }
    }

    /// An edge's cost, and the weight that gives its square the same slope.
    fn loss(&self, chi_squared: f64) -> (f64, f64) {
        match chi_squared.sqrt() {
            chi if chi > self.outlier => (self.outlier * (2.0 * chi - self.outlier), self.outlier / chi),
            _ => (chi_squared, 1.0),
        }
    }

    fn cost_of(&self, poses: &[Frame]) -> f64 {
        self.edges.iter().map(|edge| self.loss(edge.chi_squared(poses)).0).sum()
    }

    /// χ², but for the outliers.
    pub(crate) fn cost(&self) -> f64 {
        self.cost_of(&self.poses)
    }

    /// Moves the poses until a step gains less than `enough`, and returns the cost.
    pub(crate) fn optimise(&mut self, enough: f64) -> f64 {
        let mut system = System::new(self.poses.len(), self.edges.iter().map(|edge| (edge.from, edge.to)));
        let (mut cost, mut damping) = (self.cost(), 1e-6);
        for _ in 0..MAX_ITERATIONS {
            self.linearise(&mut system, damping);
            let moved = |steps: Vec<[f64; 3]>| -> Vec<_> {
                self.poses.iter().zip(steps).map(|(pose, [x, y, turn])| pose.then(&Frame::new(x, y, turn))).collect()
            };
            let tried = system.solve().map(moved).map(|poses| (self.cost_of(&poses), poses));
            let is_settled = tried.as_ref().is_some_and(|(new, _)| (cost - new).abs() < enough);
            match tried {
                Some((new, poses)) if new < cost => (self.poses, cost, damping) = (poses, new, damping / 10.0),
                _ => damping = (damping * 100.0).max(1e-4),
            }
            if is_settled || damping > 1e12 {
                break;
            }
        }
        cost
    }

    fn linearise(&self, system: &mut System, damping: f64) {
        (0..self.poses.len()).for_each(|pose| system.add(pose, pose, Matrix::diagonal([damping; 3])));
        for edge in &self.edges {
            let (error, [from, to]) = (edge.error(&self.poses).parts(), edge.jacobians(&self.poses));
            let information = edge.information.scaled(self.loss(dot(error, edge.information.apply(error))).1);
            for (pose, jacobian) in [(edge.from, from), (edge.to, to)].into_iter().filter(|(pose, _)| *pose != 0) {
                let weighted = jacobian.transposed() * information;
                system.add(pose, pose, weighted * jacobian);
                system.add_right(pose, weighted.apply(error).map(|part| -part));
            }
            if edge.from != 0 && edge.to != 0 {
                system.add(edge.from, edge.to, from.transposed() * information * to);
            }
        }
    }

    /// The metres from the pose `start` to each other one along the edges, by Dijkstra's algorithm. Drift grows with them.
    pub(crate) fn distances_from(&self, start: usize) -> Vec<f64> {
        let mut neighbours = vec![Vec::new(); self.poses.len()];
        for edge in &self.edges {
            // A turn on the spot drifts too.
            let length = edge.step.at.length().max(0.2);
            neighbours[edge.from].push((edge.to, length));
            neighbours[edge.to].push((edge.from, length));
        }
        let mut distances = vec![f64::INFINITY; self.poses.len()];
        // The bits of positive numbers sort as the numbers do.
        let mut queue = BinaryHeap::from([Reverse((0.0_f64.to_bits(), start))]);
        while let Some(Reverse((bits, pose))) = queue.pop() {
            if distances[pose].is_infinite() {
                distances[pose] = f64::from_bits(bits);
                let onward = neighbours[pose].iter().filter(|(next, _)| distances[*next].is_infinite());
                queue.extend(onward.map(|(next, length)| Reverse(((distances[pose] + length).to_bits(), *next))));
            }
        }
        distances
    }
}
