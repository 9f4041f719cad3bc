//! Reads keys from standard input as they are pressed.

use std::io::{IsTerminal, Read};

use ethogram_core::Sender;
use rustix::termios::{LocalModes, OptionalActions, SpecialCodeIndex, Termios, tcgetattr, tcsetattr};

/// A terminal in cbreak mode: it hands over each key at once, without echo. Dropping this restores its settings.
pub(super) struct Cbreak {
    original: Termios,
}

impl Cbreak {
    /// `None` if standard input is no terminal. Ctrl-C and the output work as before.
    pub(super) fn open() -> Option<Self> {
        let original = tcgetattr(std::io::stdin()).ok()?;
        let mut settings = original.clone();
        settings.local_modes.remove(LocalModes::ICANON | LocalModes::ECHO);
        // A read gives up after a tenth of a second, so that its thread can see that the node is gone.
        settings.special_codes[SpecialCodeIndex::VMIN] = 0;
        settings.special_codes[SpecialCodeIndex::VTIME] = 1;
        tcsetattr(std::io::stdin(), OptionalActions::Now, &settings).ok().map(|()| Self { original })
    }
}

impl Drop for Cbreak {
    fn drop(&mut self) {
        // This fails only if the terminal is gone.
        let _ = tcsetattr(std::io::stdin(), OptionalActions::Now, &self.original);
    }
}

/// Hands each byte to `keys` until the input ends or the node is gone. If reads time out, as those
/// of a [`Cbreak`] terminal do, an empty one is not the end.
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
