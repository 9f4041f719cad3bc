//! A real Raspberry Pi. Only `header` and `buses` name rppal.

mod buses;
mod capture;
mod claim;
mod edges;
mod gamepad;
mod header;
mod pwm;
mod rpicam;
mod sysfs;

pub(super) use header::Pi;
