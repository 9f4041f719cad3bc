//! Nav2's action `NavigateToPose`, as the goal of `nav.navigator`.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use ethogram_behaviors::geometry::{Point, Pose};
use ethogram_core::sync::lock;
use ethogram_core::units::{Angle, Length};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::frames::{finite, write_pose};
use super::pairs::Conversion;
use super::{Result, Step};
use crate::interface::{RosValue, builtin};

// These two have the names and the fields of the navigator's own, which makes them the same message types.

/// Where to go: a named place, or a position.
#[derive(Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub(super) struct Destination {
    /// A named place, which ROS does not know.
    place: Option<String>,
    /// In the map's frame.
    x: Option<Length>,
    /// In the map's frame.
    y: Option<Length>,
    /// The way to face on arrival.
    heading: Option<Angle>,
    /// How near the robot must come, which ROS cannot be told.
    within: Option<Length>,
}

/// How a trip stands.
#[derive(Clone, Default, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub(super) struct TripProgress {
    /// The length of the rest of the route, once there is one.
    left: Option<Length>,
    /// What the robot is doing.
    doing: String,
}

/// What the goal, the feedback and the result of a trip need of each other. Clones share it.
#[derive(Clone, Debug, Default)]
pub(crate) struct Trip(Arc<Mutex<TripState>>);

#[derive(Debug, Default)]
struct TripState {
    began: Duration,
    /// The goal's pose, and then that of the latest feedback.
    pose: Option<Pose>,
}

fn pose_stamped(pose: Pose, step: &Step) -> RosValue {
    let blank = builtin("geometry_msgs/msg/PoseStamped").default_value();
    write_pose(step.stamped(blank, Duration::ZERO, &step.options.map), pose)
}

/// Where tf says that the robot is.
fn robot(step: &Step) -> Option<Pose> {
    step.now.transforms.lookup(&step.options.map, &step.options.base, None).ok().map(|found| found.planar())
}

pub(super) struct Goal;

impl Conversion for Goal {
    type Ours = Destination;
    const ROS: &[&str] = &["nav2_msgs/action/NavigateToPose_Goal", "geometry_msgs/msg/PoseStamped"];

    fn receive(value: &RosValue, step: &mut Step) -> Result<Destination> {
        if !value.text("behavior_tree").is_empty() {
            return Err("a goal cannot choose a `behavior_tree` here: leave it empty".into());
        }
        let pose =
            step.pose_in_map(if value.get("header").is_some() { value } else { value.get("pose").unwrap_or(value) })?;
        *lock(&step.options.trip.0) = TripState { began: step.now.run, pose: Some(pose) };
        Ok(Destination { x: Some(pose.x), y: Some(pose.y), heading: Some(pose.heading), ..Destination::default() })
    }

    fn send(goal: &Destination, step: &mut Step) -> Result<Option<RosValue>> {
        let (Some(x), Some(y), None, None) = (goal.x, goal.y, &goal.place, goal.within) else {
            return Err("ROS takes a goal's `x`, `y` and `heading`, and no `place` or `within`".into());
        };
        let position = Point { x, y };
        let onwards = || robot(step).map(|robot| (position - robot.position()).direction());
        let pose = Pose::new(position, goal.heading.or_else(onwards).unwrap_or_default());
        *lock(&step.options.trip.0) = TripState { began: step.now.run, pose: Some(pose) };
        let stamped = pose_stamped(pose, step);
        Ok(Some(if step.ros.field("header").is_some() {
            stamped
        } else {
            step.ros.default_value().with("pose", stamped)
        }))
    }
}

pub(super) struct Feedback;

impl Conversion for Feedback {
    type Ours = TripProgress;
    const ROS: &[&str] = &["nav2_msgs/action/NavigateToPose_Feedback"];

    fn receive(value: &RosValue, step: &mut Step) -> Result<TripProgress> {
        let current = value.get("current_pose").filter(|pose| !pose.text("header.frame_id").is_empty());
        if let Some(pose) = current.and_then(|pose| step.pose_in_map(pose).ok()) {
            lock(&step.options.trip.0).pose = Some(pose);
        }
        Ok(TripProgress { left: finite(value, "distance_remaining").map(Length::m), doing: "driving".into() })
    }

    fn send(progress: &TripProgress, step: &mut Step) -> Result<Option<RosValue>> {
        let mut value = (step.ros.default_value())
            .with("navigation_time", step.now.run.saturating_sub(lock(&step.options.trip.0).began))
            .with("distance_remaining", progress.left.map_or(0.0, Length::si));
        robot(step).into_iter().for_each(|pose| _ = value.set("current_pose", pose_stamped(pose, step)));
        Ok(Some(value))
    }
}

pub(super) struct Outcome;

impl Conversion for Outcome {
    type Ours = Pose;
    const ROS: &[&str] = &["nav2_msgs/action/NavigateToPose_Result"];

    /// Nav2's result has no pose.
    fn receive(_: &RosValue, step: &mut Step) -> Result<Pose> {
        robot(step).or(lock(&step.options.trip.0).pose).ok_or_else(|| "nothing says where the robot has arrived".into())
    }

    fn send(_: &Pose, step: &mut Step) -> Result<Option<RosValue>> {
        Ok(Some(step.ros.default_value()))
    }
}
