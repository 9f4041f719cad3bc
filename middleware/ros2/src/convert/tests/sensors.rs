use ethogram_core::units::Current;

use super::*;

fn laser_scan() -> RosValue {
    (blank("sensor_msgs/LaserScan").with("header.frame_id", "laser"))
        .with("header.stamp", EPOCH + Duration::from_secs(19))
        .with("angle_min", -0.5)
        .with("angle_increment", 0.25)
        .with("time_increment", 0.01)
        .with("range_min", 0.125)
        .with("range_max", 8.0)
        .with("ranges", RosValue::floats([2.0, f32::INFINITY, f32::NEG_INFINITY, f32::NAN, 0.0, 9.0]))
}

#[test]
fn a_scans_special_values_follow_rep_117() {
    let scan: ours::Scan = receive(&laser_scan()).unwrap();
    assert_eq!(scan.ranges, [Some(2.0), None, Some(0.125), None, None, None].map(|range| range.map(Length::m)));
    assert_near([scan.measured.as_secs_f64(), scan.sweep.as_secs_f64()], &[19.0, 0.05]);
    let mut converter = converter::<ours::Scan>(&builtin("sensor_msgs/LaserScan"));
    let scan = ours::Scan { sensor: pose(0.1, 0.0, PI), ..scan };
    let sent = converter.send_json(&json!(scan), &now(&Transforms::default())).unwrap().unwrap();
    assert_eq!(sent.numbers("ranges").take(2).collect::<Vec<_>>(), [2.0, f64::INFINITY]);
    assert_near(
        ["angle_max", "time_increment", "header.stamp.sec"].map(|path| sent.number(path)),
        &[0.75, 0.01, 1019.0],
    );
    assert_eq!(converter.mount(), Some(("laser", scan.sensor)));
    assert_eq!(send("sensor_msgs/LaserScan", ours::Scan::default()), Ok(None));
}

#[test]
fn a_stamp_of_another_clock_gives_way_to_the_time_of_arrival() {
    for seconds in [0, 5, 2000] {
        let scan: ours::Scan = receive(&laser_scan().with("header.stamp", Duration::from_secs(seconds))).unwrap();
        assert_eq!(scan.measured, Duration::from_secs(20));
    }
}

#[test]
fn an_upside_down_lidar_sweeps_the_other_way() {
    let first_beams = |quaternion| {
        let scan: ours::Scan = receive_with(&laser_scan(), &tf("base_link", "laser", [0.2, 0.0], quaternion))?;
        Ok::<_, ConvertError>(scan.beams().take(2).flat_map(|beam| parts(beam.sensor)).collect::<Vec<_>>())
    };
    assert_near(first_beams([0.0, 0.0, 1.0, 1.0]).unwrap(), &[0.2, 0.0, FRAC_PI_2 - 0.5, 0.2, 0.0, FRAC_PI_2 - 0.25]);
    // Half a turn about the diagonal also points x to the left.
    assert_near(first_beams([1.0, 1.0, 0.0, 0.0]).unwrap(), &[0.2, 0.0, FRAC_PI_2 + 0.5, 0.2, 0.0, FRAC_PI_2 + 0.25]);
    assert!(first_beams([1.0, 0.0, 0.0, 1.0]).unwrap_err().0.contains("tilted"));
}

#[test]
fn a_range_is_one_of_our_ranges() {
    let range = |distance: Option<f64>| ours::Range { sensor: Pose::default(), distance: distance.map(Length::m) };
    for (distance, expected) in [(Some(1.5), 1.5), (None, f64::INFINITY), (Some(0.001), f64::NEG_INFINITY)] {
        assert_eq!(send("sensor_msgs/Range", range(distance)).unwrap().unwrap().number("range"), expected);
    }
    let two = ours::Ranges { ranges: vec![range(Some(1.0)), range(Some(2.0))] };
    assert!(send("sensor_msgs/Range", two.clone()).unwrap_err().0.contains("`index`"));
    let mut second =
        Converter::new(&builtin("sensor_msgs/Range"), None, Options { index: Some(1), ..<_>::default() }).unwrap();
    let sent = second.send_json(&json!(two), &now(&Transforms::default())).unwrap().unwrap();
    assert_eq!(receive(&sent), Ok(ours::Ranges { ranges: vec![two.ranges[1]] }));
    assert_eq!(receive(&sent.with("range", f32::NAN)), Ok(ours::Ranges::default()));
}

#[test]
fn an_upside_down_imu_reads_as_a_level_one() {
    let mut value = blank("sensor_msgs/Imu").with("header.frame_id", "imu");
    set_parts(&mut value, "angular_velocity", &[0.0, 0.0, -0.5]);
    set_parts(&mut value, "linear_acceleration", &[1.0, 0.0, -9.8]);
    set_parts(&mut value, "orientation", &[1.0, 1.0, 0.0, 0.0]);
    let imu: ours::Imu = receive_with(&value, &tf("base_link", "imu", [0.0; 2], [1.0, 0.0, 0.0, 0.0])).unwrap();
    let (turn, acceleration, angles) = (imu.turn.unwrap(), imu.acceleration.unwrap(), imu.orientation.unwrap());
    let found = [turn.z.si(), acceleration.x.si(), acceleration.z.si(), angles.roll.si(), angles.yaw.si()];
    assert_near(found, &[0.5, 1.0, 9.8, 0.0, FRAC_PI_2]);
    let sent = send("sensor_msgs/Imu", ours::Imu { orientation: None, ..imu }).unwrap().unwrap();
    assert_eq!(sent.numbers("orientation_covariance").next(), Some(-1.0));
    assert_eq!(receive::<ours::Imu>(&sent).map(|imu| (imu.orientation, imu.turn)), Ok((None, imu.turn)));
}

#[test]
fn a_discharging_battery_has_a_negative_current_in_ros() {
    let battery = ours::Battery { charge: Some(0.5), voltage: None, current: Some(Current::amperes(2.0)) };
    let sent = send("sensor_msgs/BatteryState", battery).unwrap().unwrap();
    assert_near(["current", "percentage", "power_supply_status"].map(|path| sent.number(path)), &[-2.0, 0.5, 2.0]);
    assert!(sent.number("voltage").is_nan());
    assert_eq!(receive(&sent), Ok(battery));
    assert!(receive::<ours::Battery>(&sent.with("percentage", 85.0)).unwrap_err().0.contains("from 0 to 1"));
}

/// At a latitude of 45°, a degree is 111,132 m to the north.
#[test]
fn a_fix_is_placed_on_the_map_from_the_first_one() {
    let (mut converter, none) =
        (converter::<ours::PositionFix>(&builtin("sensor_msgs/NavSatFix")), Transforms::default());
    let mut place = |status: i8, latitude: f64| {
        let value = blank("sensor_msgs/NavSatFix").with("status.status", status).with("latitude", latitude);
        let value = value.with("position_covariance", list([4.0, 0.0, 0.0, 0.0, 9.0, 0.0, 0.0, 0.0, 99.0]));
        let fix = converter.receive(&wired(&value.with("position_covariance_type", 2)), &now(&none)).unwrap();
        serde_json::from_value::<ours::PositionFix>(fix.to_json()).unwrap()
    };
    assert_eq!([place(-1, 10.0).position, place(0, 45.0).position], [None, Some(Point::default())]);
    let fix = place(0, 45.001);
    assert!((fix.position.unwrap() - Point::m(0.0, 111.132)).length().si() < 0.005 && fix.accuracy == Length::m(3.0));
    assert_near([send("sensor_msgs/NavSatFix", fix).unwrap().unwrap().number("latitude")], &[45.001]);
    let lost = send("sensor_msgs/NavSatFix", ours::PositionFix::default()).unwrap().unwrap();
    assert_eq!(lost.number("status.status"), -1.0);
}

#[test]
fn every_encoding_becomes_rgb() {
    let image = |encoding: &str, stride: u32, data: &[u8]| {
        let value = blank("sensor_msgs/Image").with("width", 1).with("height", 2).with("encoding", encoding);
        receive::<ours::Frame>(&value.with("step", stride).with("data", data)).map(|frame| frame.pixels.to_vec())
    };
    for (encoding, stride, data, expected) in [
        ("rgb8", 4, &[1, 2, 3, 0, 4, 5, 6, 0][..], [1, 2, 3, 4, 5, 6]),
        ("bgr8", 3, &[1, 2, 3, 4, 5, 6], [3, 2, 1, 6, 5, 4]),
        ("rgba8", 4, &[1, 2, 3, 9, 4, 5, 6, 9], [1, 2, 3, 4, 5, 6]),
        ("bgra8", 4, &[1, 2, 3, 9, 4, 5, 6, 9], [3, 2, 1, 6, 5, 4]),
        ("mono8", 1, &[1, 2], [1, 1, 1, 2, 2, 2]),
        ("mono16", 2, &[9, 1, 9, 2], [1, 1, 1, 2, 2, 2]),
        // BT.601's red, and its white.
        ("yuv422", 4, &[90, 81, 240, 0, 128, 235, 128, 0], [255, 0, 0, 255, 255, 255]),
        ("yuv422_yuy2", 4, &[81, 90, 0, 240, 235, 128, 0, 128], [255, 0, 0, 255, 255, 255]),
    ] {
        assert_eq!(image(encoding, stride, data).unwrap(), expected, "{encoding}");
    }
    assert!(image("rgb8", 3, &[0; 5]).is_err() && image("32FC1", 4, &[0; 8]).unwrap_err().0.contains("32FC1"));
    let large = ours::Frame { width: 40, height: 30, pixels: (0..3600).map(|at| at as u8).collect::<Vec<_>>().into() };
    assert_eq!(receive(&send("sensor_msgs/Image", large.clone()).unwrap().unwrap()), Ok(large));
}
