//! The MPU-6050 and the BNO055, as their registers.

use std::time::Duration;

use ethogram_behaviors::messages::{Imu, Orientation};
use ethogram_core::Setup;
use ethogram_core::units::{Angle, TurnRate};

use super::part::{Emulated, Part};
use super::registers::ByteRegisters;
use crate::drivers::imu::GRAVITY;

const ABOUT_INPUT: &str = "What a world's IMU measures.";

/// The rates in degrees a second, and the accelerations in m/s². Without a reading, it lies level and still.
fn motion(imu: &Imu) -> ([f64; 3], [f64; 3]) {
    let turn = imu.turn.map_or([0.0; 3], |it| [it.x, it.y, it.z].map(|rate| rate.si().to_degrees()));
    (turn, imu.acceleration.map_or([0.0, 0.0, GRAVITY], |it| [it.x.si(), it.y.si(), it.z.si()]))
}

pub(super) struct Mpu6050 {
    registers: ByteRegisters,
    offset: [TurnRate; 3],
    imu: Imu,
}

impl Mpu6050 {
    const GYRO_CONFIG: u8 = 0x1b;
    const ACCEL_CONFIG: u8 = 0x1c;
    const ACCEL_XOUT_H: u8 = 0x3b;
    const SIGNAL_PATH_RESET: u8 = 0x68;
    const PWR_MGMT_1: u8 = 0x6b;
    const WHO_AM_I: u8 = 0x75;
    const SLEEP: u8 = 0x40;
}

impl Part for Mpu6050 {
    const KIND: &str = "emulated.mpu6050";
    const ABOUT: &str = "The chip of a `driver.mpu6050`. It sleeps until it is woken, and its gyroscope has an offset.";
    const DRIVER: &str = "driver.mpu6050";

    fn build(setup: &mut Setup<Emulated<Self>>) -> Option<Self> {
        Emulated::input(setup, "imu", ABOUT_INPUT, |chip: &mut Self, imu| chip.imu = imu);
        let about = "Added to the rates about x, y and z. By default each seed draws them, up to 5 deg/s.";
        let mut rng = setup.rng();
        let offset =
            setup.optional("offset", about).unwrap_or([(); 3].map(|()| TurnRate::deg_per_s(rng.uniform(-5.0, 5.0))));
        Some(Self { registers: ByteRegisters::with(&[]), offset, imu: Imu::default() })
    }

    fn reset(&mut self, _: Duration) {
        self.registers = ByteRegisters::with(&[(Self::PWR_MGMT_1, Self::SLEEP), (Self::WHO_AM_I, 0x68)]);
    }

    fn write(&mut self, bytes: &[u8], now: Duration) {
        for (register, value) in self.registers.writes(bytes) {
            match register {
                Self::PWR_MGMT_1 if value & 0x80 != 0 => self.reset(now),
                0x3a..=0x60 | Self::SIGNAL_PATH_RESET | Self::WHO_AM_I => {}
                _ => self.registers.set(register, &[value]),
            }
        }
    }

    fn read(&mut self, bytes: &mut [u8], _: Duration) {
        if self.registers.get(Self::PWR_MGMT_1) & Self::SLEEP == 0 {
            let range = |register| usize::from(self.registers.get(register) >> 3 & 3);
            let per_g = [16384.0, 8192.0, 4096.0, 2048.0][range(Self::ACCEL_CONFIG)];
            let per_degree = [131.0, 65.5, 32.8, 16.4][range(Self::GYRO_CONFIG)];
            let (turn, acceleration) = motion(&self.imu);
            let turn = [0, 1, 2].map(|axis| (turn[axis] + self.offset[axis].si().to_degrees()) * per_degree);
            let at_25_degrees = (25.0 - 36.53) * 340.0;
            let counts = acceleration.map(|it| it / GRAVITY * per_g).into_iter().chain([at_25_degrees]).chain(turn);
            self.registers
                .set(Self::ACCEL_XOUT_H, &Vec::from_iter(counts.flat_map(|it| (it.round() as i16).to_be_bytes())));
        }
        self.registers.read(bytes);
    }
}

pub(super) struct Bno055 {
    pages: [ByteRegisters; 2],
    page: usize,
    /// When it has started up. The first time, that was before the run.
    ready_at: Option<Duration>,
    imu: Imu,
}

impl Bno055 {
    const PAGE_ID: u8 = 0x07;
    const ACC_DATA: u8 = 0x08;
    const GYR_DATA: u8 = 0x14;
    const CALIB_STAT: u8 = 0x35;
    const OPR_MODE: u8 = 0x3d;
    const SYS_TRIGGER: u8 = 0x3f;
    const FIRST_FUSION_MODE: u8 = 8;
    const STARTUP: Duration = Duration::from_millis(650);

    fn measure(&mut self, mode: u8) {
        let words = |values: &[f64]| Vec::from_iter(values.iter().flat_map(|it| (it.round() as i16).to_le_bytes()));
        let ((turn, acceleration), registers) = (motion(&self.imu), &mut self.pages[0]);
        registers.set(Self::ACC_DATA, &words(&acceleration.map(|it| it * 100.0)));
        let mut values = Vec::from(turn.map(|it| it * 16.0));
        if mode >= Self::FIRST_FUSION_MODE {
            let Orientation { roll, pitch, yaw } = self.imu.orientation.unwrap_or_default();
            // Its heading counts clockwise.
            let degrees = [-yaw, roll, pitch].map(|angle| angle / Angle::deg(1.0));
            values.extend([degrees[0].rem_euclid(360.0), degrees[1], degrees[2]].map(|it| it * 16.0));
            let [(sr, cr), (sp, cp), (sy, cy)] = [roll, pitch, yaw].map(|angle| (angle / 2.0).sin_cos());
            let quaternion = [
                cr * cp * cy + sr * sp * sy,
                sr * cp * cy - cr * sp * sy,
                cr * sp * cy + sr * cp * sy,
                cr * cp * sy - sr * sp * cy,
            ];
            values.extend(quaternion.map(|part| part * 16384.0));
            registers.set(Self::CALIB_STAT, &[if mode == Self::FIRST_FUSION_MODE { 0x3c } else { 0xff }]);
        }
        registers.set(Self::GYR_DATA, &words(&values));
    }
}

impl Part for Bno055 {
    const KIND: &str = "emulated.bno055";
    const ABOUT: &str =
        "The chip of a `driver.bno055`. After a reset it is silent for 650 ms, and then waits for a mode.";
    const DRIVER: &str = "driver.bno055";

    fn build(setup: &mut Setup<Emulated<Self>>) -> Option<Self> {
        Emulated::input(setup, "imu", ABOUT_INPUT, |chip: &mut Self, imu| chip.imu = imu);
        Some(Self { pages: [(); 2].map(|()| ByteRegisters::with(&[])), page: 0, ready_at: None, imu: Imu::default() })
    }

    fn reset(&mut self, now: Duration) {
        let identities =
            [(0, 0xa0), (1, 0xfb), (2, 0x32), (3, 0x0f), (0x34, 25), (0x36, 0x0f), (0x3b, 0x80), (0x41, 0x24)];
        let settings = [(Self::PAGE_ID, 1), (0x08, 0x0d), (0x09, 0x6d), (0x0a, 0x38)];
        (self.pages, self.page) = ([ByteRegisters::with(&identities), ByteRegisters::with(&settings)], 0);
        self.ready_at = Some(self.ready_at.map_or(now, |_| now + Self::STARTUP));
    }

    fn answers(&self, now: Duration) -> bool {
        self.ready_at <= Some(now)
    }

    fn write(&mut self, bytes: &[u8], now: Duration) {
        for (register, value) in self.pages[self.page].writes(bytes) {
            match (self.page, register) {
                (_, Self::PAGE_ID) => self.page = usize::from(value & 1),
                (0, Self::SYS_TRIGGER) if value & 0x20 != 0 => self.reset(now),
                (0, ..0x3b) => {}
                (page, _) => self.pages[page].set(register, &[value]),
            }
        }
    }

    fn read(&mut self, bytes: &mut [u8], _: Duration) {
        match self.pages[0].get(Self::OPR_MODE) & 0x0f {
            0 => self.pages[0].set(Self::ACC_DATA, &[0; 44]),
            mode => self.measure(mode),
        }
        self.pages[self.page].read(bytes);
    }
}
