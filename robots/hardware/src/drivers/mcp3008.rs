//! An MCP3008: eight analogue inputs of 10 bits on the SPI bus, for light sensors, infrared rangers and the like.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use ethogram_behaviors::geometry::Pose;
use ethogram_behaviors::messages::{Range, Ranges, Scalar};
use ethogram_core::config::Located;
use ethogram_core::units::{Length, Voltage};
use ethogram_core::{Context, Metrics, Output, Setup};
use schemars::JsonSchema;
use serde::Deserialize;

use super::curve::Curve;
use super::link;
use super::sensor::{self, Polled, Sensor};
use crate::board::hal::{Board, Spi};
use crate::board::{Fault, Pin};

/// How many steps the reference voltage is cut into.
pub(crate) const STEPS: f64 = 1024.0;

/// A sensor that gives one number.
#[derive(Deserialize, JsonSchema)]
struct Analogue {
    /// From 0 to 7.
    channel: Located<u8>,
    /// Pairs of a voltage and the value that it means. Without it, 0 V is 0 and the reference is 1.
    curve: Option<Vec<(Voltage, f64)>>,
}

/// An infrared ranger with an analogue output.
#[derive(Deserialize, JsonSchema)]
struct Ranger {
    /// From 0 to 7.
    channel: Located<u8>,
    /// Where it is on the robot, and where it looks.
    at: Pose,
}

/// What an input means.
#[derive(Clone, Debug, PartialEq)]
pub(crate) enum InputRole {
    /// The number that goes to the output of this name.
    Named(String),
    /// The distance in metres that a ranger here sees.
    Ranger(Pose),
}

/// One input in use.
pub(crate) struct Input {
    /// From 0 to 7.
    pub channel: u8,
    /// What is on it.
    pub role: InputRole,
    /// From volts to the value.
    pub curve: Curve,
}

/// The chip and its inputs.
pub(crate) struct Mcp3008Config {
    /// Its chip select.
    pub select: Pin,
    /// The voltage on its VREF pin.
    pub reference: Voltage,
    /// The named sensors, then the rangers.
    pub inputs: Vec<Input>,
}

/// Converts one channel, single-ended.
///
/// After the start bit and the channel come a null bit and ten bits from the highest down. Clocked
/// further, the chip repeats them from the lowest up (data sheet, figure 5-2), which checks them.
fn convert(spi: &mut Spi, channel: u8) -> Result<u16, Fault> {
    let mut reply = [0; 4];
    spi.transfer(&mut reply, &[0x01, 0x80 | channel << 4, 0, 0])?;
    let code = u16::from_be_bytes([reply[1] & 0b11, reply[2]]);
    if reply[1] & 0b100 != 0 {
        Err(Fault::Unplugged("the MCP3008 does not answer: check its power and wires".into()))
    } else if reply[3].reverse_bits() != (code >> 1) as u8 {
        Err(Fault::Malformed("the MCP3008's answer differs from its repetition".into()))
    } else {
        Ok(code)
    }
}

/// The sensor.
pub(crate) struct Mcp3008 {
    config: Arc<Mcp3008Config>,
    period: Duration,
    named: Vec<Output<Scalar>>,
    ranges: Output<Ranges>,
    out_of_range: u64,
}

impl Sensor for Mcp3008 {
    const KIND: &str = "driver.mcp3008";
    const ABOUT: &str = "Reads analogue sensors through an MCP3008. Each of `sensors` gets an output of its name.";

    type Device = Spi;
    /// The voltage at each input.
    type Reading = Vec<f64>;

    fn build(setup: &mut Setup<Polled<Self>>) -> Option<Self> {
        let ranges = setup.output("ranges", "What the `rangers` see. An empty list is no reading.");
        let about = "By name, each with a `channel` and perhaps a `curve` of voltages and values.";
        let sensors: BTreeMap<String, Analogue> = setup.optional("sensors", about).unwrap_or_default();
        let about = "Infrared rangers, each with its `channel` and its pose `at`.";
        let rangers: Vec<Ranger> = setup.optional("rangers", about).unwrap_or_default();
        let about = "The rangers' voltages and the distances that they mean.";
        let ranger_curve: Vec<(Voltage, Length)> = setup.optional("ranger_curve", about).unwrap_or_default();
        let select = setup.param("select", Pin::SPI_SELECT[0], "Its chip select: BCM8 (CE0) or BCM7 (CE1).");
        let reference = setup.param("reference", Voltage::volts(3.3), "The voltage on its VREF pin.");
        let period = sensor::period(setup, Duration::from_millis(50), Duration::from_millis(1), "Between readings.");
        let named = sensors.keys().map(|name| setup.output(name, "The sensor of this name.")).collect();
        let plain = |name: &String| {
            name != "ranges" && !name.is_empty() && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
        };
        let sound = setup.check(Pin::SPI_SELECT.contains(&select), "select", "BCM8 or BCM7")
            & setup.check((0.25..=5.5).contains(&reference.si()), "reference", "from 0.25 V to 5.5 V")
            & setup.check(sensors.keys().all(plain), "sensors", "named with letters, digits and `_`, and not `ranges`");
        let place = setup.place("select");
        link::claim_at(setup, select, &place);
        // Two chips may share the bus, so the first one claims it for both.
        if *setup.shared(&format!("first on the SPI bus of {}", setup.host()), || select) == select {
            Pin::SPI_BUS.into_iter().for_each(|pin| link::claim_at(setup, pin, &place));
        }

        let sensors = sensors.into_iter().map(|(name, Analogue { channel, curve })| {
            let points = curve.unwrap_or_else(|| vec![(Voltage::ZERO, 0.0), (reference, 1.0)]);
            (channel, InputRole::Named(name), points)
        });
        let points: Vec<_> = ranger_curve.iter().map(|&(voltage, distance)| (voltage, distance.si())).collect();
        let rangers = rangers.into_iter().map(|ranger| (ranger.channel, InputRole::Ranger(ranger.at), points.clone()));
        let mut inputs = Vec::new();
        for (channel, role, points) in sensors.chain(rangers) {
            setup.claim(&format!("channel {} of the MCP3008 on {select}", *channel), &channel.place);
            let place =
                if matches!(role, InputRole::Named(_)) { channel.place.clone() } else { setup.place("ranger_curve") };
            match Curve::new(points.into_iter().map(|(voltage, value)| (voltage.si(), value)).collect()) {
                _ if *channel > 7 => setup.error(channel.error("an MCP3008 has the channels 0 to 7")),
                Ok(curve) => inputs.push(Input { channel: *channel, role, curve }),
                Err(cause) => {
                    setup.error(place.error(cause).help("give rangers a `ranger_curve`, and sensors a `curve`"))
                }
            }
        }
        let config = sound.then(|| link::describe(setup, Mcp3008Config { select, reference, inputs }))?;
        Some(Self { config, period, named, ranges, out_of_range: 0 })
    }

    fn open(&mut self, board: &Arc<dyn Board>, _: Duration, _: bool) -> Result<Spi, Fault> {
        board.spi(self.config.select)
    }

    fn read(&mut self, spi: &mut Spi, _: Duration) -> Result<Option<Vec<f64>>, Fault> {
        let volts = |input: &Input| Ok(f64::from(convert(spi, input.channel)?) / STEPS * self.config.reference.si());
        self.config.inputs.iter().map(volts).collect::<Result<_, _>>().map(Some)
    }

    fn pause(&self) -> Duration {
        self.period
    }

    fn publish(&mut self, volts: Option<Vec<f64>>, ctx: &mut Context) {
        let step = self.config.reference.si() / STEPS;
        let mut ranges = Vec::new();
        for (index, input) in self.config.inputs.iter().enumerate() {
            let value = volts.as_ref().and_then(|volts| {
                // A code stands for all voltages up to the next one, which may include the curve's first.
                input
                    .curve
                    .at(volts[index])
                    .or_else(|| input.curve.at(input.curve.span().0.clamp(volts[index], volts[index] + step)))
            });
            self.out_of_range += u64::from(volts.is_some() && value.is_none());
            match input.role {
                InputRole::Named(_) => ctx.send(self.named[index], Scalar { value }),
                InputRole::Ranger(sensor) => ranges.push(Range { sensor, distance: value.map(Length::m) }),
            }
        }
        if !ranges.is_empty() {
            // Rangers that see nothing would say that the way is clear.
            ctx.send(self.ranges, if volts.is_some() { Ranges { ranges } } else { Ranges::default() });
        }
    }

    fn describe(&self, volts: &Vec<f64>) -> String {
        let inputs = self.config.inputs.iter().zip(volts);
        inputs.map(|(input, volts)| format!("{volts:.2} V on channel {}", input.channel)).collect::<Vec<_>>().join(", ")
    }

    fn inherit(&mut self, earlier: &Self) {
        self.out_of_range = earlier.out_of_range;
    }

    fn metrics(&self, metrics: &mut Metrics) {
        metrics.count("out_of_range", self.out_of_range);
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::board::emulated::EmulatedBoard;

    fn convert_with(reply: [u8; 4]) -> Result<u16, Fault> {
        let board = EmulatedBoard::default();
        let chip = move |request: &[u8], answer: &mut [u8], _| {
            assert_eq!(request[..2], [0b0000_0001, 0b1101_0000], "start, single-ended, channel 5");
            answer.copy_from_slice(&reply);
        };
        board.state().chips.insert(Pin::SPI_SELECT[0], Box::new(chip));
        convert(&mut board.spi(Pin::SPI_SELECT[0]).unwrap(), 5)
    }

    #[test]
    fn the_data_sheets_bits_give_the_code_and_a_flipped_bit_or_a_floating_line_gives_none() {
        // 10 1100 0110, then its bits 1 to 8.
        assert_eq!(convert_with([0xff, 0b1111_1010, 0b1100_0110, 0b1100_0110]), Ok(0b10_1100_0110));
        assert_eq!(convert_with([0xff, 0b1111_1000, 0b0000_0010, 0b1000_0000]), Ok(2));
        assert!(matches!(convert_with([0xff, 0b1111_1010, 0b1101_0110, 0b1100_0110]), Err(Fault::Malformed(_))));
        assert!(matches!(convert_with([0xff; 4]), Err(Fault::Unplugged(_))));
    }
}
