//! Fuzzy control: systems that are declared in TOML, checked whole, and evaluated by fuzzy-logic_rs.
//!
//! ```
//! use ethogram_behaviors::fuzzy::System;
//! use ethogram_core::files::Source;
//!
//! let fan = System::read(&Source::new("fan.toml", r#"
//!     rules = [{ all.heat = "low", then.fan = "off" }, { all.heat = "high", then.fan = "on" }]
//!     inputs.heat = { range = [20, 30], sets = { low = [20, 20, 30], high = [20, 30, 30] } }
//!     outputs.fan = { range = [0, 1], sets = { off = 0, on = 1 } }
//! "#))?;
//! assert_eq!(fan.evaluate(&[27.5]), [Some(0.75)]);
//! # Ok::<(), ethogram_core::files::Diagnostics>(())
//! ```

mod declaration;
mod node;
mod system;
#[cfg(test)]
mod tests;

pub use system::System;

use ethogram_core::Registry;

pub(crate) fn register(registry: &mut Registry) {
    registry.add::<node::Controller>();
}
