//! Mapping, localisation and navigation.

mod covering;
mod docking;
mod going;
pub(crate) mod localiser;
mod logs;
mod mapper;
mod odometry;
mod patrol;
mod robot;

use std::path::Path;

use ethogram_behaviors::geometry::{Point, Pose};
use ethogram_middleware::units::Angle;

/// The wanderer of `examples/crowd` in its hall, with odometry and a lidar of 360 beams off its centre, and the nodes `more`.
pub(crate) fn wanderer(more: &str) -> String {
    format!(
        "include = ['builtin:examples/parts/wanderer.toml']
        nodes.world.kind = 'sim.world'
        nodes.world.params.map = 'builtin:examples/parts/hall.toml'
        nodes.body.params.start = ['2 m', '2 m', '30 deg']
        nodes.lidar.params = {{ beams = 360, at = ['5 cm', '2 cm', '10 deg'] }}
        nodes.wheels.kind = 'sim.odometry'
        {more}"
    )
}

/// Where the [`wanderer`] starts.
const START: Pose = Pose::new(Point::m(2.0, 2.0), Angle::deg(30.0));

/// The seconds and poses of a `trajectory.tum`.
fn trajectory(text: &str) -> Vec<(f64, Pose)> {
    let pose = |line: &str| match line.split(' ').map(|field| field.parse().unwrap()).collect::<Vec<f64>>()[..] {
        [t, x, y, 0.0, 0.0, 0.0, z, w] => (t, Pose::new(Point::m(x, y), Angle::atan2(z, w) * 2.0)),
        _ => panic!("{line}"),
    };
    text.lines().map(pose).collect()
}

fn read(folder: impl AsRef<Path>, name: &str) -> String {
    std::fs::read_to_string(folder.as_ref().join(name)).unwrap()
}

/// Runs a group of the benchmark so many times, and checks each of its rows against its target.
fn meets_its_targets(rounds: &str, arguments: &[&str], rows: usize) {
    let table = crate::process::command(&[&["bench", "--rounds", rounds], arguments].concat()).output().unwrap();
    let (text, errors) = (String::from_utf8_lossy(&table.stdout), String::from_utf8_lossy(&table.stderr));
    assert!(text.matches(", met").count() == rows && !text.contains("missed"), "{text}{errors}");
}

/// The metres between where `node` has the robot and where it is.
fn error(robot: &ethogram_middleware::Harness, node: &str) -> f64 {
    let apart =
        |axis: &str| robot.metric(&format!("{node}.{axis}")).unwrap() - robot.metric(&format!("body.{axis}")).unwrap();
    apart("x").hypot(apart("y"))
}

/// Runs `graph` live until `node` has sent a pose from a matched scan, and a few more, and replays that.
#[cfg(feature = "record")]
fn replays_exactly(graph: &str, node: &str) {
    let end = format!(
        "
        [nodes.known]
        kind = 'glue.pick'
        params.field = 'pose.x'
        inputs.in = '{node}.pose'
        [nodes.placed]
        kind = 'glue.threshold'
        params.above = -100
        inputs.in = 'known.out'
        [nodes.gate]
        kind = 'glue.gate'
        inputs = {{ in = '{node}.pose', when = 'placed.out' }}
        [nodes.end]
        kind = 'util.probe'
        params.until = 25
        inputs.in = 'gate.out'"
    );
    let (folder, graph) = (tempfile::tempdir().unwrap(), crate::parse(&format!("{graph}{end}")));
    let run = ethogram_middleware::Live::new(&graph).record(folder.path().join("run.mcap")).unwrap();
    assert!(run.metrics[&format!("{node}.scans_used")] >= 1.0);
    let replayed = ethogram_middleware::recording::Recording::open(folder.path().join("run.mcap"))
        .unwrap()
        .replay(&graph)
        .unwrap();
    assert!(replayed.difference.is_none() && replayed.messages > 25, "{replayed:?}");
}
