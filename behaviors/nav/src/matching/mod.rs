//! Scan matching: finds the pose at which one set of points lies on another.
//!
//! [`ScoreGrid`] searches a wide window coarsely, and [`Surface`] aligns exactly from a pose that is nearly right.

mod kd_tree;
mod search;
mod surface;
mod surfel;

pub(crate) use search::{ScoreGrid, Window};
pub(crate) use surface::{Alignment, Surface};
pub(crate) use surfel::{Surfel, merge, surfels};
