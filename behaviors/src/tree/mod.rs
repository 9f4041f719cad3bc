//! Behaviour trees, in the XML of BehaviorTree.CPP 4. `docs/trees.md` describes them.
//!
//! A [`TreeFile`] is checked against a [`Palette`] of leaves, and becomes a [`Tree`]. A [`Run`] of that is ticked with
//! the time and the [`Leaves`], and does no I/O.

mod blackboard;
mod check;
mod definition;
mod diagram;
mod expand;
mod file;
mod limits;
mod model;
mod node;
mod run;
mod script;
mod stand_in;
mod standard;
#[cfg(test)]
mod tests;
mod value;
mod xml;

pub use check::Palette;
pub use expand::Tree;
pub use file::TreeFile;
pub use model::{Model, groot_model};
pub use node::BindingsFile;
pub use run::{Leaf, Leaves, Run};
pub use stand_in::{StandIn, StandIns};
pub use value::Status;

use ethogram_core::Registry;
use ethogram_core::files::{Diagnostic, Place};

pub(crate) fn register(registry: &mut Registry) {
    registry.add::<node::TreeRunner>();
}

/// The error of a tick, on one line.
pub fn describe(error: &Diagnostic) -> String {
    error.place().map_or_else(|| error.message().to_owned(), |place| format!("{}: {}", locate(place), error.message()))
}

/// A place without its file's folder. A reason is a message, which must be the same wherever the files are.
fn locate(place: &Place) -> String {
    format!("{}:{}", place.source().file().name().rsplit(['/', ':']).next().unwrap_or_default(), place.line())
}
