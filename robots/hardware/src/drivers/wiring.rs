//! Reads from a graph how a driver is wired.
//!
//! Each function claims what it reads, so that `check` finds a second use of it, and tells the driver's emulated part.

use std::any::Any;
use std::ops::RangeInclusive;
use std::sync::Arc;

use ethogram_core::config::Located;
use ethogram_core::files::Place;
use ethogram_core::units::Frequency;
use ethogram_core::{Node, Setup};

use crate::board::backend::MAX_SOFTWARE_PWM;
use crate::board::emulated::{Connection, Directory};
use crate::board::{I2cAddress, Pin, SerialPort};

/// The names of the serial port on the header.
const HEADER_PORTS: [&str; 3] = ["/dev/serial0", "/dev/ttyS0", "/dev/ttyAMA0"];

/// Reads a parameter that is a pin, and must be given. The driver's part knows the pin by the same name.
pub fn pin<N: Node>(setup: &mut Setup<N>, name: &str, about: &'static str) -> Option<Pin> {
    setup.required(name, about).map(|pin| connect_pin(setup, name, &pin))
}

/// As [`pin`], for one that may be left out.
pub fn optional_pin<N: Node>(setup: &mut Setup<N>, name: &str, about: &'static str) -> Option<Pin> {
    setup.optional(name, about).map(|pin| connect_pin(setup, name, &pin))
}

fn connect_pin<N: Node>(setup: &mut Setup<N>, name: &str, pin: &Located<Pin>) -> Pin {
    claim(setup, pin);
    Directory::of(setup).describe(setup, |wiring| _ = wiring.pins.insert(name.into(), pin.value));
    pin.value
}

/// Claims a pin that was read as a part of a larger parameter.
pub fn claim<N: Node>(setup: &mut Setup<N>, pin: &Located<Pin>) {
    claim_at(setup, pin.value, &pin.place);
}

fn claim_at<N: Node>(setup: &mut Setup<N>, pin: Pin, place: &Place) {
    setup.claim(&format!("pin {pin}"), place);
}

/// Chips share a bus, so the first on it claims its pins for all.
fn claim_bus<N: Node>(setup: &mut Setup<N>, bus: &str, pins: &[Pin], place: &Place) {
    let first = setup.shared(&format!("first on {bus} of {}", setup.host()), || setup.name().to_owned());
    if *first == setup.name() {
        pins.iter().for_each(|&pin| claim_at(setup, pin, place));
    }
}

fn connect<N: Node>(setup: &Setup<N>, connection: Connection) {
    Directory::of(setup).describe(setup, |wiring| wiring.connection = Some(connection));
}

/// Reads the parameters `bus` and `address` of a chip that can have the addresses `possible`.
pub fn i2c<N: Node>(setup: &mut Setup<N>, default: u8, possible: RangeInclusive<u8>) -> I2cAddress {
    let bus = setup.param("bus", 1, "Its I2C bus, as in `/dev/i2c-1`.");
    let address = setup.param("address", default, "Its I2C address. Write it as data sheets do, with `0x`.");
    let range = match (possible.start(), possible.end()) {
        (only, last) if only == last => format!("{only:#04x}, and it is {address:#04x}"),
        (first, last) => format!("from {first:#04x} to {last:#04x}, and it is {address:#04x}"),
    };
    setup.check(possible.contains(&address), "address", &range);
    let (at, place) = (I2cAddress { bus, address }, setup.place("address"));
    setup.claim(&at.to_string(), &place);
    if let Some(pins) = Pin::I2C_BUSES.get(usize::from(bus)) {
        claim_bus(setup, &format!("I2C bus {bus}"), pins, &setup.place("bus"));
    }
    connect(setup, Connection::I2c(at));
    at
}

/// Reads the parameter `select` of a chip on the first SPI bus.
pub fn spi<N: Node>(setup: &mut Setup<N>) -> Pin {
    let select = setup.param("select", Pin::SPI_SELECT[0], "Its chip select: BCM8 (CE0) or BCM7 (CE1).");
    setup.check(Pin::SPI_SELECT.contains(&select), "select", "BCM8 or BCM7");
    let place = setup.place("select");
    claim_at(setup, select, &place);
    claim_bus(setup, "the SPI bus", &Pin::SPI_BUS, &place);
    connect(setup, Connection::Spi(select));
    select
}

/// Reads the parameters `port` and `baud`, which have these defaults.
pub fn serial<N: Node>(setup: &mut Setup<N>, port: &str, baud: u32) -> SerialPort {
    let port = setup.param("port", port.to_owned(), "The serial port. `/dev/serial0` is the one on the header.");
    let baud = setup.param("baud", baud, "Its bits a second.");
    setup.check((300..=4_000_000).contains(&baud), "baud", "from 300 to 4,000,000");
    let place = setup.place("port");
    setup.claim(&format!("the port {port}"), &place);
    if HEADER_PORTS.contains(&port.as_str()) {
        Pin::UART.into_iter().for_each(|pin| claim_at(setup, pin, &place));
    }
    connect(setup, Connection::Serial(port.clone().into()));
    SerialPort { path: port.into(), baud }
}

/// Gives the driver's part whatever else the two must agree on, such as the value of a resistor.
pub fn share<N: Node, T: Any + Send + Sync>(setup: &Setup<N>, config: T) -> Arc<T> {
    let config = Arc::new(config);
    Directory::of(setup).describe(setup, |wiring| wiring.config = Some(config.clone()));
    config
}

/// Notes that a driver has motors. Its host's pin log is the main one.
pub(super) fn note_motors<N: Node>(setup: &Setup<N>) {
    Directory::of(setup).describe(setup, |wiring| wiring.has_motors = true);
}

/// Warns of a frequency that a pin cannot have.
pub(super) fn check_pwm(pin: Pin, place: &Place, frequency: Frequency) {
    if frequency > MAX_SOFTWARE_PWM && !pin.can_have_pwm() {
        ethogram_core::files::warn(format!(
            "{place}: {pin} has no hardware PWM, so it runs at 1 kHz and not at {frequency}: use BCM12, BCM13, BCM18 or \
             BCM19, or lower `frequency`"
        ));
    }
}
