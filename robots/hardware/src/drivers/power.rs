//! The battery's current and voltage, as lines of text from an Arduino, and the charge that they imply.

use std::time::Duration;

use ethogram_core::units::{Current, Voltage};
use ethogram_core::{Context, Metrics, Setup};

use super::gauge::{BatteryReading, Gauge};
use super::lines::{LONGEST_LINE, LineReader};
use super::sensor::{self, Polled, Sensor};
use super::wiring;
use crate::board::{Board, Fault, SerialPort};

/// An Arduino restarts when its port is opened, and the thesis's sketch takes over a second for a line.
const LINE_TIMEOUT: Duration = Duration::from_secs(4);

/// Reads `Amps = 0.512\t Voltage = 7810.000`, whose voltage is in millivolts.
fn parse(line: &[u8]) -> Option<(Current, Voltage)> {
    let (amps, millivolts) = str::from_utf8(line).ok()?.trim().strip_prefix("Amps")?.split_once("Voltage")?;
    let number = |text: &str| text.trim().strip_prefix('=')?.trim().parse::<f64>().ok().filter(|n| n.is_finite());
    Some((Current::amperes(number(amps)?), Voltage::volts(number(millivolts)? / 1000.0)))
}

/// The sensor.
pub(crate) struct PowerMonitor {
    port: SerialPort,
    period: Duration,
    most_current: Current,
    gauge: Gauge,
}

impl Sensor for PowerMonitor {
    const KIND: &str = "driver.power";
    const ABOUT: &str =
        "Reads the battery's current and voltage from an Arduino on a serial port, and estimates its charge.";
    const HANGS: bool = true;

    type Device = LineReader;
    type Reading = BatteryReading;

    fn build(setup: &mut Setup<Polled<Self>>) -> Option<Self> {
        let port = wiring::serial(setup, "/dev/ttyACM0", 9600);
        let period =
            sensor::period(setup, Duration::from_millis(200), Duration::from_millis(1), "Between looks at it.");
        let most_current = setup.param("most_current", Current::amperes(5.0), "The current sensor's range.");
        setup.check(most_current > Current::ZERO, "most_current", "above zero");
        let gauge = Gauge::read(setup, LINE_TIMEOUT + period)?;
        wiring::share(setup, gauge.cells);
        Some(Self { port, period, most_current, gauge })
    }

    fn open(&mut self, board: &Board, now: Duration) -> Result<LineReader, Fault> {
        Ok(LineReader::new(board.serial(&self.port)?, b"Amps", now))
    }

    fn read(&mut self, lines: &mut LineReader, now: Duration) -> Result<Option<BatteryReading>, Fault> {
        let Some(line) = lines.take()?.pop() else {
            let silent = now.saturating_sub(lines.heard_at) > LINE_TIMEOUT;
            return if silent { Err(Fault::Silent("no line came: check the sketch and `baud`")) } else { Ok(None) };
        };
        lines.heard_at = now;
        let (current, voltage) = parse(&line).filter(|_| line.len() <= LONGEST_LINE).ok_or_else(|| {
            Fault::Malformed(format!("\"{}\" is not a line of current and voltage", line.escape_ascii()).into())
        })?;
        if current.abs() > self.most_current {
            return Err(Fault::Impossible("the current is beyond the sensor's range: check `most_current`"));
        }
        self.gauge.measure(current, voltage, now).map(Some)
    }

    fn pause(&self) -> Duration {
        self.period
    }

    fn publish(&mut self, reading: Option<BatteryReading>, ctx: &mut Context) {
        self.gauge.publish(reading, ctx);
    }

    fn describe(&self, reading: &BatteryReading) -> String {
        Gauge::describe(reading)
    }

    fn metrics(&self, metrics: &mut Metrics) {
        self.gauge.metrics(metrics);
    }

    fn inherit(&mut self, earlier: &Self) {
        self.gauge.inherit(&earlier.gauge);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_thesis_line_gives_amperes_and_volts_and_a_broken_one_gives_nothing() {
        let line = b"Amps = -0.250\t Voltage = 7500.000\r";
        assert_eq!(parse(line), Some((Current::amperes(-0.25), Voltage::volts(7.5))));
        let broken: [&[u8]; 5] = [
            b"",
            b"Amps = 0.5",
            b"Amps = nan\t Voltage = 7500",
            b"Amps = ovf\t Voltage = 1",
            b"Amps = 0.\xff Voltage = 1",
        ];
        assert!(broken.iter().all(|line| parse(line).is_none()));
    }

    #[test]
    fn no_mutation_of_a_line_panics_or_gives_a_number_that_is_not_finite() {
        let (mut rng, mut read) = (ethogram_core::Rng::new(1, "serial"), 0);
        for _ in 0..100_000 {
            let mut line = b"Amps = -0.250\t Voltage = 7500.000\r".to_vec();
            for _ in 0..=rng.below(3) {
                let (at, likely) = (rng.below(line.len()), b"e9.-= inf");
                line[at] = if rng.chance(0.5) { rng.bits() as u8 } else { likely[rng.below(likely.len())] };
            }
            if let Some((current, voltage)) = parse(&line) {
                assert!(current.si().is_finite() && voltage.si().is_finite(), "{line:?}");
                read += 1;
            }
        }
        assert!(read > 1000, "{read}");
    }
}
