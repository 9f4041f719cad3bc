//! Nested finite-state automata, declared in TOML. A state runs a behaviour or a whole machine, and
//! ends in success, failure or timeout. `docs/automata.md` describes the file.
//!
//! The node `automaton.machine` takes its facts and behaviours from the file too. To write them in
//! Rust, implement [`Skills`] and register [`Automaton`] of it:
//!
//! ```
//! use ethogram_behaviors::automaton::{Automaton, Behaviour, Outcome, Param, Repertoire, Skills};
//! use ethogram_core::{Context, Registry, Setup};
//!
//! struct Gripper { force: f64 }
//! struct Squeeze { to: f64 }
//!
//! impl Behaviour<Gripper> for Squeeze {
//!     fn step(&mut self, gripper: &mut Gripper, _: &mut Context) -> Option<Outcome> {
//!         gripper.force += 1.0;
//!         (gripper.force >= self.to).then_some(Outcome::Success)
//!     }
//! }
//!
//! impl Skills for Gripper {
//!     const KIND: &str = "demo.gripper";
//!     const ABOUT: &str = "Runs machines on a gripper.";
//!
//!     fn build(_: &mut Setup<Automaton<Self>>, words: &mut Repertoire<Self>) -> Option<Self> {
//!         words.fact("force", |gripper| gripper.force);
//!         words.behaviour("squeeze", &[Param::new("to", 5.0)], |args| Squeeze { to: args.get("to") })
//!             .ends(&[Outcome::Success]);
//!         Some(Self { force: 0.0 })
//!     }
//! }
//!
//! Registry::new().add::<Automaton<Gripper>>();
//! ```

mod cause;
mod compile;
mod diagram;
mod file;
mod flow;
mod frame;
mod history;
mod machine;
mod node;
mod runner;
mod skills;
mod step_host;
pub(crate) mod team;
#[cfg(test)]
mod tests;
mod toml_skills;

pub use crate::bindings::{Args, Outcome, Param, Signature};
pub use crate::expression::{Kind, Term, Typed};
pub use node::{Automaton, Call, Done};
pub use skills::{Behaviour, Repertoire, Skills};

use ethogram_core::Registry;

pub(crate) fn register(registry: &mut Registry) {
    registry.add::<Automaton<toml_skills::TomlSkills>>();
}
