//! The parts that are plugged into the emulated board. Each is a node that stands between one
//! driver's pins and a world's messages, and behaves as the real part's data sheet says.

mod camera;
mod dht11;
mod encoders;
mod hc_sr04;
mod lookup;
mod mcp3008;
mod motors;
mod power;
mod servo;
mod switches;

use ethogram_core::Registry;

/// Adds the `emulated.*` kinds.
pub(crate) fn register(registry: &mut Registry) {
    registry.add::<motors::Motors>().add::<servo::Servo>().add::<hc_sr04::Sonars>().add::<switches::SwitchRow>();
    registry.add::<encoders::Encoders>().add::<dht11::Dht11>().add::<power::Arduino>();
    registry.add::<mcp3008::Mcp3008>().add::<camera::Camera>();
}
