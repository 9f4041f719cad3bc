//! The scans that a map is made of.

use std::sync::Arc;

use crate::matching::{Surfel, merge};
use crate::plane::{Frame, Vector};

/// Surfels of several scans are merged within so many metres.
const MERGE_RADIUS: f64 = 0.07;

/// A scan that is kept, in the robot's frame.
#[derive(Clone, Debug)]
pub(super) struct Keyframe {
    pub sensor: Vector,
    pub surfels: Arc<[Surfel]>,
}

/// What some keyframes at their `poses` see together, in the frame `origin`.
pub(super) fn seen_together(keyframes: &[Keyframe], poses: &[Frame], origin: &Frame) -> Vec<Surfel> {
    let placed = keyframes.iter().zip(poses).flat_map(|(keyframe, pose)| {
        let frame = origin.step_to(pose);
        keyframe.surfels.iter().map(move |surfel| surfel.placed(&frame))
    });
    merge(&placed.collect::<Vec<_>>(), MERGE_RADIUS)
}
