//! Ethogram's middleware.

mod blob;
pub mod config;
pub mod files;
mod random;
mod registry;
pub mod units;

pub use blob::Blob;
pub use random::Rng;
pub use registry::Registry;

/// Locks a mutex, also one that a panicking node left poisoned: what it guards here stays valid.
pub(crate) fn lock<T>(mutex: &std::sync::Mutex<T>) -> std::sync::MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(std::sync::PoisonError::into_inner)
}

/// Writes a line to stderr. Unlike `eprintln!`, it does not panic once the terminal is gone.
pub(crate) fn log(line: std::fmt::Arguments<'_>) {
    use std::io::Write;
    let _ = std::io::stderr().write_all(format!("{line}\n").as_bytes());
}
