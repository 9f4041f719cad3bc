//! Drivers: the nodes that touch hardware. Each runs on a Pi and on the emulated board alike.

pub mod base;
pub mod camera;
pub mod curve;
pub mod dht11;
pub mod encoders;
pub mod hc_sr04;
mod images;
mod link;
pub mod mcp3008;
pub mod motors;
pub mod power;
mod sensor;
pub mod servo;
pub mod switches;

use ethogram_middleware::Registry;
use sensor::Polled;
pub use sensor::period;

/// Adds the `driver.*` kinds.
pub fn register(registry: &mut Registry) {
    registry.add::<motors::Motors<false>>().add::<motors::Motors<true>>().add::<servo::Servo>();
    registry.add::<Polled<hc_sr04::Sonars>>().add::<Polled<switches::Row>>().add::<Polled<encoders::Encoders>>();
    registry.add::<Polled<dht11::Dht11>>().add::<Polled<power::Monitor>>().add::<Polled<mcp3008::Mcp3008>>();
    registry.add::<Polled<camera::Video>>().add::<images::Images>();
}
