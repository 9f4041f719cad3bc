//! The drivers on the emulated board: what they refuse, what they read, and that motors always stop.

mod actuators;
mod checks;
mod chips;
mod controls;
#[cfg(target_os = "linux")]
mod guardian;
mod halting;
mod hat;
#[cfg(all(target_os = "linux", target_env = "gnu"))]
mod linux_i2c;
mod live;
mod own_driver;
mod processes;
mod references;
mod robots;
mod sensors;

use std::time::Duration;

use ethogram_middleware::{Harness, Loader, Simulation};

use crate::parse;

/// The thesis's motors, on the host `pi`.
const MOTORS: &str = r#"
    [nodes.motors]
    kind = "driver.motors"
    host = "pi"
    params.left = { enable = "BOARD38", in1 = "BOARD33", in2 = "BOARD31" }
    params.right = { enable = "BOARD40", in1 = "BOARD37", in2 = "BOARD35" }
    params.track = "20 cm"
    params.top_speed = "0.5 m/s"
    inputs.drive = "brain.out"
"#;

/// The rover with its motors on a host of their own.
const SPLIT_ROVER: &str = r#"
    include = ["builtin:rover/pi.toml"]
    nodes.motors.host = "motors"
    nodes.sim_motors.host = "motors"
"#;

fn ms(count: u64) -> Duration {
    Duration::from_millis(count)
}

fn loader() -> Loader {
    Loader::new(&ethogram_robots::registry())
}

/// Starts a graph that keeps its pins' log, and watches some of its outputs.
fn start(text: &str, outputs: &[&str]) -> Harness {
    let mut harness = Simulation::new(&parse(text)).keep_history().start();
    outputs.iter().for_each(|output| harness.watch(output).unwrap());
    harness
}

/// The rows of `pins.csv`.
struct PinLog(Vec<(f64, u8, f64)>);

impl PinLog {
    fn parse(csv: &[u8]) -> Self {
        let mut lines = str::from_utf8(csv).unwrap().lines();
        assert_eq!(lines.next(), Some("t,pin,value"));
        let row = |line: &str| {
            let cells: Vec<_> = line.split(',').collect();
            (cells[0].parse().unwrap(), cells[1].parse().unwrap(), cells[2].parse().unwrap())
        };
        Self(lines.map(row).collect())
    }

    fn of(harness: Harness) -> Self {
        Self::parse(harness.finish().artifacts().get("pins.csv").unwrap())
    }

    /// One pin's times and values.
    fn pin(&self, bcm: u8) -> Vec<(f64, f64)> {
        self.0.iter().filter(|row| row.1 == bcm).map(|&(t, _, value)| (t, value)).collect()
    }

    fn value_at(&self, bcm: u8, time: f64) -> f64 {
        self.pin(bcm).iter().rfind(|(t, _)| *t <= time).unwrap().1
    }

    /// When both of the thesis's enable pins had gone to 0 for good, after they had driven.
    fn stopped_at(&self) -> f64 {
        let stop = |bcm| {
            let rows = self.pin(bcm);
            assert!(rows.iter().any(|(_, duty)| *duty > 0.0), "BCM{bcm} never drove");
            assert_eq!(rows.last().unwrap().1, 0.0, "BCM{bcm} was left on");
            rows.last().unwrap().0
        };
        stop(20).max(stop(21))
    }
}

#[track_caller]
fn assert_near(value: f64, expected: f64, within: f64) {
    assert!((value - expected).abs() <= within, "{value} is not within {within} of {expected}");
}
