//! A PCA9685 as its registers, with the motors and servos on its channels. It keeps its outputs until it loses power.

use std::sync::Arc;
use std::time::Duration;

use ethogram_behaviors::messages::{Scalar, ServoAngle};
use ethogram_core::{Context, Output, Setup};

use super::motors::MotorModel;
use super::part::{Emulated, Part, Pins};
use super::registers::ByteRegisters;
use super::servo::Shaft;
use crate::board::emulated::Wiring;
use crate::drivers::base::PerWheel;
use crate::drivers::pca9685::config::{Pca9685Config, frequency};
use crate::drivers::servo::PULSES;

const MODE1: u8 = 0x00;
const MODE2: u8 = 0x01;
const LED0: u8 = 0x06;
const LAST_LED: u8 = 0x45;
const ALL_LED: u8 = 0xfa;
const PRE_SCALE: u8 = 0xfe;
const AUTO_INCREMENT: u8 = 0x20;
const SLEEP: u8 = 0x10;
const INVERT: u8 = 0x10;
const FULL: u16 = 0x1000;

struct Servo {
    name: String,
    shaft: Option<Shaft>,
    out: Output<ServoAngle>,
}

pub(super) struct Pca9685 {
    registers: ByteRegisters,
    config: Option<Arc<Pca9685Config>>,
    motors: MotorModel,
    servos: Vec<Servo>,
    /// The channels whose duty is reported, and the last report of each.
    watched: Vec<(u8, Output<Scalar>, Option<f64>)>,
}

impl Pca9685 {
    fn duty(&self, channel: u8) -> f64 {
        let word = |at| u16::from_le_bytes([0, 1].map(|byte| self.registers.get(LED0 + 4 * channel + at + byte)));
        let duty = match (word(0), word(2)) {
            (_, off) if off & FULL != 0 || self.registers.get(MODE1) & SLEEP != 0 => 0.0,
            (on, _) if on & FULL != 0 => 1.0,
            (on, off) => f64::from(off.wrapping_sub(on) % FULL) / f64::from(FULL),
        };
        if self.registers.get(MODE2) & INVERT == 0 { duty } else { 1.0 - duty }
    }

    fn move_on(&mut self) {
        if self.registers.get(MODE1) & AUTO_INCREMENT != 0 {
            let pointer = &mut self.registers.pointer;
            *pointer = if matches!(*pointer, LAST_LED | PRE_SCALE..) { 0 } else { *pointer + 1 };
        }
    }

    fn turn_servos(&mut self, config: &Pca9685Config, ctx: &mut Context) {
        let scale = PULSES / frequency(config.oscillator, self.registers.get(PRE_SCALE));
        for wired in &config.servos {
            let duty = self.duty(wired.channel) * scale;
            let Some(servo) = self.servos.iter_mut().find(|servo| servo.name == wired.name) else { continue };
            let before = servo.shaft.map(|shaft| shaft.angle);
            let shaft = servo.shaft.get_or_insert(Shaft::at(wired.start.unwrap_or_default()));
            let angle = shaft.follow_duty(&wired.model, duty, ctx.now(), ctx.now());
            if before != Some(angle) {
                ctx.send(servo.out, ServoAngle { angle });
            }
        }
    }
}

impl Part for Pca9685 {
    const KIND: &str = "emulated.pca9685";
    const ABOUT: &str = "The chip, motors and servos of a `driver.pca9685`. It keeps its outputs when its driver dies.";
    const DRIVER: &str = "driver.pca9685";

    fn build(setup: &mut Setup<Emulated<Self>>) -> Option<Self> {
        let names: Vec<String> = setup.param("servos", Vec::new(), "The driver's servos that get an output, by name.");
        let channels: Vec<u8> =
            setup.param("channels", Vec::new(), "Those that get an output of their duty, as `channel0`.");
        let motors = MotorModel::read(setup);
        let mut servo =
            |name: String| Servo { out: setup.latched_output(&name, "Where its shaft is."), name, shaft: None };
        let servos = names.into_iter().map(&mut servo).collect();
        let mut watch =
            |&channel: &u8| (channel, setup.latched_output(&format!("channel{channel}"), "From 0 to 1."), None);
        let watched = channels.iter().map(&mut watch).collect();
        let is_sound = setup.check(channels.iter().all(|channel| *channel < 16), "channels", "from 0 to 15");
        is_sound.then(|| Self { registers: ByteRegisters::with(&[]), config: None, motors, servos, watched })
    }

    fn connect(&mut self, driver: &Wiring) -> Result<(), String> {
        self.config = driver.config();
        let is_known = |servo: &&Servo| self.config.iter().flat_map(|it| &it.servos).any(|it| it.name == servo.name);
        self.servos
            .iter()
            .find(|servo| !is_known(servo))
            .map_or(Ok(()), |it| Err(format!("its driver has no servo `{}`", it.name)))
    }

    fn reset(&mut self, _: Duration) {
        self.registers = ByteRegisters::with(&[(PRE_SCALE, 0x1e)]);
        self.registers.set(MODE1, &[SLEEP | 0x01, 0x04, 0xe2, 0xe4, 0xe8, 0xe0]);
        self.registers.set(LED0, [[0, 0, 0, 0x10]; 16].as_flattened());
    }

    fn write(&mut self, bytes: &[u8], _: Duration) {
        let Some((&first, values)) = bytes.split_first() else { return };
        self.registers.pointer = first;
        for &value in values {
            match self.registers.pointer {
                // The highest bit restarts the channels, which this chip never holds back.
                MODE1 => self.registers.set(MODE1, &[value & 0x7f]),
                register @ ..=LAST_LED => self.registers.set(register, &[value]),
                all @ ALL_LED..PRE_SCALE => {
                    (0..16).for_each(|channel| self.registers.set(LED0 + 4 * channel + (all - ALL_LED), &[value]))
                }
                PRE_SCALE if self.registers.get(MODE1) & SLEEP != 0 => self.registers.set(PRE_SCALE, &[value.max(3)]),
                _ => {}
            }
            self.move_on();
        }
    }

    fn read(&mut self, bytes: &mut [u8], _: Duration) {
        for byte in bytes {
            *byte = self.registers.get(self.registers.pointer);
            self.move_on();
        }
    }

    fn period(&self) -> Option<Duration> {
        Some(self.motors.period)
    }

    fn update(&mut self, pins: &mut Pins, ctx: &mut Context) {
        for index in 0..self.watched.len() {
            let value = Some(self.duty(self.watched[index].0));
            if std::mem::replace(&mut self.watched[index].2, value) != value {
                ctx.send(self.watched[index].1, Scalar { value });
            }
        }
        let Some(config) = self.config.clone() else { return };
        self.turn_servos(&config, ctx);
        let Some(drivetrain) = &config.drivetrain else { return };
        let supply = pins.level("standby").unwrap_or(1.0);
        let mut duties = PerWheel::from_elem(0.0, if drivetrain.base.wheelbase.is_some() { 4 } else { 2 });
        for motor in &config.motors {
            let [forward, backward] = motor.direction.map(|channel| self.duty(channel));
            let sharing = config.motors.iter().filter(|other| other.wheel == motor.wheel).count() as f64;
            duties[motor.wheel] +=
                supply * motor.enable.map_or(1.0, |it| self.duty(it)) * (forward - backward) / sharing;
        }
        self.motors.turn(drivetrain, &duties, ctx);
    }
}
