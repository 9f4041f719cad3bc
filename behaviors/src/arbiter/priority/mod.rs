//! Arbiters that let one behaviour drive at a time: by rank, by turns, or not at all.

mod alternator;
mod layers;
mod lock;
mod subsumption;

pub use alternator::Phase;
pub use layers::RELEASE;
pub use lock::Lock;

use ethogram_core::{Context, Registry};

use crate::messages::Drive;

pub(crate) fn register(registry: &mut Registry) {
    registry.add::<alternator::Alternator>().add::<lock::LockGate>().add::<subsumption::Subsumption>();
    registry.add_message::<Lock>();
}

/// The command being handled, less the time that it spent on the way: passing it on must not prolong it.
#[inline]
fn aged(command: Drive, ctx: &Context) -> Drive {
    let safe = if command.is_finite() { command } else { Drive::STOP };
    safe.lasting(command.lifetime.saturating_sub(ctx.now().saturating_sub(ctx.sent_at())))
}
