//! This program, run again as another process of a benchmark or a soak.

use std::io::Read;
use std::process::{Command, Stdio};

use ethogram_middleware::program::Failure;
use rustix::process::{Pid, Signal, kill_process};

/// It is killed when dropped.
pub(crate) struct Child(std::process::Child);

fn failed(error: impl std::fmt::Display) -> Failure {
    Failure::Failed(format!("a child process failed: {error}"))
}

/// A port on loopback that nothing listens on.
pub(crate) fn free_address() -> Result<String, Failure> {
    Ok(std::net::TcpListener::bind("127.0.0.1:0")
        .and_then(|listener| listener.local_addr())
        .map_err(failed)?
        .to_string())
}

impl Child {
    pub(crate) fn start<'a>(arguments: impl IntoIterator<Item = &'a str>) -> Result<Self, Failure> {
        let mut command = Command::new(std::env::current_exe().map_err(failed)?);
        command.args(arguments).stdin(Stdio::null()).stdout(Stdio::piped()).stderr(Stdio::null());
        command.spawn().map(Self).map_err(failed)
    }

    pub(crate) fn signal(&self, signal: Signal) {
        let _ = kill_process(Pid::from_child(&self.0), signal);
    }

    pub(crate) fn pid(&self) -> u32 {
        self.0.id()
    }

    /// Its resident memory in megabytes, where there is a `/proc`.
    pub(crate) fn resident(&self) -> Option<f64> {
        let status = std::fs::read_to_string(format!("/proc/{}/status", self.pid())).ok()?;
        let kilobytes: f64 =
            status.lines().find_map(|line| line.strip_prefix("VmRSS:"))?.trim().trim_end_matches(" kB").parse().ok()?;
        Some(kilobytes / 1024.0)
    }

    /// Waits for it to end well, and reads the JSON that it printed.
    pub(crate) fn report(mut self) -> Result<serde_json::Value, Failure> {
        let mut text = String::new();
        self.0.stdout.take().map(|mut out| out.read_to_string(&mut text)).transpose().map_err(failed)?;
        match self.0.wait().map_err(failed)? {
            status if status.success() => serde_json::from_str(&text).map_err(failed),
            status => Err(failed(status)),
        }
    }
}

impl Drop for Child {
    fn drop(&mut self) {
        let _ = self.0.kill();
        let _ = self.0.wait();
    }
}
