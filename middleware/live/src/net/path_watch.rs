//! Notices that the network to a listener is back, while Zenoh still waits on an attempt from before.
//!
//! A far link needs a handshake's timeout to be long. But the kernel repeats an unanswered request to connect ever more
//! seldom, so such an attempt may go on for many seconds after an outage. While a link is missing, this makes short
//! attempts of its own.

use std::io::ErrorKind;
use std::sync::{Arc, OnceLock, Weak};
use std::time::Duration;

use ethogram_core::message::Nanos;
use ethogram_observe::clock::now;

use super::config::Settings;
use super::dial::{address_of, round_trip};

/// How long each attempt takes at most. A farther listener never answers one, and is left to Zenoh.
const ATTEMPT: Duration = Duration::from_millis(400);
/// How long a link may be missing before the attempts begin, and how long Zenoh gets after one has been answered.
const GRACE: Nanos = 300_000_000;
/// A handshake with TLS takes this many round trips.
const HANDSHAKE: Nanos = 4;

pub(super) struct PathWatch {
    pub is_client: bool,
    /// How many endpoints are dialled, and the `HOST:PORT` of those on a network.
    endpoints: usize,
    addresses: Vec<String>,
    missing_since: Option<Nanos>,
    /// Set to the time by which Zenoh should have its link. The attempts end when this is dropped.
    due: Option<Arc<OnceLock<Nanos>>>,
}

impl PathWatch {
    /// Only a client gains by a new session. A peer's sockets are not free until the old attempt has ended.
    pub(super) fn new(settings: &Settings) -> Self {
        let (endpoints, is_client) = (settings.endpoints("connect"), settings.is_client());
        let over_tcp = endpoints.iter().filter(|it| is_client && (it.starts_with("tcp/") || it.starts_with("tls/")));
        let addresses = over_tcp.filter_map(|endpoint| address_of(endpoint)).collect();
        Self { is_client, endpoints: endpoints.len(), addresses, missing_since: None, due: None }
    }

    pub(super) fn dials(&self) -> bool {
        self.endpoints > 0
    }

    /// Takes how many links there are. Returns whether to open a new session.
    pub(super) fn is_back(&mut self, now: Nanos, links: usize) -> bool {
        let is_back = self.due.as_ref().and_then(|due| due.get()).is_some_and(|due| now >= *due);
        if links > 0 || is_back {
            (self.missing_since, self.due) = (None, None);
        } else if now - *self.missing_since.get_or_insert(now) >= GRACE && self.due.is_none() {
            let due = Arc::downgrade(self.due.insert(Arc::default()));
            for address in self.addresses.clone() {
                let due = due.clone();
                let _ = std::thread::Builder::new().name("path watch".into()).spawn(move || watch(&address, &due));
            }
        }
        is_back && links == 0
    }
}

/// Tries until the listener accepts. It is news only if an attempt before that had no answer at all.
fn watch(address: &str, due: &Weak<OnceLock<Nanos>>) {
    let mut was_silent = false;
    while due.strong_count() > 0 {
        let began = now();
        let outcome = round_trip(address, ATTEMPT).map_err(|error| error.kind());
        let (took, is_accepted) = (now() - began, outcome.is_ok());
        if was_silent && (is_accepted || outcome == Err(ErrorKind::ConnectionRefused)) {
            let _ = due.upgrade().map(|due| due.set(now() + GRACE + HANDSHAKE * took));
            return;
        }
        if is_accepted {
            return;
        }
        was_silent |= outcome == Err(ErrorKind::TimedOut);
        std::thread::sleep(ATTEMPT.saturating_sub(Duration::from_nanos(took)));
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::control::Links;

    #[test]
    fn endpoints_that_a_file_gives_for_each_mode_are_watched() {
        let file = tempfile::Builder::new().suffix(".json5").tempfile().unwrap();
        let text = "{ mode: 'client', connect: { endpoints: { client: ['tcp/127.0.0.1:7447'] } } }";
        std::fs::write(&file, text).unwrap();
        let links = Links { zenoh_config: Some(file.path().into()), ..Links::default() };
        let watch = PathWatch::new(&Settings::for_tool(&links).unwrap());
        assert!(watch.dials() && watch.addresses == ["127.0.0.1:7447"]);
    }
}
