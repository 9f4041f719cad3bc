//! A real Raspberry Pi. Only `header` names rppal.

mod capture;
mod claim;
mod edges;
mod header;
mod pwm;
mod rpicam;
mod sysfs;

pub(super) use header::Pi;
