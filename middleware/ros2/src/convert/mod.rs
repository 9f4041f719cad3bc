//! Conversions between ROS's messages and ours. `docs/ros2-messages.md` gives the conventions of each.

mod by_field;
mod frames;
mod images;
mod motion;
mod navigate;
mod pairs;
mod places;
mod plain;
mod plan;
mod ranging;
mod run_time;
mod sensors;
#[cfg(test)]
mod tests;

use std::collections::BTreeSet;
use std::time::Duration;

use ethogram_behaviors::geometry::Pose;
use ethogram_core::units::{Angle, Length};
use ethogram_core::{Blob, Context, DynamicMessage, Json, MessageType};
use serde_json::Value;

pub(crate) use self::navigate::Trip;
use self::pairs::{PAIRS, Pair};
pub(crate) use self::plain::Joy;
use self::plan::Plan;
use crate::interface::{Element, Field, RosType, RosValue};
use crate::transforms::Transforms;

/// Why a message could not be converted, as a phrase for the user.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub(crate) struct ConvertError(pub String);

impl<T: Into<String>> From<T> for ConvertError {
    fn from(cause: T) -> Self {
        Self(cause.into())
    }
}

type Result<T, E = ConvertError> = std::result::Result<T, E>;

/// What one side of a conversion has, and the other lacks.
#[derive(Clone, Debug)]
pub(crate) struct Options {
    /// That of a `Drive` that is made from a `Twist`.
    pub lifetime: Duration,
    /// The frame of maps, paths and poses.
    pub map: String,
    /// The frame of odometry.
    pub odom: String,
    /// The robot's frame.
    pub base: String,
    /// The frame in the header of what is sent, in place of the usual one.
    pub frame: Option<String>,
    /// Whether to use the run-time type even where one of ours is usual.
    pub raw: bool,
    /// Where a sensor is on the robot, if tf does not say.
    pub sensor: Pose,
    /// Which of several `Ranges` is sent as a `Range`, counted from 0.
    pub index: Option<usize>,
    /// The limits and the cone that a `Range` is sent with.
    pub range_min: Length,
    pub range_max: Length,
    pub field_of_view: Angle,
    /// Whether a `Range` is sent as infrared, and not as ultrasound.
    pub infrared: bool,
    /// The latitude and longitude of the map's origin. By default, those of the first fix that is received.
    pub origin: Option<[Angle; 2]>,
    /// From east to the map's x axis, counter-clockwise.
    pub heading: Angle,
    /// Whether ours is a goal's progress or result, of which ROS may take only a part.
    pub is_answer: bool,
    /// Clones share it, so make the three converters of an action from clones of one `Options`.
    pub trip: Trip,
}

impl Default for Options {
    fn default() -> Self {
        Self {
            lifetime: Duration::from_millis(500),
            map: "map".into(),
            odom: "odom".into(),
            base: "base_link".into(),
            frame: None,
            raw: false,
            sensor: Pose::default(),
            index: None,
            range_min: Length::cm(2.0),
            range_max: Length::m(4.0),
            field_of_view: Angle::deg(15.0),
            infrared: false,
            origin: None,
            heading: Angle::ZERO,
            is_answer: false,
            trip: Trip::default(),
        }
    }
}

/// The moment of a conversion.
#[derive(Clone, Copy)]
pub(crate) struct Now<'a> {
    /// The time since the start of the run.
    pub run: Duration,
    /// ROS's time at the start of the run.
    pub epoch: Duration,
    pub transforms: &'a Transforms,
}

/// What a converter keeps from one message to the next.
#[derive(Clone, Default)]
struct Memory {
    mount: Option<(String, Pose)>,
    sent: Option<motion::Sent>,
    received: Option<ethogram_behaviors::messages::Odometry>,
    last_scan: Option<Duration>,
    first_fix: Option<[Angle; 2]>,
}

/// All that one conversion may use.
struct Step<'a> {
    ros: &'a RosType,
    options: &'a Options,
    now: Now<'a>,
    memory: &'a mut Memory,
}

#[derive(Clone)]
enum Method {
    Pair(&'static Pair),
    ByField(Plan),
}

/// Converts the messages of one topic, or of one part of a service or an action, in either direction.
#[derive(Clone)]
pub(crate) struct Converter {
    ros: RosType,
    ours: MessageType,
    options: Options,
    method: Method,
    memory: Memory,
}

impl Converter {
    /// Without `ours`, it takes the usual one of our types, or else a run-time type with the fields of ROS's.
    pub(crate) fn new(ros: &RosType, ours: Option<&MessageType>, options: Options) -> Result<Self, String> {
        let is_wanted = |pair: &&Pair| ours.map_or(!options.raw, |ours| (pair.ours)() == *ours);
        let (ours, method) = match (pairs::of(ros).find(is_wanted), ours) {
            (Some(pair), _) => ((pair.ours)(), Method::Pair(pair)),
            (None, None) => {
                let ours = run_time::message_type(ros)?;
                (ours.clone(), Method::ByField(Plan::new(ros, &ours, true)?))
            }
            (None, Some(ours)) => (ours.clone(), Method::ByField(Self::plan(ros, ours, options.is_answer)?)),
        };
        Ok(Self { ros: ros.clone(), ours, options, method, memory: Memory::default() })
    }

    fn plan(ros: &RosType, ours: &MessageType, is_answer: bool) -> Result<Plan, String> {
        if *ours == MessageType::of::<Json>() {
            return Plan::new(ros, &run_time::message_type(ros)?, false);
        }
        let plan =
            if is_answer { Plan::for_answer(ros, ours) } else { Plan::new(ros, ours, ours.name() == ros.name()) };
        plan.map_err(|cause| {
            let usual: Vec<_> = Self::accepts(ros).iter().map(|usual| format!("`{}`", usual.name())).collect();
            let usual = if usual.is_empty() { String::new() } else { format!(". It converts to {}", usual.join(", ")) };
            format!("`{}` does not convert to `{}`: {cause}{usual}", ros.name(), ours.name())
        })
    }

    /// The ROS type that one of ours is sent as, unless the user names another.
    pub(crate) fn usual_ros_type(ours: &MessageType) -> Option<&'static str> {
        let pair = PAIRS.iter().find(|pair| (pair.ours)() == *ours)?;
        pair.ros.first().copied().filter(|name| name.contains("/msg/"))
    }

    /// Those of our types that have a conversion of their own to `ros`, the usual one first.
    pub(crate) fn accepts(ros: &RosType) -> Vec<MessageType> {
        pairs::of(ros).map(|pair| (pair.ours)()).collect()
    }

    /// The ROS types that have a conversion of their own.
    pub(crate) fn converted_types() -> BTreeSet<&'static str> {
        PAIRS.iter().flat_map(|pair| pair.ros.iter().copied()).collect()
    }

    pub(crate) fn message_type(&self) -> &MessageType {
        &self.ours
    }

    /// For options that are known only later, such as the frames. The types stay as they are.
    pub(crate) fn set_options(&mut self, options: Options) {
        self.options = options;
    }

    /// Whether our message says where its sensor is on the robot.
    pub(crate) fn is_mounted(&self) -> bool {
        ["Scan", "Range", "Ranges", "Imu", "PositionFix"].contains(&self.ours.name())
    }

    /// Whether it may look a frame up in tf.
    pub(crate) fn uses_transforms(&self) -> bool {
        fn has_header(ros: &RosType) -> bool {
            let holds_one = |field: &Field| matches!(&field.element, Element::Message(inner) if has_header(inner));
            ros.name() == "std_msgs/msg/Header" || ros.fields().iter().any(holds_one)
        }
        has_header(&self.ros) && !["Drive", self.ros.name()].contains(&self.ours.name())
    }

    /// The frame of the sensor whose reading was last sent, and its place on the robot.
    pub(crate) fn mount(&self) -> Option<(&str, Pose)> {
        self.memory.mount.as_ref().map(|(frame, pose)| (frame.as_str(), *pose))
    }

    pub(crate) fn receive(&mut self, value: &RosValue, now: &Now) -> Result<DynamicMessage> {
        let step = &mut Step { ros: &self.ros, options: &self.options, now: *now, memory: &mut self.memory };
        let mut convert = || {
            let json = match &self.method {
                Method::Pair(pair) => (pair.receive)(value, step)?,
                Method::ByField(plan) => by_field::receive(plan, value, step)?,
            };
            self.ours.read_json(&json).map_err(|error| error.message().into())
        };
        // Bulk bytes go beside the JSON, unless JSON is what the message is.
        if self.ours.name() == "Json" { convert() } else { Blob::aside(Vec::new(), convert).0 }
    }

    /// Converts the message of an `any_input`. `None` if it is no reading.
    pub(crate) fn send(&mut self, ctx: &Context, now: &Now) -> Result<Option<RosValue>> {
        let now = Now { run: now.run.saturating_sub(ctx.now().saturating_sub(ctx.sent_at())), ..*now };
        let step = &mut Step { ros: &self.ros, options: &self.options, now, memory: &mut self.memory };
        if let Method::Pair(pair) = self.method
            && let Some(sent) = (pair.send_current)(ctx, step)
        {
            return sent;
        }
        Blob::aside(Vec::new(), || self.send_json(&run_time::with_infinities(|| ctx.json()), &now)).0
    }

    /// Converts a message that is given as JSON. `None` if it is no reading.
    pub(crate) fn send_json(&mut self, json: &Value, now: &Now) -> Result<Option<RosValue>> {
        let step = &mut Step { ros: &self.ros, options: &self.options, now: *now, memory: &mut self.memory };
        match &self.method {
            Method::Pair(pair) => (pair.send_json)(json, step),
            Method::ByField(plan) => by_field::send(plan, json, step).map(Some),
        }
    }
}
