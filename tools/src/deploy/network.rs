//! How a graph's hosts reach each other: one listens, and the rest connect to it over mutual TLS.

use std::net::{IpAddr, SocketAddr};

use ethogram_middleware::files::Diagnostic;

const PORT: u16 = 7447;

pub(super) struct Network {
    pub listener: String,
    /// A name, or an IP address with no brackets.
    pub address: String,
    port: u16,
}

impl Network {
    /// `address` is a name or an IP address, with or without a port.
    pub(super) fn new(listener: &str, address: &str) -> Result<Self, Diagnostic> {
        let (name, port) = match (address.parse::<SocketAddr>(), address.parse::<IpAddr>(), address.split_once(':')) {
            (Ok(socket), ..) => (socket.ip().to_string(), Some(socket.port())),
            (_, Ok(_), _) | (.., None) => (address.to_owned(), Some(PORT)),
            (.., Some((name, port))) => (name.to_owned(), port.parse().ok()),
        };
        let is_name = !name.is_empty() && name.chars().all(|c| c.is_ascii_alphanumeric() || "-_.".contains(c));
        match port.filter(|port| *port > 0 && (is_name || name.parse::<IpAddr>().is_ok())) {
            Some(port) => Ok(Self { listener: listener.into(), address: name, port }),
            None => Err(Diagnostic::new(format!("`{address}` is not an address"))
                .help("give `--address` a name or an IP address, and a port if need be: robot.local:7447")),
        }
    }

    fn endpoint(&self, address: &str) -> String {
        if address.contains(':') {
            format!("tls/[{address}]:{}", self.port)
        } else {
            format!("tls/{address}:{}", self.port)
        }
    }

    pub(super) fn connect(&self) -> String {
        self.endpoint(&self.address)
    }

    /// On every interface, unless the address is loopback.
    fn listen(&self) -> String {
        self.endpoint(match self.address.parse::<IpAddr>() {
            Ok(ip) if ip.is_loopback() => &self.address,
            Ok(IpAddr::V6(_)) => "::",
            _ if self.address == "localhost" => &self.address,
            _ => "0.0.0.0",
        })
    }

    /// The options of `run` on one host.
    pub(super) fn options(&self, host: &str) -> [String; 4] {
        let (role, endpoint) =
            if host == self.listener { ("--listen", self.listen()) } else { ("--connect", self.connect()) };
        [role.into(), endpoint, "--zenoh-config".into(), "zenoh.json5".into()]
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_loopback_address_keeps_the_listener_on_loopback() {
        for (address, listen, connect) in [
            ("pi.local", "tls/0.0.0.0:7447", "tls/pi.local:7447"),
            ("192.0.2.1:9", "tls/0.0.0.0:9", "tls/192.0.2.1:9"),
            ("2001:db8::1", "tls/[::]:7447", "tls/[2001:db8::1]:7447"),
            ("[::1]:9", "tls/[::1]:9", "tls/[::1]:9"),
            ("127.0.0.1", "tls/127.0.0.1:7447", "tls/127.0.0.1:7447"),
        ] {
            let network = Network::new("a", address).unwrap();
            assert_eq!([network.listen(), network.connect()], [listen, connect]);
        }
        assert!(["", "pi:x", "pi:0", "a b", "tls/pi:7447"].iter().all(|bad| Network::new("a", bad).is_err()));
    }
}
