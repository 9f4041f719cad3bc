use std::time::Duration;

use ethogram_behaviors::geometry::{Point, Pose};
use ethogram_behaviors::messages::{OccupancyGrid, Scalar, Scan};
use ethogram_core::files::Diagnostics;
use ethogram_core::units::{Angle, Length};
use ethogram_core::{Graph, Harness, Loader, Registry, Simulation};
use tempfile::TempDir;

use crate::bag::samples::{START, write};
use crate::interface::{RosValue, builtin};
use crate::transforms::Transforms;

const MOUNT: Pose = Pose::new(Point::m(0.25, -0.5), Angle::ZERO);
const fn ms(millis: u64) -> Duration {
    Duration::from_millis(millis)
}

/// A scan each second for 5 s, measured 30 ms before it was recorded. The one at 2 s is malformed.
fn bag() -> TempDir {
    let scan = |second: u64| {
        let value = builtin("sensor_msgs/msg/LaserScan").default_value().with("range_max", 10.0);
        let value = value.with("header.stamp", START + ms(1000 * second) - ms(30));
        let value = value.with("header.frame_id", if second == 2 { "malformed" } else { "laser" });
        (1000 * second, "/scan", value.with("ranges", RosValue::floats([second as f32, f32::INFINITY])))
    };
    let map = |millis, width: u32| {
        let value = builtin("nav_msgs/msg/OccupancyGrid").default_value().with("info.resolution", 0.5);
        (
            millis,
            "/map",
            value
                .with("info.width", width)
                .with("info.height", 1)
                .with("data", vec![RosValue::from(0); width as usize]),
        )
    };
    // The recorder got the lidar's place after its first scan.
    let mount = (1500, "/tf_static", Transforms::message([("base_link", "laser", MOUNT, START)]));
    let burst = (0..500).map(|n| (4500, "/level", builtin("std_msgs/msg/Float64").default_value().with("data", n)));
    let folder = tempfile::tempdir().unwrap();
    write(folder.path(), [map(0, 1), map(500, 2), mount].into_iter().chain((1..=5).map(scan)).chain(burst));
    folder
}

fn graph(bag: &TempDir, params: &str) -> Result<Graph, Diagnostics> {
    let mut registry = Registry::new();
    ethogram_behaviors::register(&mut registry);
    crate::register(&mut registry);
    let path = bag.path().display();
    Loader::new(&registry)
        .parse(&format!("[nodes.bag]\nkind = 'ros2.bag'\n[nodes.bag.params]\npath = '{path}'\n{params}"))
}

fn watching(graph: &Graph, ports: &[&str]) -> Harness {
    let mut harness = Harness::new(&Simulation::new(graph), Vec::new());
    ports.iter().for_each(|port| harness.watch(port).unwrap());
    harness
}

#[test]
fn messages_come_at_their_times_and_the_run_ends_with_the_bag() {
    let bag = bag();
    let mut harness = watching(&graph(&bag, "topics.scan = '/scan'").unwrap(), &["bag.scan"]);
    harness.advance(ms(60_000));
    let scans = harness.take::<Scan>("bag.scan").unwrap();
    assert_eq!(Vec::from_iter(scans.iter().map(|(time, _)| time.as_millis())), [1000, 3000, 4000, 5000]);
    for (time, scan) in scans {
        assert_eq!((scan.measured, scan.sensor), (time - ms(30), MOUNT));
        assert_eq!(scan.ranges, [Some(Length::m(time.as_secs_f64())), None]);
    }
    assert!(harness.is_over() && harness.now() == ms(5100));
    assert_eq!(["bag.sent", "bag.malformed"].map(|name| harness.metric(name).unwrap()), [4.0, 1.0]);
}

#[test]
fn a_later_start_still_has_the_mounts_and_the_last_latched_message() {
    let (bag, params) = (bag(), "start = '3.5 s'\nends_run = false\ntopics = { scan = 'scan', map = '/map' }");
    let mut harness = watching(&graph(&bag, params).unwrap(), &["bag.scan", "bag.map"]);
    harness.advance(ms(60_000));
    let maps = harness.take::<OccupancyGrid>("bag.map").unwrap();
    assert_eq!(Vec::from_iter(maps.iter().map(|(time, map)| (*time, map.width))), [(ms(0), 2)]);
    let scans = harness.take::<Scan>("bag.scan").unwrap();
    assert_eq!(
        Vec::from_iter(scans.iter().map(|(time, scan)| (*time, scan.sensor))),
        [(ms(500), MOUNT), (ms(1500), MOUNT)]
    );
    assert!(!harness.is_over());
}

#[test]
fn after_a_crash_it_goes_on_with_the_present() {
    let bag = bag();
    let mut harness = watching(&graph(&bag, "topics.scan = '/scan'").unwrap(), &["bag.scan"]);
    harness.advance(ms(1200));
    harness.crash("bag").unwrap();
    harness.advance(ms(2000));
    harness.restart("bag").unwrap();
    harness.advance(ms(60_000));
    let scans = harness.take::<Scan>("bag.scan").unwrap();
    assert_eq!(Vec::from_iter(scans.iter().map(|(time, _)| time.as_millis())), [1000, 4000, 5000]);
}

#[test]
fn messages_of_one_time_keep_their_order_and_overflow_no_queue() {
    let (bag, probe) = (bag(), "[nodes.probe]\nkind = 'util.probe'\ninputs.in = { from = 'bag.level', queue = 1 }");
    let mut harness = watching(&graph(&bag, &format!("topics.level = '/level'\n{probe}")).unwrap(), &["bag.level"]);
    harness.advance(ms(60_000));
    let levels = harness.take::<Scalar>("bag.level").unwrap();
    assert!(levels.iter().map(|(_, level)| level.value).eq((0..500).map(|n| Some(f64::from(n)))));
    assert_eq!(harness.metric("probe.received").unwrap(), 500.0);
}

#[test]
fn a_node_that_restarts_gets_a_latched_topic_again() {
    let (bag, probe) = (bag(), "[nodes.probe]\nkind = 'util.probe'\ninputs.in = 'bag.map'");
    let mut harness = watching(&graph(&bag, &format!("topics.map = '/map'\n{probe}")).unwrap(), &[]);
    harness.crash("probe").unwrap();
    harness.advance(ms(2000));
    harness.restart("probe").unwrap();
    harness.advance(ms(1000));
    assert_eq!(harness.metric("probe.received").unwrap(), 1.0);
}

#[test]
fn the_wires_of_a_wrong_topic_are_not_blamed() {
    let params = "topics.scan = '/scann'\n[nodes.probe]\nkind = 'util.probe'\ninputs.in = 'bag.scan'";
    assert_eq!(graph(&bag(), params).unwrap_err().to_string().matches("error:").count(), 1);
}

#[test]
fn mistakes_are_found_before_the_run() {
    let bag = bag();
    for (params, words) in [
        ("topics.scan = '/scann'", "did you mean `/scan`?"),
        ("topics.scan = '/camera'", "500  std_msgs/msg/Float64"),
        ("topics = ['/scan']", "must be a table"),
        ("topics.'/scan' = 'scan'", "write the output first"),
        ("topics.scan = { topic = '/scan', message = 'Drive' }", "does not convert to `Drive`"),
        ("topics.scan = { topic = '/scan', message = 'Scann' }", "Scann"),
        ("topics.map = { topic = '/map', sensor = ['1 m', '0 m'] }", "has no `sensor`"),
        ("topics.scan = '/scan'\nstart = '6 s'", "which lasts 5.000 s"),
    ] {
        let errors = graph(&bag, params).err().map(|errors| errors.to_string()).unwrap_or_default();
        assert!(errors.contains(words), "{params}: {errors}");
    }
}
