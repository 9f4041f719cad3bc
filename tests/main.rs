//! Tests that cross crates.

mod factory;
mod hardware;
mod monitor;
mod movers;
mod rover;
mod rules;
mod sweeper;
