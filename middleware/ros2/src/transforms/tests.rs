use ethogram_behaviors::geometry::Point;
use ethogram_core::units::Angle;

use super::*;

fn pose(x: f64, y: f64, degrees: f64) -> Pose {
    Pose::new(Point::m(x, y), Angle::deg(degrees))
}

fn seconds(time: f64) -> Duration {
    Duration::from_secs_f64(time)
}

fn add(transforms: &mut Transforms, parent: &str, child: &str, pose: Pose, time: Option<f64>) -> Result<(), String> {
    transforms.insert(&Transforms::message([(parent, child, pose, seconds(time.unwrap_or(0.0)))]), time.is_none())
}

#[track_caller]
fn assert_near(found: Result<Transform, LookupError>, expected: Pose) {
    let found = found.unwrap().planar();
    let error = (found.position() - expected.position()).length().si()
        + (found.heading - expected.heading).wrapped().si().abs();
    assert!(error < 1e-9, "{found:?}");
}

#[test]
fn a_lookup_goes_up_one_branch_and_down_another() {
    let mut tf = Transforms::default();
    add(&mut tf, "map", "base", pose(1.0, 0.0, 90.0), Some(5.0)).unwrap();
    add(&mut tf, "/base", "laser", pose(0.5, 0.0, 0.0), None).unwrap();
    add(&mut tf, "map", "dock", pose(0.0, 2.0, 180.0), None).unwrap();
    assert_near(tf.lookup("map", "laser", None), pose(1.0, 0.5, 90.0));
    assert_near(tf.lookup("dock", "laser", None), pose(-1.0, 1.5, -90.0));
    assert_near(tf.lookup("laser", "base", Some(seconds(99.0))), pose(-0.5, 0.0, 0.0));
}

#[test]
fn times_between_two_transforms_are_interpolated_the_short_way_round() {
    let mut tf = Transforms::default();
    add(&mut tf, "odom", "base", pose(4.0, 0.0, -160.0), Some(2.0)).unwrap();
    add(&mut tf, "odom", "base", pose(0.0, 0.0, 160.0), Some(1.0)).unwrap();
    assert_near(tf.lookup("odom", "base", Some(seconds(1.25))), pose(1.0, 0.0, 170.0));
    add(&mut tf, "map", "odom", Pose::default(), Some(1.5)).unwrap();
    assert_near(tf.lookup("map", "base", None), pose(2.0, 0.0, 180.0));
    let late = tf.lookup("odom", "base", Some(seconds(2.5)));
    assert_eq!(late, Err(LookupError::TooNew { frame: "base".into(), by: seconds(0.5) }));
}

#[test]
fn the_history_is_ten_seconds_and_starts_again_with_the_clock() {
    let mut tf = Transforms::default();
    (100..=120).for_each(|time| add(&mut tf, "odom", "base", pose(time.into(), 0.0, 0.0), Some(time.into())).unwrap());
    assert_near(tf.lookup("odom", "base", Some(seconds(110.0))), pose(110.0, 0.0, 0.0));
    assert!(matches!(tf.lookup("odom", "base", Some(seconds(109.0))), Err(LookupError::TooOld { .. })));
    add(&mut tf, "odom", "base", pose(7.0, 0.0, 0.0), Some(1.0)).unwrap();
    assert_near(tf.lookup("odom", "base", None), pose(7.0, 0.0, 0.0));
}

#[test]
fn loops_broken_numbers_and_too_many_frames_are_refused() {
    let mut tf = Transforms::default();
    (0..MAX_FRAMES).for_each(|at| add(&mut tf, "root", &format!("f{at}"), Pose::default(), None).unwrap());
    add(&mut tf, "f0", "f1", Pose::default(), None).unwrap();
    for (parent, child, x, cause) in [
        ("f1", "f0", 0.0, "loop"),
        ("f2", "f2", 0.0, "loop"),
        ("root", "f3", f64::NAN, "finite"),
        ("root", "more", 0.0, "limit"),
    ] {
        assert!(add(&mut tf, parent, child, pose(x, 0.0, 0.0), None).unwrap_err().contains(cause), "{cause}");
    }
}

#[test]
fn a_failed_lookup_says_what_is_missing() {
    let mut tf = Transforms::default();
    add(&mut tf, "odom", "base_link", Pose::default(), None).unwrap();
    add(&mut tf, "map", "dock", Pose::default(), None).unwrap();
    assert!(tf.lookup("odom", "base_lnik", None).unwrap_err().to_string().contains("did you mean `base_link`?"));
    assert!(
        tf.lookup("dock", "base_link", None).unwrap_err().to_string().contains("under `map`, the other under `odom`")
    );
}

/// A quarter turn about x and then one about z is a third of a turn about (1, 1, 1).
#[test]
fn angles_turn_about_the_fixed_axes_in_order() {
    let rotation = Rotation::from_angles([90.0, 0.0, 90.0].map(Angle::deg));
    assert!(rotation.0.iter().all(|part| (part - 0.5).abs() < 1e-12), "{rotation:?}");
    let angles = [0.3, -0.7, 2.9].map(Angle::rad);
    assert!(Rotation::from_angles(angles).angles().iter().zip(angles).all(|(a, b)| (*a - b).si().abs() < 1e-12));
}
