//! Five reference robots, one for each paper, with the 2D world and the Raspberry Pi drivers that they run on.

mod factory;
mod monitor;
mod movers;
mod rover;
mod sweeper;

#[doc(inline)]
pub use ethogram_hardware as hardware;
use ethogram_middleware::{Program, Registry};
#[doc(inline)]
pub use ethogram_world as world;
#[doc(inline)]
pub use ethogram_world::camera;

/// Every node kind and built-in graph of Ethogram.
pub fn registry() -> Registry {
    let mut registry = Registry::new();
    registry.embed(include!(concat!(env!("OUT_DIR"), "/configs.rs")));
    ethogram_behaviors::register(&mut registry);
    ethogram_hardware::register(&mut registry);
    ethogram_nav::register(&mut registry);
    ethogram_python::register(&mut registry);
    ethogram_ros2::register(&mut registry);
    ethogram_world::register(&mut registry);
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
