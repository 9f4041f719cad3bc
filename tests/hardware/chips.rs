//! The sensors on the I2C bus and the serial ports against their emulated parts: true readings, and every way to fail.

use ethogram_behaviors::geometry::{Point, Pose};
use ethogram_behaviors::messages::{
    Accelerations, Battery, Imu, Odometry, Orientation, PositionFix, Ranges, Scalar, Scan, TurnRates,
};
use ethogram_middleware::units::{Acceleration, Angle, Length, TurnRate};
use ethogram_middleware::{Harness, Message};

use super::sensors::{assert_ranges_near, battery, bench, ranges, sense};
use super::{assert_near, ms};

/// A stuck or unplugged part gives "no reading" and a count, and neither that nor garbage keeps true readings from coming
/// back. `is_true` says whether a message is the truth, or else `None` if it is no reading.
#[track_caller]
fn outlives_troubles<T: Message>(bench: &mut Harness, port: &str, truth: &T, is_true: impl Fn(&T) -> Option<bool>) {
    assert_eq!(is_true(&sense(bench, port, truth, 30)), Some(true));
    assert_eq!(bench.metric("sensor.faults").unwrap(), 0.0);
    for (trouble, during, after) in
        [("unplugged", "['0 s', '1 h']", "['0 s', '0 s']"), ("stuck", "['0 s', '1 h']", "['0 s', '0 s']")]
    {
        let faults = bench.metric("sensor.faults").unwrap();
        bench.set(&format!("part.{trouble}={during}")).unwrap();
        assert_eq!(is_true(&sense(bench, port, truth, 50)), None, "{trouble}");
        assert!(bench.metric("sensor.faults").unwrap() > faults, "{trouble}");
        bench.set(&format!("part.{trouble}={after}")).unwrap();
        assert_eq!(is_true(&sense(bench, port, truth, 70)), Some(true), "after {trouble}");
    }
    // Too short for the driver to see, and the chip has lost its settings.
    let blink = bench.now().as_millis() + 3;
    bench.set(&format!("part.unplugged=['{blink} ms', '{} ms']", blink + 1)).unwrap();
    assert_eq!(is_true(&sense(bench, port, truth, 70)), Some(true), "after a blink");
    for share in [1.0, 0.3, 0.02] {
        bench.set(&format!("part.glitches={share}")).unwrap();
        let blink = bench.now().as_millis() + 3;
        bench.set(&format!("part.unplugged=['{blink} ms', '{} ms']", blink + 300)).unwrap();
        sense(bench, port, truth, 100);
    }
    bench.set("part.glitches=0.0").unwrap();
    assert_eq!(is_true(&sense(bench, port, truth, 70)), Some(true), "after garbage");
    assert!(!bench.is_over());
}

/// An echo from 1 m straight ahead, and from 1 cm farther for each degree to the left. Nothing is behind on the right.
fn spiral() -> Scan {
    let range = |half_degrees: i32| {
        (!(400..=440).contains(&half_degrees)).then(|| Length::cm(100.0 + f64::from(half_degrees) / 2.0))
    };
    Scan { angle_step: Angle::deg(0.5), ranges: (0..720).map(range).collect(), ..Scan::default() }
}

fn is_the_spiral(scan: &Scan) -> Option<bool> {
    let fits = |beam: ethogram_behaviors::messages::Range| {
        let degrees = (beam.sensor.heading / Angle::deg(1.0)).rem_euclid(360.0);
        match beam.distance {
            Some(distance) => (distance.si() * 100.0 - 100.0 - degrees + 1.0).rem_euclid(360.0) < 2.0,
            None => (199.0..221.0).contains(&degrees),
        }
    };
    (!scan.ranges.is_empty()).then(|| scan.ranges.len() > 350 && scan.beams().all(fits))
}

#[test]
fn each_lidar_gives_a_scan_for_each_turn_with_left_positive_and_outlives_its_troubles() {
    for (kind, params, turn) in [("ld19", "", 0.1), ("rplidar", "", 1.0 / 5.5), ("rplidar", "params.model = 'c1'", 0.1)]
    {
        let mut bench = bench(kind, "scan", params);
        sense(&mut bench, "scan", &spiral(), 10);
        bench.advance(ms(1000));
        let scans = bench.take::<Scan>("sensor.scan").unwrap();
        assert_near(scans.len() as f64, 1.0 / turn, 0.5);
        for (sent, scan) in scans {
            // The part's turns begin at whole multiples of their time.
            assert_near((scan.measured.as_secs_f64() + turn / 2.0) % turn, turn / 2.0, 0.004);
            assert_near(scan.sweep.as_secs_f64(), turn, 0.004);
            assert!(sent - scan.measured - scan.sweep < ms(25));
        }
        outlives_troubles(&mut bench, "scan", &spiral(), is_the_spiral);
        assert!(bench.metric("sensor.skipped_bytes").unwrap() > 0.0);
    }
}

#[test]
fn noise_on_an_ld19s_wire_loses_beams_and_makes_up_none() {
    let mut bench = bench("ld19", "scan", "");
    sense(&mut bench, "scan", &spiral(), 3);
    bench.set("part.glitches=0.3").unwrap();
    bench.advance(ms(5000));
    let scans = bench.take::<Scan>("sensor.scan").unwrap();
    let beams = Vec::from_iter(scans.iter().flat_map(|(_, scan)| scan.beams()));
    let echoes = Vec::from_iter(beams.iter().filter_map(|beam| Some((beam.sensor.heading, beam.distance?))));
    assert!((20_000..21_000).contains(&echoes.len()), "{}", echoes.len());
    assert!(
        echoes.iter().all(|(heading, distance)| (*heading - Angle::deg(distance.si() * 100.0 - 100.0)).wrapped().abs()
            < Angle::deg(1.0))
    );
}

#[test]
fn a_lidar_at_another_baud_rate_gives_no_scan() {
    for kind in ["ld19", "rplidar"] {
        let mut bench = bench(kind, "scan", "params.baud = 57600");
        assert!(sense(&mut bench, "scan", &spiral(), 70).ranges.is_empty());
        assert_eq!(bench.metric("sensor.readings").unwrap(), 0.0);
    }
}

fn turning(degrees: f64) -> Imu {
    let [x, y, z] = [0.5, -1.0, 9.8].map(Acceleration::m_per_s2);
    let orientation = Orientation { roll: Angle::deg(5.0), pitch: Angle::deg(-10.0), yaw: Angle::deg(120.0) };
    let turn = TurnRates { z: TurnRate::deg_per_s(degrees), ..TurnRates::default() };
    Imu {
        turn: Some(turn),
        acceleration: Some(Accelerations { x, y, z }),
        orientation: Some(orientation),
        ..Imu::default()
    }
}

fn degrees_a_second(imu: &Imu) -> Option<f64> {
    imu.turn.map(|turn| turn.z.si().to_degrees())
}

fn is_turning_at_40(imu: &Imu) -> Option<bool> {
    let Accelerations { x, y, z } = imu.acceleration?;
    let off = (x.si() - 0.5).abs() + (y.si() + 1.0).abs() + (z.si() - 9.8).abs();
    Some(off < 0.02 && (degrees_a_second(imu)? - 40.0).abs() < 0.07)
}

#[test]
fn an_mpu6050_gives_no_turn_until_it_has_rested_and_is_off_by_degrees_without_that() {
    let start = |params| {
        let mut bench = bench("mpu6050", "imu", params);
        bench.set("part.offset=['1 deg/s', '-2 deg/s', '3 deg/s']").unwrap();
        bench
    };
    assert_near(
        degrees_a_second(&sense(&mut start("params.calibration = '0 s'"), "imu", &turning(40.0), 5)).unwrap(),
        43.0,
        0.02,
    );
    let mut bench = start("");
    for degrees in [10.0, -5.0].repeat(10) {
        assert_eq!(sense(&mut bench, "imu", &turning(degrees), 2).turn, None);
    }
    sense(&mut bench, "imu", &turning(0.0), 12);
    assert_near(bench.metric("sensor.bias_z").unwrap().to_degrees(), 3.0, 0.02);
    outlives_troubles(&mut bench, "imu", &turning(40.0), is_turning_at_40);
}

#[test]
fn with_odometry_a_steady_turn_is_not_taken_for_the_bias() {
    for (wheels, error) in [("inputs.odometry = 'wheels.out'\n[nodes.wheels]\nkind = 'util.inlet'", 0.0), ("", -10.0)] {
        let mut bench = bench("mpu6050", "imu", wheels);
        let mut last = Imu::default();
        for tenth in 0..40 {
            let pose = Pose::new(Point::default(), Angle::deg(f64::from(tenth.min(20))));
            if !wheels.is_empty() {
                bench.feed("wheels.out", Odometry { pose, ..Odometry::default() }).unwrap();
            }
            last = sense(&mut bench, "imu", &turning(if tenth < 20 { 10.0 } else { 0.0 }), 1);
        }
        assert_near(degrees_a_second(&last).unwrap(), error, 0.02);
    }
}

#[test]
fn a_bno055_gives_its_orientation_and_outlives_its_troubles() {
    for params in ["", "params = { compass = true, address = 0x29 }"] {
        let mut bench = bench("bno055", "imu", params);
        let Orientation { roll, pitch, yaw } = sense(&mut bench, "imu", &turning(40.0), 2).orientation.unwrap();
        for (read, degrees) in [(roll, 5.0), (pitch, -10.0), (yaw, 120.0)] {
            assert_near(read / Angle::deg(1.0), degrees, 0.02);
        }
        outlives_troubles(&mut bench, "imu", &turning(40.0), is_turning_at_40);
    }
}

#[test]
fn a_vl53l0x_reads_millimetres_and_open_space_is_no_fault() {
    let mut bench = bench("vl53l0x", "ranges", "params.at = ['0 m', '0 m', '30 deg']");
    for far in [None, Some(1.5)] {
        assert_ranges_near(&sense(&mut bench, "ranges", &ranges(&[(30.0, far)]), 5), &ranges(&[(30.0, None)]), 0.0);
    }
    let is_true = |read: &Ranges| read.ranges.first().map(|range| range.distance == Some(Length::m(0.437)));
    outlives_troubles(&mut bench, "ranges", &ranges(&[(0.0, Some(0.1)), (30.0, Some(0.437))]), is_true);
}

#[test]
fn an_ina219_reads_the_batterys_own_voltage_and_a_charging_current_and_refuses_one_beyond_its_shunt() {
    let mut bench = bench("ina219", "battery", "");
    let is_true =
        |read: &Battery| Some((read.voltage?.si() - 7.8).abs() < 0.003 && (read.current?.si() + 1.5).abs() < 1e-3);
    assert_near(sense(&mut bench, "battery", &battery(7.8, -1.5), 5).charge.unwrap(), 0.75, 0.002);
    outlives_troubles(&mut bench, "battery", &battery(7.8, -1.5), is_true);
    assert_eq!(sense(&mut bench, "battery", &battery(7.8, 4.0), 5), Battery::default());
    bench.set("sensor.shunt_ohms=0.01").unwrap();
    assert_near(sense(&mut bench, "battery", &battery(7.8, 4.0), 5).current.unwrap().si(), 4.0, 1e-3);
}

#[test]
fn an_ads1115_reads_each_channel_to_125_microvolts() {
    let params =
        "params.sensors = { light = { channel = 2, curve = [['0 V', 0], ['3.3 V', 3300]] }, dark.channel = 0 }";
    let mut bench = bench("ads1115", "light", params);
    bench.watch("sensor.dark").unwrap();
    let is_true = |read: &Scalar| read.value.map(|millivolts| (millivolts - 1234.5).abs() <= 0.125);
    outlives_troubles(&mut bench, "light", &Scalar { value: Some(1234.5) }, is_true);
    assert_eq!(bench.take::<Scalar>("sensor.dark").unwrap().pop().unwrap().1.value, Some(0.0));
}

#[test]
fn a_gps_gives_metres_on_the_map_from_its_origin_or_from_its_first_fix() {
    let at = |x, y| PositionFix { position: Some(Point::m(x, y)), ..PositionFix::default() };
    let mut given = bench("gps", "fix", "params = { origin = ['-33.86 deg', '151.21 deg'], heading = '30 deg' }");
    assert_eq!(sense(&mut given, "fix", &PositionFix::default(), 2).position, None);
    assert!(given.metric("sensor.no_fix").unwrap() > 0.0);
    let is_true =
        |read: &PositionFix| read.position.map(|point| (point - Point::m(1200.0, -340.0)).length() < Length::cm(2.0));
    outlives_troubles(&mut given, "fix", &at(1200.0, -340.0), is_true);
    let mut first = bench("gps", "fix", "");
    assert_eq!(sense(&mut first, "fix", &at(50.0, 60.0), 2).position, Some(Point::default()));
    assert_eq!(is_true(&sense(&mut first, "fix", &at(1250.0, -280.0), 2)), Some(true));
}
