//! Velocity commands and odometry.

use std::time::Duration;

use ethogram_behaviors::geometry::Pose;
use ethogram_behaviors::messages::{self as ours, Drive};
use ethogram_core::units::{Length, Speed, TurnRate};

use super::frames::{finite, read_pose, write_pose};
use super::pairs::Conversion;
use super::{Result, Step};
use crate::interface::RosValue;

/// The parts of a `Twist` that a robot on a floor has.
const PLANAR: [&str; 3] = ["linear.x", "linear.y", "angular.z"];

fn write_twist(twist: Option<&mut RosValue>, velocity: [f64; 3]) {
    if let Some(twist) = twist {
        PLANAR.iter().zip(velocity).for_each(|(path, part)| _ = twist.set(path, part));
    }
}

pub(super) struct Twist;

impl Conversion for Twist {
    type Ours = Drive;
    const ROS: &[&str] = &["geometry_msgs/msg/Twist", "geometry_msgs/msg/TwistStamped"];

    fn receive(value: &RosValue, step: &mut Step) -> Result<Drive> {
        let twist = value.get("twist").unwrap_or(value);
        let [x, y, turn] = PLANAR.map(|path| finite(twist, path).ok_or_else(|| format!("`{path}` is not finite")));
        let drive = Drive::new(Speed::m_per_s(x?), TurnRate::rad_per_s(turn?));
        Ok(Drive { sideways: Speed::m_per_s(y?), ..drive.lasting(step.options.lifetime) })
    }

    fn send(drive: &Drive, step: &mut Step) -> Result<Option<RosValue>> {
        let drive = if drive.is_finite() { *drive } else { Drive::STOP };
        let mut value = step.begin(Duration::ZERO, &step.options.base);
        let twist = if value.get("twist").is_some() { value.get_mut("twist") } else { Some(&mut value) };
        write_twist(twist, [drive.forward.si(), drive.sideways.si(), drive.turn.si()]);
        Ok(Some(value))
    }
}

/// The last odometry that was sent.
#[derive(Clone, Copy)]
pub(super) struct Sent {
    time: Duration,
    pose: Pose,
    velocity: [f64; 3],
}

impl Sent {
    /// The constant velocity, in the robot's frame, that leads from here to `pose` along an arc.
    fn velocity_to(&self, pose: Pose, seconds: f64) -> [f64; 3] {
        let half = (pose.heading - self.pose.heading).wrapped() / 2.0;
        let chord = (pose.position() - self.pose.position()).rotated(-(self.pose.heading + half));
        let stretch = if half.si().abs() < 1e-9 { 1.0 } else { half.si() / half.sin() };
        [chord.x.si() * stretch, chord.y.si() * stretch, 2.0 * half.si()].map(|change| change / seconds)
    }
}

pub(super) struct Odometry;

impl Conversion for Odometry {
    type Ours = ours::Odometry;
    const ROS: &[&str] = &["nav_msgs/msg/Odometry"];

    fn receive(value: &RosValue, step: &mut Step) -> Result<ours::Odometry> {
        let child = read_pose(value)?;
        let base = step.now.transforms.lookup(value.text("child_frame_id"), &step.options.base, None);
        let pose = base.map_or(child, |base| child.then(&base)).planar();
        let so_far = |last: ours::Odometry| last.travelled + (pose.position() - last.pose.position()).length();
        let travelled = step.memory.received.map_or(Length::ZERO, so_far);
        if !travelled.si().is_finite() {
            return Err("its position is too far from the last one".into());
        }
        Ok(*step.memory.received.insert(ours::Odometry { pose, travelled }))
    }

    fn send(&ours::Odometry { pose, .. }: &ours::Odometry, step: &mut Step) -> Result<Option<RosValue>> {
        let time = step.now.run;
        let sent = match step.memory.sent {
            Some(last) if time <= last.time => last,
            Some(last) => Sent { time, pose, velocity: last.velocity_to(pose, (time - last.time).as_secs_f64()) },
            None => Sent { time, pose, velocity: [0.0; 3] },
        };
        step.memory.sent = Some(sent);
        let mut value = write_pose(step.begin(time, &step.options.odom), pose);
        write_twist(value.get_mut("twist.twist"), sent.velocity);
        Ok(Some(value.with("child_frame_id", step.options.base.as_str())))
    }
}
