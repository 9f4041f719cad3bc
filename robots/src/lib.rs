//! The 2D world, the Raspberry Pi drivers, and five reference robots, one for each paper.

mod board;
pub mod camera;
mod drivers;
mod factory;
mod monitor;
mod movers;
mod rover;
mod sweeper;
pub mod world;

use ethogram_middleware::{Program, Registry};

/// Every node kind and built-in graph of Ethogram.
pub fn registry() -> Registry {
    let mut registry = Registry::new();
    registry.embed(include!(concat!(env!("OUT_DIR"), "/configs.rs")));
    ethogram_behaviors::register(&mut registry);
    board::register(&mut registry);
    drivers::register(&mut registry);
    factory::register(&mut registry);
    monitor::register(&mut registry);
    movers::register(&mut registry);
    rover::register(&mut registry);
    sweeper::register(&mut registry);
    registry
}

/// A program of this name that knows all of [`registry`].
pub fn program(name: &'static str) -> Program {
    Program::new(name, registry())
}
