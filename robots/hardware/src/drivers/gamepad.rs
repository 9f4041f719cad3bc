//! A gamepad that drives the robot, for as long as its dead-man button is held.

use std::time::Duration;

use ethogram_behaviors::messages::{Drive, Switches};
use ethogram_core::units::{Speed, TurnRate};
use ethogram_core::{Context, Output, Setup};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::sensor::{self, Polled, Sensor};
use super::wiring;
use crate::board::backend::{self, GamepadState};
use crate::board::{Board, Fault};

const FAILING_POLL: Duration = Duration::from_millis(250);

/// A button, with its code in Linux's input layer.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Button {
    South = 0x130,
    East = 0x131,
    North = 0x133,
    West = 0x134,
    LeftBumper = 0x136,
    RightBumper = 0x137,
    LeftTrigger = 0x138,
    RightTrigger = 0x139,
    Select = 0x13a,
    Start = 0x13b,
    Mode = 0x13c,
    LeftStick = 0x13d,
    RightStick = 0x13e,
}

/// An axis, with its code there. Some pads report their right stick as `z` and `rz`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Axis {
    LeftX = 0,
    LeftY = 1,
    Z = 2,
    RightX = 3,
    RightY = 4,
    Rz = 5,
    PadX = 0x10,
    PadY = 0x11,
}

/// The name that the gamepad is asked for by.
pub(crate) struct GamepadName(pub String);

/// The open gamepad.
pub(crate) struct Pad {
    device: Box<dyn backend::Gamepad>,
    /// Its state, and since when that has been the same.
    last: (GamepadState, Duration),
    /// Whether the dead-man button has been up since the pad was connected, and since the emergency stop.
    is_armed: bool,
}

/// What the operator does.
pub(crate) struct Controls {
    name: String,
    drive: Option<Drive>,
    buttons: Vec<bool>,
}

/// The sensor.
pub(crate) struct Gamepad {
    name: String,
    dead_man: Button,
    /// Forward, turn and sideways.
    axes: [Option<Axis>; 3],
    speed: Speed,
    turn_rate: TurnRate,
    dead_zone: f64,
    patience: Duration,
    buttons: Vec<Button>,
    period: Duration,
    halted: bool,
    failing: bool,
    was_driving: bool,
    drive_out: Output<Drive>,
    buttons_out: Output<Switches>,
}

impl Gamepad {
    /// From -1 to 1. Up and left are positive.
    fn deflection(&self, state: &GamepadState, axis: Option<Axis>) -> Result<f64, Fault> {
        let Some(axis) = axis else { return Ok(0.0) };
        let found = state.axes.iter().find(|found| found.code == axis as u16 && found.range[0] < found.range[1]);
        let found =
            found.ok_or(Fault::Impossible("the gamepad lacks an axis that `forward`, `turn` or `sideways` names"))?;
        let [low, high] = found.range.map(f64::from);
        let share = (1.0 - 2.0 * (f64::from(found.value) - low) / (high - low)).clamp(-1.0, 1.0);
        Ok(((share.abs() - self.dead_zone).max(0.0) / (1.0 - self.dead_zone)).copysign(share) + 0.0)
    }
}

impl Sensor for Gamepad {
    const KIND: &str = "driver.gamepad";
    const ABOUT: &str = "Drives by a gamepad's sticks while its dead-man button is held. Otherwise it sends no command, \
                         so it can be a layer under an arbiter.";

    type Device = Pad;
    type Reading = Controls;

    fn build(setup: &mut Setup<Polled<Self>>) -> Option<Self> {
        let drive_out = setup.output("drive", "While the dead-man button is held, and one stop when that ends.");
        let buttons_out = setup.output("buttons", "Which of `buttons` are down. An empty row is no reading.");
        let name = setup.param("name", String::new(), "A part of its name, if several are connected.");
        wiring::share(setup, GamepadName(name.clone()));
        let dead_man = setup.param("dead_man", Button::LeftBumper, "The button that must be held.");
        let axes = [
            Some(setup.param("forward", Axis::LeftY, "The axis that drives ahead and back.")),
            Some(setup.param("turn", Axis::LeftX, "The axis that turns.")),
            setup.optional("sideways", "The axis that slides an omnidirectional robot."),
        ];
        let speed = setup.param("speed", Speed::m_per_s(0.3), "With the stick at its end.");
        let turn_rate = setup.param("turn_rate", TurnRate::deg_per_s(90.0), "With the stick at its end.");
        let dead_zone = setup.param("dead_zone", 0.1, "The share of a stick's way that counts as the middle.");
        setup.check((0.0..=0.9).contains(&dead_zone), "dead_zone", "from 0 to 0.9");
        let about = "It stops when no stick or button has changed for this long. A wireless pad that goes out of range \
                     seems to be held still, until Linux gives it up.";
        let patience = setup.period("patience", Duration::from_secs(3), about);
        let buttons = setup.param("buttons", Vec::new(), "The buttons to report, in this order.");
        let period = sensor::period(setup, Duration::from_millis(20), Duration::from_millis(5), "Between readings.");
        setup.check(period * 2 <= Drive::LIFETIME, "period", "at most 125 ms, as a command lasts for 250 ms");
        let (halted, failing, was_driving) = (false, false, false);
        Some(Self {
            name,
            dead_man,
            axes,
            speed,
            turn_rate,
            dead_zone,
            patience,
            buttons,
            period,
            halted,
            failing,
            was_driving,
            drive_out,
            buttons_out,
        })
    }

    fn open(&mut self, board: &Board, now: Duration) -> Result<Pad, Fault> {
        Ok(Pad { device: board.backend.gamepad(&self.name)?, last: (GamepadState::default(), now), is_armed: false })
    }

    fn read(&mut self, pad: &mut Pad, now: Duration) -> Result<Option<Controls>, Fault> {
        let state = pad.device.state()?;
        if state != pad.last.0 {
            pad.last = (state, now);
        }
        let (state, since) = &pad.last;
        let is_down = |button: &Button| state.held.contains(&(*button as u16));
        pad.is_armed = !is_down(&self.dead_man) || pad.is_armed && !self.halted;
        let [forward, turn, sideways] = self.axes.map(|axis| self.deflection(state, axis));
        let drive =
            Drive { sideways: self.speed * sideways?, ..Drive::new(self.speed * forward?, self.turn_rate * turn?) };
        // One who holds the button and does nothing still has the robot, which stands.
        let drive = if now.saturating_sub(*since) < self.patience { drive } else { Drive::STOP };
        let drive = Some(drive).filter(|_| pad.is_armed && is_down(&self.dead_man));
        Ok(Some(Controls { name: pad.device.name(), drive, buttons: self.buttons.iter().map(is_down).collect() }))
    }

    fn halt(&mut self, engaged: bool) {
        self.halted = engaged;
    }

    fn pause(&self) -> Duration {
        if self.failing { FAILING_POLL } else { self.period }
    }

    fn publish(&mut self, controls: Option<Controls>, ctx: &mut Context) {
        self.failing = controls.is_none();
        let (drive, active) = controls.map(|controls| (controls.drive, controls.buttons)).unwrap_or_default();
        if std::mem::replace(&mut self.was_driving, drive.is_some()) || drive.is_some() {
            ctx.send(self.drive_out, drive.unwrap_or(Drive::STOP));
        }
        if !self.buttons.is_empty() {
            ctx.send(self.buttons_out, Switches { active });
        }
    }

    fn describe(&self, controls: &Controls) -> String {
        format!("{:?} is connected", controls.name)
    }

    fn inherit(&mut self, earlier: &Self) {
        self.was_driving = earlier.was_driving;
    }
}
