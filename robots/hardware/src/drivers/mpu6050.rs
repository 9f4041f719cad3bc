//! An MPU-6050: a gyroscope and an accelerometer. Its gyroscope is off by some degrees a second until it is calibrated.

use std::time::Duration;

use embedded_hal::delay::DelayNs;
use ethogram_behaviors::geometry::Pose;
use ethogram_behaviors::messages::{Imu, Odometry};
use ethogram_core::{Context, Metrics, Setup};
use mpu6050_dmp::accel::AccelFullScale;
use mpu6050_dmp::clock_source::ClockSource;
use mpu6050_dmp::config::DigitalLowPassFilter;
use mpu6050_dmp::error::Error;
use mpu6050_dmp::gyro::GyroFullScale;
use mpu6050_dmp::sensor::Mpu6050 as Chip;

use super::gyro_bias::GyroBias;
use super::imu::{self, GRAVITY, ImuPort};
use super::sensor::{Polled, Sensor};
use super::wiring;
use crate::board::{Board, Fault, I2c, I2cAddress};

const WHO_AM_I: u8 = 0x75;
/// Its own, and those of the relatives and copies that are sold on the same boards.
const IDENTITIES: [u8; 6] = [0x68, 0x70, 0x71, 0x72, 0x73, 0x98];
/// For a degree a second in the range of 500, and for one g in the range of 4.
const COUNTS: [f64; 2] = [65.5, 8192.0];
/// Older odometry does not show that the wheels stand.
const FRESH_ODOMETRY: Duration = Duration::from_millis(250);

fn fault(error: Error<I2c>) -> Fault {
    match error {
        Error::WriteError(fault) | Error::WriteReadError(fault) => fault,
        Error::WrongDevice => Fault::Malformed("the chip is no MPU-6050".into()),
    }
}

/// The sensor.
pub(crate) struct Mpu6050 {
    at: I2cAddress,
    port: ImuPort,
    calibration: Duration,
    has_odometry: bool,
    /// The last odometry, and when it came.
    odometry: Option<(Pose, Duration)>,
    gyro: GyroBias,
}

impl Mpu6050 {
    fn on_odometry(&mut self, pose: Pose, now: Duration) {
        if self.odometry.replace((pose, now)).is_none_or(|(before, _)| before != pose) {
            self.gyro.interrupt();
        }
    }

    /// Without odometry a steady turn cannot be told from a bias, so only the first rest is trusted.
    fn may_rest(&self, now: Duration) -> bool {
        match self.odometry {
            Some((_, at)) => now.saturating_sub(at) <= FRESH_ODOMETRY,
            None => !self.has_odometry && self.gyro.bias.is_none(),
        }
    }
}

impl Sensor for Mpu6050 {
    const KIND: &str = "driver.mpu6050";
    const ABOUT: &str = "Reads an MPU-6050's gyroscope and accelerometer. It gives no `turn` until the robot has rested \
                         for a moment, in which it finds the gyroscope's bias.";

    type Device = Chip<I2c>;
    type Reading = Imu;

    fn build(setup: &mut Setup<Polled<Self>>) -> Option<Self> {
        let about = "From the wheels. With it, the bias is found only while they stand, and again at each rest.";
        let on_odometry = |node: &mut Polled<Self>, odometry: Odometry, ctx: &mut Context| {
            node.sensor.on_odometry(odometry.pose, ctx.now());
        };
        setup.input("odometry", about, on_odometry).optional();
        let about = "How long a rest must last to show the bias. With 0 the gyroscope is not calibrated.";
        let calibration = setup.param("calibration", Duration::from_millis(500), about);
        setup.check(calibration.as_secs() < 3600, "calibration", "under an hour");
        Some(Self {
            at: wiring::i2c(setup, 0x68, 0x68..=0x69),
            port: ImuPort::read(setup),
            calibration,
            has_odometry: !setup.wired_inputs().is_empty(),
            odometry: None,
            gyro: GyroBias::default(),
        })
    }

    fn open(&mut self, board: &Board, _: Duration) -> Result<Chip<I2c>, Fault> {
        let mut bus = board.i2c(self.at)?;
        let [identity] = bus.read_registers(self.at.address, WHO_AM_I)?;
        if !IDENTITIES.contains(&identity) {
            return Err(Fault::Malformed(format!("the chip at {} is no MPU-6050", self.at).into()));
        }
        self.gyro.interrupt();
        let open = || {
            let mut chip = Chip::new(bus, self.at.address.into()).map_err(|failure| failure.error)?;
            chip.set_clock_source(ClockSource::Xgyro)?;
            chip.set_gyro_full_scale(GyroFullScale::Deg500)?;
            chip.set_accel_full_scale(AccelFullScale::G4)?;
            chip.set_sample_rate_divider(0)?;
            // 42 Hz, which is under half of the default rate of reading.
            chip.set_digital_lowpass_filter(DigitalLowPassFilter::Filter3).map(|()| chip)
        };
        // The gyroscope takes 30 ms to start.
        open().map_err(fault).inspect(|_| board.delay().delay_ms(50))
    }

    fn read(&mut self, chip: &mut Chip<I2c>, now: Duration) -> Result<Option<Imu>, Fault> {
        let (accel, gyro) = chip.motion6().map_err(fault)?;
        let counts = [gyro.x(), gyro.y(), gyro.z(), accel.x(), accel.y(), accel.z()];
        // After a loss of power it sleeps, and reads as zeros. A line that floats reads as ones.
        if counts == [0; 6] || counts == [-1; 6] {
            return Err(Fault::Unplugged("the MPU-6050 has stopped measuring".into()));
        }
        let units = [1.0_f64.to_radians() / COUNTS[0], GRAVITY / COUNTS[1]];
        let values: [f64; 6] = std::array::from_fn(|axis| f64::from(counts[axis]) * units[axis / 3]);
        if self.may_rest(now) {
            self.gyro.add(values, now, self.calibration);
        } else {
            self.gyro.interrupt();
        }
        let bias = if self.calibration.is_zero() { Some([0.0; 3]) } else { self.gyro.bias };
        let turn = bias.map(|bias| [0, 1, 2].map(|axis| values[axis] - bias[axis]));
        Ok(Some(imu::reading(turn, [values[3], values[4], values[5]])))
    }

    fn pause(&self) -> Duration {
        self.port.period
    }

    fn publish(&mut self, reading: Option<Imu>, ctx: &mut Context) {
        self.port.publish(reading, ctx);
    }

    fn describe(&self, reading: &Imu) -> String {
        imu::describe(reading)
    }

    fn metrics(&self, metrics: &mut Metrics) {
        metrics.set("bias_z", self.gyro.bias.map_or(f64::NAN, |bias| bias[2]));
        metrics.count("rests", self.gyro.rests);
    }

    fn inherit(&mut self, earlier: &Self) {
        self.gyro = earlier.gyro;
    }
}
