//! The drivers' side of the emulated board.

use std::path::PathBuf;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use embedded_hal::spi::Mode;
use ethogram_behaviors::messages::Frame;
use ethogram_core::units::Frequency;

use super::{BoardState, Connection, EmulatedBoard, Plug};
use crate::board::backend::{
    Backend, Camera, Edge, Edges, Gamepad, GamepadState, I2cBus, Input, MAX_SOFTWARE_PWM, Output, Pull, SpiChip, Uart,
};
use crate::board::capture::WITHHELD_FRAMES;
use crate::board::{Capture, Fault, I2cAddress, Pin, SerialPort, lock};

/// Nine bits at 100 kHz.
const I2C_BYTE: Duration = Duration::from_micros(90);
/// A shorter wait holds up the whole board, as it times a pulse.
const LONG_WAIT: Duration = Duration::from_millis(1);

/// The board as one driver has it.
///
/// A handler takes no virtual time, yet a driver may wait in it for a chip. So each driver has a clock of its own, which
/// its waits and transfers put ahead of the board's.
#[derive(Clone)]
pub(crate) struct DriverSide {
    board: EmulatedBoard,
    clock: Arc<Mutex<Duration>>,
}

impl DriverSide {
    pub(crate) fn new(board: &EmulatedBoard) -> Self {
        Self { board: board.clone(), clock: Arc::default() }
    }

    /// The driver's time, once `more` has passed.
    fn after(&self, more: Duration) -> Duration {
        let now = self.board.state().now;
        let mut clock = lock(&self.clock);
        *clock = clock.max(now) + more;
        *clock
    }

    pub(crate) fn now(&self) -> Duration {
        self.after(Duration::ZERO)
    }

    fn plug(&self, connection: &Connection) -> Option<Arc<dyn Plug>> {
        self.board.state().plugs.get(connection).cloned()
    }

    fn open_output(&self, pin: Pin, idle: bool) -> Box<dyn Output> {
        let output = EmulatedOutput { side: self.clone(), pin, idle: u8::from(idle).into() };
        output.drive(output.idle);
        Box::new(output)
    }
}

impl Backend for DriverSide {
    fn output(&self, pin: Pin, idle: bool) -> Result<Box<dyn Output>, Fault> {
        Ok(self.open_output(pin, idle))
    }

    fn input(&self, pin: Pin, pull: Pull) -> Result<Box<dyn Input>, Fault> {
        self.board.state().lines.pull(pin, pull);
        Ok(Box::new(EmulatedInput(self.clone(), pin)))
    }

    /// The pins that can have hardware PWM are taken to have it.
    fn pwm(&self, pin: Pin, frequency: Frequency) -> Result<(Box<dyn Output>, Frequency), Fault> {
        Ok((self.open_output(pin, false), if pin.can_have_pwm() { frequency } else { frequency.min(MAX_SOFTWARE_PWM) }))
    }

    fn force(&self, pin: Pin, high: bool) -> Result<(), Fault> {
        self.output(pin, high).map(drop)
    }

    fn pull_up(&self, pin: Pin) -> Result<(), Fault> {
        self.input(pin, Pull::Up).map(drop)
    }

    fn edges(&self, pin: Pin, pull: Pull) -> Result<Box<dyn Edges>, Fault> {
        let mut state = self.board.state();
        state.lines.pull(pin, pull);
        state.lines.record_edges(pin);
        Ok(Box::new(EmulatedInput(self.clone(), pin)))
    }

    fn wait(&self, time: Duration) {
        let (now, until) = (self.now(), self.after(time));
        if time < LONG_WAIT && now <= self.board.state().now {
            self.board.reach(until);
            while self.board.state().now < until {
                std::hint::spin_loop();
            }
        }
    }

    fn spi(&self, select: Pin, _: Frequency, _: Mode) -> Result<Box<dyn SpiChip>, Fault> {
        Ok(Box::new(EmulatedInput(self.clone(), select)))
    }

    fn i2c(&self, at: I2cAddress, _: bool) -> Result<Box<dyn I2cBus>, Fault> {
        Ok(Box::new(EmulatedI2c(self.clone(), at.bus)))
    }

    fn serial(&self, port: &SerialPort) -> Result<Box<dyn Uart>, Fault> {
        let uart = EmulatedUart { side: self.clone(), path: port.path.clone(), baud: port.baud };
        uart.plug()?.open_port(self.now())?;
        Ok(Box::new(uart))
    }

    fn dht11(&self, pin: Pin, attribute: &str) -> Result<String, Fault> {
        let BoardState { dht11, now, .. } = &mut *self.board.state();
        dht11.get_mut(&pin).map_or(Err(Fault::Silent("the DHT11 did not answer")), |read| read(attribute, *now))
    }

    fn camera(&self, capture: &Capture) -> Result<Box<dyn Camera>, Fault> {
        let withheld =
            if capture.device.is_none() { capture.sensor_period() * WITHHELD_FRAMES } else { Duration::ZERO };
        Ok(Box::new(EmulatedCamera(self.board.clone(), capture.device.clone(), self.now() + withheld)))
    }

    fn gamepad(&self, name: &str) -> Result<Box<dyn Gamepad>, Fault> {
        let mut gamepad = EmulatedGamepad(self.board.clone(), name.into());
        gamepad.state()?;
        Ok(Box::new(gamepad))
    }
}

struct EmulatedOutput {
    side: DriverSide,
    pin: Pin,
    idle: f64,
}

impl EmulatedOutput {
    fn drive(&self, value: f64) {
        let (pin, now) = (self.pin, self.side.now());
        let BoardState { lines, on_pulse, .. } = &mut *self.side.board.state();
        let pulse = (lines.value(pin) == 1.0 && value == 0.0).then(|| now.saturating_sub(lines.since(pin)));
        lines.drive(pin, Some(value), now);
        if let Some((width, answer)) = pulse.zip(on_pulse.get_mut(&pin)) {
            answer(lines, width, now);
        }
    }
}

impl Drop for EmulatedOutput {
    fn drop(&mut self) {
        self.drive(self.idle);
    }
}

impl Output for EmulatedOutput {
    fn set(&mut self, duty: u16) -> Result<(), Fault> {
        self.drive(f64::from(duty) / f64::from(u16::MAX));
        Ok(())
    }
}

/// An input, or a chip select.
struct EmulatedInput(DriverSide, Pin);

impl Input for EmulatedInput {
    fn is_high(&mut self) -> bool {
        self.0.board.state().lines.value(self.1) > 0.5
    }
}

impl Edges for EmulatedInput {
    fn next_edge(&mut self) -> Option<Edge> {
        self.0.board.state().lines.next_edge(self.1)
    }
}

impl SpiChip for EmulatedInput {
    fn exchange(&mut self, segments: &mut [(Vec<u8>, u16)]) -> Result<(), Fault> {
        let sent = Vec::from_iter(segments.iter().flat_map(|(bytes, _)| bytes).copied());
        // Where no chip drives the data line its resistor does, and that pulls down unless it was told otherwise.
        let idle = if self.0.board.state().lines.value(Pin::SPI_MISO) > 0.5 { 0xff } else { 0 };
        let mut reply = vec![idle; sent.len()];
        let micros = segments.iter().map(|(bytes, pause)| 8 * bytes.len() as u64 + u64::from(*pause)).sum();
        if let Some(plug) = self.0.plug(&Connection::Spi(self.1)) {
            plug.transfer(&sent, &mut reply, self.0.after(Duration::from_micros(micros)));
        }
        segments.iter_mut().flat_map(|(bytes, _)| bytes).zip(reply).for_each(|(slot, byte)| *slot = byte);
        Ok(())
    }
}

/// The bus of this number.
struct EmulatedI2c(DriverSide, u8);

impl I2cBus for EmulatedI2c {
    fn exchange(&mut self, address: u8, write: &[u8], read: &mut [u8]) -> Result<(), Fault> {
        let (at, now) = (I2cAddress { bus: self.1, address }, self.0.board.state().now);
        let [first, last] = [0, u8::MAX].map(|address| Connection::I2c(I2cAddress { address, ..at }));
        let on_bus = Vec::from_iter(self.0.board.state().plugs.range(first..=last).map(|(_, plug)| plug.clone()));
        if on_bus.iter().any(|plug| plug.is_stuck(now)) {
            return Err(Fault::stuck_bus());
        }
        let done = self.0.after(I2C_BYTE * (1 + write.len() + read.len()) as u32);
        let answered = self.0.plug(&Connection::I2c(at)).is_some_and(|plug| plug.exchange(write, read, done));
        if answered { Ok(()) } else { Err(Fault::no_answer(at)) }
    }
}

struct EmulatedUart {
    side: DriverSide,
    path: PathBuf,
    baud: u32,
}

impl EmulatedUart {
    fn plug(&self) -> Result<Arc<dyn Plug>, Fault> {
        self.side.plug(&Connection::Serial(self.path.clone())).ok_or_else(Fault::no_port)
    }
}

impl Uart for EmulatedUart {
    fn read(&mut self, buffer: &mut [u8]) -> Result<usize, Fault> {
        self.plug()?.read_port(buffer, self.baud, self.side.now())
    }

    fn write(&mut self, bytes: &[u8]) -> Result<usize, Fault> {
        self.plug()?.write_port(bytes, self.baud, self.side.now()).map(|()| bytes.len())
    }

    fn set_dtr(&mut self, asserted: bool) -> Result<(), Fault> {
        self.plug()?.set_dtr(asserted, self.side.now())
    }
}

/// A camera's device, and when its first frame is due.
struct EmulatedCamera(EmulatedBoard, Option<String>, Duration);

impl Camera for EmulatedCamera {
    fn take(&mut self) -> Result<Option<Frame>, Fault> {
        let BoardState { cameras, now, .. } = &mut *self.0.state();
        let frame = cameras.get_mut(&self.1).ok_or(Fault::Unplugged("the camera is unplugged".into()))?.take();
        frame.filter(|_| *now >= self.2).transpose()
    }
}

/// The gamepad that was asked for by this name.
struct EmulatedGamepad(EmulatedBoard, String);

impl Gamepad for EmulatedGamepad {
    fn name(&self) -> String {
        "an emulated gamepad".into()
    }

    fn state(&mut self) -> Result<GamepadState, Fault> {
        self.0.state().gamepads.get(&self.1).cloned().ok_or_else(|| Fault::no_gamepad(&self.1))
    }
}
