//! `nav.mapper`.

use std::time::Duration;

use ethogram_behaviors::geometry::Point;
use ethogram_behaviors::messages::{OccupancyGrid, Odometry, Scan};
use ethogram_middleware::Simulation;
use ethogram_middleware::units::Length;

use super::{error, trajectory, wanderer};

pub(super) const MAPPER: &str = "[nodes.mapper]
    kind = 'nav.mapper'
    params.start = ['2 m', '2 m', '30 deg']
    inputs = { scan = 'lidar.scan', odometry = 'wheels.odometry' }
    ";

#[test]
fn a_robot_with_poor_odometry_knows_its_pose_and_saves_its_map() {
    let alone = "[nodes.alone]\nkind = 'nav.mapper'\nparams.start = ['2 m', '2 m', '30 deg']
        inputs = { scan = 'blind.scan', odometry = 'wheels.odometry' }
        [nodes.blind]\nkind = 'sim.lidar'\nparams = { beams = 2, misses = 1 }";
    let graph = crate::parse(&wanderer(&format!("{MAPPER}{alone}"))).with("wheels.bias=0.1").unwrap();
    let mut robot = Simulation::new(&graph).keep_history().start();
    robot.watch("mapper.map").unwrap();
    robot.advance(Duration::from_secs(60));
    let errors = [error(&robot, "mapper"), error(&robot, "alone")];
    assert!(errors[0] < 0.08 && errors[1] > 0.5, "{errors:?}");
    let maps = robot.take::<OccupancyGrid>("mapper.map").unwrap();
    assert!(
        maps.len() > 10 && maps.windows(2).all(|two| two[1].1.measured >= two[0].1.measured + Duration::from_secs(2))
    );
    // Open floor, and the inside of a pillar.
    let last = &maps[maps.len() - 1].1;
    assert_eq!([(2.0, 3.0), (3.5, 4.0)].map(|(x, y)| last.occupancy(Point::m(x, y))), [Some(0), None]);
    let run = robot.finish();
    let text = |name: &str| String::from_utf8_lossy(run.artifacts.get(name).unwrap()).into_owned();
    assert!(text("mapper-map.yaml").starts_with("image: mapper-map.pgm\n") && text("mapper-map.pgm").starts_with("P5"));
    assert_eq!(trajectory(&text("mapper-trajectory.tum")).len() as f64, run.metrics["mapper.scans_used"]);
}

#[test]
fn messages_that_cannot_be_used_are_counted_and_harm_nothing() {
    let inlets = "nodes.lidar.kind = 'util.inlet'\nnodes.wheels.kind = 'util.inlet'\n";
    let graph =
        format!("{inlets}{}", MAPPER.replace("lidar.scan", "lidar.out").replace("wheels.odometry", "wheels.out"));
    let mut robot = Simulation::new(&crate::parse(&graph)).start();
    let scan = Scan {
        ranges: [f64::NAN, f64::INFINITY, -1.0, 1e300, 2.0].map(|m| Some(Length::m(m))).to_vec(),
        ..Scan::default()
    };
    let mut broken = Odometry::default();
    broken.pose.x = Length::m(f64::NAN);
    for odometry in [broken, Odometry::default()] {
        robot.feed("wheels.out", odometry).unwrap();
        robot.feed("lidar.out", scan.clone()).unwrap();
        robot.advance(Duration::from_millis(10));
    }
    let run = robot.finish();
    assert_eq!(
        ["unusable", "scans_used", "keyframes"].map(|name| run.metrics[&format!("mapper.{name}")]),
        [2.0, 1.0, 1.0]
    );
    assert_eq!(run.panic, None);
}

#[cfg(feature = "record")]
#[test]
fn a_live_run_replays_exactly() {
    super::replays_exactly(&wanderer(MAPPER), "mapper");
}
