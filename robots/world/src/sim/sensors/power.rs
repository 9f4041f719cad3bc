//! A battery, and the gauge that measures it.

use ethogram_behaviors::messages::Battery;
use ethogram_core::files::Diagnostic;
use ethogram_core::units::{Current, Energy, Frequency, Power, Voltage};
use ethogram_core::{Metrics, Setup};

use super::node::{Sensor, SensorNode, View};
use super::params::{Errors, share};
use crate::outline::Outline;
use crate::sim::arena::RobotHandle;
use crate::sim::battery::Pack;

pub(super) struct Gauge {
    /// The battery as it starts, which stands in while the robot has mistakes.
    pack: Pack,
    volts: [f64; 2],
    ohms: f64,
    /// Of the voltage, and then of the current: the noise and the bias.
    errors: [(f64, f64); 2],
}

impl Sensor for Gauge {
    const KIND: &str = "sim.battery";
    const ABOUT: &str = "A battery that driving drains and a dock charges, by default a TurtleBot3 Burger's, \
        as an INA219 measures it. When it is flat the motors stop. Its metrics are the truth.";
    const OUTPUT: (&str, &str) = ("battery", "The voltage, the current, and the charge that the voltage suggests.");
    const RATE: Frequency = Frequency::hz(1.0);
    const IS_LATCHED: bool = true;

    type Reading = Battery;

    fn build(setup: &mut Setup<SensorNode<Self>>, _: &Outline) -> Option<Self> {
        setup.fixed(&["capacity", "charge", "idle", "energy_per_metre"], "it defines the battery");
        let capacity = setup.param("capacity", Energy::joules(71_928.0), "When it is full.");
        let charge = share(setup, "charge", 1.0, "The share of that at the start.");
        let idle = setup.param("idle", Power::watts(5.0), "What the robot draws while it stands.");
        let per_metre = setup.param("energy_per_metre", Energy::joules(14.0), "What driving costs on top.");
        let empty = setup.param("empty", Voltage::volts(9.9), "Its voltage at rest when it is flat.");
        let full = setup.param("full", Voltage::volts(12.6), "And when it is full. In between it is linear.");
        let ohms: f64 = setup.param("resistance", 0.1, "In ohms. The voltage sags by it under load.");
        let noise = (Voltage::volts(0.004), "The standard deviation of the voltage.");
        let voltage = Errors::read(setup, "", noise, Voltage::volts(0.04));
        let noise = (Current::amperes(0.0008), "The standard deviation of the current.");
        let current = Errors::read(setup, "current_", noise, Current::amperes(0.002));
        let checks = [
            (capacity > Energy::ZERO, "capacity", "above zero"),
            (idle >= Power::ZERO, "idle", "zero or more"),
            (per_metre >= Energy::ZERO, "energy_per_metre", "zero or more"),
            (empty > Voltage::ZERO, "empty", "above zero"),
            (full > empty, "full", "more than `empty`"),
            ((0.0..=100.0).contains(&ohms), "resistance", "from 0 to 100"),
        ];
        checks.into_iter().for_each(|(holds, name, must_be)| _ = setup.check(holds, name, must_be));
        let pack = Pack::new(setup.name(), capacity, charge, idle, per_metre);
        // After a restart or a change, the robot keeps the battery that it has.
        let fitted = RobotHandle::of_part(setup).and_then(|robot| {
            robot.arena.with(|arena| arena.robots[robot.index].battery.get_or_insert_with(|| pack.clone()).node.clone())
        });
        if let Some(other) = fitted.filter(|node| *node != pack.node) {
            setup.error(Diagnostic::new(format!("this robot already has the battery `{other}`")).help("remove one"));
        }
        let errors = [voltage, current].map(|mut errors| (errors.noise, errors.offset()));
        Some(Self { pack, volts: [empty.si(), full.si()], ohms, errors })
    }

    fn read(&mut self, view: View<'_>) -> Battery {
        let (pack, [empty, full]) = (view.arena.robots[view.robot].battery.as_ref().unwrap_or(&self.pack), self.volts);
        let at_rest = empty + (full - empty) * pack.charge();
        let amperes = pack.flow.si() / at_rest;
        let mut measure = |truth: f64, (noise, offset): (f64, f64)| view.rng.normal(truth + offset, noise);
        let (volts, amperes) =
            (measure(at_rest - amperes * self.ohms, self.errors[0]), measure(amperes, self.errors[1]));
        Battery {
            charge: Some(((volts - empty) / (full - empty)).clamp(0.0, 1.0)),
            voltage: Some(Voltage::volts(volts)),
            current: Some(Current::amperes(amperes)),
        }
    }

    fn metrics(&self, robot: Option<&RobotHandle>, metrics: &mut Metrics) {
        let own = robot.and_then(|robot| robot.arena.with(|arena| arena.robots[robot.index].battery.clone())).flatten();
        own.as_ref().unwrap_or(&self.pack).report(metrics);
    }
}
