//! Another process of a benchmark or a soak: mostly this program, run again.

use std::io::Read;
use std::process::{Command, Stdio};

use ethogram_middleware::program::Failure;

/// It is killed when dropped.
pub(crate) struct Child {
    process: std::process::Child,
    log: tempfile::NamedTempFile,
}

pub(crate) fn failed(error: impl std::fmt::Display) -> Failure {
    Failure::Failed(format!("a child process failed: {error}"))
}

/// A port on loopback that nothing listens on. It is below those that the system hands out, so that
/// no outgoing connection takes it while its listener is down.
#[cfg(feature = "zenoh")]
pub(crate) fn free_address() -> Result<String, Failure> {
    static TRIED: std::sync::atomic::AtomicU32 = std::sync::atomic::AtomicU32::new(0);
    let next = || std::process::id() * 61 + TRIED.fetch_add(1, std::sync::atomic::Ordering::Relaxed);
    let mut addresses = (0..1000).map(|_| format!("127.0.0.1:{}", 10_000 + next() % 10_000));
    addresses.find(|address| std::net::TcpListener::bind(address).is_ok()).ok_or_else(|| failed("no port is free"))
}

/// This program, with these arguments.
pub(crate) fn own_program<S: AsRef<std::ffi::OsStr>>(
    arguments: impl IntoIterator<Item = S>,
) -> Result<Command, Failure> {
    let mut command = Command::new(std::env::current_exe().map_err(failed)?);
    command.args(arguments);
    Ok(command)
}

/// A line of `/proc/PID/status` in megabytes: `VmRSS` is the resident memory, and `VmHWM` its peak.
pub(crate) fn megabytes(pid: u32, field: &str) -> Option<f64> {
    let status = std::fs::read_to_string(format!("/proc/{pid}/status")).ok()?;
    let line = status.lines().find_map(|line| line.strip_prefix(field)?.strip_prefix(':'))?;
    Some(line.trim().trim_end_matches(" kB").parse::<f64>().ok()? * 1024.0 / 1e6)
}

impl Child {
    pub(crate) fn start(mut command: Command) -> Result<Self, Failure> {
        let log = tempfile::NamedTempFile::new().map_err(failed)?;
        command.stdin(Stdio::null()).stdout(Stdio::piped()).stderr(log.reopen().map_err(failed)?);
        let name = command.get_program().display().to_string();
        Ok(Self { process: command.spawn().map_err(|error| failed(format!("{name}: {error}")))?, log })
    }

    /// Starts it with all its threads on one core: the first or the second of those that we may use.
    pub(crate) fn start_on(core: usize, command: Command) -> Result<Self, Failure> {
        // A process inherits the cores of the thread that starts it.
        std::thread::scope(|scope| scope.spawn(|| pin(core).and_then(|()| Self::start(command))).join())
            .unwrap_or_else(|_| Err(failed("it could not be started")))
    }

    #[cfg(feature = "zenoh")]
    pub(crate) fn signal(&self, signal: rustix::process::Signal) {
        let _ = rustix::process::kill_process(rustix::process::Pid::from_child(&self.process), signal);
    }

    /// How it ended, if it has.
    #[cfg(feature = "zenoh")]
    pub(crate) fn end(&mut self) -> Option<std::process::ExitStatus> {
        self.process.try_wait().ok()?
    }

    pub(crate) fn pid(&self) -> u32 {
        self.process.id()
    }

    /// The processor time of its threads so far, where there is a `/proc`.
    pub(crate) fn cpu_seconds(&self) -> Option<f64> {
        let of_thread = |thread: std::fs::DirEntry| {
            std::fs::read_to_string(thread.path().join("schedstat")).ok()?.split(' ').next()?.parse::<f64>().ok()
        };
        let threads = std::fs::read_dir(format!("/proc/{}/task", self.pid())).ok()?;
        Some(threads.flatten().filter_map(of_thread).sum::<f64>() / 1e9)
    }

    /// What it has written to stderr.
    pub(crate) fn log(&self) -> String {
        String::from_utf8_lossy(&std::fs::read(&self.log).unwrap_or_default()).into_owned()
    }

    /// Waits until it has written `text` to stderr.
    #[cfg(feature = "zenoh")]
    pub(crate) fn await_log(&self, text: &str, limit: std::time::Duration) -> Result<(), Failure> {
        let start = std::time::Instant::now();
        while !self.log().contains(text) {
            if start.elapsed() > limit {
                return Err(failed(format!("it never said `{text}`:\n{}", self.log().trim_end())));
            }
            std::thread::sleep(std::time::Duration::from_millis(20));
        }
        Ok(())
    }

    /// Waits for it to end well, and gives its stdout.
    pub(crate) fn output(mut self) -> Result<String, Failure> {
        let mut text = String::new();
        self.process.stdout.take().map(|mut out| out.read_to_string(&mut text)).transpose().map_err(failed)?;
        match self.process.wait().map_err(failed)? {
            status if status.success() => Ok(text),
            status => Err(failed(format!("{status}\n{}", self.log().trim_end()))),
        }
    }

    /// Waits for it to end well, and reads the JSON that it printed.
    pub(crate) fn report(self) -> Result<serde_json::Value, Failure> {
        serde_json::from_str(&self.output()?).map_err(failed)
    }
}

impl Drop for Child {
    fn drop(&mut self) {
        let _ = self.process.kill();
        let _ = self.process.wait();
    }
}

/// The numbers of the cores that we may use.
#[cfg(target_os = "linux")]
pub(crate) fn cores() -> Vec<usize> {
    let allowed = rustix::thread::sched_getaffinity(None).unwrap_or_default();
    (0..rustix::thread::CpuSet::MAX_CPU).filter(|&core| allowed.is_set(core)).collect()
}

#[cfg(not(target_os = "linux"))]
pub(crate) fn cores() -> Vec<usize> {
    Vec::new()
}

fn pin(_core: usize) -> Result<(), Failure> {
    #[cfg(target_os = "linux")]
    if let Some(&core) = cores().iter().cycle().nth(_core) {
        let mut only = rustix::thread::CpuSet::new();
        only.set(core);
        rustix::thread::sched_setaffinity(None, &only).map_err(failed)?;
    }
    Ok(())
}
