//! The battery's current and voltage, as lines of text from an Arduino, and the charge that they imply.

use std::path::PathBuf;
use std::sync::Arc;
use std::time::Duration;

use ethogram_behaviors::messages::Battery;
use ethogram_core::units::{Current, Energy, Voltage};
use ethogram_core::{Context, Metrics, Output, Setup};

use super::link;
use super::sensor::{self, Polled, Sensor};
use crate::board::hal::{Board, Serial};
use crate::board::{Fault, Pin};

/// Longer lines are noise.
const LONGEST_LINE: usize = 96;
/// An Arduino restarts when its port is opened, and the thesis's sketch takes over a second for a line.
const LINE_TIMEOUT: Duration = Duration::from_secs(4);
/// The time in which the voltage corrects the count of energy, which would otherwise drift.
const CORRECTION_TIME: Duration = Duration::from_secs(600);

/// The port, and the battery behind it.
pub(crate) struct PowerConfig {
    /// The serial port.
    pub port: PathBuf,
    /// The voltage at rest when empty.
    pub empty: Voltage,
    /// The voltage at rest when full.
    pub full: Voltage,
}

/// Reads `Amps = 0.512\t Voltage = 7810.000`, whose voltage is in millivolts.
fn parse(line: &[u8]) -> Option<(Current, Voltage)> {
    let (amps, millivolts) = str::from_utf8(line).ok()?.trim().strip_prefix("Amps")?.split_once("Voltage")?;
    let number = |text: &str| text.trim().strip_prefix('=')?.trim().parse::<f64>().ok().filter(|n| n.is_finite());
    Some((Current::amperes(number(amps)?), Voltage::volts(number(millivolts)? / 1000.0)))
}

/// The open port.
pub(crate) struct LineReader {
    port: Box<dyn Serial>,
    partial: Vec<u8>,
    /// Whether a line's end has been seen. The port may open in the middle of one.
    synchronised: bool,
    heard_at: Duration,
}

impl LineReader {
    /// The newest whole line that has come.
    fn newest(&mut self) -> Result<Option<Vec<u8>>, Fault> {
        let (mut buffer, mut newest) = ([0; 4096], None);
        let count = self.port.read(&mut buffer)?;
        for &byte in &buffer[..count] {
            if byte == b'\n' {
                let line = std::mem::take(&mut self.partial);
                let counts = std::mem::replace(&mut self.synchronised, true) || line.starts_with(b"Amps");
                if counts && !line.trim_ascii().is_empty() {
                    newest = Some(line);
                }
            } else if self.partial.len() <= LONGEST_LINE {
                self.partial.push(byte);
            }
        }
        Ok(newest)
    }
}

/// The sensor.
pub(crate) struct PowerMonitor {
    config: Arc<PowerConfig>,
    baud: u32,
    period: Duration,
    capacity: Energy,
    ohms: f64,
    most_current: Current,
    /// The charge, and when it was estimated.
    estimate: Option<(f64, Duration)>,
    used: Energy,
    out: Output<Battery>,
}

impl PowerMonitor {
    /// Counts the energy that has gone, and leans a little towards what the voltage says.
    fn estimate(&mut self, current: Current, voltage: Voltage, now: Duration) -> f64 {
        let PowerConfig { empty, full, .. } = *self.config;
        let at_rest = voltage + Voltage::volts(current.si() * self.ohms);
        let by_voltage = ((at_rest - empty) / (full - empty)).clamp(0.0, 1.0);
        let since = self.estimate.map(|(charge, at)| (charge, now.saturating_sub(at)));
        // After a silence, nothing is known of what was drawn.
        let charge =
            since.filter(|&(_, time)| time <= LINE_TIMEOUT + self.period).map_or(by_voltage, |(charge, time)| {
                let used = voltage * current * time;
                self.used += used;
                let counted = charge - used / self.capacity;
                (counted + (by_voltage - counted) * time.div_duration_f64(CORRECTION_TIME + time)).clamp(0.0, 1.0)
            });
        self.estimate = Some((charge, now));
        charge
    }
}

impl Sensor for PowerMonitor {
    const KIND: &str = "driver.power";
    const ABOUT: &str =
        "Reads the battery's current and voltage from an Arduino on a serial port, and estimates its charge.";
    const BLOCKS: bool = true;
    const HANGS: bool = true;

    type Device = LineReader;
    type Reading = (Current, Voltage, f64);

    fn build(setup: &mut Setup<Polled<Self>>) -> Option<Self> {
        let out = setup.latched_output("battery", "After each line.");
        let port = setup.param("port", String::from("/dev/ttyACM0"), "The serial port.");
        let baud = setup.param("baud", 9600, "Its bits a second.");
        let period =
            sensor::period(setup, Duration::from_millis(200), Duration::from_millis(1), "Between looks at it.");
        let empty = setup.param("empty", Voltage::volts(6.0), "The battery's voltage at rest when it is empty.");
        let full = setup.param("full", Voltage::volts(8.4), "Its voltage at rest when it is full.");
        let capacity = setup.param("capacity", Energy::joules(29.6 * 3600.0), "Its energy when it is full.");
        let ohms = setup.param("resistance_ohms", 0.0, "Its inner resistance, by which the voltage sags under load.");
        let most_current = setup.param("most_current", Current::amperes(5.0), "The current sensor's range.");
        let sound = setup.check(empty > Voltage::ZERO && full > empty, "full", "above `empty`, which is above zero")
            & setup.check(capacity > Energy::ZERO, "capacity", "above zero")
            & setup.check((0.0..=10.0).contains(&ohms), "resistance_ohms", "from 0 to 10")
            & setup.check(most_current > Current::ZERO, "most_current", "above zero")
            & setup.check((300..=4_000_000).contains(&baud), "baud", "from 300 to 4,000,000");
        let place = setup.place("port");
        setup.claim(&format!("the port {port}"), &place);
        if ["/dev/serial0", "/dev/ttyS0", "/dev/ttyAMA0"].contains(&port.as_str()) {
            Pin::UART.into_iter().for_each(|pin| link::claim_at(setup, pin, &place));
        }
        sound.then(|| {
            let config = link::describe(setup, PowerConfig { port: port.into(), empty, full });
            Self { config, baud, period, capacity, ohms, most_current, estimate: None, used: Energy::ZERO, out }
        })
    }

    fn open(&mut self, board: &Arc<dyn Board>, now: Duration, _: bool) -> Result<LineReader, Fault> {
        Ok(LineReader {
            port: board.serial(&self.config.port, self.baud)?,
            partial: Vec::new(),
            synchronised: false,
            heard_at: now,
        })
    }

    fn read(&mut self, lines: &mut LineReader, now: Duration) -> Result<Option<Self::Reading>, Fault> {
        let Some(line) = lines.newest()? else {
            let silent = now.saturating_sub(lines.heard_at) > LINE_TIMEOUT;
            return if silent { Err(Fault::Silent("no line came: check the sketch and `baud`")) } else { Ok(None) };
        };
        lines.heard_at = now;
        let (current, voltage) = parse(&line).filter(|_| line.len() <= LONGEST_LINE).ok_or_else(|| {
            Fault::Malformed(format!("\"{}\" is not a line of current and voltage", line.escape_ascii()).into())
        })?;
        if current.abs() > self.most_current || voltage < self.config.empty * 0.5 || voltage > self.config.full * 1.1 {
            return Err(Fault::Impossible("the current or voltage is beyond the battery's: check `empty` and `full`"));
        }
        Ok(Some((current, voltage, self.estimate(current, voltage, now))))
    }

    fn pause(&self) -> Duration {
        self.period
    }

    fn publish(&mut self, reading: Option<Self::Reading>, ctx: &mut Context) {
        let battery = |(current, voltage, charge)| Battery {
            charge: Some(charge),
            voltage: Some(voltage),
            current: Some(current),
        };
        ctx.send(self.out, reading.map(battery).unwrap_or_default());
    }

    fn describe(&self, (current, voltage, charge): &Self::Reading) -> String {
        format!("{voltage:.2} and {current:.2}: {:.0}% charged", charge * 100.0)
    }

    fn metrics(&self, metrics: &mut Metrics) {
        metrics.set("charge", self.estimate.map_or(f64::NAN, |(charge, _)| charge));
        metrics.total("energy_j", self.used.si());
    }

    fn inherit(&mut self, earlier: &Self) {
        (self.estimate, self.used) = (earlier.estimate, earlier.used);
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

    impl Serial for std::vec::IntoIter<&'static [u8]> {
        fn read(&mut self, buffer: &mut [u8]) -> Result<usize, Fault> {
            Ok(std::io::Read::read(&mut self.next().unwrap_or_default(), buffer).unwrap())
        }
    }

    #[test]
    fn lines_are_joined_across_reads_and_the_cut_first_one_is_skipped() {
        let reads: Vec<&[u8]> = vec![b"age = 7400.000\r\nAmps = 1", b" Voltage = 2\r\n\r\n", &[b'x'; 4000], b"\n"];
        let port = Box::new(reads.into_iter());
        let mut lines = LineReader { port, partial: Vec::new(), synchronised: false, heard_at: Duration::ZERO };
        assert_eq!(lines.newest(), Ok(None));
        assert_eq!(lines.newest(), Ok(Some(b"Amps = 1 Voltage = 2\r".to_vec())));
        assert_eq!(lines.newest(), Ok(None));
        assert_eq!(lines.newest().unwrap().unwrap().len(), LONGEST_LINE + 1);
    }
}
