//! Inertial sensors, batteries and satellite receivers.

use std::time::Duration;

use ethogram_behaviors::local_frame::LocalFrame;
use ethogram_behaviors::messages::{
    self as ours, Accelerations, Battery, Geodetic, Orientation, PositionFix, TurnRates,
};
use ethogram_core::units::{Acceleration, Angle, Current, Length, TurnRate, Voltage};

use super::frames::finite;
use super::pairs::Conversion;
use super::{Result, Step};
use crate::interface::RosValue;
use crate::transforms::{Rotation, set_parts, vector_at};

/// A covariance matrix with this diagonal.
pub(super) fn diagonal<const N: usize>(variances: [f64; N]) -> RosValue {
    (0..N * N).map(|at| if at / N == at % N { variances[at / N] } else { 0.0 }.into()).collect::<Vec<RosValue>>().into()
}

pub(super) struct Imu;

impl Conversion for Imu {
    type Ours = ours::Imu;
    const ROS: &[&str] = &["sensor_msgs/msg/Imu"];

    fn receive(value: &RosValue, step: &mut Step) -> Result<ours::Imu> {
        let mount = step.sensor(value);
        let sensor = mount.planar();
        // Our sensors are level, so the readings of a tilted one are turned into a level frame of the same heading.
        let tilt = Rotation::from_heading(-sensor.heading).then(mount.rotation);
        let is_measured = |name: &str| value.numbers(&format!("{name}_covariance")).next() != Some(-1.0);
        let vector = |name| vector_at(value, name).filter(|_| is_measured(name)).map(|vector| tilt.apply(vector));
        let rotation = Rotation::at(value, "orientation").filter(|_| is_measured("orientation"));
        let angles = rotation.map(|rotation| rotation.then(tilt.inverse()).angles());
        let turn = vector("angular_velocity").map(|parts| parts.map(TurnRate::rad_per_s));
        let acceleration = vector("linear_acceleration").map(|parts| parts.map(Acceleration::m_per_s2));
        Ok(ours::Imu {
            measured: step.measured(value),
            sensor,
            turn: turn.map(|[x, y, z]| TurnRates { x, y, z }),
            acceleration: acceleration.map(|[x, y, z]| Accelerations { x, y, z }),
            orientation: angles.map(|[roll, pitch, yaw]| Orientation { roll, pitch, yaw }),
        })
    }

    fn send(imu: &ours::Imu, step: &mut Step) -> Result<Option<RosValue>> {
        let parts = [
            ("orientation", imu.orientation.map(|it| Rotation::from_angles([it.roll, it.pitch, it.yaw]).0.to_vec())),
            ("angular_velocity", imu.turn.map(|it| vec![it.x.si(), it.y.si(), it.z.si()])),
            ("linear_acceleration", imu.acceleration.map(|it| vec![it.x.si(), it.y.si(), it.z.si()])),
        ];
        if parts.iter().all(|(_, part)| part.is_none()) {
            return Ok(None);
        }
        let mut value = step.begin_reading(imu.measured, "imu", imu.sensor);
        for (name, part) in parts {
            match part {
                Some(part) => set_parts(&mut value, name, &part),
                None => _ = value.set(&format!("{name}_covariance"), diagonal([-1.0, 0.0, 0.0])),
            }
        }
        Ok(Some(value))
    }
}

pub(super) struct BatteryState;

impl Conversion for BatteryState {
    type Ours = Battery;
    const ROS: &[&str] = &["sensor_msgs/msg/BatteryState"];

    fn receive(value: &RosValue, _: &mut Step) -> Result<Battery> {
        let by_charge = || Some(value.number("charge") / value.number("capacity")).filter(|share| share.is_finite());
        let charge = finite(value, "percentage").or_else(by_charge);
        // A gauge may overshoot a little.
        if let Some(charge) = charge.filter(|charge| !(-0.1..=1.1).contains(charge)) {
            return Err(format!("its `percentage` is {charge:.1}, and must be from 0 to 1").into());
        }
        Ok(Battery {
            charge: charge.map(|charge| charge.clamp(0.0, 1.0)),
            voltage: finite(value, "voltage").map(Voltage::volts),
            current: finite(value, "current").map(|current| Current::amperes(0.0 - current)),
        })
    }

    fn send(battery: &Battery, step: &mut Step) -> Result<Option<RosValue>> {
        if *battery == Battery::default() {
            return Ok(None);
        }
        let charging = battery.current.map_or(f64::NAN, |current| 0.0 - current.si());
        // Unknown, charging, discharging and not charging.
        let status = charging.partial_cmp(&0.0).map_or(0, |sign| [2, 3, 1][(sign as i8 + 1) as usize]);
        let value = (step.begin(Duration::ZERO, &step.options.base))
            .with("voltage", battery.voltage.map_or(f64::NAN, Voltage::si))
            .with("current", charging)
            .with("percentage", battery.charge.unwrap_or(f64::NAN))
            .with("power_supply_status", status)
            .with("present", true);
        let unmeasured = ["temperature", "charge", "capacity", "design_capacity"];
        Ok(Some(unmeasured.iter().fold(value, |value, name| value.with(name, f64::NAN))))
    }
}

pub(super) struct NavSatFix;

/// The standard deviation of a fix that gives none, as `driver.gps` assumes it.
const USUAL_ACCURACY: Length = Length::m(2.12);

impl Conversion for NavSatFix {
    type Ours = PositionFix;
    const ROS: &[&str] = &["sensor_msgs/msg/NavSatFix"];

    fn receive(value: &RosValue, step: &mut Step) -> Result<PositionFix> {
        let fix = PositionFix { measured: step.measured(value), sensor: step.sensor(value).planar(), ..<_>::default() };
        let place = finite(value, "latitude").zip(finite(value, "longitude"));
        let Some((latitude, longitude)) = place.filter(|_| value.number("status.status") >= 0.0) else {
            return Ok(fix);
        };
        if latitude.abs() > 90.0 || longitude.abs() > 360.0 {
            return Err(format!("{latitude:.1}°, {longitude:.1}° is not on the Earth").into());
        }
        let place @ [latitude, longitude] = [latitude, longitude].map(Angle::deg);
        let origin = step.options.origin.unwrap_or(*step.memory.first_fix.get_or_insert(place));
        let variance = value.numbers("position_covariance").step_by(4).take(2).fold(0.0, f64::max);
        let is_known = value.number("position_covariance_type") != 0.0 && variance > 0.0 && variance.is_finite();
        Ok(PositionFix {
            position: Some(LocalFrame { origin, heading: step.options.heading }.point(place)),
            accuracy: if is_known { Length::m(variance.sqrt()) } else { USUAL_ACCURACY },
            geodetic: Some(Geodetic { latitude, longitude, altitude: finite(value, "altitude").map(Length::m) }),
            ..fix
        })
    }

    fn send(fix: &PositionFix, step: &mut Step) -> Result<Option<RosValue>> {
        let place = match (fix.geodetic, fix.position) {
            (Some(place), _) => Some([place.latitude, place.longitude]),
            (None, Some(point)) => {
                let origin =
                    step.options.origin.ok_or("the fix has no latitude and longitude: give the map's `origin`")?;
                Some(LocalFrame { origin, heading: step.options.heading }.place(point))
            }
            (None, None) => None,
        };
        let [latitude, longitude] = place.map_or([f64::NAN; 2], |place| place.map(|angle| angle.si().to_degrees()));
        let variance = if place.is_some() { fix.accuracy.si() * fix.accuracy.si() } else { 0.0 };
        let value = (step.begin_reading(fix.measured, "gps", fix.sensor))
            .with("status.status", if place.is_some() { 0 } else { -1 })
            .with("latitude", latitude)
            .with("longitude", longitude)
            .with("altitude", fix.geodetic.and_then(|place| place.altitude).map_or(f64::NAN, Length::si))
            // A satellite fix is about half as good in height.
            .with("position_covariance", diagonal([variance, variance, 4.0 * variance]))
            .with("position_covariance_type", u8::from(variance > 0.0));
        Ok(Some(value))
    }
}
