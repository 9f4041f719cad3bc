//! An MCP3008: eight analogue inputs of 10 bits on the SPI bus, for light sensors, infrared rangers and the like.

use std::time::Duration;

use embedded_hal::spi::{MODE_0, SpiDevice};
use ethogram_core::units::{Frequency, Voltage};
use ethogram_core::{Context, Metrics, Setup};

use super::analogue::{AnalogueInputs, Converter, Input};
use super::sensor::{self, Polled, Sensor};
use super::wiring;
use crate::board::{Board, Fault, Pin, Spi};

/// How many steps the reference voltage is cut into.
pub(crate) const STEPS: f64 = 1024.0;
/// It takes 1.35 MHz at its lowest supply voltage.
const CLOCK: Frequency = Frequency::hz(1e6);

fn absent() -> Fault {
    Fault::Unplugged("the MCP3008 does not answer: check its power and wires".into())
}

/// The code in the answer to a single-ended conversion.
///
/// After the start bit and the channel come a null bit and ten bits from the highest down. Clocked
/// further, the chip repeats them from the lowest up (data sheet, figure 5-2), which checks them.
fn decode(reply: [u8; 4]) -> Result<u16, Fault> {
    let code = u16::from_be_bytes([reply[1] & 0b11, reply[2]]);
    if reply[1] & 0b100 != 0 {
        Err(absent())
    } else if reply[3].reverse_bits() != (code >> 1) as u8 {
        Err(Fault::Malformed("the MCP3008's answer differs from its repetition".into()))
    } else {
        Ok(code)
    }
}

/// The sensor.
pub(crate) struct Mcp3008 {
    select: Pin,
    inputs: AnalogueInputs,
    period: Duration,
}

impl Sensor for Mcp3008 {
    const KIND: &str = "driver.mcp3008";
    const ABOUT: &str = "Reads analogue sensors through an MCP3008. Each of `sensors` gets an output of its name.";
    const BLOCKS: bool = false;

    type Device = Spi;
    /// The voltage at each input.
    type Reading = Vec<f64>;

    fn build(setup: &mut Setup<Polled<Self>>) -> Option<Self> {
        let select = wiring::spi(setup);
        let reference = setup.param("reference", Voltage::volts(3.3), "The voltage on its VREF pin.");
        setup.check((0.25..=5.5).contains(&reference.si()), "reference", "from 0.25 V to 5.5 V");
        let period = sensor::period(setup, Duration::from_millis(50), Duration::from_millis(1), "Between readings.");
        let chip = Converter { model: "an MCP3008", name: format!("the MCP3008 on {select}"), channels: 8, reference };
        Some(Self { select, inputs: AnalogueInputs::read(setup, &chip)?, period })
    }

    fn open(&mut self, board: &Board, _: Duration) -> Result<Spi, Fault> {
        let spi = board.spi(self.select, CLOCK, MODE_0)?;
        // The Pi pulls the data line down, so a missing chip would read as 0 V. If this fails, `read` sees to that.
        let _ = board.backend.pull_up(Pin::SPI_MISO);
        Ok(spi)
    }

    fn read(&mut self, spi: &mut Spi, _: Duration) -> Result<Option<Vec<f64>>, Fault> {
        let convert = |input: &Input| {
            let mut bytes = [0x01, 0x80 | input.channel << 4, 0, 0];
            spi.transfer_in_place(&mut bytes).map(|()| bytes)
        };
        let replies = self.inputs.config.inputs.iter().map(convert).collect::<Result<Vec<_>, _>>()?;
        // A chip leaves the line to its resistor until the null bit, so even 0 V has bits that are high.
        if !replies.is_empty() && replies.iter().all(|reply| *reply == [0; 4]) {
            return Err(absent());
        }
        let volts = |reply| Ok(f64::from(decode(reply)?) / STEPS * self.inputs.config.reference.si());
        replies.into_iter().map(volts).collect::<Result<_, _>>().map(Some)
    }

    fn pause(&self) -> Duration {
        self.period
    }

    fn publish(&mut self, volts: Option<Vec<f64>>, ctx: &mut Context) {
        self.inputs.publish(volts, self.inputs.config.reference.si() / STEPS, ctx);
    }

    fn describe(&self, volts: &Vec<f64>) -> String {
        self.inputs.describe(volts)
    }

    fn inherit(&mut self, earlier: &Self) {
        self.inputs.out_of_range = earlier.inputs.out_of_range;
    }

    fn metrics(&self, metrics: &mut Metrics) {
        metrics.count("out_of_range", self.inputs.out_of_range);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_data_sheets_bits_give_the_code_and_a_flipped_bit_or_a_floating_line_gives_none() {
        // 10 1100 0110, then its bits 1 to 8.
        assert_eq!(decode([0xff, 0b1111_1010, 0b1100_0110, 0b1100_0110]), Ok(0b10_1100_0110));
        assert_eq!(decode([0xff, 0b1111_1000, 0b0000_0010, 0b1000_0000]), Ok(2));
        assert!(matches!(decode([0xff, 0b1111_1010, 0b1101_0110, 0b1100_0110]), Err(Fault::Malformed(_))));
        assert!(matches!(decode([0xff; 4]), Err(Fault::Unplugged(_))));
    }
}
