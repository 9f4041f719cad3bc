//! A real Raspberry Pi. Only `header` names rppal.

mod capture;
mod header;
mod sysfs;

pub(super) use header::Pi;
