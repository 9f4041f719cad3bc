//! Range sensors in ROS's types: a `Range` for each sensor, and a cloud of the points that they saw, which viewers draw.

use std::io;

use ethogram_behaviors::geometry::{Point, Pose};
use ethogram_behaviors::messages::Range;
use ethogram_core::MessageType;
use ethogram_core::files::Diagnostic;
use ethogram_core::units::Length;
use ethogram_observe::recording::Recording;
use serde::Deserialize;
use serde_json::{Value, json};

use super::names::Names;
use super::sink::Sink;
use crate::convert::{Converter, Options};
use crate::interface::{RosValue, builtin};

/// Readings from more places than this are those of a sensor that sweeps, and are only points.
const MAX_SENSORS: usize = 32;

pub(super) struct RangeTopics {
    points: String,
    /// A failed sensor is left out of a message, so each is known by its place on the robot.
    sensors: Vec<(Pose, String)>,
    converter: Converter,
}

/// Those of a `Ranges`, or a single `Range`.
fn readings(json: &Value) -> impl Iterator<Item = Range> {
    let all = json["ranges"].as_array().map_or(std::slice::from_ref(json), Vec::as_slice);
    all.iter().filter_map(|range| Range::deserialize(range).ok())
}

impl RangeTopics {
    pub(super) fn new(
        recording: &Recording,
        output: &str,
        options: &Options,
        names: &mut Names,
    ) -> Result<Self, Diagnostic> {
        let (mut places, mut range_max) = (Vec::new(), options.range_max);
        for sample in recording.messages(output, ..)? {
            for Range { sensor, distance } in readings(&sample?.value) {
                places.extend((!places.contains(&sensor)).then_some(sensor));
                range_max = range_max.max(distance.unwrap_or_default());
            }
            if places.len() > MAX_SENSORS {
                places.clear();
                break;
            }
        }
        let options = Options { range_min: Length::ZERO, range_max, ..options.clone() };
        let converter = Converter::new(&builtin("sensor_msgs/msg/Range"), Some(&MessageType::of::<Range>()), options);
        Ok(Self {
            points: names.topic(&format!("{output}.points")),
            sensors: places
                .into_iter()
                .zip(0..)
                .map(|(place, at)| (place, names.topic(&format!("{output}.range_{at}"))))
                .collect(),
            converter: converter.map_err(Diagnostic::new)?,
        })
    }

    pub(super) fn write(&mut self, json: &Value, base: &str, sink: &mut Sink) -> io::Result<()> {
        let mut points = Vec::new();
        for range in readings(json) {
            points.extend(range.distance.map(|distance| range.sensor.to_outer(Point { x: distance, y: Length::ZERO })));
            if let Some((_, topic)) = self.sensors.iter().find(|(place, _)| *place == range.sensor)
                && let Ok(Some(value)) = self.converter.send_json(&json!(range), &sink.moment())
            {
                let frame = sink.mount(base, &topic[1..], range.sensor)?;
                sink.write(topic, false, &value.with("header.frame_id", frame))?;
            }
        }
        let cloud = cloud(&points).with("header.stamp", sink.stamp()).with("header.frame_id", base);
        sink.write(&self.points, false, &cloud)
    }
}

fn cloud(points: &[Point]) -> RosValue {
    const FLOAT32: u8 = 7;
    let field = |(name, offset): (&str, u32)| {
        let field = builtin("sensor_msgs/msg/PointField").default_value();
        field.with("name", name).with("offset", offset).with("datatype", FLOAT32).with("count", 1)
    };
    let numbers = points.iter().flat_map(|point| [point.x.si() as f32, point.y.si() as f32, 0.0]);
    let data: Vec<u8> = numbers.flat_map(f32::to_le_bytes).collect();
    (builtin("sensor_msgs/msg/PointCloud2").default_value())
        .with("height", 1)
        .with("width", points.len() as u64)
        .with("fields", Vec::from([("x", 0), ("y", 4), ("z", 8)].map(field)))
        .with("point_step", 12)
        .with("row_step", data.len() as u64)
        .with("is_dense", true)
        .with("data", data)
}
