//! Reads keys from standard input as they are pressed.

use std::io::{IsTerminal, Read};
use std::process::{Command, Stdio};

use ethogram_middleware::Sender;

/// A terminal that hands over each key at once. It is put back as it was when this is dropped.
pub(super) struct Unbuffered {
    settings: String,
}

fn stty(arguments: &[&str]) -> Option<String> {
    let output = Command::new("stty").args(arguments).stdin(Stdio::inherit()).output().ok()?;
    output.status.success().then(|| String::from_utf8_lossy(&output.stdout).trim().to_owned())
}

impl Unbuffered {
    /// Nothing if standard input is no terminal. Ctrl-C and the output work as before.
    pub(super) fn open() -> Option<Self> {
        let settings = std::io::stdin().is_terminal().then(|| stty(&["-g"]))??;
        // A read gives up after a tenth of a second, so that its thread can see that the node is gone.
        stty(&["-icanon", "-echo", "min", "0", "time", "1"]).map(|_| Self { settings })
    }
}

impl Drop for Unbuffered {
    fn drop(&mut self) {
        stty(&[&self.settings]);
    }
}

/// Hands each byte to `keys` until the input ends or the node is gone. If reads time out, as those
/// of an [`Unbuffered`] terminal do, an empty one is not the end.
pub(super) fn listen(keys: Sender<u8>, times_out: bool) -> std::io::Result<()> {
    let read = move || {
        let mut bytes = [0; 64];
        while !keys.is_closed() {
            match std::io::stdin().read(&mut bytes) {
                Ok(0) if times_out && std::io::stdin().is_terminal() => {}
                Err(error) if error.kind() == std::io::ErrorKind::Interrupted => {}
                Ok(0) | Err(_) => return,
                Ok(count) => bytes[..count].iter().for_each(|byte| _ = keys.send(*byte)),
            }
        }
    };
    std::thread::Builder::new().name("keyboard".into()).spawn(read).map(drop)
}
