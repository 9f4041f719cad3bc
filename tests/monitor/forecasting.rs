//! The forecasting nodes: their answers, their trust, and their history through crashes and restarts.

use std::time::{Duration, SystemTime};

use ethogram_behaviors::forecast::History;
use ethogram_middleware::files::File;
use ethogram_middleware::{Harness, Live};

use super::{SECOND, feed, last, start};

const CYCLE: [f64; 4] = [0.0, 10.0, 30.0, 10.0];
const GRAPH: &str = r#"
    nodes.sensor.kind = "util.inlet"
    nodes.store = { kind = "forecast.store", params.file = "unused.toml", inputs.history = "tide.history" }
    nodes.trust = { kind = "forecast.trust", params.absolute = 1, inputs = { forecast = "tide.forecast", measured = "sensor.out" } }
    [nodes.tide]
    kind = "forecast.series"
    params = { step = "10 s", period = "40 s", horizon = "40 s", ahead = "15 s", threshold = 20 }
    inputs = { in = "sensor.out", history = "store.restored" }
"#;

/// Samples the cycle in the middle of each of so many steps.
fn measure(robot: &mut Harness, steps: usize) {
    for _ in 0..steps {
        robot.advance(5 * SECOND);
        feed(robot, "sensor.out", CYCLE[robot.now().as_secs() as usize / 10 % 4]);
        robot.advance(5 * SECOND);
    }
}

#[test]
fn after_two_periods_it_tells_the_value_ahead_and_the_next_crossing() {
    let mut robot = start(GRAPH, &["tide.value", "tide.crossing"]);
    measure(&mut robot, 7);
    assert_eq!(last(&mut robot, "tide.value"), None);
    feed(&mut robot, "sensor.out", f64::NAN);
    measure(&mut robot, 5);
    // 10 stands at 15 s into the cycle and 30 at 25 s, so 20 is reached at 20 s.
    assert!((last(&mut robot, "tide.value").unwrap() - 10.0).abs() < 1e-3);
    assert!((last(&mut robot, "tide.crossing").unwrap() - 20.0).abs() < 1e-3);
    assert_eq!(robot.metric("tide.rejected").unwrap(), 1.0);
    robot.advance(1010 * SECOND);
    assert!((last(&mut robot, "tide.value").unwrap() - 30.0).abs() < 1e-3, "the cycle goes on without samples");
}

#[test]
fn trust_is_nil_without_a_forecast_falls_while_it_is_wrong_and_comes_back() {
    let mut robot = start(GRAPH, &["trust.out"]);
    measure(&mut robot, 7);
    assert_eq!(last(&mut robot, "trust.out"), Some(0.0));
    measure(&mut robot, 33);
    assert_eq!(last(&mut robot, "trust.out"), Some(1.0));
    [60.0, -60.0].into_iter().for_each(|wrong| feed(&mut robot, "sensor.out", wrong));
    assert_eq!(last(&mut robot, "trust.out"), Some(0.25));
    measure(&mut robot, 20);
    assert!(last(&mut robot, "trust.out").unwrap() > 0.99);
}

#[test]
fn a_forecaster_keeps_its_history_through_crashes_and_new_parameters() {
    let mut robot = start(GRAPH, &["tide.value"]);
    for _ in 0..2 {
        measure(&mut robot, 300);
        robot.crash("tide").unwrap();
        robot.restart("tide").unwrap();
    }
    measure(&mut robot, 4);
    robot.set("tide.method=mean").unwrap();
    robot.advance(Duration::ZERO);
    assert!(robot.metric("tide.values").unwrap() >= 256.0);
    assert_eq!(last(&mut robot, "tide.value"), Some(10.0));
    assert!(!std::path::Path::new("unused.toml").exists(), "a simulation saves nothing");
}

#[test]
fn a_live_run_restores_the_saved_history_and_never_overwrites_a_damaged_one() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("tide.toml");
    let graph = GRAPH.replace("\"unused.toml\"", &format!("'{}'", path.display()));
    let graph_file = folder.path().join("graph.toml");
    std::fs::write(&graph_file, graph).unwrap();

    // An hour is 90 whole periods. The run lasts until the forecaster has handed its history back.
    let saved = History { step: 10 * SECOND, age: 3600 * SECOND, values: CYCLE.repeat(5) };
    saved.save(&path, SystemTime::now()).unwrap();
    std::fs::write(&path, std::fs::read_to_string(&path).unwrap() + "# by the gate\n").unwrap();
    let mut process = crate::process::Process::start(&["run", graph_file.to_str().unwrap(), "--json"]);
    process.wait_for("running");
    let deadline = std::time::Instant::now() + crate::process::PATIENCE;
    // A save keeps the comment, and moves it to the top.
    while !std::fs::read_to_string(&path).unwrap().starts_with("# by the gate\n") {
        assert!(std::time::Instant::now() < deadline, "the history was never saved again");
        std::thread::sleep(Duration::from_millis(10));
    }
    assert_eq!(process.stop().json()["runs"][0]["metrics"]["tide.values"], 20);
    let again = History::load(&File::on_disk(&path), SystemTime::now()).unwrap();
    assert!(again.values == saved.values && again.age > 3599 * SECOND, "{again:?}");

    std::fs::write(&path, "format = 1\nvalues = [1, 2").unwrap();
    let run =
        Live::new(&crate::graph(graph_file.to_str().unwrap(), &[])).duration(crate::process::PATIENCE).run().unwrap();
    assert!(run.error.unwrap().contains("tide.toml:2"));
    assert_eq!(std::fs::read_to_string(&path).unwrap(), "format = 1\nvalues = [1, 2");
}

#[test]
fn a_history_file_of_format_1_still_opens() {
    let now = SystemTime::UNIX_EPOCH + Duration::from_secs(1_780_000_260);
    let history = History::load(&File::on_disk(crate::repository("tests/formats/history-1.toml")), now).unwrap();
    assert_eq!(history, History { step: 1800 * SECOND, age: 60 * SECOND, values: vec![0.0, 12.5, 310.25] });
}
