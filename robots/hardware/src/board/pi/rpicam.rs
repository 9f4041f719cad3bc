//! Runs `rpicam-vid`, so that it ends with this process, however that ends. One that lived on would keep the camera.

use std::io;
use std::os::unix::process::CommandExt;
use std::process::{Child, ChildStdout, Command, Stdio};

use crate::board::Capture;

/// Starts its arguments, waits for the end of its input, and kills its process group. We hold the other end of that
/// input, and the kernel closes it when we die.
const KILL_ON_EOF: &str = r#""$@" </dev/null & exec >&-; read -r _; kill -s KILL 0"#;

/// Asks for JPEGs, which carry their own size. Raw frames have a padding that depends on the model.
pub(super) fn command(capture: &Capture) -> Command {
    let mut command = Command::new("rpicam-vid");
    command.args(["--timeout", "0", "--nopreview", "--codec", "mjpeg", "--flush", "--output", "-"]);
    command.args(capture.rpicam_arguments());
    command
}

/// A running program. Dropping it kills it.
pub(super) struct Program(Child);

impl Program {
    pub(super) fn start(command: &Command) -> io::Result<(Self, ChildStdout)> {
        let path = std::env::var_os("PATH").unwrap_or("/usr/local/bin:/usr/bin:/bin".into());
        let mut places = std::env::split_paths(&path).map(|folder| folder.join(command.get_program()));
        let program = places.find(|place| place.is_file()).ok_or(io::ErrorKind::NotFound)?;
        let mut shell = Command::new("/bin/sh");
        shell.args(["-c", KILL_ON_EOF, "camera"]).arg(program).args(command.get_args()).process_group(0);
        let mut shell = shell.stdin(Stdio::piped()).stdout(Stdio::piped()).stderr(Stdio::null()).spawn()?;
        let output = shell.stdout.take().ok_or(io::ErrorKind::BrokenPipe)?;
        Ok((Self(shell), output))
    }
}

impl Drop for Program {
    fn drop(&mut self) {
        let _ = rustix::process::kill_process_group(
            rustix::process::Pid::from_child(&self.0),
            rustix::process::Signal::KILL,
        );
        let _ = self.0.wait();
    }
}
