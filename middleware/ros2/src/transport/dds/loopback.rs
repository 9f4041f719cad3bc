//! Keeps a participant on this machine.
//!
//! RustDDS can be told to announce only 127.0.0.1, but it listens on every interface, and answers whoever calls. It
//! gives no access to its sockets. So we find them among the process's files, and bind them to the loopback device
//! before the participant has any reader or writer of ours.

use std::net::Ipv4Addr;

use rustdds::{DomainParticipant, DomainParticipantBuilder};

use super::{TransportError, failed};

pub(super) fn build(builder: DomainParticipantBuilder, domain: u16) -> Result<DomainParticipant, TransportError> {
    let participant = builder.with_only_networks([Ipv4Addr::LOCALHOST]).build().map_err(failed)?;
    confine(ports(domain, participant.participant_id())).map_err(|cause| {
        TransportError(format!(
            "DDS cannot be kept to this machine: {cause}. `--ros-network` runs it open to the network"
        ))
    })?;
    Ok(participant)
}

/// Those for multicast discovery, multicast data, unicast discovery and unicast data, by RTPS 2.5, 9.6.2.3.
fn ports(domain: u16, participant: u16) -> [u32; 4] {
    let (base, own) = (7400 + 250 * u32::from(domain), 2 * u32::from(participant));
    [base, base + 1, base + 10 + own, base + 11 + own]
}

#[cfg(target_os = "linux")]
fn confine(ports: [u32; 4]) -> std::io::Result<()> {
    let mut confined = Vec::new();
    for entry in std::fs::read_dir("/proc/self/fd")?.flatten() {
        // Closing a copy of an ordinary file would release the process's locks on it.
        let is_socket = entry.path().read_link().is_ok_and(|target| target.to_string_lossy().starts_with("socket:"));
        let number = entry.file_name().to_string_lossy().parse::<std::os::fd::RawFd>().ok().filter(|_| is_socket);
        let Some(file) = number.and_then(|number| filedescriptor::FileDescriptor::dup(&number).ok()) else { continue };
        let socket = socket2::SockRef::from(&file);
        let address = socket.local_addr().ok().and_then(|address| address.as_socket_ipv4());
        let port = address.map_or(0, |address| u32::from(address.port()));
        if !ports.contains(&port) || socket.r#type()? != socket2::Type::DGRAM {
            continue;
        }
        // One that is bound belongs to an earlier participant, and only root may bind it again.
        if socket.device()?.is_none() {
            socket.bind_device(Some(b"lo"))?;
            if port == ports[0] {
                // Fast DDS announces itself there too, though the device does not claim to have multicast. Without
                // this, it would find us at our own next announcement, within 10 s.
                let _ = socket.join_multicast_v4(&Ipv4Addr::new(239, 255, 0, 1), &Ipv4Addr::LOCALHOST);
            }
        }
        confined.push(port);
    }
    match ports[2..].iter().find(|port| !confined.contains(port)) {
        // RustDDS has then taken a port of the kernel's choice, which we cannot tell from others.
        Some(port) => Err(std::io::Error::other(format!("another program has its UDP port {port}"))),
        None => Ok(()),
    }
}

#[cfg(not(target_os = "linux"))]
fn confine(_: [u32; 4]) -> std::io::Result<()> {
    Err(std::io::Error::other("that needs Linux"))
}
