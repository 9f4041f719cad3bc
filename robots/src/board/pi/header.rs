//! The Pi's header, through rppal.

use std::path::{Path, PathBuf};
use std::sync::atomic::{AtomicU8, Ordering};
use std::sync::mpsc::{Receiver, sync_channel};
use std::time::{Duration, Instant};

use embedded_hal::delay::DelayNs;
use embedded_hal::spi::Operation;
use embedded_hal::{digital, pwm, spi};
use ethogram_middleware::units::Frequency;
use rppal::gpio::{self, Gpio, Mode, Trigger};
use rppal::system::{DeviceInfo, SoC};
use rppal::uart::{self, Parity, Uart};

use super::{capture, sysfs};
use crate::board::hal::{
    Board, Camera, Capture, DigitalIn, DigitalOut, EDGE_BACKLOG, Edge, Edges, Pull, Pwm, Serial, Spi,
};
use crate::board::{Fault, Pin};

/// An MCP3008 takes 1.35 MHz at its lowest supply voltage.
const SPI_HZ: u32 = 1_000_000;

/// The hardware PWM channels in use, a bit each. Before the Pi 5, two pins share a channel.
static CHANNELS: AtomicU8 = AtomicU8::new(0);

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

fn pwm_fault(error: rppal::pwm::Error) -> Fault {
    match error {
        rppal::pwm::Error::Io(error) => Fault::reaching("/sys/class/pwm", "gpio", &error),
        other => Fault::Setup(other.to_string()),
    }
}

fn take(pin: Pin) -> Result<gpio::Pin, Fault> {
    Gpio::new().and_then(|gpio| gpio.get(pin.bcm())).map_err(gpio_fault)
}

fn pulled(pin: Pin, pull: Pull) -> Result<gpio::InputPin, Fault> {
    Ok(match pull {
        Pull::Up => take(pin)?.into_input_pullup(),
        Pull::Down => take(pin)?.into_input_pulldown(),
        Pull::None => take(pin)?.into_input(),
    })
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
        Ok(Box::new(Driven::new(take(pin)?, Frequency::ZERO)))
    }

    fn input(&self, pin: Pin, pull: Pull) -> Result<DigitalIn, Fault> {
        Ok(Box::new(Sensed(pulled(pin, pull)?)))
    }

    fn pwm(&self, pin: Pin, frequency: Frequency) -> Result<Pwm, Fault> {
        let taken = take(pin)?;
        let pi5 = DeviceInfo::new().is_ok_and(|info| info.soc() == SoC::Bcm2712);
        if let Some(channel) = routed_channel(pin.bcm(), taken.mode(), pi5)
            && let Some(chip) = sysfs::pwm_chip(Path::new("/sys/class/pwm"), pi5)
            && CHANNELS.load(Ordering::SeqCst) & (1 << channel) == 0
        {
            let mut pwm = rppal::pwm::Pwm::with_pwmchip(chip, channel).map_err(pwm_fault)?;
            // A channel that goes on running at no duty is certain to be low.
            pwm.set_reset_on_drop(false);
            pwm.set_frequency(frequency.si(), 0.0).map_err(pwm_fault)?;
            pwm.set_polarity(rppal::pwm::Polarity::Normal).and_then(|()| pwm.enable()).map_err(pwm_fault)?;
            CHANNELS.fetch_or(1 << channel, Ordering::SeqCst);
            return Ok(Box::new(HardwarePwm { pwm, channel }));
        }
        Ok(Box::new(Driven::new(taken, frequency)))
    }

    fn edges(&self, pin: Pin, pull: Pull) -> Result<Box<dyn Edges>, Fault> {
        let mut input = pulled(pin, pull)?;
        // The asynchronous kind keeps its set-up errors in its thread. This kind returns them.
        input.set_interrupt(Trigger::Both, None).map_err(gpio_fault)?;
        let (sender, edges) = sync_channel(EDGE_BACKLOG);
        let record = move |event: gpio::Event| {
            let edge = Edge { at: event.timestamp, high: event.trigger == Trigger::RisingEdge, number: event.seqno };
            // An edge that finds no room shows as a gap in the numbers.
            let _ = sender.try_send(edge);
        };
        input.set_async_interrupt(Trigger::Both, None, record).map_err(gpio_fault)?;
        Ok(Box::new(Interrupts { _input: input, edges }))
    }

    fn delay(&self) -> Box<dyn DelayNs + Send> {
        Box::new(Spin)
    }

    fn spi(&self, select: Pin) -> Result<Spi, Fault> {
        use rppal::spi::{Bus, Error, Mode, SlaveSelect};
        DeviceInfo::new().map_err(|_| Fault::not_a_pi())?;
        let select = if select == Pin::SPI_SELECT[0] { SlaveSelect::Ss0 } else { SlaveSelect::Ss1 };
        match rppal::spi::Spi::new(Bus::Spi0, select, SPI_HZ, Mode::Mode0) {
            Ok(spi) => Ok(Box::new(Chip(spi))),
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
        Ok(Box::new(Port { uart, path: port.into() }))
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
struct Driven {
    pin: gpio::OutputPin,
    frequency: Frequency,
}

impl Driven {
    fn new(pin: gpio::Pin, frequency: Frequency) -> Self {
        let mut pin = pin.into_output_low();
        // Otherwise the pin goes back to its former mode, and floats.
        pin.set_reset_on_drop(false);
        Self { pin, frequency }
    }

    fn hold(&mut self, high: bool) -> Result<(), Fault> {
        // Writing a level does not stop the PWM thread.
        let stopped = self.pin.clear_pwm();
        self.pin.write(high.into());
        stopped.map_err(gpio_fault)
    }
}

impl Drop for Driven {
    fn drop(&mut self) {
        let _ = self.hold(false);
    }
}

impl digital::ErrorType for Driven {
    type Error = Fault;
}

impl digital::OutputPin for Driven {
    fn set_low(&mut self) -> Result<(), Fault> {
        self.hold(false)
    }

    fn set_high(&mut self) -> Result<(), Fault> {
        self.hold(true)
    }
}

impl pwm::ErrorType for Driven {
    type Error = Fault;
}

impl pwm::SetDutyCycle for Driven {
    fn max_duty_cycle(&self) -> u16 {
        u16::MAX
    }

    fn set_duty_cycle(&mut self, duty: u16) -> Result<(), Fault> {
        match duty {
            0 | u16::MAX => self.hold(duty != 0),
            _ => self.pin.set_pwm_frequency(self.frequency.si(), share(duty)).map_err(gpio_fault),
        }
    }
}

fn share(duty: u16) -> f64 {
    f64::from(duty) / f64::from(u16::MAX)
}

struct HardwarePwm {
    pwm: rppal::pwm::Pwm,
    channel: u8,
}

impl Drop for HardwarePwm {
    fn drop(&mut self) {
        let _ = self.pwm.set_pulse_width(Duration::ZERO);
        CHANNELS.fetch_and(!(1 << self.channel), Ordering::SeqCst);
    }
}

impl pwm::ErrorType for HardwarePwm {
    type Error = Fault;
}

impl pwm::SetDutyCycle for HardwarePwm {
    fn max_duty_cycle(&self) -> u16 {
        u16::MAX
    }

    fn set_duty_cycle(&mut self, duty: u16) -> Result<(), Fault> {
        self.pwm.set_duty_cycle(share(duty)).map_err(pwm_fault)
    }
}

struct Sensed(gpio::InputPin);

impl digital::ErrorType for Sensed {
    type Error = Fault;
}

impl digital::InputPin for Sensed {
    fn is_high(&mut self) -> Result<bool, Fault> {
        Ok(self.0.is_high())
    }

    fn is_low(&mut self) -> Result<bool, Fault> {
        Ok(self.0.is_low())
    }
}

struct Interrupts {
    _input: gpio::InputPin,
    edges: Receiver<Edge>,
}

impl Edges for Interrupts {
    fn next_edge(&mut self) -> Option<Edge> {
        self.edges.try_recv().ok()
    }
}

/// Waits busily: a sleep of 10 µs would last ten times as long.
struct Spin;

impl DelayNs for Spin {
    fn delay_ns(&mut self, ns: u32) {
        let start = Instant::now();
        while start.elapsed() < Duration::from_nanos(ns.into()) {
            std::hint::spin_loop();
        }
    }
}

struct Chip(rppal::spi::Spi);

impl spi::ErrorType for Chip {
    type Error = Fault;
}

impl spi::SpiDevice for Chip {
    /// The kernel releases the chip select after each transfer, so a transaction holds only one.
    fn transaction(&mut self, operations: &mut [Operation<'_, u8>]) -> Result<(), Fault> {
        let [Operation::Transfer(read, write)] = operations else { return Err(Fault::one_transfer()) };
        self.0.transfer(read, write).map(drop).map_err(|error| Fault::Unplugged(error.to_string().into()))
    }
}

struct Port {
    uart: Uart,
    path: PathBuf,
}

fn uart_fault(port: &Path, error: uart::Error) -> Fault {
    match error {
        uart::Error::Io(error) => Fault::reaching(&port.display().to_string(), "dialout", &error),
        other => Fault::Setup(format!("{} refuses its settings ({other}): check `baud`", port.display())),
    }
}

impl Serial for Port {
    fn read(&mut self, buffer: &mut [u8]) -> Result<usize, Fault> {
        // A port that was pulled out reads as empty for ever. Asking for its backlog fails.
        self.uart.input_len().and_then(|_| self.uart.read(buffer)).map_err(|error| uart_fault(&self.path, error))
    }
}
