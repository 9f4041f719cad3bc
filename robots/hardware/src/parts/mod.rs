//! The parts that are plugged into the emulated board. Each is a node that stands between one
//! driver's pins and a world's messages, and behaves as the real part's data sheet says.

mod camera;
mod converters;
mod dht11;
mod encoders;
mod gamepad;
mod gps;
mod hc_sr04;
mod imus;
mod ina219;
mod lidars;
mod lookup;
mod motors;
mod output;
mod part;
mod pca9685;
mod power;
mod registers;
mod servo;
mod switches;
mod vl53l0x;

use ethogram_core::Registry;
pub use part::{Emulated, Part, Pins};

/// Adds the `emulated.*` kinds.
pub(crate) fn register(registry: &mut Registry) {
    registry.add::<motors::Motors>().add::<servo::Servo>().add::<hc_sr04::Sonars>().add::<switches::SwitchRow>();
    registry.add::<encoders::Encoders>().add::<dht11::Dht11>().add::<camera::Camera>().add::<gamepad::Gamepad>();
    registry.add::<Emulated<pca9685::Pca9685>>().add::<Emulated<output::Load>>().add::<Emulated<gps::Gps>>();
    registry.add::<Emulated<converters::Mcp3008>>().add::<Emulated<converters::Ads1115>>();
    registry.add::<Emulated<lidars::Ld19>>().add::<Emulated<lidars::Rplidar>>().add::<Emulated<vl53l0x::Vl53l0x>>();
    registry.add::<Emulated<imus::Mpu6050>>().add::<Emulated<imus::Bno055>>();
    registry.add::<Emulated<power::Arduino>>().add::<Emulated<ina219::Ina219>>();
}
