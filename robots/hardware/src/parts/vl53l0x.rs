//! A VL53L0X, as the registers that its drivers use. Its maker publishes no list of them.

use std::time::Duration;

use ethogram_behaviors::geometry::Pose;
use ethogram_behaviors::messages::Ranges;
use ethogram_core::Setup;
use ethogram_core::units::Length;

use super::hc_sr04::nearest;
use super::part::{Emulated, Part};
use super::registers::ByteRegisters;
use crate::board::emulated::Wiring;

const SYSRANGE_START: u8 = 0x00;
const INTERRUPT_CLEAR: u8 = 0x0b;
const INTERRUPT_STATUS: u8 = 0x13;
const RANGE_STATUS: u8 = 0x14;
const RANGE: u8 = 0x1e;
const SOFT_RESET: u8 = 0xbf;
const PAGE: u8 = 0xff;
/// In page 7, a write of 0 here fetches a word of its calibration, and it is set again when that has come.
const STROBE: u8 = 0x83;
const MEASUREMENT: Duration = Duration::from_millis(33);
const FARTHEST: Length = Length::m(2.0);

pub(super) struct Vl53l0x {
    /// The first page, and all others in one.
    pages: [ByteRegisters; 2],
    page: u8,
    /// When the measurement that is under way ends.
    due: Option<Duration>,
    is_continuous: bool,
    pose: Pose,
    around: Ranges,
}

impl Vl53l0x {
    fn registers(&mut self) -> &mut ByteRegisters {
        &mut self.pages[usize::from(self.page != 0)]
    }

    fn measure(&mut self, now: Duration) {
        if self.due.take_if(|due| *due <= now).is_none() {
            return;
        }
        self.due = self.is_continuous.then_some(now + MEASUREMENT);
        let distance = nearest(&self.around.ranges, self.pose).and_then(|range| range.distance);
        let (status, millimetres) = match distance.filter(|&distance| distance <= FARTHEST) {
            Some(distance) => (11, (distance.si() * 1e3).round() as u16),
            None => (4, 8190),
        };
        self.pages[0].set(INTERRUPT_STATUS, &[4]);
        self.pages[0].set(RANGE_STATUS, &[status << 3]);
        self.pages[0].set(RANGE, &millimetres.to_be_bytes());
    }
}

impl Part for Vl53l0x {
    const KIND: &str = "emulated.vl53l0x";
    const ABOUT: &str = "The chip of a `driver.vl53l0x`. A measurement takes 33 ms, and reaches 2 m.";
    const DRIVER: &str = "driver.vl53l0x";

    fn build(setup: &mut Setup<Emulated<Self>>) -> Option<Self> {
        let about = "A world's ranges. It takes the one that is nearest to where it looks.";
        Emulated::input(setup, "ranges", about, |chip: &mut Self, ranges| chip.around = ranges);
        let pages = [(); 2].map(|()| ByteRegisters::with(&[]));
        Some(Self { pages, page: 0, due: None, is_continuous: false, pose: Pose::default(), around: Ranges::default() })
    }

    fn connect(&mut self, driver: &Wiring) -> Result<(), String> {
        self.pose = driver.config::<Pose>().as_deref().copied().unwrap_or_default();
        Ok(())
    }

    fn reset(&mut self, _: Duration) {
        let mut first = ByteRegisters::with(&[(0xc0, 0xee), (0xc1, 0xaa), (0xc2, 0x10)]);
        first.set(0xb0, &[0xff; 6]);
        self.pages = [first, ByteRegisters::with(&[(0x91, 0x3c), (0x92, 0x85)])];
        (self.page, self.due, self.is_continuous) = (0, None, false);
    }

    fn write(&mut self, bytes: &[u8], now: Duration) {
        self.measure(now);
        for (register, value) in self.registers().writes(bytes) {
            match (self.page, register) {
                (_, PAGE) => self.page = value,
                (0, SYSRANGE_START) => {
                    // The bit for a single measurement also ends continuous ones.
                    let is_single = value & 1 != 0 && !self.is_continuous;
                    self.is_continuous = value & 6 != 0;
                    self.due = (is_single || self.is_continuous).then_some(now + MEASUREMENT);
                }
                (0, SOFT_RESET) if value == 0 => self.reset(now),
                (0, INTERRUPT_CLEAR) => self.pages[0].set(INTERRUPT_STATUS, &[0]),
                (7, STROBE) if value == 0 => self.pages[1].set(STROBE, &[0x10]),
                _ => self.registers().set(register, &[value]),
            }
        }
    }

    fn read(&mut self, bytes: &mut [u8], now: Duration) {
        self.measure(now);
        self.registers().read(bytes);
    }
}
