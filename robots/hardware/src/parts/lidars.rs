//! The LD19 and the RPLIDAR, as the bytes that they send.
//!
//! Each sample is taken at its own time, from the world's newest scan. So with a world's lidar that is much faster, a
//! turn is skewed by the robot's motion as a real one is.

use std::f64::consts::TAU;
use std::time::Duration;

use ethogram_behaviors::messages::Scan;
use ethogram_core::Setup;
use ethogram_core::units::Frequency;

use super::part::{Emulated, Part};
use crate::board::emulated::Wiring;
use crate::drivers::lidar::Model;
use crate::drivers::lidar::ld19::crc;

const ABOUT_INPUT: &str =
    "A world's scans of the whole circle. Make them fast and without latency: the part adds its own.";

/// The turning head.
struct Rotor {
    turns_per_second: f64,
    samples_per_second: f64,
    /// The number of the next sample, counted from the start of the run.
    next: u64,
    scan: Scan,
}

impl Rotor {
    fn new(turns_per_second: f64, samples_per_second: f64) -> Self {
        Self { turns_per_second, samples_per_second, next: 0, scan: Scan::default() }
    }

    /// The first number of each whole group of `size` samples that was taken up to `now`. A second's are kept.
    fn groups(&mut self, size: u64, now: Duration) -> impl Iterator<Item = u64> + use<> {
        let taken = (now.as_secs_f64() * self.samples_per_second) as u64 / size * size;
        let first = std::mem::replace(&mut self.next, taken).max(taken.saturating_sub(self.samples_per_second as u64));
        (first.next_multiple_of(size)..taken).step_by(size as usize)
    }

    /// Clockwise.
    fn degrees(&self, sample: u64) -> f64 {
        (sample as f64 * self.turns_per_second * 360.0 / self.samples_per_second) % 360.0
    }

    /// 0 if nothing comes back.
    fn millimetres(&self, sample: u64) -> f64 {
        let Scan { angle_min, angle_step, ranges, .. } = &self.scan;
        let (off, step) = (-self.degrees(sample).to_radians() - angle_min.si(), angle_step.si());
        let beam = ((off * step.signum() + step.abs() / 2.0).rem_euclid(TAU) / step.abs()) as usize;
        ranges.get(beam).copied().flatten().map_or(0.0, |range| range.si() * 1e3)
    }
}

fn read_rate<P: Part>(setup: &mut Setup<Emulated<P>>, about: &'static str) -> Option<f64> {
    let rate = setup.optional::<Frequency>("rate", about).map(Frequency::si);
    setup.check(rate.is_none_or(|rate| (2.0..=15.0).contains(&rate)), "rate", "from 2 to 15 Hz");
    rate
}

pub(super) struct Ld19(Rotor);

impl Part for Ld19 {
    const KIND: &str = "emulated.ld19";
    const ABOUT: &str = "The lidar of a `driver.ld19`: sends 4,500 samples a second in packets of twelve.";
    const DRIVER: &str = "driver.ld19";

    fn build(setup: &mut Setup<Emulated<Self>>) -> Option<Self> {
        Emulated::input(setup, "scan", ABOUT_INPUT, |lidar: &mut Self, scan| lidar.0.scan = scan);
        Some(Self(Rotor::new(read_rate(setup, "Its turns a second. By default, 10 Hz.").unwrap_or(10.0), 4500.0)))
    }

    fn baud(&self) -> Option<u32> {
        Some(230_400)
    }

    fn transmit(&mut self, bytes: &mut Vec<u8>, now: Duration) {
        let word = |value: f64| (value.round() as u16).to_le_bytes();
        for first in self.0.groups(12, now) {
            let (rotor, start) = (&self.0, bytes.len());
            let angle = |sample| word((rotor.degrees(sample) * 100.0).round() % 36_000.0);
            bytes.extend([[0x54, 0x2c], word(rotor.turns_per_second * 360.0), angle(first)].as_flattened());
            for millimetres in (first..first + 12).map(|sample| rotor.millimetres(sample)) {
                bytes.extend(word(millimetres).into_iter().chain([if millimetres > 0.0 { 200 } else { 0 }]));
            }
            bytes.extend(
                [angle(first + 11), word(first as f64 / rotor.samples_per_second * 1e3 % 30_000.0)].as_flattened(),
            );
            bytes.push(crc(&bytes[start..]));
        }
    }
}

pub(super) struct Rplidar {
    rotor: Rotor,
    own_model: Option<Model>,
    model: Model,
    rate: Option<f64>,
    dtr: bool,
    is_scanning: bool,
    request: Vec<u8>,
    answer: Vec<u8>,
}

impl Rplidar {
    /// A request is 0xa5 and a command. One from 0x80 up also has a length, a payload and a checksum.
    fn obey(&mut self) {
        let descriptor = |length: u8, mode: u8, kind: u8| [0xa5, 0x5a, length, 0, 0, mode, kind];
        match self.request[..] {
            [0xa5] | [0xa5, 0x80..=0xff] => return,
            [0xa5, 0x80..=0xff, length, ref rest @ ..] if rest.len() <= usize::from(length) => return,
            [0xa5, command] => {
                self.is_scanning = matches!(command, 0x20 | 0x21);
                match command {
                    0x20 | 0x21 => self.answer.extend(descriptor(5, 0x40, 0x81)),
                    0x50 => {
                        let model = if self.model == Model::A1 { 0x18 } else { 0x41 };
                        self.answer.extend(descriptor(20, 0, 0x04).into_iter().chain([model, 29, 1, 7]).chain(1..=16));
                    }
                    0x52 => self.answer.extend(descriptor(3, 0, 0x06).into_iter().chain([0; 3])),
                    _ => {}
                }
            }
            _ => {}
        }
        self.request.clear();
    }
}

impl Part for Rplidar {
    const KIND: &str = "emulated.rplidar";
    const ABOUT: &str = "The lidar of a `driver.rplidar`: answers its requests, and gives the standard scan.";
    const DRIVER: &str = "driver.rplidar";

    fn build(setup: &mut Setup<Emulated<Self>>) -> Option<Self> {
        Emulated::input(setup, "scan", ABOUT_INPUT, |lidar: &mut Self, scan| lidar.rotor.scan = scan);
        Some(Self {
            rotor: Rotor::new(1.0, 1.0),
            own_model: setup.optional("model", "By default, its driver's."),
            model: Model::A1,
            rate: read_rate(setup, "Its turns a second. By default, 5.5 Hz for an A1 and 10 Hz for a C1."),
            dtr: true,
            is_scanning: false,
            request: Vec::new(),
            answer: Vec::new(),
        })
    }

    fn connect(&mut self, driver: &Wiring) -> Result<(), String> {
        self.model = self.own_model.or(driver.config().as_deref().copied()).unwrap_or_default();
        let (turns, samples) = if self.model == Model::A1 { (5.5, 2000.0) } else { (10.0, 5000.0) };
        (self.rotor.turns_per_second, self.rotor.samples_per_second) = (self.rate.unwrap_or(turns), samples);
        Ok(())
    }

    fn reset(&mut self, _: Duration) {
        (self.dtr, self.is_scanning, self.request, self.answer) = (true, false, Vec::new(), Vec::new());
    }

    fn baud(&self) -> Option<u32> {
        Some(if self.model == Model::A1 { 115_200 } else { 460_800 })
    }

    fn set_dtr(&mut self, asserted: bool) {
        self.dtr = asserted;
    }

    fn write(&mut self, bytes: &[u8], _: Duration) {
        for &byte in bytes {
            self.request.push(byte);
            self.obey();
        }
    }

    fn transmit(&mut self, bytes: &mut Vec<u8>, now: Duration) {
        bytes.append(&mut self.answer);
        // An A1's motor stands while DTR is asserted, and it sends nothing until that turns.
        let is_running = self.is_scanning && !(self.model == Model::A1 && self.dtr);
        for sample in self.rotor.groups(1, now).filter(|_| is_running) {
            let (degrees, millimetres) = (self.rotor.degrees(sample), self.rotor.millimetres(sample));
            let is_first = degrees < self.rotor.degrees(sample.saturating_sub(1));
            bytes.push(if millimetres > 0.0 { 47 << 2 } else { 0 } | if is_first { 1 } else { 2 });
            bytes.extend((((degrees * 64.0) as u16) << 1 | 1).to_le_bytes());
            bytes.extend(u16::try_from((millimetres * 4.0).round() as u32).unwrap_or(0).to_le_bytes());
        }
    }
}
