//! Keeps two processes from using one pin. The GPIO registers themselves let any number do so.
//!
//! A claim is a Unix socket with an abstract name. That needs no file and no permission, is seen by every user, ends
//! with its process, and tells whoever connects to it which process that is. Nothing is ever read from it.

use std::io;
use std::os::linux::net::SocketAddrExt;
use std::os::unix::net::{SocketAddr, UnixListener};
use std::time::Duration;

use rustix::net::{AddressFamily, SocketAddrUnix, SocketFlags, SocketType, connect, socket_with, sockopt};

use crate::board::Fault;

/// An exclusive lock on a pin or a bus, until it is dropped.
pub(super) struct Claim(#[expect(dead_code, reason = "it is held to be dropped")] UnixListener);

impl Claim {
    /// Claims `what`, such as `pin BCM20 (BOARD38)`, or says who has it.
    pub(super) fn new(what: &str) -> Result<Self, Fault> {
        let name = format!("ethogram/{what}");
        let bind = || UnixListener::bind_addr(&SocketAddr::from_abstract_name(&name)?);
        // A child that is just being started holds a copy of each socket for a moment.
        let bound = bind().or_else(|_| {
            std::thread::sleep(Duration::from_millis(20));
            bind()
        });
        bound.map(Self).map_err(|error| match error.kind() {
            io::ErrorKind::AddrInUse => Fault::Setup(format!("{what} is in use by {}: end that first", holder(&name))),
            _ => Fault::Unplugged(format!("cannot claim {what}: {error}").into()),
        })
    }
}

fn holder(name: &str) -> String {
    let pid = || {
        let socket =
            socket_with(AddressFamily::UNIX, SocketType::STREAM, SocketFlags::NONBLOCK | SocketFlags::CLOEXEC, None)?;
        connect(&socket, &SocketAddrUnix::new_abstract_name(name.as_bytes())?)?;
        sockopt::socket_peercred(&socket).map(|peer| peer.pid.as_raw_pid())
    };
    let Ok(pid) = pid() else { return "another process".into() };
    let line = std::fs::read(format!("/proc/{pid}/cmdline")).unwrap_or_default();
    let line: String =
        String::from_utf8_lossy(&line).chars().map(|c| if c.is_control() { ' ' } else { c }).take(200).collect();
    format!("process {pid} (`{}`)", line.trim())
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_second_claim_is_refused_with_the_holders_number_until_the_first_is_dropped() {
        let what = format!("test {}", std::process::id());
        let first = Claim::new(&what).unwrap();
        let refusal = Claim::new(&what).map(drop).unwrap_err().to_string();
        assert!(refusal.contains(&format!("in use by process {} (`", std::process::id())), "{refusal}");
        drop(first);
        assert!(Claim::new(&what).is_ok());
    }
}
