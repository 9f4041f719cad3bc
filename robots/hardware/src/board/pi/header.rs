//! The Pi's header: its pins, SPI and serial ports through rppal.

use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::time::{Duration, Instant};

use embedded_hal::delay::DelayNs;
use embedded_hal::spi::Operation;
use embedded_hal::{digital, pwm, spi};
use ethogram_core::units::Frequency;
use rppal::gpio::{self, Gpio, Mode};
use rppal::system::{DeviceInfo, SoC};
use rppal::uart::{self, Parity, Uart};

use super::claim::Claim;
use super::pwm::Channel;
use super::{capture, edges, sysfs};
use crate::board::hal::{Board, Camera, Capture, DigitalIn, DigitalOut, Edges, Pull, Pwm, Serial, Spi};
use crate::board::{Fault, Pin};

/// An MCP3008 takes 1.35 MHz at its lowest supply voltage.
const SPI_HZ: u32 = 1_000_000;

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

impl Board for Pi {
    fn output(&self, pin: Pin) -> Result<DigitalOut, Fault> {
        let (pin, claim) = take(pin)?;
        Ok(Box::new(GpioOutput::new(pin, Frequency::ZERO, claim)))
    }

    fn input(&self, pin: Pin, pull: Pull) -> Result<DigitalIn, Fault> {
        let (pin, _claim) = take(pin)?;
        let pin = match pull {
            Pull::Up => pin.into_input_pullup(),
            Pull::Down => pin.into_input_pulldown(),
            Pull::None => pin.into_input(),
        };
        Ok(Box::new(GpioInput { pin, _claim }))
    }

    fn pwm(&self, pin: Pin, frequency: Frequency) -> Result<Pwm, Fault> {
        let (pin, claim) = take(pin)?;
        // Before the Pi 5, two pins share a channel. The second to ask for it gets software PWM.
        match channel_of(&pin).and_then(|channel| Some((channel.claim().ok()?, channel))) {
            Some((own, channel)) => Ok(Box::new(channel.open(frequency, vec![claim, own])?)),
            None => Ok(Box::new(GpioOutput::new(pin, frequency, claim))),
        }
    }

    fn lower(&self, pin: Pin) -> Result<(), Fault> {
        let pin = borrow(pin)?;
        // Making it a plain output also works, but undoes the overlay's routing until the next boot.
        if channel_of(&pin).is_none_or(|channel| channel.silence().is_err()) {
            pin.into_output_low().set_reset_on_drop(false);
        }
        Ok(())
    }

    fn edges(&self, pin: Pin, pull: Pull) -> Result<Box<dyn Edges>, Fault> {
        edges::open(pin, pull, take(pin)?.1)
    }

    fn delay(&self) -> Box<dyn DelayNs + Send> {
        Box::new(BusyWait)
    }

    fn spi(&self, select: Pin) -> Result<Spi, Fault> {
        use rppal::spi::{Bus, Error, Mode, SlaveSelect};
        DeviceInfo::new().map_err(|_| Fault::not_a_pi())?;
        let _claim = Claim::new(&format!("pin {select}"))?;
        let select = if select == Pin::SPI_SELECT[0] { SlaveSelect::Ss0 } else { SlaveSelect::Ss1 };
        match rppal::spi::Spi::new(Bus::Spi0, select, SPI_HZ, Mode::Mode0) {
            Ok(spi) => Ok(Box::new(SpiChip { spi, _claim })),
            Err(Error::Io(error)) if error.kind() != std::io::ErrorKind::NotFound => {
                Err(Fault::reaching("the SPI bus", "spi", &error))
            }
            Err(error) => Err(Fault::Setup(format!(
                "the SPI bus is off ({error}): add `dtparam=spi=on` to /boot/firmware/config.txt, and reboot"
            ))),
        }
    }

    fn serial(&self, port: &Path, baud: u32) -> Result<Box<dyn Serial>, Fault> {
        let uart = Uart::with_path(port, baud, Parity::None, 8, 1).map_err(|error| uart_fault(port, error))?;
        Ok(Box::new(SerialPort { uart, path: port.into() }))
    }

    fn dht11(&self, pin: Pin, attribute: &str) -> Result<String, Fault> {
        DeviceInfo::new().map_err(|_| Fault::not_a_pi())?;
        sysfs::read_dht11(Path::new("/sys/devices/platform"), pin, attribute)
    }

    fn camera(&self, capture: &Capture) -> Result<Box<dyn Camera>, Fault> {
        capture::start(capture)
    }
}

/// An output, steady or with PWM from a thread of rppal's.
struct GpioOutput {
    pin: gpio::OutputPin,
    frequency: Frequency,
    _claim: Claim,
}

impl GpioOutput {
    fn new(pin: gpio::Pin, frequency: Frequency, _claim: Claim) -> Self {
        let mut pin = pin.into_output_low();
        // Otherwise the pin goes back to its former mode, and floats.
        pin.set_reset_on_drop(false);
        Self { pin, frequency, _claim }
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
        let _ = self.hold(false);
    }
}

impl digital::ErrorType for GpioOutput {
    type Error = Fault;
}

impl digital::OutputPin for GpioOutput {
    fn set_low(&mut self) -> Result<(), Fault> {
        self.hold(false)
    }

    fn set_high(&mut self) -> Result<(), Fault> {
        self.hold(true)
    }
}

impl pwm::ErrorType for GpioOutput {
    type Error = Fault;
}

impl pwm::SetDutyCycle for GpioOutput {
    fn max_duty_cycle(&self) -> u16 {
        u16::MAX
    }

    fn set_duty_cycle(&mut self, duty: u16) -> Result<(), Fault> {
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

impl digital::ErrorType for GpioInput {
    type Error = Fault;
}

impl digital::InputPin for GpioInput {
    fn is_high(&mut self) -> Result<bool, Fault> {
        Ok(self.pin.is_high())
    }

    fn is_low(&mut self) -> Result<bool, Fault> {
        Ok(self.pin.is_low())
    }
}

/// Waits busily: a sleep of 10 µs would last ten times as long.
struct BusyWait;

impl DelayNs for BusyWait {
    fn delay_ns(&mut self, ns: u32) {
        let start = Instant::now();
        while start.elapsed() < Duration::from_nanos(ns.into()) {
            std::hint::spin_loop();
        }
    }
}

struct SpiChip {
    spi: rppal::spi::Spi,
    _claim: Claim,
}

impl spi::ErrorType for SpiChip {
    type Error = Fault;
}

impl spi::SpiDevice for SpiChip {
    /// The kernel releases the chip select after each transfer, so a transaction holds only one.
    fn transaction(&mut self, operations: &mut [Operation<'_, u8>]) -> Result<(), Fault> {
        let [Operation::Transfer(read, write)] = operations else { return Err(Fault::one_transfer()) };
        self.spi.transfer(read, write).map(drop).map_err(|error| Fault::Unplugged(error.to_string().into()))
    }
}

struct SerialPort {
    uart: Uart,
    path: PathBuf,
}

fn uart_fault(port: &Path, error: uart::Error) -> Fault {
    match error {
        uart::Error::Io(error) => Fault::reaching(&port.display().to_string(), "dialout", &error),
        other => Fault::Setup(format!("{} refuses its settings ({other}): check `baud`", port.display())),
    }
}

impl Serial for SerialPort {
    fn read(&mut self, buffer: &mut [u8]) -> Result<usize, Fault> {
        // A port that was pulled out reads as empty for ever. Asking for its backlog fails.
        self.uart.input_len().and_then(|_| self.uart.read(buffer)).map_err(|error| uart_fault(&self.path, error))
    }
}
