//! Open pins, and waiting.

use std::sync::Arc;
use std::time::Duration;

use embedded_hal::delay::DelayNs;
use embedded_hal::{digital, pwm};
use ethogram_core::units::Frequency;

use super::Fault;
use super::backend::{Backend, Input, Output};

/// A pin that is driven high or low.
pub struct DigitalOut(pub(super) Box<dyn Output>);

impl digital::ErrorType for DigitalOut {
    type Error = Fault;
}

impl digital::OutputPin for DigitalOut {
    fn set_low(&mut self) -> Result<(), Fault> {
        self.0.set(0)
    }

    fn set_high(&mut self) -> Result<(), Fault> {
        self.0.set(u16::MAX)
    }
}

/// A pin that is read.
pub struct DigitalIn(pub(super) Box<dyn Input>);

impl digital::ErrorType for DigitalIn {
    type Error = Fault;
}

impl digital::InputPin for DigitalIn {
    fn is_high(&mut self) -> Result<bool, Fault> {
        Ok(self.0.is_high())
    }

    fn is_low(&mut self) -> Result<bool, Fault> {
        Ok(!self.0.is_high())
    }
}

/// A pin that gives pulses. It is left low when it is dropped.
pub struct Pwm {
    pub(super) output: Box<dyn Output>,
    pub(super) frequency: Frequency,
}

impl Pwm {
    /// The frequency at which it runs, which may be less than was asked for.
    pub fn frequency(&self) -> Frequency {
        self.frequency
    }

    /// Sets a duty cycle from 0 to 1. NaN counts as 0.
    pub fn set_duty(&mut self, duty: f64) -> Result<(), Fault> {
        self.output.set((duty.clamp(0.0, 1.0) * f64::from(u16::MAX)).round() as u16)
    }
}

impl pwm::ErrorType for Pwm {
    type Error = Fault;
}

impl pwm::SetDutyCycle for Pwm {
    fn max_duty_cycle(&self) -> u16 {
        u16::MAX
    }

    fn set_duty_cycle(&mut self, duty: u16) -> Result<(), Fault> {
        self.output.set(duty)
    }
}

/// Waits on the board's clock.
#[derive(Clone)]
pub struct Delay(pub(super) Arc<dyn Backend>);

impl DelayNs for Delay {
    fn delay_ns(&mut self, ns: u32) {
        self.0.wait(Duration::from_nanos(ns.into()));
    }
}
