//! A DHT11 as the kernel's driver shows it: whole degrees and percents, in thousandths.

use ethogram_behaviors::messages::Climate;
use ethogram_core::units::Temperature;
use ethogram_core::{Context, Node, Setup};

use super::lookup::{DriverLookup, InjectedFaults};
use crate::board::Fault;
use crate::drivers::dht11::{Dht11Config, TEMPERATURE};

/// The node.
pub(super) struct Dht11 {
    lookup: DriverLookup<Dht11Config>,
    faults: InjectedFaults,
    temperature: Temperature,
    humidity: f64,
}

impl Dht11 {
    fn on_climate(&mut self, climate: Climate, ctx: &mut Context) {
        self.temperature = climate.temperature.unwrap_or(self.temperature);
        self.humidity = climate.humidity.unwrap_or(self.humidity);
        self.start(ctx);
    }
}

impl Node for Dht11 {
    const KIND: &str = "emulated.dht11";
    const ABOUT: &str = "The sensor of a `driver.dht11`.";

    fn build(setup: &mut Setup<Self>) -> Option<Self> {
        setup.input("climate", "The air of a world.", Self::on_climate).optional();
        Some(Self {
            lookup: DriverLookup::new(setup),
            faults: InjectedFaults::read(setup, Some("The share of readings whose checksum is wrong.")),
            temperature: setup.param("temperature", Temperature::celsius(22.0), "Until a world says otherwise."),
            humidity: setup.param("humidity", 0.5, "Until a world says otherwise, from 0 to 1."),
        })
    }

    fn start(&mut self, ctx: &mut Context) {
        let Some((board, config)) = self.lookup.find(ctx) else { return };
        let (mut faults, degrees, percent) = (self.faults.fork(), self.temperature.si(), self.humidity * 100.0);
        let read = move |attribute: &str, now| match attribute {
            _ if faults.is_unplugged(now) => Err(Fault::Silent("the DHT11 did not answer")),
            TEMPERATURE if faults.glitches() => Err(Fault::Malformed("the DHT11's checksum was wrong".into())),
            TEMPERATURE => Ok(format!("{}\n", degrees.round() * 1000.0)),
            _ => Ok(format!("{}\n", percent.round() * 1000.0)),
        };
        board.state().dht11.insert(config.0, Box::new(read));
    }
}
