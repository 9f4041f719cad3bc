//! The Pi as a board, and its pins through rppal.

use std::path::Path;
use std::sync::{Once, OnceLock};
use std::time::{Duration, Instant};

use embedded_hal::spi;
use ethogram_core::units::Frequency;
use rppal::gpio::{self, Gpio, Mode};
use rppal::system::{DeviceInfo, SoC};
use rustix::process::{Resource, geteuid, getrlimit};

use super::buses::{PiI2c, PiSpi, PiUart};
use super::claim::Claim;
use super::pwm::Channel;
use super::{capture, edges, gamepad, sysfs};
use crate::board::backend::{
    Backend, Camera, Edges, Gamepad, I2cBus, Input, MAX_SOFTWARE_PWM, Output, Pull, SpiChip, Uart,
};
use crate::board::{Capture, Fault, I2cAddress, Pin, SerialPort};

/// A shorter wait is busy: a sleep of 10 µs would last ten times as long.
const SHORTEST_SLEEP: Duration = Duration::from_micros(200);

/// The board that this program runs on.
pub(crate) struct Pi;

fn gpio_fault(error: gpio::Error) -> Fault {
    match error {
        gpio::Error::UnknownModel => Fault::not_a_pi(),
        gpio::Error::PermissionDenied(path) => Fault::forbidden(&path, "gpio"),
        gpio::Error::PinNotAvailable(bcm) => Fault::Setup(format!("this Pi has no pin BCM{bcm}: choose another")),
        gpio::Error::Io(error) if error.kind() == std::io::ErrorKind::ResourceBusy => {
            Fault::Setup("a pin is held by another program or an overlay: `gpioinfo` says by which".into())
        }
        gpio::Error::Io(error) => Fault::reaching("the GPIO pins", "gpio", &error),
        other => Fault::Unplugged(other.to_string().into()),
    }
}

/// The GPIO registers, and whether they are a Pi 5's. Finding them takes long, so they are kept.
fn registers() -> Result<&'static (Gpio, bool), Fault> {
    static REGISTERS: OnceLock<(Gpio, bool)> = OnceLock::new();
    if let Some(registers) = REGISTERS.get() {
        return Ok(registers);
    }
    let gpio = Gpio::new().map_err(gpio_fault)?;
    Ok(REGISTERS.get_or_init(|| (gpio, DeviceInfo::new().is_ok_and(|info| info.soc() == SoC::Bcm2712))))
}

/// A pin, whoever else has it open.
fn borrow(pin: Pin) -> Result<gpio::Pin, Fault> {
    registers()?.0.get(pin.bcm()).map_err(gpio_fault)
}

/// A pin for this driver alone. Keep the claim for longer than the pin.
fn take(pin: Pin) -> Result<(gpio::Pin, Claim), Fault> {
    registers()?;
    let claim = Claim::new(&format!("pin {pin}"))?;
    Ok((borrow(pin)?, claim))
}

/// The hardware PWM channel behind a pin, if there is one.
fn channel_of(pin: &gpio::Pin) -> Option<Channel> {
    let pi5 = registers().ok()?.1;
    let (channel, class) = (routed_channel(pin.pin(), pin.mode(), pi5)?, Path::new("/sys/class/pwm"));
    Some(Channel::new(class.join(format!("pwmchip{}", sysfs::pwm_chip(class, pi5)?)), channel))
}

/// The hardware PWM channel that an overlay has routed to this pin.
fn routed_channel(bcm: u8, mode: Mode, pi5: bool) -> Option<u8> {
    match (bcm, mode, pi5) {
        (12, Mode::Alt0, _) | (18, Mode::Alt5, false) => Some(0),
        (13, Mode::Alt0, _) | (19, Mode::Alt5, false) => Some(1),
        (18, Mode::Alt3, true) => Some(2),
        (19, Mode::Alt3, true) => Some(3),
        _ => None,
    }
}

/// rppal's PWM threads ask for the highest real-time priority, and go on without a word if it is refused.
fn warn_without_priority() {
    static WARNING: Once = Once::new();
    if !geteuid().is_root() && getrlimit(Resource::Rtprio).current.is_some_and(|limit| limit < 99) {
        WARNING.call_once(|| {
            ethogram_core::log!(
                WARN,
                "software PWM has no real-time priority, so its pulses jitter: add `USER - rtprio 99` to \
                 /etc/security/limits.conf and log in again, or give the service `LimitRTPRIO=99`"
            );
        });
    }
}

impl Backend for Pi {
    fn output(&self, pin: Pin, idle: bool) -> Result<Box<dyn Output>, Fault> {
        let (pin, claim) = take(pin)?;
        Ok(Box::new(GpioOutput::new(pin, idle, Frequency::ZERO, claim)))
    }

    fn input(&self, pin: Pin, pull: Pull) -> Result<Box<dyn Input>, Fault> {
        let (pin, _claim) = take(pin)?;
        let pin = match pull {
            Pull::Up => pin.into_input_pullup(),
            Pull::Down => pin.into_input_pulldown(),
            Pull::None => pin.into_input(),
        };
        Ok(Box::new(GpioInput { pin, _claim }))
    }

    fn pwm(&self, pin: Pin, frequency: Frequency) -> Result<(Box<dyn Output>, Frequency), Fault> {
        let (pin, claim) = take(pin)?;
        // Before the Pi 5, two pins share a channel. The second to ask for it gets software PWM.
        if let Some((own, channel)) = channel_of(&pin).and_then(|channel| Some((channel.claim().ok()?, channel))) {
            return Ok((Box::new(channel.open(frequency, vec![claim, own])?), frequency));
        }
        warn_without_priority();
        if frequency > MAX_SOFTWARE_PWM {
            let bcm = pin.pin();
            ethogram_core::log!(
                WARN,
                "no overlay gives BCM{bcm} hardware PWM, so it runs at 1 kHz and not at {frequency}"
            );
        }
        let frequency = frequency.min(MAX_SOFTWARE_PWM);
        Ok((Box::new(GpioOutput::new(pin, false, frequency, claim)), frequency))
    }

    fn force(&self, pin: Pin, high: bool) -> Result<(), Fault> {
        let pin = borrow(pin)?;
        // Making it a plain output also works, but undoes the overlay's routing until the next boot.
        if high || channel_of(&pin).is_none_or(|channel| channel.silence().is_err()) {
            into_output(pin, high);
        }
        Ok(())
    }

    fn pull_up(&self, pin: Pin) -> Result<(), Fault> {
        let pin = borrow(pin)?;
        let mode = pin.mode();
        let mut pin = pin.into_io(mode);
        pin.set_reset_on_drop(false);
        pin.set_bias(gpio::Bias::PullUp);
        Ok(())
    }

    fn edges(&self, pin: Pin, pull: Pull) -> Result<Box<dyn Edges>, Fault> {
        edges::open(pin, pull, take(pin)?.1)
    }

    fn wait(&self, time: Duration) {
        let start = Instant::now();
        if time >= SHORTEST_SLEEP {
            std::thread::sleep(time);
        }
        while start.elapsed() < time {
            std::hint::spin_loop();
        }
    }

    fn spi(&self, select: Pin, clock: Frequency, mode: spi::Mode) -> Result<Box<dyn SpiChip>, Fault> {
        Ok(Box::new(PiSpi::open(select, clock, mode)?))
    }

    fn i2c(&self, at: I2cAddress, exclusive: bool) -> Result<Box<dyn I2cBus>, Fault> {
        Ok(Box::new(PiI2c::open(at, exclusive)?))
    }

    fn serial(&self, port: &SerialPort) -> Result<Box<dyn Uart>, Fault> {
        Ok(Box::new(PiUart::open(port)?))
    }

    fn dht11(&self, pin: Pin, attribute: &str) -> Result<String, Fault> {
        DeviceInfo::new().map_err(|_| Fault::not_a_pi())?;
        sysfs::read_dht11(Path::new("/sys/devices/platform"), pin, attribute)
    }

    fn camera(&self, capture: &Capture) -> Result<Box<dyn Camera>, Fault> {
        capture::start(capture)
    }

    fn gamepad(&self, name: &str) -> Result<Box<dyn Gamepad>, Fault> {
        Ok(Box::new(gamepad::open(name)?))
    }
}

fn into_output(pin: gpio::Pin, high: bool) -> gpio::OutputPin {
    let mut pin = if high { pin.into_output_high() } else { pin.into_output_low() };
    // Otherwise the pin goes back to its former mode, and floats.
    pin.set_reset_on_drop(false);
    pin
}

/// An output, steady or with PWM from a thread of rppal's.
struct GpioOutput {
    pin: gpio::OutputPin,
    idle: bool,
    frequency: Frequency,
    _claim: Claim,
}

impl GpioOutput {
    fn new(pin: gpio::Pin, idle: bool, frequency: Frequency, _claim: Claim) -> Self {
        Self { pin: into_output(pin, idle), idle, frequency, _claim }
    }

    fn hold(&mut self, high: bool) -> Result<(), Fault> {
        // Writing a level does not stop the PWM thread.
        let stopped = self.pin.clear_pwm();
        self.pin.write(high.into());
        stopped.map_err(gpio_fault)
    }
}

impl Drop for GpioOutput {
    fn drop(&mut self) {
        let _ = self.hold(self.idle);
    }
}

impl Output for GpioOutput {
    fn set(&mut self, duty: u16) -> Result<(), Fault> {
        match duty {
            0 | u16::MAX => self.hold(duty != 0),
            _ => self
                .pin
                .set_pwm_frequency(self.frequency.si(), f64::from(duty) / f64::from(u16::MAX))
                .map_err(gpio_fault),
        }
    }
}

struct GpioInput {
    pin: gpio::InputPin,
    _claim: Claim,
}

impl Input for GpioInput {
    fn is_high(&mut self) -> bool {
        self.pin.is_high()
    }
}
