//! The boards that drivers run on: a Raspberry Pi, and an emulated one that is wired to a world.

pub(crate) mod emulated;
mod fault;
pub(crate) mod hal;
#[cfg(target_os = "linux")]
mod pi;
mod pin;
pub(crate) mod pixels;

use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

pub(crate) use fault::Fault;
pub(crate) use pin::Pin;

/// The board that this program runs on, if the system is one that a Pi can have.
pub(crate) fn real() -> Option<Arc<dyn hal::Board>> {
    #[cfg(target_os = "linux")]
    return Some(Arc::new(pi::Pi));
    #[cfg(not(target_os = "linux"))]
    None
}

/// Locks a mutex, also after a panic: motors must still be stopped then.
pub(crate) fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}
