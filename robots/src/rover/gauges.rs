//! The three inputs of the fuzzy controller, in the thesis's units.

use std::time::Duration;

use ethogram_behaviors::messages::{Battery, Climate, Scalar};
use ethogram_middleware::units::Length;
use ethogram_middleware::{Context, Node, Output, Setup, Timer};

use super::senses::Percept;

const PERIOD: Duration = Duration::from_millis(500);

pub(super) struct Gauges {
    route: Length,
    travelled: Length,
    /// How far the target is, once the camera has found it.
    sighted: Option<f64>,
    energy: Output<Scalar>,
    distance: Output<Scalar>,
    temperature: Output<Scalar>,
    tick: Timer,
}

impl Node for Gauges {
    const KIND: &str = "rover.gauges";
    const ABOUT: &str = "Gives the energy left, the distance to go and the temperature, for a fuzzy controller.";

    fn build(setup: &mut Setup<Self>) -> Option<Self> {
        setup.input("battery", "Its charge is the energy.", |node, battery: Battery, ctx| {
            ctx.send(node.energy, Scalar { value: battery.charge.map(|charge| 100.0 * charge) });
        });
        setup.input("climate", "The air.", |node, climate: Climate, ctx| {
            ctx.send(node.temperature, Scalar { value: climate.temperature.map(|temperature| temperature.si()) });
        });
        setup.input("percept", "For the distance driven.", |node, percept: Percept, _| {
            node.travelled = percept.travelled
        });
        setup
            .input("target", "Metres to the target.", |node, metres: Scalar, _| node.sighted = metres.value)
            .optional();
        let about =
            "How far the robot expects to drive. Until it sees the target, the rest of this is the distance to go.";
        Some(Self {
            route: setup.param("route", Length::m(9.0), about),
            travelled: Length::ZERO,
            sighted: None,
            energy: setup.output("energy", "In per cent."),
            distance: setup.output("distance", "In centimetres."),
            temperature: setup.output("temperature", "In degrees Celsius."),
            tick: setup.timer("tick", Self::send_distance),
        })
    }

    fn start(&mut self, ctx: &mut Context) {
        self.send_distance(ctx);
        ctx.every(self.tick, PERIOD);
    }

    fn retune(&mut self, fresh: Self, _: &mut Context) {
        self.route = fresh.route;
    }
}

impl Gauges {
    fn send_distance(&mut self, ctx: &mut Context) {
        let metres = self.sighted.unwrap_or((self.route - self.travelled).si()).max(0.0);
        ctx.send(self.distance, Scalar { value: Some(100.0 * metres) });
    }
}
