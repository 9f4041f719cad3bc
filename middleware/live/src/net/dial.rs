//! Opens a tool's session, and waits for the handshake as long as the link's round trip calls for.
//!
//! With TLS a handshake takes four round trips, so 8 s on a slow link. One timeout of that length would also be the wait
//! for a robot that is switched off. So the deadline is short, and moves out once the other machine has answered.

use std::io;
use std::net::{TcpStream, ToSocketAddrs};
use std::sync::mpsc;
use std::time::{Duration, Instant};

use ethogram_core::files::Diagnostic;
use zenoh::config::EndPoint;
use zenoh::{Session, Wait};

use super::config::Settings;

/// A handshake that ends within this time is not worth a second connection to measure the round trip.
const MEASURE_AFTER: Duration = Duration::from_millis(250);
/// How long a machine gets to answer at all, and a process gets for its own part of the handshake.
const TIMEOUT: Duration = Duration::from_secs(3);
/// What is left of a handshake once the first round trip is over, with room for a lost packet or two.
const ROUND_TRIPS: u32 = 6;
/// The least wait once a connection is accepted. A tunnel accepts at once, however slow the link behind it is.
const THROUGH_TUNNEL: Duration = Duration::from_secs(10);

/// One endpoint, with the configuration that leads a tool to it.
pub(super) struct Route {
    endpoint: String,
    config: zenoh::Config,
    least_wait: Duration,
}

/// Why there is no session.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum DialError {
    /// The connection or the handshake failed.
    Failed,
    TimedOut,
}

enum Progress {
    Opened(Option<Session>),
    RoundTrip(Duration),
}

impl Route {
    pub(super) fn new(settings: &Settings, endpoint: &str) -> Result<Self, Diagnostic> {
        let config = settings.clone().only_to(endpoint).zenoh()?;
        Ok(Self { endpoint: endpoint.to_owned(), config, least_wait: THROUGH_TUNNEL })
    }

    /// Goes by the measured round trip alone, and so gives up a frozen process sooner.
    pub(super) fn without_tunnel(self) -> Self {
        Self { least_wait: Duration::ZERO, ..self }
    }

    /// `HOST:PORT`, or `None` for a Unix socket.
    pub(super) fn address(&self) -> Option<String> {
        address_of(&self.endpoint)
    }

    /// Tries once. A handshake that is given up cannot be cancelled: it ends on its own thread, and is closed there.
    pub(super) fn dial(&self) -> Result<Session, DialError> {
        let (sender, progress) = mpsc::channel();
        let (config, opened) = (self.config.clone(), sender.clone());
        let open = move || _ = opened.send(Progress::Opened(zenoh::open(config).wait().ok()));
        std::thread::Builder::new().spawn(open).map_err(|_| DialError::Failed)?;
        let mut next = progress.recv_timeout(MEASURE_AFTER);
        if next.is_err() {
            if let Some(address) = self.address() {
                let measure =
                    move || round_trip(&address, TIMEOUT).map(|time| _ = sender.send(Progress::RoundTrip(time)));
                let _ = std::thread::Builder::new().spawn(measure);
            }
            next = progress.recv_timeout(TIMEOUT);
        }
        loop {
            next = match next.map_err(|_| DialError::TimedOut)? {
                Progress::Opened(session) => return session.ok_or(DialError::Failed),
                Progress::RoundTrip(time) => progress.recv_timeout(self.least_wait.max(TIMEOUT + ROUND_TRIPS * time)),
            };
        }
    }

    /// Whether the machine at the other end answers, be it with a refusal.
    pub(super) fn is_reachable(&self) -> bool {
        let answers = |error: io::Error| error.kind() == io::ErrorKind::ConnectionRefused;
        self.address().is_none_or(|address| round_trip(&address, TIMEOUT).map_or_else(answers, |_| true))
    }
}

/// An endpoint's `HOST:PORT`, or `None` for a Unix socket.
pub(super) fn address_of(endpoint: &str) -> Option<String> {
    let endpoint = endpoint.parse::<EndPoint>().ok()?;
    (endpoint.protocol().as_str() != "unixsock-stream").then(|| endpoint.address().as_str().to_owned())
}

/// How long a TCP connection takes to open. The kernel answers it even for a frozen process.
pub(super) fn round_trip(address: &str, timeout: Duration) -> io::Result<Duration> {
    let mut failure = io::Error::from(io::ErrorKind::NotFound);
    for address in address.to_socket_addrs()? {
        let began = Instant::now();
        match TcpStream::connect_timeout(&address, timeout) {
            Ok(_) => return Ok(began.elapsed()),
            Err(_) if failure.kind() == io::ErrorKind::ConnectionRefused => {}
            Err(error) => failure = error,
        }
    }
    Err(failure)
}

#[cfg(test)]
mod tests {
    use std::net::TcpListener;

    use super::*;
    use crate::control::Links;

    #[test]
    fn a_listener_that_never_speaks_is_told_from_a_closed_port() {
        let listener = TcpListener::bind("127.0.0.1:0").unwrap();
        let endpoint = format!("tcp/{}", listener.local_addr().unwrap());
        let route = Route::new(&Settings::for_tool(&Links::default()).unwrap(), &endpoint).unwrap().without_tunnel();
        assert_eq!(route.dial().err(), Some(DialError::TimedOut));
        drop(listener);
        assert_eq!(route.dial().err(), Some(DialError::Failed));
        assert!(route.is_reachable());
    }
}
