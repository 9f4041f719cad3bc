use super::*;

#[test]
fn odometry_on_an_arc_has_that_arcs_velocity_and_length() {
    let ros = builtin("nav_msgs/Odometry");
    let (mut out, mut back, none) =
        (converter::<ours::Odometry>(&ros), converter::<ours::Odometry>(&ros), Transforms::default());
    // On a circle of 2 m at 0.5 rad/s, through the heading at which angles wrap.
    let sent = [3.0, 3.25].map(|angle: f64| {
        let pose = pose(2.0 * angle.sin(), -2.0 * angle.cos(), Angle::rad(angle).wrapped().si());
        let now = Now { run: Duration::from_secs_f64(2.0 * angle), ..now(&none) };
        wired(&out.send_json(&json!(ours::Odometry { pose, ..<_>::default() }), &now).unwrap().unwrap())
    });
    let velocity = ["linear.x", "linear.y", "angular.z"].map(|part| sent[1].number(&format!("twist.twist.{part}")));
    assert_near(velocity, &[1.0, 0.0, 0.5]);
    assert_eq!([sent[1].text("header.frame_id"), sent[1].text("child_frame_id")], ["odom", "base_link"]);
    let travelled =
        sent.map(|value| back.receive(&value, &now(&none)).unwrap().to_json()["travelled"].as_f64().unwrap());
    assert_near(travelled, &[0.0, 4.0 * 0.125_f64.sin()]);
}

#[test]
fn a_pose_in_another_frame_is_moved_into_the_map_or_refused() {
    let value = blank("geometry_msgs/PoseStamped").with("header.frame_id", "odom").with("pose.position.x", 1.0);
    let transforms = tf("map", "odom", [5.0, 0.0], [0.0, 0.0, 1.0, 1.0]);
    assert_near(parts(receive_with(&value, &transforms).unwrap()), &[5.0, 1.0, FRAC_PI_2]);
    assert!(receive::<Pose>(&value).unwrap_err().0.contains("tf has no frame `odom`"));
    let path = blank("nav_msgs/Path").with("header.frame_id", "odom");
    let path = path.with("poses", ["", "map"].map(|frame| value.clone().with("header.frame_id", frame)).to_vec());
    let poses = receive_with::<ours::Path>(&path, &transforms).unwrap().poses;
    assert_near(poses.into_iter().flat_map(parts), &[5.0, 1.0, FRAC_PI_2, 1.0, 0.0, 0.0]);
}

#[test]
fn a_heading_is_a_quaternion_about_z() {
    let sent = send("geometry_msgs/Pose", pose(1.0, 2.0, PI / 3.0)).unwrap().unwrap();
    assert_near(
        ["position.y", "orientation.z", "orientation.w"].map(|path| sent.number(path)),
        &[2.0, 0.5, 0.75_f64.sqrt()],
    );
    assert_eq!(send("geometry_msgs/Pose2D", pose(1.0, 2.0, 3.0)).unwrap().unwrap().number("theta"), 3.0);
}

/// The eigenvalues of [[5, 4], [4, 5]] are 9 and 1.
#[test]
fn an_estimates_deviation_is_that_of_its_worst_axis() {
    let covariance = (0..36).map(|at| {
        [(0, 5.0), (1, 4.0), (6, 4.0), (7, 5.0), (35, 0.25)].iter().find(|it| it.0 == at).map_or(0.0, |it| it.1)
    });
    let value = blank("geometry_msgs/PoseWithCovarianceStamped").with("pose.covariance", list(covariance));
    let estimate: ours::PoseEstimate = receive(&value).unwrap();
    assert_eq!(
        (estimate.position_deviation, estimate.heading_deviation),
        (Some(Length::m(3.0)), Some(Angle::rad(0.5)))
    );
    let sent = send("geometry_msgs/PoseWithCovarianceStamped", estimate).unwrap().unwrap();
    assert_near(sent.numbers("pose.covariance").step_by(7), &[9.0, 9.0, 0.0, 0.0, 0.0, 0.25]);
}

#[test]
fn an_unknown_cell_is_minus_one() {
    let (measured, resolution, cells) = (Duration::from_secs(15), Length::m(0.05), vec![0, 100, 255].into());
    let grid = ours::OccupancyGrid { measured, origin: pose(-1.0, 2.0, 0.0), resolution, width: 3, height: 1, cells };
    let sent = send("nav_msgs/OccupancyGrid", grid.clone()).unwrap().unwrap();
    assert_near(sent.numbers("data"), &[0.0, 100.0, -1.0]);
    assert_eq!(receive(&sent), Ok(grid));
    assert!(receive::<ours::OccupancyGrid>(&sent.with("info.height", 2)).is_err());
}

#[test]
fn a_trip_ends_where_its_last_feedback_was() {
    let action = crate::interface::Interfaces::default().action("nav2_msgs/NavigateToPose").unwrap();
    let (options, none) = (Options::default(), Transforms::default());
    let [mut goal, mut feedback, mut result] =
        [&action.goal, &action.feedback, &action.result].map(|ros| Converter::new(ros, None, options.clone()).unwrap());
    assert!(goal.send_json(&json!({ "place": "dock" }), &now(&none)).unwrap_err().0.contains("`place`"));
    let sent = goal.send_json(&json!({ "x": 1.0, "y": 2.0 }), &now(&none)).unwrap().unwrap();
    assert_eq!((sent.text("pose.header.frame_id"), sent.number("pose.pose.position.y")), ("map", 2.0));
    assert_eq!(goal.receive(&wired(&sent), &now(&none)).unwrap().to_json()["x"], 1.0);

    let robot = tf("map", "base_link", [0.9, 2.0], [0.0, 0.0, 0.0, 1.0]);
    let later = Now { run: Duration::from_secs(23), ..now(&robot) };
    let progress = wired(&feedback.send_json(&json!({ "left": 0.5 }), &later).unwrap().unwrap());
    assert_eq!(progress.number("navigation_time.sec"), 3.0);
    assert_eq!(feedback.receive(&progress, &now(&none)).unwrap().to_json()["left"], 0.5);
    assert_eq!(
        result.receive(&action.result.default_value(), &now(&none)).unwrap().to_json(),
        json!(pose(0.9, 2.0, 0.0))
    );
}
