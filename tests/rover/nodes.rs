//! The general nodes, each alone in a graph.

use std::time::Duration;

use ethogram_behaviors::geometry::{Point, Pose};
use ethogram_behaviors::messages::{Drive, Frame, Range, Ranges, Scalar};
use ethogram_behaviors::vision::Blobs;
use ethogram_middleware::units::{Angle, Length};
use ethogram_middleware::{Harness, Message, Simulation};

fn start(graph: &str, output: &str) -> Harness {
    let mut harness = Simulation::new(&crate::parse(graph)).start();
    harness.watch(output).unwrap();
    harness
}

fn latest<T: Message>(harness: &mut Harness, output: &str, after: Duration) -> T {
    harness.advance(after);
    harness.take(output).unwrap().pop().unwrap().1
}

const MOMENT: Duration = Duration::from_millis(1);

#[test]
fn a_fuzzy_input_that_falls_silent_takes_its_default() {
    let graph = r#"
        nodes.gauge.kind = "util.inlet"
        [nodes.fuzzy]
        kind = "fuzzy.system"
        params.system = "builtin:rover/parts/speed.toml"
        inputs = { energy = { from = "gauge.out", deadline = "1 s" }, distance = "gauge.out", temperature = "gauge.out" }
    "#;
    let mut harness = start(graph, "fuzzy.k");
    harness.feed("gauge.out", Scalar { value: Some(300.0) }).unwrap();
    // Far and hot: brisk on a full battery, and crawling by the default of an empty one.
    assert_eq!(latest::<Scalar>(&mut harness, "fuzzy.k", MOMENT).value, Some(0.825));
    assert_eq!(latest::<Scalar>(&mut harness, "fuzzy.k", Duration::from_secs(2)).value, Some(0.475));
}

#[test]
fn a_torn_frame_gives_no_blobs_and_a_count_and_the_next_is_read() {
    let graph = r#"
        nodes.camera.kind = "util.inlet"
        nodes.eye = { kind = "vision.blobs", params.colours.sky.hue = "240 deg", inputs.frame = "camera.out" }
    "#;
    let mut harness = start(graph, "eye.blobs");
    for (pixels, area) in [(63, None), (64, Some(64))] {
        harness.feed("camera.out", Frame { width: 8, height: 8, pixels: [0, 0, 200].repeat(pixels).into() }).unwrap();
        assert_eq!(latest::<Blobs>(&mut harness, "eye.blobs", MOMENT).blobs.first().map(|blob| blob.area), area);
    }
    assert_eq!(harness.metric("eye.bad_frames").unwrap(), 1.0);
}

#[test]
fn steering_dynamics_take_a_robot_round_a_post_to_its_goal() {
    let graph = r#"
        nodes.goal.kind = "util.inlet"
        nodes.ring.kind = "util.inlet"
        nodes.steer = { kind = "dynamics.steer", inputs = { bearing = "goal.out", ranges = "ring.out" } }
    "#;
    let mut harness = start(graph, "steer.out");
    let (post, goal, step) = (Point::m(1.0, 0.03), Point::m(2.0, 0.0), Duration::from_millis(50));
    let mut robot = Pose::default();
    let arrived = (0..400).any(|_| {
        let seen = robot.to_local(post);
        assert!(seen.length() > Length::cm(12.0), "it hit the post at {robot:?}");
        let range = Range { sensor: Pose::new(Point::default(), seen.direction()), distance: Some(seen.length()) };
        harness.feed("goal.out", Scalar { value: Some(robot.to_local(goal).direction().si()) }).unwrap();
        harness.feed("ring.out", Ranges { ranges: vec![range] }).unwrap();
        let drive: Drive = latest(&mut harness, "steer.out", step);
        robot = robot.then(Pose::new(Point::polar(drive.forward * step, Angle::ZERO), drive.turn * step));
        robot.to_local(goal).length() < Length::cm(5.0)
    });
    assert!(arrived, "{robot:?}");
}
