//! Headers: when a message was measured, and in which frame.

use std::time::Duration;

use ethogram_behaviors::geometry::{Point, Pose};
use ethogram_core::units::Angle;

use super::{Result, Step};
use crate::interface::RosValue;
use crate::transforms::{LookupError, Rotation, Transform, frame_name, set_parts, vector_at};

/// A stamp that is older than this is taken to be of another clock.
const MAX_AGE: Duration = Duration::from_secs(10);
/// A message cannot wait for tf, so the newest transform serves for one that is up to so much newer.
const MAX_LEAD: Duration = Duration::from_secs(1);

fn stamp(value: &RosValue) -> Option<Duration> {
    value.get("header.stamp").and_then(RosValue::as_time).filter(|stamp| !stamp.is_zero())
}

pub(super) fn frame(value: &RosValue) -> &str {
    frame_name(value.text("header.frame_id"))
}

/// The part of a `Pose`, a `PoseStamped`, an `Odometry` or the like that has the position and the orientation.
fn pose_path(value: &RosValue) -> &'static str {
    ["pose.pose.", "pose."].into_iter().find(|path| value.get(&path[..path.len() - 1]).is_some()).unwrap_or("")
}

/// The pose in a `Pose2D`, a `Pose` or a message that holds one, in its own frame.
pub(super) fn read_pose(value: &RosValue) -> Result<Transform> {
    if value.get("theta").is_some() {
        let [x, y, theta] = ["x", "y", "theta"].map(|name| value.number(name));
        let pose = (x + y + theta).is_finite().then(|| Pose::new(Point::m(x, y), Angle::rad(theta)));
        return Ok(pose.ok_or("its pose is not finite")?.into());
    }
    let path = pose_path(value);
    let translation = vector_at(value, &format!("{path}position")).ok_or("its position is not finite")?;
    let orientation = format!("{path}orientation");
    // Senders that mean no rotation often leave all four parts at zero.
    let is_unset =
        || vector_at(value, &orientation) == Some([0.0; 3]) && value.number(&format!("{orientation}.w")) == 0.0;
    let rotation = Rotation::at(value, &orientation).or_else(|| is_unset().then_some(Transform::IDENTITY.rotation));
    Ok(Transform { translation, rotation: rotation.ok_or("its orientation is no rotation")? })
}

/// The inverse of [`read_pose`].
pub(super) fn write_pose(mut value: RosValue, pose: Pose) -> RosValue {
    if value.get("theta").is_some() {
        return value.with("x", pose.x.si()).with("y", pose.y.si()).with("theta", pose.heading.si());
    }
    let (path, Transform { translation, rotation }) = (pose_path(&value), pose.into());
    set_parts(&mut value, &format!("{path}position"), &translation);
    set_parts(&mut value, &format!("{path}orientation"), &rotation.0);
    value
}

/// The number at `path`, if it is finite.
pub(super) fn finite(value: &RosValue, path: &str) -> Option<f64> {
    Some(value.number(path)).filter(|number| number.is_finite())
}

impl Step<'_> {
    /// The run's time of a message's stamp, or that of its arrival if the stamp cannot be right.
    pub(super) fn measured(&self, value: &RosValue) -> Duration {
        let age = stamp(value).and_then(|stamp| (self.now.epoch + self.now.run).checked_sub(stamp));
        self.now.run.saturating_sub(age.filter(|age| *age <= MAX_AGE).unwrap_or_default())
    }

    /// Where the frame of a message's header is in `target`. No frame at all counts as `target`.
    fn locate(&self, target: &str, value: &RosValue) -> Result<Transform, LookupError> {
        let source = Some(frame(value)).filter(|frame| !frame.is_empty()).unwrap_or(target);
        match self.now.transforms.lookup(target, source, stamp(value)) {
            Err(LookupError::TooNew { by, .. }) if by <= MAX_LEAD => self.now.transforms.lookup(target, source, None),
            found => found,
        }
    }

    /// What takes the coordinates of a message into the map's frame.
    pub(super) fn to_map(&self, value: &RosValue) -> Result<Transform> {
        let map = &self.options.map;
        let refuse =
            |cause| format!("it is in the frame `{:.60}`, and not in `{map}`, and {cause}", frame(value)).into();
        self.locate(map, value).map_err(refuse)
    }

    pub(super) fn pose_in_map(&self, value: &RosValue) -> Result<Pose> {
        Ok(self.to_map(value)?.then(&read_pose(value)?).planar())
    }

    /// Where the sensor that sent a message is on the robot.
    pub(super) fn sensor(&self, value: &RosValue) -> Transform {
        let base = &self.options.base;
        let newest = |_| self.now.transforms.lookup(base, frame(value), None);
        let found = (!frame(value).is_empty()).then(|| self.locate(base, value).or_else(newest).ok()).flatten();
        found.unwrap_or_else(|| self.options.sensor.into())
    }

    /// The time of a message whose `measured` may have been left at zero.
    pub(super) fn or_now(&self, measured: Duration) -> Duration {
        if measured.is_zero() { self.now.run } else { measured }
    }

    /// Fills in the header, if the value has one.
    pub(super) fn stamped(&self, value: RosValue, measured: Duration, usual_frame: &str) -> RosValue {
        let frame = self.options.frame.as_deref().unwrap_or(usual_frame);
        value.with("header.stamp", self.now.epoch.saturating_add(self.or_now(measured))).with("header.frame_id", frame)
    }

    /// A message to be sent, with its header filled in.
    pub(super) fn begin(&self, measured: Duration, usual_frame: &str) -> RosValue {
        self.stamped(self.ros.default_value(), measured, usual_frame)
    }

    /// As [`begin`](Self::begin), for the reading of a sensor at `sensor`.
    pub(super) fn begin_reading(&mut self, measured: Duration, usual_frame: &str, sensor: Pose) -> RosValue {
        let value = self.begin(measured, usual_frame);
        self.memory.mount = (frame(&value) != frame_name(&self.options.base)).then(|| (frame(&value).into(), sensor));
        value
    }
}
