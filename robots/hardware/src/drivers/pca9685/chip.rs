//! The PCA9685's registers.
//!
//! The crate `pwm-pca9685` is not used. It writes one channel at a time, where a motor's three must change together,
//! and it cannot tell that the chip has been reset.

use std::ops::RangeInclusive;

use embedded_hal::delay::DelayNs;
use embedded_hal::digital::OutputPin;
use embedded_hal::i2c::I2c as _;

use crate::board::{Board, Delay, DigitalOut, Fault, I2c, I2cAddress, Pin};

const MODE1: u8 = 0x00;
const MODE2: u8 = 0x01;
const LED0: u8 = 0x06;
const ALL_LED_OFF_H: u8 = 0xfd;
const PRE_SCALE: u8 = 0xfe;
const RESTART: u8 = 0x80;
const AUTO_INCREMENT: u8 = 0x20;
const SLEEP: u8 = 0x10;
const TOTEM_POLE: u8 = 0x04;
/// In a channel's ON_H or OFF_H, for a steady level. Off wins.
const FULL: u8 = 0x10;

pub(super) const CHANNELS: u8 = 16;
/// The steps of one period.
const STEPS: f64 = 4096.0;

/// Ends the pulses of all channels in one write, whatever state the chip is in.
pub(super) fn switch_off(bus: &mut I2c, address: u8) -> Result<(), Fault> {
    bus.write(address, &[ALL_LED_OFF_H, FULL])
}

struct Connection {
    bus: I2c,
    delay: Delay,
    standby: Option<DigitalOut>,
}

/// The chip, and what its channels are to be. It sets the chip up again whenever that has lost its power.
pub(super) struct Chip {
    at: I2cAddress,
    standby: Option<Pin>,
    prescale: u8,
    connection: Option<Connection>,
    is_set_up: bool,
    /// From 0 to 1.
    pub duties: [f64; CHANNELS as usize],
}

impl Chip {
    pub(super) fn new(at: I2cAddress, standby: Option<Pin>, prescale: u8) -> Self {
        Self { at, standby, prescale, connection: None, is_set_up: false, duties: [0.0; CHANNELS as usize] }
    }

    /// Opens the bus and the pin, if they are not open. Nothing is sent yet.
    pub(super) fn connect(&mut self, board: &Board) -> Result<(), Fault> {
        if self.connection.is_none() {
            let (bus, standby) = (board.i2c(self.at)?, self.standby.map(|pin| board.output(pin)).transpose()?);
            self.connection = Some(Connection { bus, delay: board.delay(), standby });
        }
        Ok(())
    }

    /// Takes the frequency of another.
    pub(super) fn retune(&mut self, fresh: &Self) {
        self.is_set_up &= std::mem::replace(&mut self.prescale, fresh.prescale) == fresh.prescale;
    }

    /// Sends the duties of some channels. They change together, when the write ends.
    pub(super) fn send(&mut self, channels: Option<RangeInclusive<u8>>) -> Result<(), Fault> {
        let sent = self.write(channels);
        // After a fault the chip may have missed a stop, so everything is sent again.
        self.is_set_up = sent.is_ok();
        let standby = self.connection.as_mut().and_then(|connection| connection.standby.as_mut());
        let switched = standby.map_or(Ok(()), |pin| pin.set_state(sent.is_ok().into()));
        sent.and(switched)
    }

    fn write(&mut self, mut channels: Option<RangeInclusive<u8>>) -> Result<(), Fault> {
        let address = self.at.address;
        let Connection { bus, delay, .. } = self.connection.as_mut().ok_or(Fault::Silent("the PCA9685 is not open"))?;
        if !self.is_set_up || bus.read_registers::<1>(address, MODE1)?[0] & !RESTART != AUTO_INCREMENT {
            switch_off(bus, address)?;
            // It takes a frequency only while it sleeps, and its oscillator then needs 500 µs.
            let steps = [[MODE1, SLEEP], [PRE_SCALE, self.prescale], [MODE2, TOTEM_POLE], [MODE1, AUTO_INCREMENT]];
            steps.iter().try_for_each(|step| bus.write(address, step))?;
            delay.delay_ms(1);
            channels = Some(0..=CHANNELS - 1);
        }
        let Some(channels) = channels else { return Ok(()) };
        let first = LED0 + 4 * channels.start();
        let registers = channels.flat_map(|channel| match (self.duties[usize::from(channel)] * STEPS).round() as u16 {
            0 => [0, 0, 0, FULL],
            4096.. => [0, FULL, 0, 0],
            off => [0, 0, off as u8, (off >> 8) as u8],
        });
        bus.write(address, &Vec::from_iter([first].into_iter().chain(registers)))
    }

    /// Ends all pulses, and lets go of the bus.
    pub(super) fn close(&mut self) -> Result<(), Fault> {
        (self.duties, self.is_set_up) = ([0.0; CHANNELS as usize], false);
        let Some(Connection { mut bus, standby, .. }) = self.connection.take() else { return Ok(()) };
        drop(standby);
        switch_off(&mut bus, self.at.address)
    }
}

impl Drop for Chip {
    fn drop(&mut self) {
        let _ = self.close();
    }
}
