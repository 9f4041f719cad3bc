//! The Arduino that measures the battery, as the bytes that it sends.

use std::time::Duration;

use ethogram_behaviors::messages::Battery;
use ethogram_core::{Context, Node, Setup, Timer};

use super::lookup::{DriverLookup, InjectedFaults};
use crate::drivers::period;
use crate::drivers::power::PowerConfig;

/// How many unread bytes a serial port keeps.
const BACKLOG: usize = 4096;

/// The node.
pub(super) struct Arduino {
    lookup: DriverLookup<PowerConfig>,
    faults: InjectedFaults,
    period: Duration,
    battery: Battery,
    timer: Timer,
}

impl Arduino {
    fn print(&mut self, ctx: &mut Context) {
        let Some((board, config)) = self.lookup.find(ctx) else { return };
        let mut state = board.state();
        if self.faults.is_unplugged(ctx.now()) {
            state.serial.remove(&config.port);
            return;
        }
        let port = state.serial.entry(config.port.clone()).or_default();
        let by_charge = self.battery.charge.map(|charge| config.empty + (config.full - config.empty) * charge);
        let Some(voltage) = self.battery.voltage.or(by_charge) else { return };
        let amperes = self.battery.current.unwrap_or_default().si();
        let mut line = format!("Amps = {amperes:.3}\t Voltage = {:.3}\r\n", voltage.si() * 1000.0).into_bytes();
        if self.faults.glitches() {
            let place = ctx.rng().below(line.len() - 2);
            line[place] ^= 0x80;
        }
        if port.len() + line.len() <= BACKLOG {
            port.extend(line);
            port.make_contiguous();
        }
    }
}

impl Node for Arduino {
    const KIND: &str = "emulated.power";
    const ABOUT: &str = "The Arduino of a `driver.power`: prints the battery's current and voltage on its serial port.";

    fn build(setup: &mut Setup<Self>) -> Option<Self> {
        setup.input("battery", "A world's battery.", |node, battery: Battery, _| node.battery = battery);
        Some(Self {
            lookup: DriverLookup::new(setup),
            faults: InjectedFaults::read(setup, Some("The share of lines that have a garbled byte.")),
            period: period(setup, Duration::from_millis(200), Duration::from_millis(1), "Between lines."),
            battery: Battery::default(),
            timer: setup.timer("print", Self::print),
        })
    }

    fn retune(&mut self, fresh: Self, ctx: &mut Context) {
        *self = Self { battery: self.battery, ..fresh };
        self.start(ctx);
    }

    fn start(&mut self, ctx: &mut Context) {
        self.print(ctx);
        ctx.every(self.timer, self.period);
    }
}
