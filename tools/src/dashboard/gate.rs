//! Who may use the dashboard. It can drive a robot, so no other web page may, even in the same browser.

use std::io::Read;
use std::net::IpAddr;

use ethogram_middleware::files::Diagnostic;

pub(super) struct AccessControl {
    token: Option<String>,
}

impl AccessControl {
    pub(super) fn new(bind: IpAddr, token: Option<String>) -> Result<Self, Diagnostic> {
        if token.as_ref().is_some_and(|token| {
            token.len() < 8 || !token.chars().all(|c| c.is_ascii_alphanumeric() || "-_".contains(c))
        }) {
            return Err(Diagnostic::new("this cannot be a token").help("use 8 or more letters, digits, `-` and `_`"));
        }
        if token.is_some() || bind.is_loopback() {
            return Ok(Self { token });
        }
        let mut random = [0; 16];
        let read = std::fs::File::open("/dev/urandom").and_then(|mut source| source.read_exact(&mut random));
        read.map_err(|error| Diagnostic::new(format!("cannot make a token: {error}")).help("give one with --token"))?;
        Ok(Self { token: Some(format!("{:032x}", u128::from_le_bytes(random))) })
    }

    /// What the page's address ends in.
    pub(super) fn query(&self) -> String {
        self.token.as_ref().map(|token| format!("?token={token}")).unwrap_or_default()
    }

    /// Why a request is refused, if it is.
    pub(super) fn refusal(&self, url: &str, host: Option<&str>, origin: Option<&str>) -> Option<&'static str> {
        let Some(host) = host else { return Some("the request has no Host") };
        let name = host.rsplit_once(':').filter(|(_, port)| port.parse::<u16>().is_ok()).map_or(host, |(name, _)| name);
        let is_local = name == "localhost"
            || name.trim_matches(['[', ']']).parse::<IpAddr>().is_ok_and(|address| address.is_loopback());
        let given = url.split(['?', '&']).skip(1).find_map(|pair| pair.strip_prefix("token=")).unwrap_or_default();
        match &self.token {
            _ if origin.is_some_and(|origin| origin.strip_prefix("http://") != Some(host)) => {
                Some("the request comes from another site")
            }
            // Another site can give its own name to our address, but it cannot know the token.
            None if !is_local => Some("the Host is not this machine"),
            Some(token) if !same(token, given) => Some("open the address that the command printed, with its token"),
            _ => None,
        }
    }
}

/// Takes as long wherever they differ.
fn same(a: &str, b: &str) -> bool {
    a.len() == b.len() && a.bytes().zip(b.bytes()).fold(0, |difference, (a, b)| difference | (a ^ b)) == 0
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn beyond_loopback_there_is_always_a_token() {
        let [gate, other] = [(); 2].map(|()| AccessControl::new([0, 0, 0, 0].into(), None).unwrap());
        let lets_in = |query: &str| gate.refusal(&format!("/{query}"), Some("robot.local:7440"), None).is_none();
        assert!(lets_in(&gate.query()) && !lets_in("") && !lets_in("?token=") && !lets_in(&other.query()));
    }
}
