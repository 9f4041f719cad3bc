//! How fast the rover is.

use ethogram_middleware::program::Failure;

use super::{Bench, Row};

pub(super) fn rows(_bench: &Bench) -> Result<Vec<Row>, Failure> {
    Ok(Vec::new())
}
