//! The rule on who may listen where: nothing beyond loopback without credentials that Zenoh will really ask for.

use std::net::SocketAddr;

use ethogram_core::files::{Diagnostic, File};
use serde_json::Value;
use zenoh::config::EndPoint;

/// Checks a Zenoh configuration, and the endpoints that it listens on.
pub(super) fn check(tree: &Value, listening: &[EndPoint]) -> Result<(), Diagnostic> {
    let set = |path: &str| tree.pointer(path).is_some_and(|value| !value.is_null() && *value != false);
    let dictionary = tree.pointer("/transport/auth/usrpwd/dictionary_file").and_then(Value::as_str);
    dictionary.map(check_dictionary).transpose()?;
    for endpoint in listening {
        // An endpoint's own settings win over the file's.
        let mutual_tls = endpoint.protocol().as_str() == "tls"
            && set("/transport/link/tls/enable_mtls")
            && endpoint.config().get("enable_mtls").is_none_or(|own| own == "true");
        if !(is_local(endpoint) || dictionary.is_some() || mutual_tls) {
            let error = format!("listening on `{endpoint}` would let anyone on the network drive this robot");
            return Err(Diagnostic::new(error).help(
                "give --zenoh-config FILE with mutual TLS (and a tls/ endpoint) or passwords, or else --insecure",
            ));
        }
    }
    if set("/scouting/multicast/enabled") {
        let help = "passwords guard only the links that come in, and scouting dials whoever answers: \
                    name the other hosts with --connect, or else give --insecure";
        return Err(Diagnostic::new("multicast scouting would let anyone on the network drive this robot").help(help));
    }
    Ok(())
}

/// Zenoh takes a dictionary with no user in it to mean that no password is asked for.
fn check_dictionary(path: &str) -> Result<(), Diagnostic> {
    let (source, help) = (File::on_disk(path).text()?, "write a line USER:PASSWORD for each user");
    let mut lines = source.text().lines().zip(1..).filter(|(line, _)| !line.trim().is_empty()).peekable();
    if lines.peek().is_none() {
        return Err(Diagnostic::new(format!("`{path}` has no user, which turns Zenoh's passwords off")).help(help));
    }
    let is_entry = |line: &str| line.split_once(':').is_some_and(|(a, b)| !a.trim().is_empty() && !b.trim().is_empty());
    // The line is not shown, as it may hold a password.
    match lines.find(|(line, _)| !is_entry(line)) {
        Some((_, number)) => Err(Diagnostic::new(format!("{path}:{number} lacks a user or a password")).help(help)),
        None => Ok(()),
    }
}

fn is_local(endpoint: &EndPoint) -> bool {
    let address = endpoint.address();
    endpoint.protocol().as_str() == "unixsock-stream"
        || address.as_str().starts_with("localhost:")
        || address.as_str().parse::<SocketAddr>().is_ok_and(|address| address.ip().is_loopback())
}

#[cfg(test)]
mod tests {
    use super::super::config::Settings;
    use crate::net::Links;

    const PASSWORDS: &str = "transport: { auth: { usrpwd: { dictionary_file: 'users.txt' } } }";

    /// Only the settings are made: nothing is opened.
    fn allowed_with(users: &str, listen: &str, config: &str) -> bool {
        let folder = tempfile::tempdir().unwrap();
        std::fs::write(folder.path().join("users.txt"), users).unwrap();
        std::fs::write(folder.path().join("z.json5"), format!("{{ {config} }}")).unwrap();
        let zenoh_config = Some(folder.path().join("z.json5"));
        Settings::new(&Links { listen: vec![listen.into()], zenoh_config, ..Links::default() }, false).is_ok()
    }

    fn allowed(listen: &str, config: &str) -> bool {
        allowed_with("a:b", listen, config)
    }

    #[test]
    fn listening_beyond_loopback_takes_credentials_that_fit_the_endpoint() {
        let mutual = "transport: { link: { tls: { enable_mtls: true } } }";
        assert!(allowed("tcp/127.0.0.1:1", "") && allowed("tcp/[::1]:1", ""));
        assert!(!allowed("tcp/0.0.0.0:1", "") && !allowed("tcp/[::]:1", "") && !allowed("tls/0.0.0.0:1", ""));
        assert!(allowed("tls/0.0.0.0:1", mutual) && !allowed("tcp/0.0.0.0:1", mutual));
        assert!(!allowed("tls/0.0.0.0:1#enable_mtls=false", mutual));
        assert!(allowed("tcp/0.0.0.0:1", PASSWORDS));
        assert!(!allowed("tcp/127.0.0.1:1", "listen: { endpoints: { peer: ['tcp/0.0.0.0:2'] } }"));
    }

    #[test]
    fn a_password_file_needs_a_whole_entry_on_each_line_and_at_least_one() {
        assert!(allowed_with("\r\n a : b \r\nc:d:e\n", "tcp/0.0.0.0:1", PASSWORDS));
        for users in ["", " \r\n\n", "\u{feff}", "a:", ":b", "a:b\n# c"] {
            assert!(!allowed_with(users, "tcp/0.0.0.0:1", PASSWORDS), "{users:?}");
        }
    }

    #[test]
    fn scouting_is_refused_with_passwords_too() {
        let scouting = "scouting: { multicast: { enabled: true } }";
        assert!(
            !allowed("tcp/127.0.0.1:1", scouting) && !allowed("tcp/127.0.0.1:1", &format!("{scouting}, {PASSWORDS}"))
        );
    }
}
