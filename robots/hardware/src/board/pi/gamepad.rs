//! Gamepads, through Linux's input layer.

use std::io::{self, ErrorKind};

use evdev::{Device, KeyCode};

use crate::board::Fault;
use crate::board::backend::{AxisState, Gamepad, GamepadState};

/// Opens the first gamepad whose name contains `name`.
pub(super) fn open(name: &str) -> Result<Device, Fault> {
    let entries = std::fs::read_dir("/dev/input").into_iter().flatten().flatten();
    let mut paths = Vec::from_iter(entries.filter(|entry| entry.file_name().as_encoded_bytes().starts_with(b"event")));
    paths.sort_by_key(|entry| entry.file_name());
    let (mut refused, mut opened) = (false, false);
    for entry in paths {
        match Device::open(entry.path()) {
            Ok(device) if is_gamepad(&device) && device.name().unwrap_or_default().contains(name) => return Ok(device),
            Ok(_) => opened = true,
            Err(error) => refused |= error.kind() == ErrorKind::PermissionDenied,
        }
    }
    Err(if refused && !opened { Fault::forbidden("/dev/input", "input") } else { Fault::no_gamepad(name) })
}

/// By the kernel's `Documentation/input/gamepad.rst`, every gamepad has this button, and nothing else does.
fn is_gamepad(device: &Device) -> bool {
    device.supported_keys().is_some_and(|keys| keys.contains(KeyCode::BTN_SOUTH))
}

impl Gamepad for Device {
    fn name(&self) -> String {
        Device::name(self).unwrap_or("a gamepad").into()
    }

    /// The kernel is asked for the state itself, so that no lost event can leave a button down.
    fn state(&mut self) -> Result<GamepadState, Fault> {
        let read = || -> io::Result<_> {
            let held = self.get_key_state()?.iter().map(KeyCode::code).collect();
            let axes = self.get_absinfo()?.map(|(code, axis)| AxisState {
                code: code.0,
                value: axis.value(),
                range: [axis.minimum(), axis.maximum()],
            });
            Ok(GamepadState { held, axes: axes.collect() })
        };
        read().map_err(|error| Fault::Unplugged(format!("the gamepad is gone: {error}").into()))
    }
}
