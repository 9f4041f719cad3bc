//! The topics of one recorded output.

use std::io;
use std::time::Duration;

use ethogram_behaviors::geometry::{Point, Pose};
use ethogram_behaviors::messages as ours;
use ethogram_core::MessageType;
use ethogram_core::files::Diagnostic;
use ethogram_observe::recording::{RecordedOutput, Recording};
use serde::Deserialize;
use serde_json::Value;

use super::generated::{Generated, Generator};
use super::markers;
use super::names::Names;
use super::ranges::RangeTopics;
use super::sink::Sink;
use crate::convert::{Converter, Options};
use crate::interface::{RosValue, builtin};

/// Our types that are written as the usual one of ROS's.
const WELL_KNOWN: [fn() -> MessageType; 16] = [
    MessageType::of::<ours::Drive>,
    MessageType::of::<ours::Odometry>,
    MessageType::of::<ours::Scan>,
    MessageType::of::<ours::Imu>,
    MessageType::of::<ours::Battery>,
    MessageType::of::<ours::PositionFix>,
    MessageType::of::<ours::Frame>,
    MessageType::of::<ours::CompressedImage>,
    MessageType::of::<ours::OccupancyGrid>,
    MessageType::of::<ours::Path>,
    MessageType::of::<ours::PoseEstimate>,
    MessageType::of::<ours::Scalar>,
    MessageType::of::<Pose>,
    MessageType::of::<Point>,
    MessageType::of::<bool>,
    MessageType::of::<String>,
];

enum Encoding {
    WellKnown(Box<Converter>),
    Generated(Generated),
    Json,
}

/// Further topics, for a viewer to draw.
enum Drawing {
    None,
    Ranges(Box<RangeTopics>),
    /// Their topic.
    Markers(String),
}

pub(super) struct Output {
    name: String,
    topic: String,
    latched: bool,
    /// The robot's frame.
    base: String,
    /// Whether its sender fills in `measured`, so that a zero there is the start of the run and not a time left out.
    is_timed: bool,
    encoding: Encoding,
    drawing: Drawing,
    /// The topic for messages that ROS's type cannot hold.
    json_topic: String,
    /// How many those are, and why the first is.
    as_json: Option<(u64, String)>,
}

/// A graph's own type may have the name of one of ours.
fn is_type(ours: &MessageType, name: &str, schema: &Value) -> bool {
    let fields =
        |schema: &Value| Vec::from_iter(schema["properties"].as_object().into_iter().flatten().map(|it| it.0.clone()));
    ours.name() == name && fields(ours.schema()) == fields(schema)
}

impl Output {
    /// `prefix` is that of its robot's frames.
    pub(super) fn new(
        recording: &Recording,
        recorded: &RecordedOutput,
        prefix: String,
        names: &mut Names,
        generator: &mut Generator,
    ) -> Result<Self, Diagnostic> {
        let (name, kind) = (recorded.name.clone(), recorded.message.as_str());
        let (topic, schema) = (names.topic(&name), recording.schema(&name).unwrap_or_default());
        let base = format!("{prefix}base_link");
        let is_sensor = ["Scan", "Imu", "PositionFix", "Frame", "CompressedImage"].contains(&kind);
        let options = Options {
            odom: format!("{prefix}odom"),
            base: base.clone(),
            frame: is_sensor.then(|| topic[1..].to_owned()),
            ..Options::default()
        };
        // A fix from beacons or cameras has no place on the Earth.
        let is_local =
            kind == "PositionFix" && recording.messages(&name, ..)?.flatten().all(|it| it.value["geodetic"].is_null());
        let well_known = WELL_KNOWN.iter().map(|of| of()).find(|ours| is_type(ours, kind, &schema) && !is_local);
        let converter = well_known.and_then(|ours| {
            Converter::new(&builtin(Converter::usual_ros_type(&ours)?), Some(&ours), options.clone()).ok()
        });
        let encoding = match converter {
            Some(converter) => Encoding::WellKnown(converter.into()),
            None => generator.generate(kind, &schema).map_or(Encoding::Json, Encoding::Generated),
        };
        let is_ranges = [MessageType::of::<ours::Range>(), MessageType::of::<ours::Ranges>()]
            .iter()
            .any(|it| is_type(it, kind, &schema));
        let drawing = match kind {
            _ if is_ranges => Drawing::Ranges(RangeTopics::new(recording, &name, &options, names)?.into()),
            "FloorPlan" | "Poses" if recorded.view => Drawing::Markers(names.topic(&format!("{name}.markers"))),
            _ => Drawing::None,
        };
        // The first release's files do not say what was latched.
        let latched = recorded.latched || ["OccupancyGrid", "FloorPlan"].contains(&kind);
        let json_topic = names.topic(&format!("{name}.json"));
        let last = recording.messages(&name, ..)?.next_back().transpose()?;
        let is_timed = last.and_then(|last| measured(&last.value)).is_some_and(|time| !time.is_zero());
        Ok(Self { name, topic, latched, base, is_timed, encoding, drawing, json_topic, as_json: None })
    }

    pub(super) fn write(&mut self, json: &Value, sink: &mut Sink) -> io::Result<()> {
        match self.write_typed(json, sink) {
            Err(error) if error.kind() == io::ErrorKind::InvalidData => {
                self.as_json.get_or_insert((0, error.to_string())).0 += 1;
                sink.write(&self.json_topic, self.latched, &text(json))
            }
            written => written,
        }
    }

    fn write_typed(&mut self, json: &Value, sink: &mut Sink) -> io::Result<()> {
        let invalid = |cause: String| io::Error::new(io::ErrorKind::InvalidData, cause);
        let value = match &mut self.encoding {
            Encoding::Json => text(json),
            Encoding::Generated(generated) => {
                generated.value(json).ok_or_else(|| invalid("it does not fit its schema".into()))?
            }
            Encoding::WellKnown(converter) => {
                let value = converter.send_json(json, &sink.moment()).map_err(|error| invalid(error.0))?;
                let mut value = value.ok_or_else(|| invalid("it is no reading".into()))?;
                if self.is_timed && measured(json) == Some(Duration::ZERO) {
                    value.set("header.stamp", sink.moment().epoch);
                }
                match converter.mount() {
                    Some((frame, pose)) => value.with("header.frame_id", sink.mount(&self.base, frame, pose)?),
                    None => value,
                }
            }
        };
        match &mut self.drawing {
            Drawing::None => {}
            Drawing::Ranges(topics) => topics.write(json, &self.base, sink)?,
            Drawing::Markers(topic) => sink.write(topic, self.latched, &markers::draw(json, sink.stamp()))?,
        }
        sink.write(&self.topic, self.latched, &value)
    }

    pub(super) fn note(&self) -> Option<String> {
        let ((count, cause), Self { name, json_topic, .. }) = (self.as_json.as_ref()?, self);
        Some(format!(
            "what ROS's type cannot hold of `{name}` is JSON text on `{json_topic}`: {count} in all, the first because {cause}"
        ))
    }
}

fn measured(json: &Value) -> Option<Duration> {
    Duration::deserialize(&json["measured"]).ok()
}

fn text(json: &Value) -> RosValue {
    builtin("std_msgs/msg/String").default_value().with("data", json.to_string())
}
