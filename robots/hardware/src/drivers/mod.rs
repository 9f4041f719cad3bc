//! Drivers: the nodes that touch hardware. Each runs on a Pi and on the emulated board alike.

pub(crate) mod base;
pub(crate) mod camera;
pub(crate) mod curve;
pub(crate) mod dht11;
pub(crate) mod encoders;
pub(crate) mod hc_sr04;
mod images;
mod link;
pub(crate) mod mcp3008;
pub(crate) mod motors;
pub(crate) mod power;
mod sensor;
pub(crate) mod servo;
pub(crate) mod switches;

use ethogram_core::Registry;
use sensor::Polled;
pub(crate) use sensor::period;

/// Adds the `driver.*` kinds.
pub(crate) fn register(registry: &mut Registry) {
    registry.add::<motors::Motors<false>>().add::<motors::Motors<true>>().add::<servo::Servo>();
    registry.add::<Polled<hc_sr04::Sonars>>().add::<Polled<switches::SwitchRow>>().add::<Polled<encoders::Encoders>>();
    registry.add::<Polled<dht11::Dht11>>().add::<Polled<power::PowerMonitor>>().add::<Polled<mcp3008::Mcp3008>>();
    registry.add::<Polled<camera::CameraSensor>>().add::<images::Images>();
}
