//! Each glue node against values that were worked out by hand.

use std::io::Write;
use std::process::Stdio;
use std::time::Duration;

use ethogram_behaviors::arbiter::priority::Lock;
use ethogram_behaviors::geometry::{Point, Pose};
use ethogram_behaviors::messages::{Drive, Range, Ranges, Scalar, ServoAngle};
use ethogram_middleware::units::{Angle, Length, Speed};
use ethogram_middleware::{Harness, Loader, Message, Simulation};

const STEP: Duration = Duration::from_millis(100);

/// A node `it` with the TOML `keys`. The test feeds `number.out`, `factor.out` and `ranges.out`.
fn bench(kind: &str, keys: &str) -> Harness {
    let graph = crate::parse(&format!(
        r#"
        nodes.number.kind = "util.inlet"
        nodes.factor.kind = "util.inlet"
        nodes.ranges.kind = "util.inlet"
        nodes.typed = {{ kind = "glue.drive", inputs = {{ when = "number.out", turn = "factor.out" }} }}
        nodes.also_typed = {{ kind = "glue.nearest", inputs.in = "ranges.out" }}
        [nodes.it]
        kind = "glue.{kind}"
        {keys}
        "#
    ));
    let mut bench = Simulation::new(&graph).start();
    bench.watch("it.out").unwrap();
    bench
}

fn sent<T: Message>(bench: &mut Harness, port: &str) -> Vec<T> {
    bench.take(port).unwrap().into_iter().map(|(_, message)| message).collect()
}

/// NaN stands for no reading.
fn feed(bench: &mut Harness, numbers: &[f64]) {
    for number in numbers {
        bench.feed("number.out", Scalar { value: Some(*number).filter(|number| !number.is_nan()) }).unwrap();
        bench.advance(STEP);
    }
}

#[track_caller]
fn assert_numbers(bench: &mut Harness, expected: &[f64]) {
    let found: Vec<f64> = sent::<Scalar>(bench, "it.out").iter().map(|one| one.value.unwrap_or(f64::NAN)).collect();
    let same = |(a, b): (&f64, &f64)| (a - b).abs() < 1e-9 || (a.is_nan() && b.is_nan());
    assert!(found.len() == expected.len() && found.iter().zip(expected).all(same), "{found:?} is not {expected:?}");
}

#[track_caller]
fn assert_maps(kind: &str, params: &str, inputs: &[f64], outputs: &[f64]) {
    let mut bench = bench(kind, &format!("inputs.in = 'number.out'\nparams = {{ {params} }}"));
    feed(&mut bench, inputs);
    assert_numbers(&mut bench, outputs);
}

const NONE: f64 = f64::NAN;

#[test]
fn a_scale_turns_celsius_into_fahrenheit_and_clamps_when_asked() {
    assert_maps("scale", "from = [0, 100], to = [32, 212]", &[37.0, -40.0, NONE], &[98.6, -40.0, NONE]);
    assert_maps("scale", "from = ['50 cm', '10 cm'], clamp = true", &[0.0, 0.2, 9.0], &[1.0, 0.75, 0.0]);
    assert_maps("scale", "to = [0, 1e300]", &[1e300, f64::INFINITY], &[NONE, NONE]);
}

#[test]
fn filters_follow_their_closed_forms() {
    let rise = |steps: f64| 1.0 - (-steps).exp();
    assert_maps("filter", "time = '100 ms'", &[0.0, 1.0, 1.0], &[0.0, rise(1.0), rise(2.0)]);
    assert_maps("filter", "method = 'mean', window = 2", &[2.0, 4.0, NONE, 8.0], &[2.0, 3.0, NONE, 6.0]);
    assert_maps("filter", "method = 'median', window = 3", &[1.0, 3.0, 99.0, 2.0], &[1.0, 2.0, 3.0, 3.0]);
}

#[test]
fn a_slew_limit_saves_up_no_time_in_a_gap() {
    let outputs = [0.0, 0.2, 0.3, NONE, 0.0, -0.2];
    assert_maps("slew", "per_second = 2, start = 0", &[1.0, 1.0, 0.3, NONE, 1.0, -1.0], &outputs);
}

#[test]
fn a_threshold_holds_through_its_margin() {
    let inputs = [0.31, 0.29, 0.34, 0.36, 0.34, NONE];
    assert_maps("threshold", "below = '30 cm', margin = '5 cm'", &inputs, &[0.0, 1.0, 1.0, 0.0, 0.0, NONE]);
    assert_maps("threshold", "above = 1, below = 3, missing = 2", &[1.0, 2.0, 3.0, NONE], &[0.0, 1.0, 0.0, 1.0]);
}

#[test]
fn a_threshold_whose_source_falls_silent_shuts_its_lock() {
    let mut bench = bench("threshold", "params.above = 1\ninputs.in = { from = 'number.out', deadline = '250 ms' }");
    bench.watch("it.lock").unwrap();
    feed(&mut bench, &[0.0]);
    bench.advance(STEP * 5);
    assert_eq!(sent::<Lock>(&mut bench, "it.lock"), [Lock { locked: false }, Lock { locked: true }]);
}

#[test]
fn a_number_is_picked_by_its_path_or_by_its_sector() {
    let range = |(degrees, metres): (f64, Option<f64>)| Range {
        sensor: Pose::new(Point::default(), Angle::deg(degrees)),
        distance: metres.map(Length::m),
    };
    let ranges = Ranges { ranges: [(90.0, Some(0.1)), (30.0, Some(0.5)), (0.0, None)].map(range).into() };
    for (kind, params, expected) in [
        ("pick", "field = 'ranges.1.distance'", 0.5),
        ("pick", "field = 'ranges.2.distance'", NONE),
        ("pick", "field = 'ranges'", 3.0),
        ("pick", "field = 'ranges.*.distance'", 0.1),
        ("pick", "field = 'ranges.*.distance', combine = 'mean'", 0.3),
        ("nearest", "within = '30 deg'", 0.5),
        ("nearest", "within = '10 deg', farthest = '2 m'", 2.0),
        ("nearest", "towards = '180 deg'", NONE),
    ] {
        let mut bench = bench(kind, &format!("inputs.in = 'ranges.out'\nparams = {{ {params} }}"));
        bench.feed("ranges.out", ranges.clone()).unwrap();
        assert_numbers(&mut bench, &[expected]);
    }
}

#[test]
fn a_throttle_passes_one_message_a_period_and_a_gate_only_those_that_are_allowed() {
    assert_maps("throttle", "period = '300 ms'", &[1.0, 2.0, 3.0, 4.0, 5.0], &[1.0, 4.0]);
    let mut bench = bench("gate", "inputs = { in = 'number.out', unless = 'factor.out' }");
    feed(&mut bench, &[1.0]);
    for (condition, number) in [(Some(0.0), 2.0), (Some(1.0), 3.0), (None, 4.0)] {
        bench.feed("factor.out", Scalar { value: condition }).unwrap();
        bench.advance(STEP);
        feed(&mut bench, &[number]);
    }
    assert_numbers(&mut bench, &[2.0]);
}

#[test]
fn a_drive_holds_on_for_its_time_and_then_gives_up_control() {
    let mut bench = bench("drive", "inputs.when = 'number.out'\nparams = { forward = '1 m/s', hold = '250 ms' }");
    feed(&mut bench, &[0.0, 1.0, 0.0, 0.0, 0.0, 0.0]);
    let commands = bench.take::<Drive>("it.out").unwrap();
    assert_eq!((commands[0].0, commands[0].1.forward), (STEP, Speed::m_per_s(1.0)));
    let (at, last) = commands.last().unwrap();
    assert_eq!((at.as_millis(), last.lifetime), (450, Duration::ZERO));
}

#[test]
fn a_drive_whose_factor_is_not_a_number_stops() {
    let mut bench = bench("drive", "inputs.forward = 'factor.out'\nparams.forward = '2 m/s'");
    for value in [0.25, f64::NAN] {
        bench.feed("factor.out", Scalar { value: Some(value) }).unwrap();
        bench.advance(STEP / 2);
    }
    bench.advance(STEP * 5);
    let speeds: Vec<_> = sent::<Drive>(&mut bench, "it.out").iter().map(|command| command.forward.si()).collect();
    assert_eq!(speeds, [0.5, 0.0]);
}

#[test]
fn constants_and_servo_angles_are_read_with_their_units() {
    let mut constant = bench("constant", "params = { type = 'Drive', value = { forward = '20 cm/s' } }");
    constant.advance(STEP);
    assert_eq!(sent::<Drive>(&mut constant, "it.out").last().unwrap().forward, Speed::m_per_s(0.2));
    let mut servo = bench("servo", "inputs.in = 'number.out'");
    feed(&mut servo, &[0.5, NONE]);
    assert_eq!(sent::<ServoAngle>(&mut servo, "it.out"), [ServoAngle { angle: Angle::rad(0.5) }]);
}

#[test]
fn mistakes_in_glue_are_found_before_it_runs() {
    for (node, advice) in [
        ("kind = 'glue.constant', params = { type = 'Drive', value.forwrd = '1 m/s' }", "did you mean `forward`"),
        ("kind = 'glue.constant', params.value.forward = '1 m/s'", "needs a `type`"),
        ("kind = 'glue.constant', params.value = nan", "not an amount"),
        ("kind = 'glue.pick', params.field = 'sqe', inputs.in = 't.out'", "did you mean `seq`"),
        ("kind = 'glue.threshold', params.field = 'seq', inputs.in = 't.out'", "has no limit"),
        ("kind = 'glue.scale', params = { field = 'seq', from = [1, 1] }, inputs.in = 't.out'", "two different"),
        ("kind = 'glue.drive', params.period = '1 s'", "shorter than `lifetime`"),
    ] {
        let graph = format!("nodes.t.kind = 'util.ticker'\nnodes.it = {{ {node} }}");
        let errors = Loader::new(&ethogram_robots::registry()).parse(&graph).unwrap_err().to_string();
        assert!(errors.contains(advice), "{errors}");
    }
}

#[test]
fn arrow_keys_and_letters_drive_a_live_graph() {
    let folder = tempfile::tempdir().unwrap();
    let graph = r#"
        nodes.keys = { kind = "glue.keyboard", params = { speed = "1 m/s", turn = "2 rad/s" } }
        nodes.forward = { kind = "glue.pick", params.field = "forward", inputs.in = "keys.out" }
        nodes.turn = { kind = "glue.pick", params.field = "turn", inputs.in = "keys.out" }
        nodes.probe = { kind = "util.probe", params.until = 4, inputs.in = "turn.out" }
    "#;
    super::write(folder.path(), "keys.toml", graph);
    let mut run = crate::process::command(&["run", "keys.toml", "--for", "2min", "--json"]);
    let mut run = run.current_dir(folder.path()).stdin(Stdio::piped()).stdout(Stdio::piped()).spawn().unwrap();
    // Up, Delete (no command), W, right, and space.
    run.stdin.take().unwrap().write_all(b"\x1b[A\x1b[3~W\x1bOC ").unwrap();
    let report: serde_json::Value = serde_json::from_slice(&run.wait_with_output().unwrap().stdout).unwrap();
    let figures = ["keys.keys", "forward.mean", "turn.min"].map(|name| report["runs"][0]["metrics"][name].as_f64());
    assert_eq!(figures, [4.0, 0.5, -2.0].map(Some));
}
