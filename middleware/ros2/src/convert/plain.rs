//! Single numbers, truths and strings, and joysticks.

use std::time::Duration;

use ethogram_behaviors::messages::{Scalar, Switches};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::frames::finite;
use super::pairs::Conversion;
use super::{Result, Step};
use crate::interface::{Element, Primitive, RosValue};

/// The most axes, and the most buttons, of a joystick.
const MAX_CONTROLS: usize = 1024;

/// The state of a joystick or a gamepad, as ROS's message of this name has it.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub(crate) struct Joy {
    /// Each from -1 to 1. Left and ahead are positive.
    pub axes: Vec<f64>,
    /// Whether each is down.
    pub buttons: Vec<bool>,
}

pub(super) struct Joystick;

impl Conversion for Joystick {
    type Ours = Joy;
    const ROS: &[&str] = &["sensor_msgs/msg/Joy"];

    fn receive(value: &RosValue, _: &mut Step) -> Result<Joy> {
        if ["axes", "buttons"].iter().any(|name| value.get(name).and_then(RosValue::length) > Some(MAX_CONTROLS)) {
            return Err(format!("it is past the limit of {MAX_CONTROLS} axes or buttons").into());
        }
        let axes = value.numbers("axes").map(|axis| if axis.is_finite() { axis } else { 0.0 }).collect();
        Ok(Joy { axes, buttons: value.numbers("buttons").map(|button| button != 0.0).collect() })
    }

    fn send(joy: &Joy, step: &mut Step) -> Result<Option<RosValue>> {
        let buttons: Vec<RosValue> = joy.buttons.iter().map(|down| i32::from(*down).into()).collect();
        let value = step.begin(Duration::ZERO, "joy").with("buttons", buttons);
        Ok(Some(value.with("axes", RosValue::floats(joy.axes.iter().map(|axis| *axis as f32)))))
    }
}

pub(super) struct Buttons;

impl Conversion for Buttons {
    type Ours = Switches;
    const ROS: &[&str] = &["sensor_msgs/msg/Joy", "std_msgs/msg/Bool"];

    fn receive(value: &RosValue, step: &mut Step) -> Result<Switches> {
        match value.get("data").and_then(RosValue::as_bool) {
            Some(truth) => Ok(Switches { active: vec![truth] }),
            None => Ok(Switches { active: Joystick::receive(value, step)?.buttons }),
        }
    }

    fn send(Switches { active }: &Switches, step: &mut Step) -> Result<Option<RosValue>> {
        match step.ros.field("data") {
            _ if active.is_empty() => Ok(None),
            Some(_) => Bool::send(&active.contains(&true), step),
            None => Joystick::send(&Joy { axes: Vec::new(), buttons: active.clone() }, step),
        }
    }
}

pub(super) struct Number;

impl Conversion for Number {
    type Ours = Scalar;
    const ROS: &[&str] = &[
        "std_msgs/msg/Float64",
        "std_msgs/msg/Float32",
        "std_msgs/msg/Int8",
        "std_msgs/msg/Int16",
        "std_msgs/msg/Int32",
        "std_msgs/msg/Int64",
        "std_msgs/msg/UInt8",
        "std_msgs/msg/UInt16",
        "std_msgs/msg/UInt32",
        "std_msgs/msg/UInt64",
        "std_msgs/msg/Byte",
        "std_msgs/msg/Char",
        "std_msgs/msg/Bool",
    ];

    fn receive(value: &RosValue, _: &mut Step) -> Result<Scalar> {
        Ok(Scalar { value: value.get("data").and_then(RosValue::as_bool).map(f64::from).or(finite(value, "data")) })
    }

    fn send(scalar: &Scalar, step: &mut Step) -> Result<Option<RosValue>> {
        let Some(number) = scalar.value.filter(|number| !number.is_nan()) else { return Ok(None) };
        let data = match step.ros.field("data").map(|field| &field.element) {
            Some(Element::Primitive(Primitive::Bool)) => (number != 0.0).into(),
            Some(Element::Primitive(whole)) if !whole.is_float() => {
                let rounded = RosValue::Integer(number.round() as i128);
                let refuse = |_| format!("{number} does not fit the type `{}`", whole.name());
                whole.write(&rounded, &mut Vec::new()).map(|()| rounded).map_err(refuse)?
            }
            _ => number.into(),
        };
        Ok(Some(step.ros.default_value().with("data", data)))
    }
}

pub(super) struct Bool;

impl Conversion for Bool {
    type Ours = bool;
    const ROS: &[&str] = &["std_msgs/msg/Bool"];

    fn receive(value: &RosValue, _: &mut Step) -> Result<bool> {
        Ok(value.get("data").and_then(RosValue::as_bool) == Some(true))
    }

    fn send(truth: &bool, step: &mut Step) -> Result<Option<RosValue>> {
        Ok(Some(step.ros.default_value().with("data", *truth)))
    }
}

pub(super) struct Text;

impl Conversion for Text {
    type Ours = String;
    const ROS: &[&str] = &["std_msgs/msg/String"];

    fn receive(value: &RosValue, _: &mut Step) -> Result<String> {
        Ok(value.text("data").to_owned())
    }

    fn send(text: &String, step: &mut Step) -> Result<Option<RosValue>> {
        Ok(Some(step.ros.default_value().with("data", text.as_str())))
    }
}
