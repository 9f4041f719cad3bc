//! Servos under the emergency stop.

use ethogram_behaviors::messages::{Ranges, ServoAngle};
use ethogram_middleware::units::Angle;
use ethogram_middleware::{Harness, Simulation};

use super::{PinLog, assert_near, ms, start};

const LIFT: &str = "nodes.hand.kind = 'util.inlet'
    nodes.shaft.kind = 'emulated.servo'
    nodes.lift = { kind = 'driver.servo', params = { pin = 'BCM12', start = '0 deg', servo_speed = '10 deg/s' }, inputs.angle = 'hand.out' }";

fn degrees(robot: &mut Harness) -> f64 {
    robot.take::<ServoAngle>("shaft.angle").unwrap().pop().unwrap().1.angle.si().to_degrees()
}

#[test]
fn a_servo_stops_on_its_way_and_goes_to_its_newest_angle_after_the_release() {
    let mut robot = start(LIFT, &["shaft.angle"]);
    robot.feed("hand.out", ServoAngle { angle: Angle::deg(80.0) }).unwrap();
    robot.advance(ms(3000));
    robot.halt(true);
    robot.feed("hand.out", ServoAngle { angle: Angle::deg(-20.0) }).unwrap();
    robot.set("lift.travel=90 deg").unwrap();
    robot.set("lift.travel=180 deg").unwrap();
    robot.advance(ms(10_000));
    assert_near(degrees(&mut robot), 30.0, 0.1);
    robot.halt(false);
    robot.advance(ms(10_000));
    assert_near(degrees(&mut robot), -20.0, 0.1);
    assert!(PinLog::of(robot).value_at(12, 8.0) > 0.0, "it is held, and not let go");
}

#[test]
fn a_servo_that_restarts_under_the_stop_does_not_go_to_its_start() {
    let mut robot = start(LIFT, &[]);
    robot.advance(ms(1000));
    robot.halt(true);
    robot.crash("lift").unwrap();
    robot.restart("lift").unwrap();
    robot.advance(ms(1000));
    robot.halt(false);
    robot.advance(ms(1000));
    let log = PinLog::of(robot);
    assert_eq!([0.5, 1.5, 2.5].map(|time| log.value_at(12, time) > 0.0), [true, false, true]);
}

#[test]
fn scanning_sonars_stand_still_and_go_on_measuring() {
    let mut robot = Simulation::new(&crate::graph("rover/pi", &[])).keep_history().start();
    robot.advance(ms(2000));
    robot.halt(true);
    robot.watch("sonar.ranges").unwrap();
    robot.advance(ms(2000));
    assert!(robot.take::<Ranges>("sonar.ranges").unwrap().len() > 20);
    robot.halt(false);
    robot.advance(ms(2000));
    let log = PinLog::of(robot);
    let moves = |from: f64| log.pin(12).iter().filter(|(time, _)| (from + 0.001..from + 2.0).contains(time)).count();
    assert!(moves(0.0) > 5 && moves(2.0) == 0 && moves(4.0) > 5, "{:?}", [0.0, 2.0, 4.0].map(moves));
}
