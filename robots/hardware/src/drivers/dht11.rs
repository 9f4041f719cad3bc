//! A DHT11 or DHT22 thermometer and hygrometer. Its bits last 27 to 70 µs, too short to time from
//! a program, so the kernel's driver reads them and checks the checksum.

use std::time::Duration;

use ethogram_behaviors::messages::Climate;
use ethogram_core::config::Located;
use ethogram_core::units::Temperature;
use ethogram_core::{Context, Output, Setup};

use super::sensor::{self, Polled, Sensor};
use super::wiring;
use crate::board::Board;
use crate::board::{Fault, Pin};

/// The IIO attribute that holds thousandths of a degree Celsius.
pub(crate) const TEMPERATURE: &str = "in_temp_input";
/// The IIO attribute that holds thousandths of a percent.
const HUMIDITY: &str = "in_humidityrelative_input";

/// The sensor's data pin.
pub(crate) struct Dht11Config(pub Pin);

/// The sensor.
pub(crate) struct Dht11 {
    pin: Pin,
    period: Duration,
    out: Output<Climate>,
}

fn climate(temperature: &str, humidity: &str) -> Result<(Temperature, f64), Fault> {
    let number =
        |text: &str| text.trim().parse::<i32>().map_err(|_| Fault::Malformed("the DHT11 gave no number".into()));
    match (number(temperature)?, number(humidity)?) {
        // A line that is stuck low reads as all zeros, whose checksum is right.
        (temperature @ -40_000..=80_000, humidity @ 1..=100_000) => {
            Ok((Temperature::celsius(f64::from(temperature) / 1e3), f64::from(humidity) / 1e5))
        }
        _ => Err(Fault::Impossible("the DHT11 gave a value beyond its range")),
    }
}

impl Sensor for Dht11 {
    const KIND: &str = "driver.dht11";
    const ABOUT: &str = "Reads the air's temperature and humidity from a DHT11 or DHT22, through the kernel's driver.";

    type Device = Board;
    type Reading = (Temperature, f64);

    fn build(setup: &mut Setup<Polled<Self>>) -> Option<Self> {
        let out = setup.latched_output("climate", "The latest reading.");
        let period = sensor::period(setup, Duration::from_secs(2), Duration::from_secs(2), "Between readings.");
        let pin: Located<Pin> = setup.required("pin", "Its data pin, as `dtoverlay=dht11,gpiopin=` names it.")?;
        wiring::claim(setup, &pin);
        wiring::share(setup, Dht11Config(pin.value));
        Some(Self { pin: pin.value, period, out })
    }

    fn open(&mut self, board: &Board, _: Duration) -> Result<Self::Device, Fault> {
        Ok(board.clone())
    }

    fn read(&mut self, board: &mut Self::Device, _: Duration) -> Result<Option<Self::Reading>, Fault> {
        climate(&board.backend.dht11(self.pin, TEMPERATURE)?, &board.backend.dht11(self.pin, HUMIDITY)?).map(Some)
    }

    fn pause(&self) -> Duration {
        self.period
    }

    fn publish(&mut self, reading: Option<Self::Reading>, ctx: &mut Context) {
        let (temperature, humidity) = reading.unzip();
        ctx.send(self.out, Climate { temperature, humidity });
    }

    fn describe(&self, (temperature, humidity): &Self::Reading) -> String {
        format!("{temperature:.0}, {:.0}% humidity", humidity * 100.0)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_kernels_thousandths_become_degrees_and_a_share_unless_they_are_impossible() {
        assert_eq!(climate("23000\n", "45000\n"), Ok((Temperature::celsius(23.0), 0.45)));
        assert!(matches!(climate("0\n", "0\n"), Err(Fault::Impossible(_))));
        assert!(matches!(climate("255000\n", "45000\n"), Err(Fault::Impossible(_))));
        assert!(matches!(climate("", "45000\n"), Err(Fault::Malformed(_))));
    }
}
