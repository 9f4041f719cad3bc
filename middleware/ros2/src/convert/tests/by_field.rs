use ethogram_core::units::Speed;

use super::*;
use crate::interface::Interfaces;

fn defined(text: &str) -> RosType {
    Interfaces::from_concatenated("lab/Probe", text).unwrap().message("lab/Probe").unwrap()
}

#[test]
fn a_run_time_type_keeps_every_value() {
    let ros = defined(
        "float32[] f\nuint64 big\nuint8[] blob\nstd_msgs/Empty[] none\nInner[2] pair\n===\nMSG: lab/Inner\nint8 x 7",
    );
    let value = (ros.default_value().with("f", RosValue::floats([0.1, f32::NAN, f32::NEG_INFINITY])))
        .with("big", u64::MAX)
        .with("blob", vec![9u8; 5000])
        .with("none", vec![blank("std_msgs/Empty"); 3]);
    let (mut converter, none) = (Converter::new(&ros, None, Options::default()).unwrap(), Transforms::default());
    let message = converter.receive(&wired(&value), &now(&none)).unwrap();
    assert_eq!(
        (&message.to_json()["f"][2], &message.to_json()["pair"]),
        (&Value::Null, &json!([{ "x": 7 }, { "x": 7 }]))
    );
    let sent = converter.send_json(&run_time::with_infinities(|| message.to_json()), &now(&none)).unwrap().unwrap();
    assert_eq!(ros.encode(&sent), ros.encode(&value));
    let short = converter.message_type().read_json(&json!({ "pair": [{}] })).unwrap().to_json();
    assert_eq!(converter.send_json(&short, &now(&none)).unwrap_err().0, "`pair`: it has 1 items, and must have 2");
    assert!(converter.message_type().read_json(&json!({ "bgi": 1 })).is_err());
}

#[test]
fn raw_gives_the_run_time_type_and_a_blank_header_is_filled_in() {
    let options = Options { raw: true, frame: Some("arm".into()), ..Options::default() };
    let mut converter = Converter::new(&builtin("geometry_msgs/PoseStamped"), None, options).unwrap();
    let blank = converter.message_type().read_json(&json!({})).unwrap().to_json();
    let sent = converter.send_json(&blank, &now(&Transforms::default())).unwrap().unwrap();
    assert_eq!((sent.number("header.stamp.sec"), sent.text("header.frame_id")), (1020.0, "arm"));
    assert_eq!(sent.number("pose.orientation.w"), 1.0);
}

#[derive(Clone, Debug, PartialEq, serde::Serialize, serde::Deserialize, schemars::JsonSchema)]
struct Errand {
    speed: Speed,
    patience: Duration,
    due: Duration,
    stops: Vec<Pose>,
    load: Option<f64>,
    note: Option<String>,
}

const ERRAND: &str = "std_msgs/Header header\nfloat32 speed\nbuiltin_interfaces/Duration patience\n\
                      builtin_interfaces/Time due\ngeometry_msgs/PoseStamped[] stops\nfloat64 load\n";

#[test]
fn a_type_of_ours_converts_by_the_names_of_its_fields() {
    let (mut converter, none) = (converter::<Errand>(&defined(ERRAND)), Transforms::default());
    let (patience, due, stops) = (Duration::from_millis(1500), Duration::from_secs(30), vec![pose(1.0, 2.0, 0.0)]);
    let errand = Errand { speed: Speed::m_per_s(0.5), patience, due, stops, load: None, note: None };
    let sent = wired(&converter.send_json(&json!(errand), &now(&none)).unwrap().unwrap());
    let paths = ["speed", "patience.nanosec", "due.sec", "stops.0.pose.position.y", "header.stamp.sec"];
    assert_near(paths.map(|path| sent.number(path)), &[0.5, 5e8, 1030.0, 2.0, 1020.0]);
    assert_eq!(receive(&sent), Ok(errand.clone()));
    assert!(receive::<Errand>(&sent.with("speed", f32::NAN)).unwrap_err().0.starts_with("`speed`"));
    let noted = json!(Errand { note: Some("fragile".into()), ..errand });
    assert!(converter.send_json(&noted, &now(&none)).unwrap_err().0.starts_with("`note`"));
}

#[test]
fn a_mismatch_names_its_field_before_any_message() {
    for (text, expected) in [
        (ERRAND.replace("float32 speed", "string speed"), "`speed` is `string` in ROS, and `speed` here"),
        (ERRAND.replace("float32 speed", ""), "ROS lacks the field `speed`"),
        (ERRAND.replace("PoseStamped[]", "PoseStamped"), "`stops`"),
        (format!("{ERRAND}bool urgent"), "ROS has the field `urgent`"),
    ] {
        let error =
            Converter::new(&defined(&text), Some(&MessageType::of::<Errand>()), Options::default()).err().unwrap();
        assert!(error.contains(expected), "{error}");
    }
    let wrong =
        Converter::new(&builtin("sensor_msgs/LaserScan"), Some(&MessageType::of::<ours::Drive>()), <_>::default());
    assert!(wrong.err().unwrap().ends_with("It converts to `Scan`"));
}

#[test]
fn a_message_of_one_field_converts_to_that_fields_type() {
    assert_eq!(receive(&defined("int64 sum").default_value().with("sum", 7)), Ok(ours::Scalar { value: Some(7.0) }));
    assert_eq!(receive(&defined("int32[] sequence").default_value().with("sequence", list([1, 2]))), Ok(vec![1i64, 2]));
    let target = defined("geometry_msgs/Pose2D target").default_value().with("target.theta", 1.0);
    assert_near(parts(receive(&target).unwrap()), &[0.0, 0.0, 1.0]);
    assert_eq!(receive(&blank("std_msgs/Int8").with("data", -3)), Ok(Json(json!({ "data": -3 }))));
}

#[test]
fn a_redefined_type_keeps_its_conversion_only_with_its_fields() {
    let usual = |text: &str| {
        let ros =
            Interfaces::from_concatenated("sensor_msgs/Range", text).unwrap().message("sensor_msgs/Range").unwrap();
        Converter::new(&ros, None, Options::default()).unwrap().message_type().name().to_owned()
    };
    let humble = builtin("sensor_msgs/Range").definition().replace("float32 variance\n", "");
    assert_eq!([usual(&humble), usual("float32 range")], ["Ranges", "sensor_msgs/msg/Range"]);
}
