//! Arbitration by fixed order: subsumption, alternation and the lock.

use ethogram_middleware::Registry;

pub(crate) fn register(_registry: &mut Registry) {}
