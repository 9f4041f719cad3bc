//! A battery's charge, from its current and voltage.

use std::time::Duration;

use ethogram_behaviors::messages::Battery;
use ethogram_core::units::{Current, Energy, Voltage};
use ethogram_core::{Context, Metrics, Node, Output, Setup};

use crate::board::Fault;

/// The time in which the voltage corrects the count of energy, which would otherwise drift.
const CORRECTION_TIME: Duration = Duration::from_secs(600);

/// A current, a voltage, and the charge from 0 to 1.
pub(super) type BatteryReading = (Current, Voltage, f64);

/// A battery's voltages at rest.
#[derive(Clone, Copy)]
pub(crate) struct Cells {
    pub empty: Voltage,
    pub full: Voltage,
}

impl Cells {
    /// The voltage of `battery`, or else the one that goes with its charge in `cells`.
    pub(crate) fn voltage(cells: Option<Self>, battery: &Battery) -> Option<Voltage> {
        let by_charge = |(Self { empty, full }, charge): (Self, f64)| empty + (full - empty) * charge;
        battery.voltage.or(cells.zip(battery.charge).map(by_charge))
    }
}

/// Counts the energy that has gone, and leans a little towards what the voltage says.
pub(super) struct Gauge {
    pub cells: Cells,
    capacity: Energy,
    ohms: f64,
    /// After a longer silence, nothing is known of what was drawn.
    longest_gap: Duration,
    /// The charge, and when it was estimated.
    estimate: Option<(f64, Duration)>,
    used: Energy,
    out: Output<Battery>,
}

impl Gauge {
    /// Reads the battery's parameters, and declares the output `battery`.
    pub(super) fn read<N: Node>(setup: &mut Setup<N>, longest_gap: Duration) -> Option<Self> {
        let out = setup.latched_output("battery", "After each reading. The current is negative while it charges.");
        let empty = setup.param("empty", Voltage::volts(6.0), "The battery's voltage at rest when it is empty.");
        let full = setup.param("full", Voltage::volts(8.4), "Its voltage at rest when it is full.");
        let capacity = setup.param("capacity", Energy::joules(29.6 * 3600.0), "Its energy when it is full.");
        let ohms = setup.param("resistance_ohms", 0.0, "Its inner resistance, by which the voltage sags under load.");
        let sound = setup.check(empty > Voltage::ZERO && full > empty, "full", "above `empty`, which is above zero")
            & setup.check(capacity > Energy::ZERO, "capacity", "above zero")
            & setup.check((0.0..=10.0).contains(&ohms), "resistance_ohms", "from 0 to 10");
        let cells = Cells { empty, full };
        sound.then_some(Self { cells, capacity, ohms, longest_gap, estimate: None, used: Energy::ZERO, out })
    }

    pub(super) fn measure(
        &mut self,
        current: Current,
        voltage: Voltage,
        now: Duration,
    ) -> Result<BatteryReading, Fault> {
        let Cells { empty, full } = self.cells;
        if voltage < empty * 0.5 || voltage > full * 1.1 {
            return Err(Fault::Impossible("the voltage is beyond the battery's: check `empty` and `full`"));
        }
        let at_rest = voltage + Voltage::volts(current.si() * self.ohms);
        let by_voltage = ((at_rest - empty) / (full - empty)).clamp(0.0, 1.0);
        let since = self.estimate.map(|(charge, at)| (charge, now.saturating_sub(at)));
        let charge = since.filter(|&(_, time)| time <= self.longest_gap).map_or(by_voltage, |(charge, time)| {
            let used = voltage * current * time;
            self.used += used;
            let counted = charge - used / self.capacity;
            (counted + (by_voltage - counted) * time.div_duration_f64(CORRECTION_TIME + time)).clamp(0.0, 1.0)
        });
        self.estimate = Some((charge, now));
        Ok((current, voltage, charge))
    }

    pub(super) fn publish(&self, reading: Option<BatteryReading>, ctx: &mut Context) {
        let battery = |(current, voltage, charge)| Battery {
            charge: Some(charge),
            voltage: Some(voltage),
            current: Some(current),
        };
        ctx.send(self.out, reading.map(battery).unwrap_or_default());
    }

    pub(super) fn describe((current, voltage, charge): &BatteryReading) -> String {
        format!("{voltage:.2} and {current:.2}: {:.0}% charged", charge * 100.0)
    }

    pub(super) fn metrics(&self, metrics: &mut Metrics) {
        metrics.set("charge", self.estimate.map_or(f64::NAN, |(charge, _)| charge));
        metrics.total("energy_j", self.used.si());
    }

    pub(super) fn inherit(&mut self, earlier: &Self) {
        (self.estimate, self.used) = (earlier.estimate, earlier.used);
    }
}
