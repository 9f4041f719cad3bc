//! Makes a gamepad through `/dev/uinput`, to try `driver.gamepad` without one. It is there until its input ends.
//!
//! Each line of that is an event, as its type, code and value: `1 310 1` presses the left bumper, and `3 1 0` pushes the
//! left stick up.

#[cfg(target_os = "linux")]
fn main() -> Result<(), Box<dyn std::error::Error>> {
    use evdev::uinput::VirtualDevice;
    use evdev::{AbsInfo, AbsoluteAxisCode, AttributeSet, InputEvent, KeyCode, UinputAbsSetup};

    let axis = |code| UinputAbsSetup::new(code, AbsInfo::new(128, 0, 255, 0, 0, 0));
    let mut pad = VirtualDevice::builder()?
        .name("Virtual pad")
        .with_keys(&AttributeSet::from_iter([KeyCode::BTN_SOUTH, KeyCode::BTN_TL]))?
        .with_absolute_axis(&axis(AbsoluteAxisCode::ABS_X))?
        .with_absolute_axis(&axis(AbsoluteAxisCode::ABS_Y))?
        .build()?;
    for line in std::io::stdin().lines() {
        let line = line?;
        let [kind, code, value] = Vec::from_iter(line.split_whitespace())[..] else {
            return Err("a line has a type, a code and a value".into());
        };
        pad.emit(&[InputEvent::new(kind.parse()?, code.parse()?, value.parse()?)])?;
    }
    Ok(())
}

#[cfg(not(target_os = "linux"))]
fn main() {
    eprintln!("only Linux has /dev/uinput");
}
