//! Lidars and range sensors, whose special values are those of REP 117.

use std::time::Duration;

use ethogram_behaviors::messages::{self as ours, Ranges, Scan};
use ethogram_core::units::{Angle, Length};

use super::frames::{finite, frame};
use super::pairs::Conversion;
use super::{Result, Step};
use crate::interface::RosValue;

/// The cosine of the greatest tilt, 30°, at which a lidar is taken to sweep the floor's plane.
const LEVEL: f64 = 0.866;

/// -∞ is something too near to measure, +∞ is nothing in range, and NaN or any number out of range is no reading.
fn distance(range: f64, [min, max]: [f64; 2]) -> Option<Length> {
    match range {
        f64::NEG_INFINITY => Some(Length::m(min)),
        _ => (range.is_finite() && range > 0.0 && (min..=max).contains(&range)).then(|| Length::m(range)),
    }
}

/// A maximum of zero was left unset.
fn limits(value: &RosValue, min: &str, max: &str) -> [f64; 2] {
    [finite(value, min).unwrap_or(0.0).max(0.0), finite(value, max).filter(|max| *max > 0.0).unwrap_or(f64::INFINITY)]
}

pub(super) struct LaserScan;

impl Conversion for LaserScan {
    type Ours = Scan;
    const ROS: &[&str] = &["sensor_msgs/msg/LaserScan"];

    fn receive(value: &RosValue, step: &mut Step) -> Result<Scan> {
        let sensor = step.sensor(value);
        let upright = sensor.rotation.uprightness();
        if upright.abs() < LEVEL {
            return Err(format!("the lidar's frame `{:.60}` is tilted by more than 30°", frame(value)).into());
        }
        let angle = |path| match finite(value, path) {
            Some(angle) => Ok(Angle::rad(angle * upright.signum())),
            None => Err(format!("`{path}` is not finite")),
        };
        let [min, max] = limits(value, "range_min", "range_max");
        let ranges: Vec<_> = value.numbers("ranges").map(|range| distance(range, [min, max])).collect();
        let farthest = || ranges.iter().flatten().fold(Length::m(min), |farthest, range| farthest.max(*range));
        let sweep = value.number("time_increment") * ranges.len().saturating_sub(1) as f64;
        Ok(Scan {
            measured: step.measured(value),
            sensor: sensor.planar(),
            angle_min: angle("angle_min")?,
            angle_step: angle("angle_increment")?,
            sweep: Duration::try_from_secs_f64(sweep).unwrap_or_default(),
            range_min: Length::m(min),
            range_max: if max.is_finite() { Length::m(max) } else { farthest() },
            ranges,
        })
    }

    fn send(scan: &Scan, step: &mut Step) -> Result<Option<RosValue>> {
        let Some(steps) = scan.ranges.len().checked_sub(1).map(|steps| steps as f64) else { return Ok(None) };
        let (measured, increment) = (step.or_now(scan.measured), scan.sweep.as_secs_f64() / steps.max(1.0));
        let period = step.memory.last_scan.replace(measured).and_then(|last| measured.checked_sub(last));
        let ranges = scan.ranges.iter().map(|range| range.map_or(f32::INFINITY, |range| range.si() as f32));
        let value = (step.begin_reading(measured, "laser", scan.sensor))
            .with("angle_min", scan.angle_min.si())
            .with("angle_max", (scan.angle_min + scan.angle_step * steps).si())
            .with("angle_increment", scan.angle_step.si())
            .with("time_increment", increment)
            .with("scan_time", period.map_or(increment * (steps + 1.0), |period| period.as_secs_f64()))
            .with("range_min", scan.range_min.si())
            .with("range_max", scan.range_max.si())
            .with("ranges", RosValue::floats(ranges));
        Ok(Some(value))
    }
}

pub(super) struct Range;

impl Conversion for Range {
    type Ours = ours::Range;
    const ROS: &[&str] = &["sensor_msgs/msg/Range"];

    fn receive(value: &RosValue, step: &mut Step) -> Result<ours::Range> {
        let distance = distance(value.number("range"), limits(value, "min_range", "max_range"));
        Ok(ours::Range { sensor: step.sensor(value).planar(), distance })
    }

    fn send(range: &ours::Range, step: &mut Step) -> Result<Option<RosValue>> {
        let options = step.options;
        let distance = match range.distance {
            Some(distance) if distance < options.range_min => f64::NEG_INFINITY,
            Some(distance) if distance <= options.range_max => distance.si(),
            _ => f64::INFINITY,
        };
        let frame = options.index.map_or("range".to_owned(), |index| format!("range_{index}"));
        let value = (step.begin_reading(Duration::ZERO, &frame, range.sensor))
            .with("radiation_type", u8::from(options.infrared))
            .with("field_of_view", options.field_of_view.si())
            .with("min_range", options.range_min.si())
            .with("max_range", options.range_max.si())
            .with("range", distance);
        Ok(Some(value))
    }
}

pub(super) struct RangeAsRanges;

impl Conversion for RangeAsRanges {
    type Ours = Ranges;
    const ROS: &[&str] = Range::ROS;

    fn receive(value: &RosValue, step: &mut Step) -> Result<Ranges> {
        let has_failed = value.number("range").is_nan();
        Ok(Ranges { ranges: if has_failed { Vec::new() } else { vec![Range::receive(value, step)?] } })
    }

    fn send(Ranges { ranges }: &Ranges, step: &mut Step) -> Result<Option<RosValue>> {
        let count = ranges.len();
        match (step.options.index, &ranges[..]) {
            (_, []) => Ok(None),
            (None, [only]) => Range::send(only, step),
            (None, _) => Err(format!("a `Range` holds one of these {count} readings: choose it with `index`").into()),
            (Some(index), _) => {
                Range::send(ranges.get(index).ok_or_else(|| format!("{count} readings have no `index` {index}"))?, step)
            }
        }
    }
}
