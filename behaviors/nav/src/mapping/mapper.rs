//! Builds a map from one observation after another.

use super::canvas::{Canvas, TooLarge};
use super::keyframe::{Keyframe, seen_together};
use super::loops::LoopCloser;
use super::tracker::{Tracker, odometry_deviations};
use crate::matching::{Alignment, surfels};
use crate::matrix::Matrix;
use crate::observation::{MAX_STEP, Observation};
use crate::plane::Frame;
use crate::pose_graph::{Edge, PoseGraph};

/// The most keyframes in a map.
pub(crate) const MAX_KEYFRAMES: usize = 20_000;
/// A scan becomes a keyframe once the robot has moved by so many metres or radians.
const KEYFRAME_STEP: (f64, f64) = (0.35, 0.35);
/// A scan is matched with so many of the last keyframes.
const TRACKED: usize = 20;
/// Loops are looked for at every so many keyframes.
const LOOP_INTERVAL: usize = 2;
/// Past so many standard deviations an edge is an outlier.
const OUTLIER: f64 = 3.0;

/// Where a scan was taken. It moves with its keyframe when a loop is closed.
#[derive(Clone, Copy, Debug)]
pub(crate) struct Anchor {
    keyframe: usize,
    step: Frame,
}

/// The map has [`MAX_KEYFRAMES`].
#[derive(Clone, Copy, Debug, PartialEq, thiserror::Error)]
#[error("the map is full, with {MAX_KEYFRAMES} keyframes")]
pub(crate) struct Full;

/// About how many keyframes a robot needs that passes through these poses.
pub(super) fn keyframes_for(poses: impl Iterator<Item = Frame>) -> usize {
    let mut last: Option<Frame> = None;
    let is_new = |pose: &Frame| {
        let is_new = last.is_none_or(|last| !last.is_near(pose, KEYFRAME_STEP.0, KEYFRAME_STEP.1));
        last = if is_new { Some(*pose) } else { last };
        is_new
    };
    poses.filter(is_new).count()
}

#[derive(Clone, Debug)]
pub(crate) struct Mapper {
    start: Frame,
    keyframes: Vec<Keyframe>,
    graph: PoseGraph,
    tracker: Tracker,
    /// `None` leaves loops open.
    closer: Option<LoopCloser>,
    /// That of the last observation.
    odometry: Option<Frame>,
    jumps: u64,
}

impl Mapper {
    /// A mapper whose first scan is taken at `start`.
    pub(crate) fn new(start: Frame, closes_loops: bool) -> Self {
        let (graph, closer) = (PoseGraph::new(OUTLIER), closes_loops.then(LoopCloser::default));
        Self {
            start,
            keyframes: Vec::new(),
            graph,
            tracker: Tracker::new(Vec::new()),
            closer,
            odometry: None,
            jumps: 0,
        }
    }

    pub(crate) fn add(&mut self, observation: &Observation) -> Result<Anchor, Full> {
        if self.keyframes.len() >= MAX_KEYFRAMES {
            return Err(Full);
        }
        let scan = surfels(&observation.points, observation.sensor);
        let keyframe = |scan: Vec<_>| Keyframe { sensor: observation.sensor, surfels: scan.into() };
        let Some(before) = self.odometry.replace(observation.odometry) else {
            return Ok(self.keep(keyframe(scan), self.start));
        };
        let mut step = before.step_to(&observation.odometry);
        if step.at.length() > MAX_STEP {
            (step, self.jumps) = (Frame::ORIGIN, self.jumps + 1);
        }
        let Alignment { pose: step, information, overlap } = self.tracker.follow(&step, &scan);
        let last = self.keyframes.len() - 1;
        let has_moved = |share: f64| !step.is_near(&Frame::ORIGIN, KEYFRAME_STEP.0 * share, KEYFRAME_STEP.1 * share);
        // A lidar that is still spinning up sees little at first.
        let sees_more = scan.len() > 2 * self.keyframes[last].surfels.len() + 10;
        if !(has_moved(1.0) || overlap < 0.6 && (has_moved(0.3) || sees_more)) {
            return Ok(Anchor { keyframe: last, step });
        }
        let (position, heading) = odometry_deviations(&step);
        let information = information + Matrix::information(position, heading);
        self.graph.edges.push(Edge { from: last, to: last + 1, step, information });
        Ok(self.keep(keyframe(scan), self.graph.poses[last].then(&step)))
    }

    fn keep(&mut self, keyframe: Keyframe, pose: Frame) -> Anchor {
        let newest = self.keyframes.len();
        self.keyframes.push(keyframe);
        self.graph.poses.push(pose);
        if let Some(closer) = self.closer.as_mut().filter(|_| newest.is_multiple_of(LOOP_INTERVAL)) {
            closer.close(&self.keyframes, &mut self.graph);
        }
        let (first, poses) = (self.keyframes.len().saturating_sub(TRACKED), &self.graph.poses);
        self.tracker = Tracker::new(seen_together(&self.keyframes[first..], &poses[first..], &poses[newest]));
        Anchor { keyframe: newest, step: Frame::ORIGIN }
    }

    /// Settles the poses after the last observation.
    pub(crate) fn finish(&mut self) {
        self.graph.optimise(1e-3);
    }

    /// In the map's frame, as it is known now.
    pub(crate) fn pose(&self, anchor: &Anchor) -> Frame {
        self.graph.poses[anchor.keyframe].then(&anchor.step)
    }

    pub(crate) fn keyframes(&self) -> usize {
        self.keyframes.len()
    }

    /// How many edges tie a keyframe to an earlier visit.
    pub(crate) fn loops(&self) -> usize {
        self.graph.edges.len() - self.keyframes.len().saturating_sub(1)
    }

    /// How often the odometry jumped, and was taken to have been reset.
    pub(crate) fn jumps(&self) -> u64 {
        self.jumps
    }

    pub(super) fn draw(&self, canvas: &mut Canvas) -> Result<(), TooLarge> {
        canvas.update(&self.keyframes, &self.graph.poses)
    }
}
