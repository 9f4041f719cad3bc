//! Turns Ctrl-C, SIGTERM and SIGHUP into an orderly stop.

use std::sync::mpsc::Sender;

use ethogram_core::files::Diagnostic;
use signal_hook::consts::{SIGHUP, SIGINT, SIGTERM};
use signal_hook::iterator::{Handle, Signals};

use crate::control::Event;

/// Listens until it is dropped.
pub(super) struct Listener(Handle);

/// A second signal does not cut the stop short: it is bounded anyway, and motors are being stopped in it.
pub(super) fn listen(events: Sender<Event>) -> Result<Listener, Diagnostic> {
    let refused = |error| Diagnostic::new(format!("cannot listen for signals: {error}"));
    let mut signals = Signals::new([SIGINT, SIGTERM, SIGHUP]).map_err(refused)?;
    let listener = Listener(signals.handle());
    let forward = move || signals.forever().for_each(|_| _ = events.send(Event::Stop));
    std::thread::Builder::new().name("signals".into()).spawn(forward).map_err(refused)?;
    Ok(listener)
}

impl Drop for Listener {
    fn drop(&mut self) {
        self.0.close();
    }
}
