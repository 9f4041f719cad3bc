//! Recognises places that the robot has been to before, and ties the pose graph together there.
//!
//! A match that agrees with the graph is taken at once. One that would move the robot far must be the only good one in its
//! window, must put no wall where the earlier visit saw free space, and must be confirmed from further on.

use std::ops::Range;

use super::canvas::Canvas;
use super::keyframe::{Keyframe, seen_together};
use super::tracker::SEARCH_CELL;
use crate::matching::{Alignment, ScoreGrid, Surface, Surfel, Window, merge};
use crate::matrix::Matrix;
use crate::plane::{Frame, Vector};
use crate::pose_graph::{Edge, PoseGraph};

/// So many of the newest keyframes are matched as one.
const RECENT: usize = 6;
/// They are matched with so many keyframes on either side of an earlier one.
const AROUND: usize = 12;
/// An earlier keyframe is tried if it may be within so many metres.
const NEAR: f64 = 3.0;
/// A loop is worth closing if it shortens the way through the graph by so many metres.
const SHORTCUT: f64 = 4.0;
/// So many earlier visits are tried at a time.
const VISITS: usize = 2;
/// A match within so many metres and radians of the graph agrees with it.
const AGREES: (f64, f64) = (0.3, 0.06);
/// So many matches must agree with each other to overrule the graph.
const CONFIRMATIONS: usize = 3;
/// A match waits for them for so many keyframes.
const PATIENCE: usize = 30;
const LEAST_OVERLAP: f64 = 0.45;
/// A match that overrules the graph must fix the position to 6 cm in each direction. In a bare corridor it would slide to
/// where the two visits overlap most.
const LEAST_INFORMATION: f64 = 1.0 / (0.06 * 0.06);
/// The greatest ratio of points in free space to points on surfaces.
const MOST_CONFLICT: f64 = 0.15;
/// Points farther away than so many metres are left out.
const RANGE: f64 = 20.0;
/// The solver stops when it gains less χ² than this.
const SETTLED: f64 = 0.1;

/// How far the graph may have drifted over so many metres of its edges.
fn window(centre: Frame, distance: f64) -> Window {
    Window { centre, reach: (0.5 + 0.04 * distance).min(15.0), turn: (0.08 + 0.003 * distance).min(0.7) }
}

#[derive(Clone, Debug, Default)]
pub(super) struct LoopCloser {
    /// Matches that disagree with the graph, and wait to be confirmed.
    waiting: Vec<Edge>,
}

/// An earlier visit to a place.
struct Visit {
    /// The keyframe nearest to the robot, in whose frame the match is made.
    middle: usize,
    keyframes: Range<usize>,
    /// From the robot to `middle`, along the graph's edges.
    distance: f64,
}

fn visits(graph: &PoseGraph, newest: usize) -> Vec<Visit> {
    let (distances, earlier) = (graph.distances_from(newest), newest.saturating_sub(RECENT + AROUND));
    let apart = |keyframe: usize| (graph.poses[keyframe].at - graph.poses[newest].at).length();
    let is_candidate = |&keyframe: &usize| {
        let (apart, distance) = (apart(keyframe), distances[keyframe]);
        apart < NEAR + window(Frame::ORIGIN, distance).reach && distance > SHORTCUT + 1.5 * apart
    };
    // The nearest place that closes the longest loop comes first.
    let merit = |keyframe: usize| distances[keyframe] / (2.0 + apart(keyframe));
    let mut candidates: Vec<_> = (0..earlier).filter(is_candidate).collect();
    candidates.sort_by(|a, b| merit(*b).total_cmp(&merit(*a)));
    let mut visits: Vec<Visit> = Vec::new();
    for middle in candidates {
        if visits.len() < VISITS && visits.iter().all(|visit| visit.middle.abs_diff(middle) > AROUND) {
            let keyframes = middle.saturating_sub(AROUND)..middle + AROUND + 1;
            visits.push(Visit { middle, keyframes, distance: distances[middle] });
        }
    }
    visits
}

impl LoopCloser {
    /// Looks for loops that end at the newest keyframe, and adds them to the graph.
    pub(super) fn close(&mut self, keyframes: &[Keyframe], graph: &mut PoseGraph) {
        let newest = keyframes.len() - 1;
        self.waiting.retain(|edge| edge.to + PATIENCE > newest);
        let visits = visits(graph, newest);
        if visits.is_empty() {
            return;
        }
        let first = keyframes.len() - RECENT;
        let mut recent = merge(&seen_together(&keyframes[first..], &graph.poses[first..], &graph.poses[newest]), 0.1);
        recent.retain(|surfel| surfel.at().length() < RANGE);
        for visit in visits {
            let expected = graph.poses[visit.middle].step_to(&graph.poses[newest]);
            let Some(found) = recognise(&recent, &visit, expected, keyframes, &graph.poses) else { continue };
            let edge = Edge { from: visit.middle, to: newest, step: found.pose, information: found.information };
            let edges =
                if found.pose.is_near(&expected, AGREES.0, AGREES.1) { vec![edge] } else { self.confirm(edge, graph) };
            let is_news = edges.iter().any(|edge| edge.chi_squared(&graph.poses) > 30.0);
            graph.edges.extend(edges);
            if is_news {
                graph.optimise(SETTLED);
            }
        }
    }

    /// The matches that agree with `edge`, once there are enough of them.
    fn confirm(&mut self, edge: Edge, graph: &PoseGraph) -> Vec<Edge> {
        let poses = &graph.poses;
        let robot = |by: &Edge| poses[by.from].then(&by.step).then(&poses[by.to].step_to(&poses[edge.to]));
        let agrees = |other: &Edge| robot(other).is_near(&robot(&edge), AGREES.0, AGREES.1);
        self.waiting.push(edge);
        let mut ends: Vec<_> = self.waiting.iter().filter(|other| agrees(other)).map(|other| other.to).collect();
        ends.dedup();
        if ends.len() < CONFIRMATIONS {
            return Vec::new();
        }
        self.waiting.drain(..).filter(agrees).collect()
    }
}

/// Where the `recent` surfels lie in an earlier visit, if they do.
fn recognise(
    recent: &[Surfel],
    visit: &Visit,
    expected: Frame,
    keyframes: &[Keyframe],
    poses: &[Frame],
) -> Option<Alignment> {
    let (origin, range) = (poses[visit.middle], visit.keyframes.clone());
    let (keyframes, poses) = (&keyframes[range.clone()], &poses[range]);
    let (surface, window) = (Surface::new(seen_together(keyframes, poses, &origin)), window(expected, visit.distance));
    let prior = Matrix::information(0.3, 0.1);
    let agrees = |found: &Alignment| found.pose.is_near(&expected, AGREES.0, AGREES.1);
    if window.reach < 1.5 {
        let found = surface.align(recent, expected, prior);
        if found.overlap > 0.6 && agrees(&found) {
            return Some(found);
        }
    }
    let places = |surfels: &[Surfel]| -> Vec<Vector> {
        surfels.iter().map(Surfel::at).filter(|at| at.length() < RANGE + window.reach).collect()
    };
    let scores = ScoreGrid::new(&places(surface.surfels()), SEARCH_CELL);
    let [only] = scores.search(&places(recent), window, 2, 0.35, 0.92)[..] else { return None };
    let found = Some(surface.align(recent, only, prior)).filter(|found| found.overlap > LEAST_OVERLAP)?;
    if agrees(&found) {
        return Some(found);
    }
    if found.information.position_eigenvalues()[0] < LEAST_INFORMATION {
        return None;
    }
    let mut canvas = Canvas::new(SEARCH_CELL);
    canvas.update(keyframes, &poses.iter().map(|pose| origin.step_to(pose)).collect::<Vec<_>>()).ok()?;
    let placed = recent.iter().map(|surfel| found.pose.outer(surfel.at()));
    let conflicts = placed.filter(|at| canvas.is_free(*at) && !surface.is_near(*at, 0.25)).count();
    (conflicts as f64 <= MOST_CONFLICT * found.overlap * recent.len() as f64).then_some(found)
}
