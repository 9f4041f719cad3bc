//! The expected values come from REP 103, REP 117 and the definitions of ROS's messages.

mod by_field;
mod places;
mod sensors;

use std::f64::consts::{FRAC_PI_2, PI};

use ethogram_behaviors::geometry::Point;
use ethogram_behaviors::messages as ours;
use ethogram_core::Message;
use serde_json::json;

use super::*;
use crate::interface::builtin;
use crate::transforms::set_parts;

const EPOCH: Duration = Duration::from_secs(1000);

fn now(transforms: &Transforms) -> Now<'_> {
    Now { run: Duration::from_secs(20), epoch: EPOCH, transforms }
}

fn pose(x: f64, y: f64, heading: f64) -> Pose {
    Pose::new(Point::m(x, y), Angle::rad(heading))
}

fn blank(name: &'static str) -> RosValue {
    builtin(name).default_value()
}

fn list<T: Into<RosValue>>(items: impl IntoIterator<Item = T>) -> RosValue {
    RosValue::List(items.into_iter().map(Into::into).collect())
}

/// One static transform, with any quaternion.
fn tf(parent: &str, child: &str, position: [f64; 2], quaternion: [f64; 4]) -> Transforms {
    let mut message = Transforms::message([(parent, child, pose(position[0], position[1], 0.0), Duration::ZERO)]);
    set_parts(&mut message, "transforms.0.transform.rotation", &quaternion);
    let mut transforms = Transforms::default();
    transforms.insert(&message, true).unwrap();
    transforms
}

fn converter<T: Message>(ros: &RosType) -> Converter {
    Converter::new(ros, Some(&MessageType::of::<T>()), Options::default()).unwrap()
}

/// As it is after the wire.
fn wired(value: &RosValue) -> RosValue {
    let RosValue::Message(ros, _) = value else { panic!("{value} is not a message") };
    ros.decode(&ros.encode(value).unwrap()).unwrap()
}

fn receive_with<T: Message>(value: &RosValue, transforms: &Transforms) -> Result<T> {
    let RosValue::Message(ros, _) = value else { panic!("{value} is not a message") };
    Ok(serde_json::from_value(converter::<T>(ros).receive(&wired(value), &now(transforms))?.to_json()).unwrap())
}

fn receive<T: Message>(value: &RosValue) -> Result<T> {
    receive_with(value, &Transforms::default())
}

fn send<T: Message>(name: &'static str, ours: T) -> Result<Option<RosValue>> {
    let sent = converter::<T>(&builtin(name)).send_json(&json!(ours), &now(&Transforms::default()))?;
    Ok(sent.as_ref().map(wired))
}

#[track_caller]
fn assert_near(found: impl IntoIterator<Item = f64>, expected: &[f64]) {
    let found: Vec<_> = found.into_iter().collect();
    let is_near = found.len() == expected.len() && found.iter().zip(expected).all(|(a, b)| (a - b).abs() < 1e-5);
    assert!(is_near, "{found:?} is not {expected:?}");
}

fn parts(pose: Pose) -> [f64; 3] {
    [pose.x.si(), pose.y.si(), pose.heading.si()]
}

#[test]
fn each_usual_type_leads_back_to_itself() {
    for (ours, ros) in [
        (MessageType::of::<ours::Drive>(), "geometry_msgs/msg/Twist"),
        (MessageType::of::<ours::Ranges>(), "sensor_msgs/msg/Range"),
        (MessageType::of::<ours::Scalar>(), "std_msgs/msg/Float64"),
        (MessageType::of::<Pose>(), "geometry_msgs/msg/PoseStamped"),
        (MessageType::of::<ours::PoseEstimate>(), "geometry_msgs/msg/PoseWithCovarianceStamped"),
        (MessageType::of::<Joy>(), "sensor_msgs/msg/Joy"),
        (MessageType::of::<bool>(), "std_msgs/msg/Bool"),
    ] {
        assert_eq!(Converter::usual_ros_type(&ours), Some(ros));
        assert_eq!(Converter::new(&builtin(ros), None, Options::default()).unwrap().message_type(), &ours);
    }
}

#[test]
fn a_twist_gets_a_lifetime_and_one_that_is_not_finite_is_refused() {
    let twist = blank("geometry_msgs/TwistStamped").with("twist.linear.x", 0.3).with("twist.angular.z", -1.0);
    let drive: ours::Drive = receive(&twist.clone().with("twist.linear.y", 0.1)).unwrap();
    assert_near(
        [drive.forward.si(), drive.sideways.si(), drive.turn.si(), drive.lifetime.as_secs_f64()],
        &[0.3, 0.1, -1.0, 0.5],
    );
    let sent = send("geometry_msgs/Twist", drive).unwrap().unwrap();
    assert_near(["linear.x", "linear.y", "angular.z"].map(|path| sent.number(path)), &[0.3, 0.1, -1.0]);
    assert!(receive::<ours::Drive>(&twist.with("twist.linear.x", f64::NAN)).unwrap_err().0.contains("linear.x"));
}

#[test]
fn a_number_is_rounded_into_a_whole_one_that_must_fit() {
    let sent = |value| send("std_msgs/UInt8", ours::Scalar { value }).map(|sent| sent.map(|sent| sent.number("data")));
    assert_eq!([sent(Some(2.6)), sent(None)], [Ok(Some(3.0)), Ok(None)]);
    assert!(sent(Some(-1.0)).unwrap_err().0.contains("uint8"));
    assert_eq!(receive(&blank("std_msgs/Float32").with("data", f32::NAN)), Ok(ours::Scalar { value: None }));
    assert_eq!(receive(&blank("std_msgs/Bool").with("data", true)), Ok(ours::Scalar { value: Some(1.0) }));
}

#[test]
fn a_joystick_gives_its_axes_and_buttons() {
    let joy = blank("sensor_msgs/Joy").with("axes", list([0.5, -1.0])).with("buttons", list([0, 1]));
    assert_eq!(receive(&joy), Ok(Joy { axes: vec![0.5, -1.0], buttons: vec![false, true] }));
    assert_eq!(receive(&joy), Ok(ours::Switches { active: vec![false, true] }));
    let sent = send("sensor_msgs/Joy", receive::<Joy>(&joy).unwrap()).unwrap().unwrap();
    assert_near(sent.numbers("axes").chain(sent.numbers("buttons")), &[0.5, -1.0, 0.0, 1.0]);
}
