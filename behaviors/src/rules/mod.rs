//! A rule engine that runs CLIPS programs, and fires their rules in the order that CLIPS 6.4 does.
//!
//! A [`Program`] is compiled once. Each [`Engine`] made from it has its own facts and agenda.
//!
//! ```
//! use ethogram_behaviors::rules::{Engine, Limits, Program};
//! use ethogram_core::files::Source;
//!
//! let text = "(deffacts start (puck S0)) (defrule carry (puck ?p) => (println \"carrying \" ?p))";
//! let program = Program::compile(&[Source::new("carry.clp", text)])?;
//! let mut printed = String::new();
//! Engine::new(program.into(), Limits::REACTION).start(&mut printed)?;
//! assert_eq!(printed, "carrying S0\n");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod compile;
mod engine;
mod expression;
mod fact;
mod functions;
mod goals;
mod json;
mod modules;
mod network;
mod node;
mod program;
mod runtime;
mod syntax;
mod value;

pub use engine::{Engine, Firing, Host, Limits, Strategy, Watch};
use ethogram_core::Registry;
pub use fact::Fact;
pub use program::Program;
pub use value::{Text, Value};

pub(crate) fn register(registry: &mut Registry) {
    registry.add::<node::Rules>();
}
