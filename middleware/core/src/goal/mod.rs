//! Goals: work that one node asks of another, with progress, cancellation and an outcome.
//!
//! A node [offers](crate::Setup::offer) a long goal, or [serves](crate::Setup::serve) a request with a reply. Another
//! declares a [caller](crate::Setup::caller), and its graph connects the two with `calls.NAME = "NODE.GOAL"`. Over any
//! link, a goal starts at most once, and a call gets exactly one outcome. `docs/goals.md` has an example.
//!
//! Requests, progress and results pass through JSON, so their numbers must be finite.

mod caller;
mod offer;

pub use caller::{Call, Caller, CallerSetup, Update};
pub use offer::{Goal, OfferSetup, Types, WhenBusy, WithoutCaller};

pub use crate::link::goal::State;
