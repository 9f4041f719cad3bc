//! Switches and digital infrared modules: a level on each pin.

use ethogram_behaviors::messages::Switches;
use ethogram_core::{Context, Node, Setup};

use super::lookup::{DriverLookup, InjectedFaults};
use crate::drivers::switches::SwitchesConfig;

/// The node.
pub(super) struct SwitchRow {
    lookup: DriverLookup<SwitchesConfig>,
    faults: InjectedFaults,
}

impl SwitchRow {
    fn on_switches(&mut self, switches: Switches, ctx: &mut Context) {
        let Some((board, config)) = self.lookup.find(ctx) else { return };
        let (mut state, plugged) = (board.state(), !self.faults.is_unplugged(ctx.now()));
        let now = state.now;
        for (index, &pin) in config.pins.iter().enumerate() {
            let active = switches.active.get(index).filter(|_| plugged);
            let high = active.map(|&active| active ^ config.active_low ^ self.faults.glitches());
            state.lines.drive(pin, high.map(f64::from), now);
        }
    }
}

impl Node for SwitchRow {
    const KIND: &str = "emulated.switches";
    const ABOUT: &str = "The switches or infrared modules of a `driver.switches`: sets their pins' levels.";

    fn build(setup: &mut Setup<Self>) -> Option<Self> {
        setup.input("switches", "Which are active in a world.", Self::on_switches);
        Some(Self {
            lookup: DriverLookup::new(setup),
            faults: InjectedFaults::read(setup, Some("The share of levels that are wrong.")),
        })
    }
}
