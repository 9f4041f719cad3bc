//! Drivers: the nodes that touch hardware. Each runs on a Pi and on the emulated board alike.

mod ads1115;
pub(crate) mod analogue;
pub(crate) mod base;
mod bno055;
pub(crate) mod camera;
pub(crate) mod curve;
pub(crate) mod dht11;
pub(crate) mod encoders;
pub(crate) mod gamepad;
pub(crate) mod gauge;
pub(crate) mod gps;
mod gyro_bias;
pub(crate) mod hc_sr04;
pub(crate) mod i2c_scan;
mod images;
pub(crate) mod imu;
pub(crate) mod ina219;
pub(crate) mod lidar;
mod lines;
mod link;
pub(crate) mod mcp3008;
pub(crate) mod motors;
mod mpu6050;
pub(crate) mod output;
pub(crate) mod pca9685;
mod power;
mod sensor;
pub(crate) mod servo;
pub(crate) mod switches;
mod vl53l0x;
pub mod wiring;

use ethogram_core::Registry;
use lidar::Lidar;
pub use link::BoardLink;
pub(crate) use sensor::period;
pub use sensor::{Polled, Sensor};

/// Adds the `driver.*` kinds.
pub(crate) fn register(registry: &mut Registry) {
    registry.add::<motors::Motors<false>>().add::<motors::Motors<true>>().add::<servo::Servo>();
    registry.add::<pca9685::Pca9685>().add::<output::PinOutput>();
    registry.add::<Polled<hc_sr04::Sonars>>().add::<Polled<switches::SwitchRow>>().add::<Polled<encoders::Encoders>>();
    registry.add::<Polled<dht11::Dht11>>().add::<Polled<power::PowerMonitor>>().add::<Polled<mcp3008::Mcp3008>>();
    registry.add::<Polled<Lidar<lidar::Ld19>>>().add::<Polled<Lidar<lidar::Rplidar>>>().add::<Polled<gps::Gps>>();
    registry.add::<Polled<mpu6050::Mpu6050>>().add::<Polled<bno055::Bno055>>().add::<Polled<vl53l0x::Vl53l0x>>();
    registry.add::<Polled<ina219::Ina219>>().add::<Polled<ads1115::Ads1115>>().add::<Polled<gamepad::Gamepad>>();
    registry.add::<Polled<camera::CameraSensor>>().add::<images::Images>();
    registry.surveys.insert("I2C bus", i2c_scan::scan);
}
