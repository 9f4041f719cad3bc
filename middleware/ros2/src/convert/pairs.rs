//! The table of the types that have a conversion of their own.

use ethogram_core::{Context, Message, MessageType};
use serde::Deserialize;
use serde_json::Value;

use super::{Result, Step, images, motion, navigate, places, plain, ranging, sensors};
use crate::interface::{Element, RosType, RosValue, builtin};

/// A conversion between one of our types and some of ROS's.
pub(super) trait Conversion {
    type Ours: Message;
    /// The usual one comes first.
    const ROS: &[&str];

    fn receive(value: &RosValue, step: &mut Step) -> Result<Self::Ours>;
    /// `None` if it is no reading.
    fn send(ours: &Self::Ours, step: &mut Step) -> Result<Option<RosValue>>;
}

type Sent = Result<Option<RosValue>>;

/// A [`Conversion`] as plain functions.
pub(super) struct Pair {
    pub ros: &'static [&'static str],
    pub ours: fn() -> MessageType,
    pub receive: fn(&RosValue, &mut Step) -> Result<Value>,
    /// `None` if the message being handled is not held as the Rust type.
    pub send_current: fn(&Context, &mut Step) -> Option<Sent>,
    pub send_json: fn(&Value, &mut Step) -> Sent,
}

const fn pair<C: Conversion>() -> Pair {
    Pair {
        ros: C::ROS,
        ours: MessageType::of::<C::Ours>,
        receive: |value, step| serde_json::to_value(C::receive(value, step)?).map_err(|error| error.to_string().into()),
        send_current: |ctx, step| ctx.peek().map(|ours| C::send(ours, step)),
        send_json: |json, step| C::send(&C::Ours::deserialize(json).map_err(|error| error.to_string())?, step),
    }
}

/// The first that has a type is the usual one for it.
pub(super) static PAIRS: &[Pair] = &[
    pair::<motion::Twist>(),
    pair::<motion::Odometry>(),
    pair::<ranging::LaserScan>(),
    pair::<ranging::RangeAsRanges>(),
    pair::<ranging::Range>(),
    pair::<sensors::Imu>(),
    pair::<sensors::BatteryState>(),
    pair::<sensors::NavSatFix>(),
    pair::<images::Image>(),
    pair::<images::CompressedImage>(),
    pair::<places::OccupancyGrid>(),
    pair::<places::Path>(),
    pair::<places::Pose>(),
    pair::<places::PoseEstimate>(),
    pair::<places::UncertainPose>(),
    pair::<places::Point>(),
    pair::<navigate::Goal>(),
    pair::<navigate::Feedback>(),
    pair::<navigate::Outcome>(),
    pair::<plain::Joystick>(),
    pair::<plain::Bool>(),
    pair::<plain::Number>(),
    pair::<plain::Buttons>(),
    pair::<plain::Text>(),
];

/// The conversions of a type. A user's own definition has them if it keeps the fields of the built-in one.
pub(super) fn of(ros: &RosType) -> impl Iterator<Item = &'static Pair> {
    PAIRS.iter().filter(|pair| pair.ros.iter().any(|name| *name == ros.name() && has_fields_of(ros, &builtin(name))))
}

fn has_fields_of(ros: &RosType, usual: &RosType) -> bool {
    // Humble lacks these, and no conversion needs them.
    const NEWER: [&str; 3] = ["variance", "error_code", "error_msg"];
    usual.fields().iter().all(|field| match (ros.field(&field.name), &field.element) {
        (None, _) => NEWER.contains(&field.name.as_str()),
        (Some(own), element) => {
            own.count == field.count
                && match (&own.element, element) {
                    (Element::Message(own), Element::Message(usual)) => has_fields_of(own, usual),
                    (own, usual) => own == usual,
                }
        }
    })
}
