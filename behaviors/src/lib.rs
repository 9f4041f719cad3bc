//! The parts that behaviour-based robots are made of: arbiters, automata, rules, fuzzy control,
//! dynamics, forecasting and vision. Nothing here knows a pin or a simulator.

pub mod arbiter;
pub mod automaton;
mod bindings;
mod control;
pub mod dynamics;
mod expression;
pub mod forecast;
pub mod fuzzy;
pub mod geometry;
mod glue;
#[doc(hidden)]
pub mod local_frame;
pub mod messages;
#[doc(hidden)]
pub mod ros_map;
pub mod rules;
mod safety;
pub mod team;
#[doc(hidden)]
pub mod tree;
pub mod vision;

use ethogram_core::Registry;

/// Adds every node kind and message type of this crate.
pub fn register(registry: &mut Registry) {
    arbiter::register(registry);
    automaton::register(registry);
    control::register(registry);
    dynamics::register(registry);
    forecast::register(registry);
    fuzzy::register(registry);
    glue::register(registry);
    messages::register(registry);
    rules::register(registry);
    registry.add::<safety::Stop>();
    tree::register(registry);
    vision::register(registry);
}
