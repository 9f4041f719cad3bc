//! Each sensor's driver against its emulated part: a true reading, a fault, and the recovery.

use ethogram_behaviors::geometry::{Point, Pose};
use ethogram_behaviors::messages::{Battery, Climate, Drive, Frame, Odometry, Range, Ranges, Scalar, Switches};
use ethogram_middleware::units::{Angle, Current, Length, Speed, Temperature, TurnRate, Voltage};
use ethogram_middleware::{Harness, Message};

use super::{MOTORS, PinLog, assert_near, ms, start};

/// A driver `sensor` and its `part`, whose input `port` the test feeds through `world.out`.
pub(super) fn bench(kind: &str, port: &str, params: &str) -> Harness {
    let graph = format!(
        r#"
        nodes.world = {{ kind = "util.inlet" }}
        nodes.part = {{ kind = "emulated.{kind}", inputs.{port} = "world.out" }}
        [nodes.sensor]
        kind = "driver.{kind}"
        {params}
        "#
    );
    start(&graph, &[&format!("sensor.{port}")])
}

/// The driver's last message after the world has been `truth` for some tenths of a second.
pub(super) fn sense<T: Message>(bench: &mut Harness, port: &str, truth: &T, tenths: u32) -> T {
    for _ in 0..tenths {
        bench.feed("world.out", truth.clone()).unwrap();
        bench.advance(ms(100));
    }
    bench.take(&format!("sensor.{port}")).unwrap().pop().expect("the driver said nothing").1
}

/// Checks that each trouble gives "no reading" and the named count, and that readings then return.
fn survives<T: Message>(bench: &mut Harness, port: &str, truth: &T, is_reading: fn(&T) -> bool, counts: [&str; 2]) {
    let troubles = [("unplugged=['0 s', '1 h']", "unplugged=['0 s', '0 s']"), ("glitches=1.0", "glitches=0.0")];
    for ((trouble, cure), count) in troubles.into_iter().zip(counts) {
        let count = format!("sensor.{count}");
        assert_eq!(bench.metric(&count).unwrap(), 0.0, "{count}");
        bench.set(&format!("part.{trouble}")).unwrap();
        assert!(!is_reading(&sense(bench, port, truth, 30)), "{trouble}");
        assert!(bench.metric(&count).unwrap() > 0.0, "{count}");
        bench.set(&format!("part.{cure}")).unwrap();
        assert!(is_reading(&sense(bench, port, truth, 30)), "{cure}");
    }
}

pub(super) fn ranges(seen: &[(f64, Option<f64>)]) -> Ranges {
    let range = |&(degrees, metres): &(f64, Option<f64>)| Range {
        sensor: Pose::new(Point::default(), Angle::deg(degrees)),
        distance: metres.map(Length::m),
    };
    Ranges { ranges: seen.iter().map(range).collect() }
}

#[track_caller]
pub(super) fn assert_ranges_near(read: &Ranges, truth: &Ranges, within: f64) {
    assert_eq!(read.ranges.len(), truth.ranges.len());
    for (read, truth) in read.ranges.iter().zip(&truth.ranges) {
        assert_eq!(read.sensor, truth.sensor);
        assert_near(read.distance.map_or(-1.0, Length::si), truth.distance.map_or(-1.0, Length::si), within);
    }
}

#[test]
fn a_sonars_echo_pin_stays_high_for_58_microseconds_a_centimetre() {
    let mut bench = bench("sonar", "ranges", r#"params.sensors = [{ trigger = "BCM23", echo = "BCM24" }]"#);
    let wall = ranges(&[(0.0, Some(1.0))]);
    assert_ranges_near(&sense(&mut bench, "ranges", &wall, 2), &wall, 1e-4);
    survives(&mut bench, "ranges", &wall, |read| !read.ranges.is_empty(), ["silent", "impossible"]);
    let echo = PinLog::of(bench).pin(24);
    assert_near(echo[1].0 - echo[0].0, 100.0 * 58e-6, 50e-6);
}

#[test]
fn a_scanning_sonar_waits_for_its_servo_and_open_space_is_no_fault() {
    let params = r#"
        params.servo_speed = "200 deg/s"
        params.sensors = [{ trigger = "BCM23", echo = "BCM24", servo = "BCM18", angles = ["-60 deg", "0 deg", "60 deg"] }]
    "#;
    let mut bench = bench("sonar", "ranges", params);
    // A ping on the way would find one of the posts in between.
    let room =
        [(-60.0, Some(0.5)), (0.0, None), (60.0, Some(2.0)), (-50.0, Some(0.1)), (10.0, Some(0.1)), (50.0, Some(0.1))];
    assert_ranges_near(&sense(&mut bench, "ranges", &ranges(&room), 30), &ranges(&room[..3]), 1e-4);
    assert_eq!(bench.metric("sensor.faults").unwrap(), 0.0);
    assert!(bench.metric("sensor.out_of_range").unwrap() > 0.0);
}

#[test]
fn an_active_switch_pulls_its_pin_low_and_a_loose_wire_is_not_active() {
    let mut bench = bench("switches", "switches", r#"params.pins = ["BCM4", "BCM5", "BCM6"]"#);
    let pressed = Switches { active: vec![true, true, false] };
    assert_eq!(sense(&mut bench, "switches", &pressed, 1), pressed);
    bench.set("part.unplugged=['0 s', '1 h']").unwrap();
    assert_eq!(sense(&mut bench, "switches", &pressed, 1).active, [false; 3]);
    let log = PinLog::of(bench);
    assert_eq!([4, 5, 6].map(|pin| log.value_at(pin, 0.05)), [0.0, 0.0, 1.0]);
}

const WHEELS: &str = r#"params = { edges_per_turn = 400, diameter = "6 cm", track = "20 cm" "#;

#[test]
fn quadrature_encoders_follow_a_quarter_circle_forward_and_back() {
    let pins = r#", wheels = [{ a = "BCM4", b = "BCM5" }, { a = "BCM6", b = "BCM7" }] }"#;
    let mut bench = bench("encoders", "odometry", &format!("{WHEELS}{pins}"));
    let mut go = |degrees: &mut dyn Iterator<Item = i32>| {
        let on_circle = |degrees: i32| {
            let heading = Angle::deg(degrees.into());
            Odometry { pose: Pose::new(Point::m(heading.sin(), 1.0 - heading.cos()), heading), ..Odometry::default() }
        };
        degrees.map(|degrees| sense(&mut bench, "odometry", &on_circle(degrees), 2)).last().unwrap()
    };
    let there = go(&mut (0..=90));
    assert_near((there.pose.position() - Point::m(1.0, 1.0)).length().si(), 0.0, 0.005);
    assert_near(there.pose.heading / Angle::deg(1.0), 90.0, 0.3);
    let back = go(&mut (0..90).rev());
    assert_near(back.pose.position().length().si(), 0.0, 0.005);
    assert_near(back.travelled.si(), std::f64::consts::PI, 0.01);
}

#[test]
fn one_pin_encoders_take_their_direction_from_the_motors_and_a_dead_one_gives_no_odometry() {
    let rest = format!(
        r#"{WHEELS}, wheels = [{{ a = "BCM4" }}, {{ a = "BCM5" }}] }}
        inputs.effort = "motors.effort"
        [nodes.brain]
        kind = "util.inlet"
        {MOTORS}"#
    );
    let mut bench = bench("encoders", "odometry", &rest);
    bench.feed("brain.out", Drive::new(Speed::m_per_s(-0.3), TurnRate::ZERO).lasting(ms(9000))).unwrap();
    bench.advance(ms(100));
    let behind = Pose::new(Point::m(-0.2, 0.0), Angle::ZERO);
    let read = sense(&mut bench, "odometry", &Odometry { pose: behind, ..Odometry::default() }, 1);
    assert_near(read.pose.x.si(), -0.2, 0.001);

    // Turning about the left wheel gives its encoder no edges, though it is driven.
    for step in 1..=100 {
        let turn = Angle::deg(f64::from(-step));
        let pose = Pose::new(Point::m(-0.2, 0.1) + Point::m(0.0, -0.1).rotated(turn), turn);
        bench.feed("world.out", Odometry { pose, ..Odometry::default() }).unwrap();
        bench.advance(ms(20));
    }
    assert!(bench.take::<Odometry>("sensor.odometry").unwrap().pop().unwrap().0 < ms(1250));
    assert!(bench.metric("sensor.silent").unwrap() > 0.0);
}

#[test]
fn a_dht11_gives_whole_degrees_and_outlives_bad_checksums() {
    let mut bench = bench("dht11", "climate", r#"params.pin = "BCM4""#);
    let air = Climate { temperature: Some(Temperature::celsius(26.4)), humidity: Some(0.613) };
    let whole = Climate { temperature: Some(Temperature::celsius(26.0)), humidity: Some(0.61) };
    assert_eq!(sense(&mut bench, "climate", &air, 1), whole);
    survives(&mut bench, "climate", &air, |read| *read != Climate::default(), ["silent", "malformed"]);
}

pub(super) fn battery(volts: f64, amperes: f64) -> Battery {
    Battery { charge: None, voltage: Some(Voltage::volts(volts)), current: Some(Current::amperes(amperes)) }
}

#[test]
fn the_charge_starts_from_the_voltage_and_then_follows_the_energy_drawn() {
    let mut bench = bench("power", "battery", r#"params = { empty = "6 V", full = "8 V", capacity = "1500 J" }"#);
    assert_near(sense(&mut bench, "battery", &battery(7.5, 2.0), 3).charge.unwrap(), 0.75, 0.003);
    // 15 W for 10 s is a tenth of it.
    assert_near(sense(&mut bench, "battery", &battery(7.5, 2.0), 100).charge.unwrap(), 0.65, 0.003);
    survives(&mut bench, "battery", &battery(7.5, 2.0), |read| *read != Battery::default(), ["unplugged", "malformed"]);
}

#[test]
fn the_voltage_that_the_thesis_sketch_takes_from_the_wrong_channel_is_no_reading() {
    let mut bench = bench("power", "battery", "");
    // Four times an ACS712's output at half an ampere.
    assert_eq!(sense(&mut bench, "battery", &battery(4.0 * (2.5 + 0.5 * 0.185), 0.5), 5), Battery::default());
    assert!(bench.metric("sensor.impossible").unwrap() > 0.0);
}

#[test]
fn a_light_sensor_on_an_mcp3008_reads_to_one_part_in_1024() {
    let params = r#"params.sensors.light = { channel = 3, curve = [["0 V", 0], ["3.3 V", 1200]] }"#;
    let mut bench = bench("mcp3008", "light", params);
    for watts in [0.0, 431.0, 1199.0] {
        let read = sense(&mut bench, "light", &Scalar { value: Some(watts) }, 1);
        assert_near(read.value.unwrap(), watts, 1200.0 / 1024.0);
    }
    survives(
        &mut bench,
        "light",
        &Scalar { value: Some(431.0) },
        |read| read.value.is_some(),
        ["unplugged", "malformed"],
    );
}

#[test]
fn infrared_rangers_read_along_their_curve_and_see_nothing_beyond_it() {
    let params = r#"
        params.ranger_curve = [["3 V", "3 cm"], ["1.25 V", "10 cm"], ["0.4 V", "30 cm"]]
        params.rangers = [{ channel = 0, at = ["0 m", "0 m", "30 deg"] }, { channel = 7, at = ["0 m", "0 m"] }]
    "#;
    let mut bench = bench("mcp3008", "ranges", params);
    let read = sense(&mut bench, "ranges", &ranges(&[(0.0, Some(0.45)), (30.0, Some(0.3))]), 1);
    assert_ranges_near(&read, &ranges(&[(30.0, Some(0.3)), (0.0, None)]), 0.001);
    survives(&mut bench, "ranges", &read, |read| !read.ranges.is_empty(), ["unplugged", "malformed"]);
}

#[test]
fn a_camera_passes_frames_on_and_gives_an_empty_one_while_it_fails() {
    let mut bench = bench("camera", "frame", "");
    let frame = Frame { width: 2, height: 1, pixels: vec![1, 2, 3, 4, 5, 6].into() };
    assert_eq!(sense(&mut bench, "frame", &frame, 10), frame);
    survives(&mut bench, "frame", &frame, |read| read.width > 0, ["unplugged", "malformed"]);
}

#[test]
fn a_folder_of_images_is_shown_in_order_and_a_broken_one_is_an_empty_frame() {
    let folder = tempfile::tempdir().unwrap();
    for (name, bytes) in
        [("a10.PPM", "P6 2 1 255 abcdef"), ("a2.ppm", "P6 1 1 255 abc"), ("c.png", "?"), ("notes.txt", "")]
    {
        std::fs::write(folder.path().join(name), bytes).unwrap();
    }
    let graph = format!(
        "nodes.eye = {{ kind = 'driver.images', params = {{ files = [{:?}], repeat = false }} }}",
        folder.path()
    );
    let mut eye = start(&graph, &["eye.frame"]);
    eye.advance(ms(10_000));
    let widths: Vec<_> = eye.take::<Frame>("eye.frame").unwrap().iter().map(|(_, frame)| frame.width).collect();
    assert_eq!(widths, [1, 2, 0]);
    assert_eq!(eye.metric("eye.malformed").unwrap(), 1.0);
}

#[test]
fn the_pis_camera_withholds_eight_frames_which_at_one_frame_a_second_is_no_fault() {
    let frame = Frame { width: 1, height: 1, pixels: vec![1, 2, 3].into() };
    for (arguments, first) in [("", 0.8), ("'--framerate', '1'", 8.0)] {
        let mut bench = bench("camera", "frame", &format!("params = {{ period = '1 s', arguments = [{arguments}] }}"));
        for _ in 0..100 {
            bench.feed("world.out", frame.clone()).unwrap();
            bench.advance(ms(100));
        }
        assert_near(bench.take::<Frame>("sensor.frame").unwrap()[0].0.as_secs_f64(), first + 0.15, 0.15);
        assert_eq!(bench.metric("sensor.faults").unwrap(), 0.0);
    }
}

#[test]
fn the_pis_camera_shows_the_edges_of_its_field_unless_a_small_mode_is_asked_for() {
    let frame = Frame { width: 10, height: 1, pixels: Vec::from_iter((0..30).map(|byte| byte / 3)).into() };
    for (arguments, edges) in [("", [0, 9]), ("'--mode', '640:480'", [3, 6])] {
        let read =
            sense(&mut bench("camera", "frame", &format!("params.arguments = [{arguments}]")), "frame", &frame, 10);
        assert_eq!([read.pixels[0], read.pixels[29]], edges);
    }
}

#[test]
fn a_missing_mcp3008_and_a_data_line_that_stays_low_are_no_open_space() {
    let params = "params = { rangers = [{ channel = 0, at = ['0 m', '0 m'] }], ranger_curve = [['3 V', '3 cm'], ['0.4 V', '30 cm']] }";
    for trouble in ["unplugged", "stuck"] {
        let (mut bench, nothing) = (bench("mcp3008", "ranges", params), ranges(&[(0.0, None)]));
        assert_eq!(sense(&mut bench, "ranges", &nothing, 2), nothing);
        bench.set(&format!("part.{trouble}=['0 s', '1 h']")).unwrap();
        assert_eq!(sense(&mut bench, "ranges", &nothing, 2), Ranges::default());
    }
}

const SONAR: &str = "params.sensors = [{ trigger = 'BCM23', echo = 'BCM24' }]";

#[test]
fn a_sonar_is_not_triggered_while_it_holds_its_echo_after_a_miss() {
    let (mut bench, nothing) = (bench("sonar", "ranges", SONAR), ranges(&[(0.0, None)]));
    assert_eq!(sense(&mut bench, "ranges", &nothing, 20), nothing);
    assert_eq!(bench.metric("sensor.faults").unwrap(), 0.0);
    let log = PinLog::of(bench);
    let triggers = Vec::from_iter(log.pin(23).into_iter().filter(|(_, level)| *level == 1.0));
    assert!(triggers.len() >= 10 && triggers[1..].iter().all(|(time, _)| log.value_at(24, *time) == 0.0));
}

#[test]
fn a_sonar_that_raises_its_echo_12_ms_late_is_read_to_its_full_range() {
    let (mut bench, wall) = (bench("sonar", "ranges", SONAR), ranges(&[(0.0, Some(3.9))]));
    bench.set("part.delay=12ms").unwrap();
    assert_ranges_near(&sense(&mut bench, "ranges", &wall, 5), &wall, 1e-4);
}

#[test]
fn a_sonar_that_hangs_is_a_fault_and_not_open_space_and_a_power_pin_brings_it_back() {
    for (power, back) in [("", 0), (", power = 'BCM25'", 1)] {
        let mut bench = bench("sonar", "ranges", &SONAR.replace(" }", &format!("{power} }}")));
        bench.set("part.hangs=true").unwrap();
        sense(&mut bench, "ranges", &ranges(&[(0.0, None)]), 5);
        assert_eq!(sense(&mut bench, "ranges", &ranges(&[(0.0, Some(1.0))]), 20).ranges.len(), back);
        assert!(bench.metric("sensor.silent").unwrap() > 0.0);
    }
}
