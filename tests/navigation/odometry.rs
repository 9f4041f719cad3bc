//! `nav.odometry`.

use std::time::Duration;

use ethogram_middleware::Simulation;

use super::{error, wanderer};

/// The mean errors over two minutes and five seeds of three nodes with `params`: one with wheels alone, one also with an IMU,
/// and one with wheels and a fix that has the parameters `fix`.
fn mean_errors(params: &str, fix: &str) -> [f64; 3] {
    let inputs = [("alone", ""), ("inertial", ", imu = 'imu.imu'"), ("fixed", ", fix = 'gps.fix'")];
    let node = |(name, more): (&str, &str)| {
        format!(
            "nodes.{name} = {{ kind = 'nav.odometry', params = {{ {params} }}, inputs = {{ wheels = 'wheels.odometry'{more} }} }}\n"
        )
    };
    let sensors = format!("nodes.imu.kind = 'sim.imu'\nnodes.gps = {{ kind = 'sim.fix', params = {{ {fix} }} }}\n");
    let graph = crate::parse(&wanderer(&(sensors + &inputs.map(node).concat()))).with("lidar.beams=60").unwrap();
    let mut sums = [0.0; 3];
    for seed in 1..=5 {
        let mut robot = Simulation::new(&graph).seed(seed).start();
        for _ in 0..12 {
            robot.advance(Duration::from_secs(10));
            sums = std::array::from_fn(|at| sums[at] + error(&robot, inputs[at].0));
        }
    }
    sums.map(|sum| sum / 60.0)
}

#[test]
fn a_gyroscope_and_a_fix_each_take_out_most_of_the_drift_of_wheels() {
    let params = "start = ['2 m', '2 m', '30 deg'], fix_correlation = 0";
    let [alone, inertial, fixed] = mean_errors(params, "at = ['15 cm', '0 cm'], noise = '20 cm', correlation = 0");
    println!("wheels {alone} m, with an IMU {inertial} m, with a fix {fixed} m");
    // The fixes themselves are off by 20 cm x √(π / 2) on average.
    assert!(alone > 0.3 && inertial < alone / 3.0 && fixed < 0.25 * 0.6, "{alone}, {inertial}, {fixed}");
}

#[test]
fn without_a_start_there_is_no_pose_until_a_fix_gives_one_with_its_heading() {
    let nodes = "nodes.camera = { kind = 'sim.fix', params = { at = ['10 cm', '0 cm', '90 deg'], noise = '1 cm', heading_noise = '1 deg' } }
        nodes.fused = { kind = 'nav.odometry', inputs = { wheels = 'wheels.odometry', fix = 'camera.fix' } }";
    let mut robot = Simulation::new(&crate::parse(&wanderer(nodes))).start();
    robot.advance(Duration::from_millis(50));
    assert!(robot.metric("fused.x").ok().is_none_or(f64::is_nan));
    robot.advance(Duration::from_millis(1450));
    let turned = robot.metric("fused.heading").unwrap() - robot.metric("body.heading").unwrap();
    assert!(error(&robot, "fused") < 0.05 && turned.abs() < 0.06, "{} m, {turned} rad", error(&robot, "fused"));
}
