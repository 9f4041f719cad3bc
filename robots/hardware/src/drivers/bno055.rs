//! A BNO055: an IMU that calibrates itself, and works out its own orientation.

use std::time::Duration;

use bno055::{BNO055OperationMode, Bno055 as Chip, Error};
use ethogram_behaviors::messages::{Imu, Orientation};
use ethogram_core::units::Angle;
use ethogram_core::{Context, Metrics, Setup};

use super::imu::{self, ImuPort};
use super::sensor::{Polled, Sensor};
use super::wiring;
use crate::board::{Board, Fault, I2c, I2cAddress};

/// For a degree a second, and for a m/s².
const COUNTS: [f64; 2] = [16.0, 100.0];
/// Its fusion gives a quaternion of zeros for a moment after it starts.
const STARTUP: Duration = Duration::from_secs(1);

fn fault(error: Error<Fault>) -> Fault {
    match error {
        Error::I2c(fault) => fault,
        _ => Fault::Malformed("the chip does not answer as a BNO055 does".into()),
    }
}

/// The angles of a unit quaternion. The chip's own Euler angles count clockwise, and go wrong when it tilts far.
fn orientation([w, x, y, z]: [f64; 4]) -> Orientation {
    let sine = (2.0 * (w * y - z * x)).clamp(-1.0, 1.0);
    Orientation {
        roll: Angle::atan2(2.0 * (w * x + y * z), 1.0 - 2.0 * (x * x + y * y)),
        pitch: Angle::atan2(sine, (1.0 - sine * sine).sqrt()),
        yaw: Angle::atan2(2.0 * (w * z + x * y), 1.0 - 2.0 * (y * y + z * z)),
    }
}

/// The sensor.
pub(crate) struct Bno055 {
    at: I2cAddress,
    port: ImuPort,
    mode: BNO055OperationMode,
    /// Of the gyroscope and the magnetometer, from 0 to 3.
    calibration: Option<[u8; 2]>,
}

impl Sensor for Bno055 {
    const KIND: &str = "driver.bno055";
    const ABOUT: &str = "Reads a BNO055's gyroscope and accelerometer, and the orientation that it works out.";

    /// The chip, and from when it must have an orientation.
    type Device = (Chip<I2c>, Duration);
    type Reading = Imu;

    fn build(setup: &mut Setup<Polled<Self>>) -> Option<Self> {
        let about = "Whether the magnetometer ties the yaw to magnetic north. Motors and steel disturb it.";
        let mode =
            if setup.param("compass", false, about) { BNO055OperationMode::NDOF } else { BNO055OperationMode::IMU };
        Some(Self { at: wiring::i2c(setup, 0x28, 0x28..=0x29), port: ImuPort::read(setup), mode, calibration: None })
    }

    fn open(&mut self, board: &Board, now: Duration) -> Result<Self::Device, Fault> {
        let chip = Chip::new(board.i2c(self.at)?);
        // The crate takes 0x29 to be the usual address.
        let mut chip = if self.at.address == 0x28 { chip.with_alternative_address() } else { chip };
        // Its reset is left out: it takes 650 ms, and would lose the calibration that the chip has found.
        if chip.id().map_err(fault)? != bno055::BNO055_ID {
            return Err(Fault::Malformed(format!("the chip at {} is no BNO055", self.at).into()));
        }
        if chip.get_mode().map_err(fault)? != self.mode {
            chip.set_mode(BNO055OperationMode::CONFIG_MODE, &mut board.delay()).map_err(fault)?;
            chip.set_mode(self.mode, &mut board.delay()).map_err(fault)?;
        }
        Ok((chip, now + STARTUP))
    }

    fn read(&mut self, (chip, started): &mut Self::Device, now: Duration) -> Result<Option<Imu>, Fault> {
        let (turn, acceleration) = (chip.gyro_data_fixed().map_err(fault)?, chip.accel_data_fixed().map_err(fault)?);
        let (quaternion, status) = (chip.quaternion().map_err(fault)?, chip.get_calibration_status().map_err(fault)?);
        let quaternion = [quaternion.s, quaternion.v.x, quaternion.v.y, quaternion.v.z].map(f64::from);
        match quaternion.iter().map(|part| part * part).sum::<f64>() {
            0.0 if now < *started => return Ok(None),
            0.0 => return Err(Fault::Unplugged("the BNO055 has stopped measuring".into())),
            0.99..1.01 => self.calibration = Some([status.gyr, status.mag]),
            _ => return Err(Fault::Malformed("the BNO055's orientation is garbled: slow the I2C bus down".into())),
        }
        let turn = [turn.x, turn.y, turn.z].map(|count| (f64::from(count) / COUNTS[0]).to_radians());
        let acceleration = [acceleration.x, acceleration.y, acceleration.z].map(|count| f64::from(count) / COUNTS[1]);
        // While it fuses, its ranges are 2,000 deg/s and 4 g.
        if turn.iter().any(|rate| rate.abs() > 35.0) || acceleration.iter().any(|value| value.abs() > 40.0) {
            return Err(Fault::Impossible("the BNO055 measures beyond its range: slow the I2C bus down"));
        }
        Ok(Some(Imu { orientation: Some(orientation(quaternion)), ..imu::reading(Some(turn), acceleration) }))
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
        for (index, name) in ["gyroscope_calibration", "compass_calibration"].into_iter().enumerate() {
            metrics.set(name, self.calibration.map_or(f64::NAN, |levels| levels[index].into()));
        }
    }
}
