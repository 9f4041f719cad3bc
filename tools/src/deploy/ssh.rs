//! A machine that the system's `ssh` reaches.

use std::io::IsTerminal;
use std::path::{Path, PathBuf};
use std::process::{Command, Stdio};

use ethogram_middleware::files::Diagnostic;
use ethogram_middleware::program::Failure;

use super::quote::shell_word;

#[derive(Clone)]
pub(super) struct Machine {
    pub destination: String,
    config: Option<PathBuf>,
    /// Where connections are shared, so that a password is asked for once.
    sockets: PathBuf,
}

/// What a machine says of itself.
pub(super) struct Facts {
    pub system: String,
    pub architecture: String,
    pub is_root: bool,
    pub has_systemd: bool,
}

impl Machine {
    pub(super) fn new(destination: &str, config: Option<&Path>, sockets: &Path) -> Result<Self, Diagnostic> {
        if destination.is_empty() || destination.starts_with('-') || destination.contains(char::is_whitespace) {
            let error = Diagnostic::new(format!("`{destination}` is not a destination"));
            return Err(error.help("write USER@HOST, ssh://USER@HOST:PORT, or a name from your ssh configuration"));
        }
        Ok(Self { destination: destination.into(), config: config.map(Into::into), sockets: sockets.into() })
    }

    fn ssh(&self, options: &[&str]) -> Command {
        let mut ssh = Command::new("ssh");
        if let Some(config) = &self.config {
            ssh.arg("-F").arg(config);
        }
        // A socket's path is short, and ssh splits options at spaces.
        if let Some(folder) = self.sockets.to_str().filter(|path| path.len() < 40 && shell_word(path) == *path) {
            ssh.args(["-oControlMaster=auto", "-oControlPersist=60", &format!("-oControlPath={folder}/%C")]);
        }
        ssh.args(["-oConnectTimeout=15", "-oServerAliveInterval=10"]).args(options).args(["--", &self.destination]);
        ssh.stdin(Stdio::null()).stderr(Stdio::inherit());
        ssh
    }

    /// The login shell may be any, so the script goes to `sh`.
    fn script(&self, options: &[&str], script: &str) -> Command {
        let mut ssh = self.ssh(options);
        ssh.arg(format!("sh -c {}", shell_word(script)));
        ssh
    }

    fn output(&self, ssh: &mut Command, doing: &str) -> Result<String, Failure> {
        let output = ssh.output().map_err(|error| Failure::Failed(format!("cannot start ssh: {error}")))?;
        match output.status.success() {
            true => Ok(String::from_utf8_lossy(&output.stdout).into_owned()),
            false => Err(Failure::Failed(format!("cannot {doing} {}", self.destination))),
        }
    }

    /// The machine's name or address, with the aliases of the ssh configuration resolved.
    pub(super) fn address(&self) -> Result<String, Failure> {
        let settings = self.output(&mut self.ssh(&["-G", "-T"]), "read the ssh settings of")?;
        Ok(settings.lines().find_map(|line| line.strip_prefix("hostname ")).unwrap_or_default().to_owned())
    }

    pub(super) fn facts(&self) -> Result<Facts, Failure> {
        let script =
            "echo; echo $(uname -s) $(uname -m) $(id -u) $(test -d /run/systemd/system && echo yes || echo no)";
        let answer = self.output(&mut self.script(&["-T"], script), "log in to")?;
        // A login script may have printed something first.
        match answer.lines().last().unwrap_or_default().split(' ').collect::<Vec<_>>()[..] {
            [system, architecture, user, systemd] => Ok(Facts {
                system: system.into(),
                architecture: architecture.into(),
                is_root: user == "0",
                has_systemd: systemd == "yes",
            }),
            _ => Err(Failure::Failed(format!("{} does not answer as a Unix shell would", self.destination))),
        }
    }

    /// Copies a folder to a new one that only the user can read, and returns its path.
    pub(super) fn upload(&self, folder: &Path) -> Result<String, Failure> {
        let no_tar = |error| Failure::Failed(format!("cannot pack the bundle with tar: {error}"));
        let mut tar = Command::new("tar");
        let mut tar =
            tar.args(["-cf", "-", "-C"]).arg(folder).arg(".").stdout(Stdio::piped()).spawn().map_err(no_tar)?;
        let script = r#"d=$(mktemp -d) && mkdir "$d/bundle" || exit; tar -xmf - -C "$d/bundle" --no-same-owner || { rm -rf "$d"; exit 1; }; echo; echo "$d""#;
        let packed = tar.stdout.take().map_or_else(Stdio::null, Stdio::from);
        let answer = self.output(self.script(&["-T"], script).stdin(packed), "copy the bundle to");
        let whole = tar.wait().map_err(no_tar)?.success();
        let copy = answer?.lines().last().unwrap_or_default().to_owned();
        match whole && copy.starts_with('/') {
            true => Ok(copy),
            false => Err(Failure::Failed(format!("cannot copy the bundle to {}", self.destination))),
        }
    }

    /// Runs a command, whose words go to stderr, and says whether it succeeded.
    pub(super) fn run(&self, words: &[&str], as_root: bool) -> bool {
        let command = words.iter().map(|word| shell_word(word)).collect::<Vec<_>>().join(" ");
        let mut ssh = match (as_root, std::io::stdin().is_terminal()) {
            (false, _) => self.script(&["-T"], &command),
            (true, false) => self.script(&["-T"], &format!("sudo -n {command}")),
            (true, true) => {
                // sudo may ask for a password.
                let mut ssh = self.script(&["-t", "-oLogLevel=error"], &format!("sudo {command}"));
                ssh.stdin(Stdio::inherit());
                ssh
            }
        };
        ssh.stdout(std::io::stderr()).status().is_ok_and(|status| status.success())
    }

    /// Ends the shared connection, if there is one.
    pub(super) fn disconnect(&self) {
        let _ = self.ssh(&["-O", "exit"]).stderr(Stdio::null()).status();
    }
}
