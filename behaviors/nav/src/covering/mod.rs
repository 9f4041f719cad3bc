//! Covering an area, as a vacuum or a mower does, on a map that may still be growing.

mod contours;
mod job;
mod node;
mod strokes;

pub(crate) use self::node::CoverageNode;
