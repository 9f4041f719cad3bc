//! Motors and servos, in virtual time.

use ethogram_behaviors::messages::{Drive, ServoAngle};
use ethogram_middleware::units::{Angle, Speed, TurnRate};
use ethogram_middleware::{Faults, Harness, Simulation};

use super::{MOTORS, PinLog, assert_near, ms, parse, start};

const AROUND: &str = r#"
    nodes.brain = { kind = "util.inlet", host = "base" }
    nodes.wheels = { kind = "emulated.motors" }
"#;

fn drive(forward: f64, turn: f64) -> Drive {
    Drive::new(Speed::m_per_s(forward), TurnRate::rad_per_s(turn))
}

fn rover() -> Harness {
    start(&format!("{AROUND}{MOTORS}"), &["wheels.drive"])
}

/// How the wheels move the body a moment after `command`.
fn motion(robot: &mut Harness, command: Drive) -> Drive {
    robot.feed("brain.out", command).unwrap();
    robot.advance(ms(100));
    robot.take("wheels.drive").unwrap().pop().unwrap().1
}

#[test]
fn a_turn_on_the_spot_drives_the_bridges_in_opposite_directions() {
    let mut robot = rover();
    assert_near(motion(&mut robot, drive(0.0, 2.0)).turn.si(), 2.0, 1e-3);
    // Each rim moves at 2 rad/s times 10 cm, which is 0.4 of top speed.
    let log = PinLog::of(robot);
    assert_eq!([20, 13, 6, 21, 26, 19].map(|pin| log.value_at(pin, 0.05)), [0.4, 0.0, 1.0, 0.4, 1.0, 0.0]);
}

#[test]
fn dead_band_and_trim_make_uneven_motors_drive_slowly_and_straight() {
    let mut robot = rover();
    robot.set("wheels.dead_band=0.3").unwrap();
    robot.set("wheels.strengths=[1.25, 1.0]").unwrap();
    assert!(motion(&mut robot, drive(0.3, 0.0)).turn.si() < -0.2);
    assert!(motion(&mut robot, drive(0.1, 0.0)).is_stop());
    robot.set("motors.dead_band=0.3").unwrap();
    robot.set(r#"motors.left={ enable = "BCM20", in1 = "BCM13", in2 = "BCM6", trim = -0.2 }"#).unwrap();
    let motion = motion(&mut robot, drive(0.1, 0.0));
    assert_near(motion.forward.si(), 0.1, 1e-4);
    assert_near(motion.turn.si(), 0.0, 1e-3);
}

#[test]
fn motors_stop_when_the_lifetime_lapses_even_if_their_node_is_frozen() {
    for frozen in [false, true] {
        let mut robot = rover();
        motion(&mut robot, drive(0.2, 0.0));
        if frozen {
            robot.freeze("motors").unwrap();
        }
        robot.advance(ms(1000));
        assert_eq!(robot.metric("motors.watchdog_stops").unwrap(), 1.0);
        assert_eq!(PinLog::of(robot).stopped_at(), 0.25);
    }
}

#[test]
fn a_command_that_was_held_up_is_not_obeyed_for_longer() {
    let graph = parse(&format!("{AROUND}{MOTORS}"));
    let delayed = |by: u32| {
        let fault = format!("[[fault]]\nkind = 'delay'\ntarget = ['base', 'pi']\nat = '0 s'\nby = '{by} ms'");
        let mut robot = Simulation::new(&graph).keep_history().faults(&Faults::parse(&fault, &graph).unwrap()).start();
        robot.feed("brain.out", drive(0.2, 0.0)).unwrap();
        robot.advance(ms(1000));
        PinLog::of(robot)
    };
    assert_eq!(delayed(200).stopped_at(), 0.25);
    assert_eq!(delayed(300).pin(20), [(0.0, 0.0)]);
}

#[test]
fn no_command_outlasts_the_longest_lifetime() {
    let mut robot = rover();
    robot.feed("brain.out", drive(0.2, 0.0).lasting(std::time::Duration::MAX)).unwrap();
    robot.advance(ms(12_000));
    assert_eq!(PinLog::of(robot).stopped_at(), 10.0);
}

#[test]
fn a_command_that_is_not_finite_stops_the_motors() {
    for bad in [drive(f64::NAN, 0.0), drive(0.1, f64::INFINITY), drive(f64::MAX, f64::MAX)] {
        let mut robot = rover();
        motion(&mut robot, drive(0.2, 0.0));
        assert!(motion(&mut robot, bad).is_stop(), "{bad:?}");
    }
}

#[test]
fn motors_stop_with_their_node_and_work_again_when_it_restarts() {
    let mut robot = rover();
    motion(&mut robot, drive(0.2, 0.0).lasting(ms(5000)));
    robot.crash("motors").unwrap();
    robot.advance(ms(40));
    assert!(robot.take::<Drive>("wheels.drive").unwrap().pop().unwrap().1.is_stop());
    robot.restart("motors").unwrap();
    assert_near(motion(&mut robot, drive(-0.1, 0.0)).forward.si(), -0.1, 1e-4);
}

#[test]
fn a_mecanum_base_on_bridges_without_enable_pins_slides_sideways() {
    let base = r#"
        [nodes.motors]
        kind = "driver.mecanum"
        params.front_left = { in1 = "BCM4", in2 = "BCM5" }
        params.front_right = { in1 = "BCM6", in2 = "BCM7" }
        params.rear_left = { in1 = "BCM8", in2 = "BCM9" }
        params.rear_right = { in1 = "BCM10", in2 = "BCM11" }
        params.track = "20 cm"
        params.wheelbase = "30 cm"
        inputs.drive = "brain.out"
    "#;
    let mut robot = start(&format!("{AROUND}{base}"), &["wheels.drive"]);
    let motion = motion(&mut robot, Drive { sideways: Speed::m_per_s(0.1), ..Drive::STOP });
    assert_near(motion.sideways.si(), 0.1, 1e-4);
    let log = PinLog::of(robot);
    assert_eq!([4, 5, 6, 7, 8, 9, 10, 11].map(|pin| log.value_at(pin, 0.05)), [0., 0.25, 0.25, 0., 0.25, 0., 0., 0.25]);
}

#[test]
fn a_servo_gets_the_pulse_for_its_angle_and_takes_time_to_turn() {
    let graph = r#"
        nodes.brain = { kind = "util.inlet" }
        nodes.horn = { kind = "emulated.servo" }
        [nodes.lift]
        kind = "driver.servo"
        params = { pin = "BCM18", pulses = ["1 ms", "2 ms"], travel = "90 deg", servo_speed = "100 deg/s" }
        inputs.angle = "brain.out"
    "#;
    let mut robot = start(graph, &["horn.angle"]);
    let mut degrees_after = |asked: f64, time| {
        robot.feed("brain.out", ServoAngle { angle: Angle::deg(asked) }).unwrap();
        robot.advance(time);
        robot.take::<ServoAngle>("horn.angle").unwrap().pop().unwrap().1.angle / Angle::deg(1.0)
    };
    assert_near(degrees_after(400.0, ms(200)), 20.0, 0.1);
    assert_near(degrees_after(f64::NAN, ms(1000)), 45.0, 0.1);
    let log = PinLog::of(robot);
    assert_near(log.value_at(18, 1.0), 2.0 / 20.0, 2e-5);
    assert_eq!(log.pin(18).last(), Some(&(1.2, 0.0)));
}
