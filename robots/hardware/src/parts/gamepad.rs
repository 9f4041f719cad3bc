//! A gamepad, as Linux's input layer reports it.

use std::collections::BTreeMap;
use std::time::Duration;

use ethogram_core::{Context, Node, Setup, Timer};

use super::lookup::{DriverLookup, InjectedFaults};
use crate::board::backend::{AxisState, GamepadState};
use crate::drivers::gamepad::{Axis, Button, GamepadName};

const PERIOD: Duration = Duration::from_millis(20);

/// The node.
pub(super) struct Gamepad {
    lookup: DriverLookup<GamepadName>,
    faults: InjectedFaults,
    state: GamepadState,
    timer: Timer,
}

impl Gamepad {
    fn report(&mut self, ctx: &mut Context) {
        let Some((board, name)) = self.lookup.find(ctx) else { return };
        let gamepads = &mut board.state().gamepads;
        if self.faults.is_unplugged(ctx.now()) {
            gamepads.remove(&name.0);
        } else if gamepads.get(&name.0) != Some(&self.state) {
            gamepads.insert(name.0.clone(), self.state.clone());
        }
    }
}

impl Node for Gamepad {
    const KIND: &str = "emulated.gamepad";
    const ABOUT: &str = "The gamepad of a `driver.gamepad`. Change its parameters during a run to work it.";

    fn build(setup: &mut Setup<Self>) -> Option<Self> {
        let held: Vec<Button> = setup.param("held", Vec::new(), "The buttons that are down.");
        let about = "For each axis, such as `left_y`, how far it is pushed: 1 is up or left, and -1 the other way.";
        let axes: BTreeMap<Axis, f64> = setup.param("axes", BTreeMap::new(), about);
        setup.check(axes.values().all(|share| share.abs() <= 1.0), "axes", "numbers from -1 to 1");
        let all = [Axis::LeftX, Axis::LeftY, Axis::Z, Axis::RightX, Axis::RightY, Axis::Rz, Axis::PadX, Axis::PadY];
        let axis = |axis: Axis| {
            let value = ((1.0 - axes.get(&axis).unwrap_or(&0.0)) * 127.5).round() as i32;
            AxisState { code: axis as u16, value, range: [0, 255] }
        };
        Some(Self {
            lookup: DriverLookup::new(setup),
            faults: InjectedFaults::read(setup, None),
            state: GamepadState {
                held: held.into_iter().map(|button| button as u16).collect(),
                axes: all.map(axis).into(),
            },
            timer: setup.timer("report", Self::report),
        })
    }

    fn start(&mut self, ctx: &mut Context) {
        self.report(ctx);
        if self.faults.is_ever_unplugged() {
            ctx.every(self.timer, PERIOD);
        }
    }
}
