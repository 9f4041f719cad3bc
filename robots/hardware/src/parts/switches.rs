//! Switches and digital infrared modules: a level on each pin.

use ethogram_behaviors::messages::Switches;
use ethogram_middleware::{Context, Node, Setup};

use super::socket::{Socket, Trouble};
use crate::drivers::switches::Wiring;

/// The node.
pub(super) struct Row {
    socket: Socket<Wiring>,
    trouble: Trouble,
}

impl Row {
    fn on_switches(&mut self, switches: Switches, ctx: &mut Context) {
        let Some((board, wiring)) = self.socket.find(ctx) else { return };
        let (mut bench, plugged) = (board.bench(), !self.trouble.is_unplugged(ctx.now()));
        let now = bench.now;
        for (index, &pin) in wiring.pins.iter().enumerate() {
            let active = switches.active.get(index).filter(|_| plugged);
            let high = active.map(|&active| active ^ wiring.active_low ^ self.trouble.glitches());
            bench.lines.drive(pin, high.map(f64::from), now);
        }
    }
}

impl Node for Row {
    const KIND: &str = "emulated.switches";
    const ABOUT: &str = "The switches or infrared modules of a `driver.switches`: sets their pins' levels.";

    fn build(setup: &mut Setup<Self>) -> Option<Self> {
        setup.input("switches", "Which are active in a world.", Self::on_switches);
        Some(Self {
            socket: Socket::new(setup),
            trouble: Trouble::read(setup, Some("The share of levels that are wrong.")),
        })
    }
}
