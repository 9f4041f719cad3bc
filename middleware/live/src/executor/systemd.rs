//! Tells systemd that the robot is up, and that no node hangs.

use std::os::unix::net::{SocketAddr, UnixDatagram};

/// The socket that systemd named, if it runs this process.
pub(super) struct Systemd(UnixDatagram);

impl Systemd {
    pub(super) fn connect() -> Option<Self> {
        let path = std::env::var("NOTIFY_SOCKET").ok()?;
        let address = match path.strip_prefix('@') {
            #[cfg(target_os = "linux")]
            Some(name) => <SocketAddr as std::os::linux::net::SocketAddrExt>::from_abstract_name(name),
            _ => SocketAddr::from_pathname(&path),
        };
        let socket = UnixDatagram::unbound().ok()?;
        socket.connect_addr(&address.ok()?).and_then(|()| socket.set_nonblocking(true)).ok()?;
        Some(Self(socket))
    }

    pub(super) fn notify(&self, state: &str) {
        let _ = self.0.send(state.as_bytes());
    }
}
