//! The sweeper beside its paper.

use ethogram_middleware::program::Failure;

use super::{Lab, Row};

pub(super) const PAPER: &str = "Authors, *Title*.";

pub(super) fn rows(_lab: &Lab) -> Result<Vec<Row>, Failure> {
    Ok(Vec::new())
}
