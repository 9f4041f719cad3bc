//! The parameters that several `ros2.*` kinds share.

use ethogram_behaviors::geometry::Pose;
use ethogram_core::config::Located;
use ethogram_core::files::{Diagnostics, File};
use ethogram_core::units::{Angle, Length};
use ethogram_core::{Node, Setup};
use schemars::JsonSchema;
use serde::Deserialize;

use super::names;
use crate::convert::Options;
use crate::interface::Interfaces;
use crate::transport::Qos;

/// The name of a topic, a service or an action.
pub(super) fn ros_name<N: Node>(setup: &mut Setup<N>, param: &str, about: &'static str) -> Option<String> {
    let name: String = setup.required(param, about)?;
    let form = "a ROS name such as `/cmd_vel`: words of letters, digits and `_`, with `/` between them";
    setup.check(names::is_valid(&name), param, form).then_some(name)
}

/// The built-in types, and those of the parameter `definitions`.
pub(super) fn interfaces<N: Node>(setup: &mut Setup<N>) -> Option<Interfaces> {
    let about = "The `.msg`, `.srv` and `.action` files of types that are not built in, or their packages' folders.";
    let files: Vec<File> = setup.optional("definitions", about).unwrap_or_default();
    Interfaces::new(&files).map_err(|errors| setup.error(errors.at(&setup.place("definitions")))).ok()
}

/// Notes the mistake in a type, after which nothing can be said of the node's ports.
pub(super) fn found<N: Node, T>(
    setup: &mut Setup<N>,
    name: &Located<String>,
    result: Result<T, impl Into<Diagnostics>>,
) -> Option<T> {
    result.map_err(|errors| (setup.error(errors.into().at(&name.place)), setup.give_up())).ok()
}

#[derive(Clone, Copy, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
enum Reliability {
    Reliable,
    BestEffort,
}

#[derive(Clone, Copy, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
enum Durability {
    Volatile,
    TransientLocal,
}

/// The parts of a topic's QoS that the graph gives.
#[derive(Clone, Copy)]
pub(super) struct QosParams(Option<Reliability>, Option<Durability>, Option<usize>);

impl QosParams {
    /// `about` is said of the reliability and of the durability.
    pub(super) fn read<N: Node>(setup: &mut Setup<N>, about: [&'static str; 2]) -> Self {
        let (reliability, durability) =
            (setup.optional("reliability", about[0]), setup.optional("durability", about[1]));
        let depth =
            setup.optional("depth", "How many messages ROS keeps. By default 10, or 1 if it is transient local.");
        setup.check(depth.is_none_or(|depth| (1..=10_000).contains(&depth)), "depth", "from 1 to 10000");
        Self(reliability, durability, depth)
    }

    pub(super) fn or(self, reliable: bool, transient_local: bool) -> Qos {
        let transient_local = self.1.map_or(transient_local, |given| given == Durability::TransientLocal);
        // What was kept for a late joiner is only sent to a reliable one.
        let reliable = self.0.map_or(reliable || transient_local, |given| given == Reliability::Reliable);
        Qos { reliable, transient_local, depth: self.2.unwrap_or(if transient_local { 1 } else { Qos::DEFAULT.depth }) }
    }
}

/// Where the map is on the Earth.
#[derive(Deserialize, JsonSchema)]
struct Datum {
    latitude: Angle,
    longitude: Angle,
    /// From east to the map's x axis, counter-clockwise.
    heading: Option<Angle>,
}

/// What ROS's `Range` says, and ours does not.
#[derive(Deserialize, JsonSchema)]
struct RangeSensor {
    /// Which of several `Ranges`, counted from 0.
    index: Option<usize>,
    min: Option<Length>,
    max: Option<Length>,
    field_of_view: Option<Angle>,
    infrared: Option<bool>,
}

fn with_datum<N: Node>(setup: &mut Setup<N>, options: Options) -> Options {
    let about = "For a `NavSatFix`: the `latitude` and `longitude` of the map's origin, and its `heading`.";
    let Some(Datum { latitude, longitude, heading }) = setup.optional("origin", about) else { return options };
    let is_on_earth = latitude.si().abs() <= Angle::deg(90.0).si() && longitude.si().abs() <= Angle::deg(180.0).si();
    setup.check(is_on_earth, "origin", "a latitude within 90 deg and a longitude within 180 deg");
    Options { origin: Some([latitude, longitude]), heading: heading.unwrap_or(options.heading), ..options }
}

pub(super) fn raw<N: Node>(setup: &mut Setup<N>) -> bool {
    setup.param("raw", false, "Keeps ROS's own fields, also where a message of ours is usual.")
}

/// What a conversion from ROS may need.
pub(super) fn incoming<N: Node>(setup: &mut Setup<N>) -> Options {
    let usual = Options::default();
    let options = Options {
        raw: raw(setup),
        lifetime: setup.period("lifetime", usual.lifetime, "How long a `Twist` holds. Then the robot stops."),
        sensor: setup.param("sensor", Pose::default(), "Where the sensor is on the robot, if tf does not say."),
        ..usual
    };
    with_datum(setup, options)
}

/// What a conversion to ROS may need.
pub(super) fn outgoing<N: Node>(setup: &mut Setup<N>) -> Options {
    let frame = setup.optional("frame", "The `frame_id` of its header. By default, the usual one for its type.");
    let mut options = Options { frame, ..Options::default() };
    let about =
        "For a `Range`: its `min`, `max` and `field_of_view`, whether it is `infrared`, and its `index` in `Ranges`.";
    if let Some(RangeSensor { index, min, max, field_of_view, infrared }) = setup.optional("range", about) {
        (options.index, options.infrared) = (index, infrared.unwrap_or(options.infrared));
        (options.range_min, options.range_max) = (min.unwrap_or(options.range_min), max.unwrap_or(options.range_max));
        options.field_of_view = field_of_view.unwrap_or(options.field_of_view);
        let is_ordered = 0.0 <= options.range_min.si() && options.range_min.si() < options.range_max.si();
        setup.check(is_ordered, "range", "a `min` from zero on, and a `max` above that");
    }
    with_datum(setup, options)
}
