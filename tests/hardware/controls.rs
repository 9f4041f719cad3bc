//! The gamepad, and plain output pins.

use ethogram_behaviors::messages::{Drive, Scalar, Switches};
use ethogram_middleware::Harness;

use super::{PinLog, assert_near, ms, start};

const HOLD: &str = "hand.held=['left_bumper']";

fn gamepad(hand: &str) -> Harness {
    let graph = format!(
        "nodes.pad = {{ kind = 'driver.gamepad', params.buttons = ['south', 'start'] }}
        nodes.hand = {{ kind = 'emulated.gamepad', params = {{ axes = {{ left_y = 1.0, left_x = -0.55 }}, {hand} }} }}"
    );
    start(&graph, &["pad.drive", "pad.buttons"])
}

/// The commands in the two seconds after a change.
fn commands(pad: &mut Harness, setting: &str) -> Vec<Drive> {
    pad.set(setting).unwrap();
    pad.advance(ms(2000));
    pad.take("pad.drive").unwrap().into_iter().map(|(_, drive)| drive).collect()
}

#[test]
fn the_sticks_drive_only_while_the_dead_man_button_is_held_and_letting_go_sends_one_stop() {
    let mut pad = gamepad("held = []");
    assert_eq!(commands(&mut pad, "hand.held=['start']"), []);
    assert_eq!(pad.take::<Switches>("pad.buttons").unwrap().pop().unwrap().1.active, [false, true]);
    let driven = commands(&mut pad, HOLD);
    assert_eq!((driven.len(), driven[0].forward.si()), (100, 0.3));
    assert_near(driven[0].turn.si().to_degrees(), -45.0, 0.5);
    assert!(commands(&mut pad, "hand.axes={ left_y = 0.05, left_x = 0.0 }").iter().all(Drive::is_stop));
    assert_eq!(commands(&mut pad, "hand.held=[]"), [Drive::STOP]);
}

#[test]
fn a_button_that_is_down_as_the_pad_connects_or_through_the_emergency_stop_must_be_pressed_anew() {
    let mut pad = gamepad("held = ['left_bumper']");
    let press_anew = |pad: &mut Harness| commands(pad, "hand.held=[]").is_empty() && !commands(pad, HOLD).is_empty();
    assert!(commands(&mut pad, "hand.axes.left_x=0.1").is_empty() && press_anew(&mut pad));
    assert_eq!(commands(&mut pad, "hand.unplugged=['0 s', '6.5 s']"), [Drive::STOP]);
    assert!(pad.metric("pad.unplugged").unwrap() > 0.0 && press_anew(&mut pad));
    pad.halt(true);
    pad.advance(ms(100));
    pad.halt(false);
    assert!(commands(&mut pad, "hand.axes.left_x=0.5") == [Drive::STOP] && press_anew(&mut pad));
}

#[test]
fn a_pad_whose_state_has_frozen_stops_the_robot() {
    let mut pad = gamepad("held = []");
    commands(&mut pad, "hand.held=[]");
    commands(&mut pad, HOLD);
    pad.advance(ms(1100));
    assert!(pad.take::<Drive>("pad.drive").unwrap().pop().unwrap().1.is_stop());
    assert!(!commands(&mut pad, "hand.axes.left_x=0.3")[0].is_stop());
}

fn output(params: &str) -> Harness {
    let graph = format!(
        "nodes.brain.kind = 'util.inlet'
        nodes.load.kind = 'emulated.output'
        nodes.pin = {{ kind = 'driver.output', params = {{ pin = 'BCM18', {params} }}, inputs.on = 'brain.out' }}"
    );
    start(&graph, &["load.on"])
}

#[test]
fn a_relay_that_is_on_when_low_starts_high_and_goes_high_at_the_stop_a_lapse_and_the_end() {
    let mut relay = output("active_low = true, lifetime = '3 s'");
    let steps: [fn(&mut Harness); 6] = [
        |it| it.feed("brain.out", Scalar { value: Some(2.0) }).unwrap(),
        |it| it.halt(true),
        |it| it.halt(false),
        |_| {},
        |it| it.feed("brain.out", Scalar { value: Some(1.0) }).unwrap(),
        |_| {},
    ];
    for step in steps {
        relay.advance(ms(1000));
        step(&mut relay);
    }
    let on = relay.take::<Scalar>("load.on").unwrap();
    assert_eq!(Vec::from_iter(on.iter().map(|(_, on)| on.value.unwrap())), [0.0, 1.0, 0.0, 1.0, 0.0, 1.0]);
    assert_eq!(
        PinLog::of(relay).pin(18),
        [0, 1, 2, 3, 4, 5, 6].map(|second| (f64::from(second), f64::from(1 - second % 2)))
    );
}

#[test]
fn a_lamp_is_dimmed_and_may_shine_through_the_stop_and_no_value_is_off() {
    let mut lamp = output("frequency = '200 Hz', obeys_stop = false");
    lamp.halt(true);
    for (value, duty) in [(Some(0.25), 0.25), (None, 0.0), (Some(7.0), 1.0), (Some(f64::NAN), 0.0)] {
        lamp.feed("brain.out", Scalar { value }).unwrap();
        lamp.advance(ms(100));
        assert_near(lamp.take::<Scalar>("load.on").unwrap().pop().unwrap().1.value.unwrap(), duty, 1e-4);
    }
}
