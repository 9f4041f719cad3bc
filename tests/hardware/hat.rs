//! Motors and servos behind a PCA9685, which keeps its outputs whatever becomes of its driver, and the speed control.

use ethogram_behaviors::messages::{Drive, Scalar, ServoAngle};
use ethogram_middleware::units::{Angle, Speed, TurnRate};
use ethogram_middleware::{Harness, Simulation};

use super::{assert_near, ms, start};

/// A robot in an empty hall. Its HAT's driver has the keys `more`, and its left motor is a fifth too weak.
fn robot(more: &str) -> Harness {
    let graph = format!(
        "nodes.brain.kind = 'util.inlet'
        nodes.world = {{ kind = 'sim.world', params.map = 'hall.toml' }}
        nodes.body = {{ kind = 'sim.robot', params = {{ start = ['5 m', '6 m', '0 deg'], track = '20 cm', radius = '14 cm' }}, inputs.drive = 'part.drive' }}
        nodes.rims.kind = 'sim.odometry'
        nodes.discs = {{ kind = 'emulated.encoders', inputs.odometry = 'rims.odometry' }}
        nodes.part = {{ kind = 'emulated.pca9685', params = {{ strengths = [0.8, 1.0], channels = [8, 9, 10] }} }}
        [nodes.encoders]
        kind = 'driver.encoders'
        params = {{ wheels = [{{ a = 'BCM17', b = 'BCM27' }}, {{ a = 'BCM23', b = 'BCM24' }}], edges_per_turn = 1496, diameter = '65 mm', track = '20 cm' }}
        inputs.effort = 'hat.effort'
        [nodes.hat]
        kind = 'driver.pca9685'
        params.hat = 'adafruit'
        params.motors = [{{ wheel = 'left', terminal = 'M1' }}, {{ wheel = 'right', terminal = 'M2' }}]
        params.track = '20 cm'
        params.top_speed = '0.5 m/s'
        inputs.drive = 'brain.out'
        {more}"
    );
    let graph = crate::load(&[("graph.toml", &graph), ("hall.toml", "size = ['15 m', '12 m']")]);
    let mut robot = Simulation::new(&graph.unwrap_or_else(|errors| panic!("{errors}"))).start();
    [8, 9, 10].into_iter().for_each(|channel| robot.watch(&format!("part.channel{channel}")).unwrap());
    robot
}

/// Commands a speed ten times a second, and gives the robot's true one after so many.
fn drive(robot: &mut Harness, speed: f64, tenths: u32) -> f64 {
    for _ in 0..tenths {
        robot.feed("brain.out", Drive::new(Speed::m_per_s(speed), TurnRate::ZERO)).unwrap();
        robot.advance(ms(100));
    }
    robot.metric("body.speed").unwrap().abs()
}

fn stands_after(robot: &mut Harness, time: u64) -> bool {
    robot.advance(ms(time));
    robot.metric("body.speed").unwrap().abs() < 0.005
}

#[test]
fn a_terminal_has_its_pwm_and_direction_channels_and_reversed_swaps_those() {
    let mut robot = robot("");
    let mut channels = |setting: &str, speed| {
        robot.set(setting).unwrap();
        drive(&mut robot, speed, 1);
        [8, 9, 10].map(|it| {
            robot.take::<Scalar>(&format!("part.channel{it}")).unwrap().pop().and_then(|(_, duty)| duty.value)
        })
    };
    assert_eq!(channels("hat.dead_band=0.0", 0.25), [Some(0.5), Some(1.0), Some(0.0)]);
    let reversed =
        "hat.motors=[{ wheel = 'left', terminal = 'M1', reversed = true }, { wheel = 'right', terminal = 'M2' }]";
    assert_eq!(channels(reversed, 0.5), [Some(1.0), Some(0.0), Some(1.0)]);
}

#[test]
fn the_wheels_stop_at_a_lapse_a_crash_a_freeze_and_the_emergency_stop() {
    let ways: [fn(&mut Harness); 4] =
        [|_| {}, |it| it.crash("hat").unwrap(), |it| it.freeze("hat").unwrap(), |it| it.halt(true)];
    for (way, stop) in ways.into_iter().enumerate() {
        let mut robot = robot("");
        assert!(drive(&mut robot, 0.3, 10) > 0.25);
        if way == 3 {
            robot.feed("brain.out", Drive::new(Speed::m_per_s(0.3), TurnRate::ZERO).lasting(ms(9000))).unwrap();
        }
        stop(&mut robot);
        assert!(stands_after(&mut robot, 550), "{way}");
    }
}

#[test]
fn on_a_stuck_bus_only_the_standby_pin_stops_the_wheels_and_the_stop_gets_through_when_the_bus_is_free() {
    for (standby, stops) in [("params.standby = 'BCM16'", true), ("", false)] {
        let mut robot = robot(standby);
        drive(&mut robot, 0.3, 10);
        robot.set("part.stuck=['0 s', '4 s']").unwrap();
        // Only the watchdog is left to try again.
        robot.freeze("hat").unwrap();
        assert_eq!(stands_after(&mut robot, 2900), stops);
        assert!(stands_after(&mut robot, 500));
        robot.thaw("hat").unwrap();
        assert!(drive(&mut robot, 0.3, 10) > 0.25);
        assert_eq!(robot.metric("hat.watchdog_stops").unwrap(), 1.0);
    }
}

#[test]
fn a_chip_that_has_lost_its_power_or_answers_garbage_is_set_up_again() {
    let mut robot = robot("");
    drive(&mut robot, 0.3, 10);
    robot.set("part.unplugged=['1 s', '2 s']").unwrap();
    assert!(drive(&mut robot, 0.3, 9) < 0.005 && robot.metric("hat.faults").unwrap() > 0.0);
    assert!(drive(&mut robot, 0.3, 10) > 0.25);
    robot.set("part.glitches=0.5").unwrap();
    assert!(drive(&mut robot, 0.3, 30) > 0.25 && stands_after(&mut robot, 550));
}

#[test]
fn with_its_encoders_a_robot_with_a_weak_motor_holds_its_speed_and_its_line_and_without_them_it_circles() {
    let run = |more| {
        let mut robot = robot(more);
        let speed = drive(&mut robot, 0.3, 100);
        (speed, robot.metric("body.y").unwrap() - 6.0, robot)
    };
    let ((open_speed, open_drift, _), (speed, drift, mut robot)) =
        (run(""), run("inputs.odometry = 'encoders.odometry'"));
    assert_near(open_speed, 0.27, 0.01);
    assert_near(speed, 0.3, 0.01);
    assert!(open_drift > 1.0 && drift.abs() < 0.25, "{open_drift} and {drift}");
    // Without odometry it goes on open-loop, and says so.
    let before = robot.metric("hat.open_loop").unwrap();
    robot.crash("encoders").unwrap();
    assert_near(drive(&mut robot, 0.3, 20), 0.27, 0.01);
    assert!(robot.metric("hat.open_loop").unwrap() > before + 10.0 && stands_after(&mut robot, 550));
}

#[test]
fn encoders_that_all_fall_silent_do_not_speed_the_robot_up() {
    let mut robot = robot("inputs.odometry = 'encoders.odometry'");
    drive(&mut robot, 0.2, 20);
    robot.set("discs.unplugged=['0 s', '1 h']").unwrap();
    assert_near(drive(&mut robot, 0.2, 10), 0.18, 0.02);
    assert!(robot.metric("hat.open_loop").unwrap() >= 5.0);
}

#[test]
fn the_true_speed_is_not_swamped_by_noise_just_after_a_sensor_has_measured() {
    // Its 26th reading is nanoseconds before each whole second.
    let mut robot = robot("[nodes.ranger]\nkind = 'sim.infrared'");
    (0..5).for_each(|_| assert_near(drive(&mut robot, 0.2, 10), 0.18, 0.02));
}

#[test]
fn a_servo_gets_its_pulses_at_any_frequency_is_held_by_the_stop_and_comes_back_with_the_chip() {
    for (frequency, duty) in [(50, 0.0015 * 25e6 / 4096.0 / 122.0), (200, 0.0015 * 25e6 / 4096.0 / 31.0)] {
        let graph = format!(
            "nodes.brain.kind = 'util.inlet'
            nodes.part = {{ kind = 'emulated.pca9685', params = {{ servos = ['pan'], channels = [15] }} }}
            [nodes.hat]
            kind = 'driver.pca9685'
            params.frequency = '{frequency} Hz'
            params.servo_speed = '100 deg/s'
            params.servos.pan = {{ channel = 15, start = '0 deg', pulses = ['1 ms', '2 ms'] }}
            inputs.pan = 'brain.out'"
        );
        let mut bench = start(&graph, &["part.pan", "part.channel15"]);
        let last_duty =
            |bench: &mut Harness| bench.take::<Scalar>("part.channel15").unwrap().pop().unwrap().1.value.unwrap();
        let degrees_after = |bench: &mut Harness, time| {
            bench.advance(ms(time));
            bench.take::<ServoAngle>("part.pan").unwrap().pop().unwrap().1.angle / Angle::deg(1.0)
        };
        assert_near(degrees_after(&mut bench, 100), 0.0, 0.5);
        assert_near(last_duty(&mut bench), duty, 0.5 / 4096.0);
        bench.feed("brain.out", ServoAngle { angle: Angle::deg(80.0) }).unwrap();
        bench.advance(ms(300));
        bench.halt(true);
        assert_near(degrees_after(&mut bench, 2000), 30.0, 0.5);
        bench.halt(false);
        assert_near(degrees_after(&mut bench, 2000), 80.0, 0.5);
        let held = last_duty(&mut bench);
        bench.set("part.unplugged=['5 s', '6 s']").unwrap();
        bench.advance(ms(1000));
        assert_eq!(last_duty(&mut bench), 0.0);
        bench.advance(ms(1000));
        assert_eq!(last_duty(&mut bench), held);
    }
}

#[test]
fn a_mecanum_base_on_plain_channels_slides_sideways() {
    let wheels = ["front_left", "front_right", "rear_left", "rear_right"].into_iter().zip([0, 2, 4, 6]);
    let motors =
        Vec::from_iter(wheels.map(|(wheel, at)| format!("{{ wheel = '{wheel}', in1 = {at}, in2 = {} }}", at + 1)));
    let graph = format!(
        "nodes = {{ brain.kind = 'util.inlet', part.kind = 'emulated.pca9685', hat = {{ kind = 'driver.pca9685', \
         params = {{ motors = [{}], track = '20 cm', wheelbase = '20 cm' }}, inputs.drive = 'brain.out' }} }}",
        motors.join(", ")
    );
    let mut bench = start(&graph, &["part.drive"]);
    bench.feed("brain.out", Drive { sideways: Speed::m_per_s(0.2), ..Drive::STOP }).unwrap();
    bench.advance(ms(100));
    let moved = bench.take::<Drive>("part.drive").unwrap().pop().unwrap().1;
    assert_eq!((moved.forward.si(), moved.sideways.si(), moved.turn.si()), (0.0, 0.2, 0.0));
}
