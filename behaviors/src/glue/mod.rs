//! Simple glue.

use ethogram_middleware::Registry;

pub(crate) fn register(_registry: &mut Registry) {}
