//! The pins of the Pi's 40-pin header, under both of their numberings.

use std::borrow::Cow;
use std::fmt;
use std::str::FromStr;

use schemars::{JsonSchema, Schema, SchemaGenerator, json_schema};
use serde::de::{self, Deserialize, Deserializer, Visitor};

/// The place on the header of BCM0, BCM1 and so on.
const PLACES: [u8; Pin::COUNT] =
    [27, 28, 3, 5, 7, 29, 31, 26, 24, 21, 19, 23, 32, 33, 8, 10, 36, 11, 12, 35, 38, 40, 15, 16, 18, 22, 37, 13];

/// A general-purpose pin. A file writes it as `"BCM20"` or `"BOARD38"`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub struct Pin(u8);

impl Pin {
    /// How many the header has.
    pub(crate) const COUNT: usize = 28;

    /// The clock and data pins of the first SPI bus.
    pub(crate) const SPI_BUS: [Self; 3] = [Self(9), Self(10), Self(11)];

    /// The one of those on which chips answer.
    pub(crate) const SPI_MISO: Self = Self(9);

    /// That bus's chip selects, CE0 and CE1.
    pub(crate) const SPI_SELECT: [Self; 2] = [Self(8), Self(7)];

    /// The pins of the header's own serial port.
    pub(crate) const UART: [Self; 2] = [Self(14), Self(15)];

    /// The data and clock pins of I2C buses 0 and 1. Overlays choose those of the others.
    pub(crate) const I2C_BUSES: [[Self; 2]; 2] = [[Self(0), Self(1)], [Self(2), Self(3)]];

    /// Whether an overlay can route a hardware PWM channel to it.
    pub(crate) const fn can_have_pwm(self) -> bool {
        matches!(self.0, 12 | 13 | 18 | 19)
    }

    /// The number that the chip, the kernel and rppal use.
    pub const fn bcm(self) -> u8 {
        self.0
    }

    /// The place on the header, from 1 to 40.
    pub(crate) const fn place(self) -> u8 {
        PLACES[self.0 as usize]
    }
}

/// Why a text names no pin.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
pub enum PinError {
    /// A number without its numbering.
    #[error("pin {0} is ambiguous: write \"BCM{0}\" for the chip's numbering, or \"BOARD{0}\" for the header's")]
    Ambiguous(String),
    /// A number beyond the header.
    #[error("the header has no pin {0}: it has BCM0 to BCM27, at places from BOARD1 to BOARD40")]
    Lacking(String),
    /// A place on the header that carries power or ground.
    #[error("BOARD{0} is {1}, not a pin that a program can use")]
    Supply(u8, &'static str),
    /// Anything else.
    #[error("{0:?} is not a pin: write it like \"BCM20\" or \"BOARD38\"")]
    Unknown(String),
}

impl FromStr for Pin {
    type Err = PinError;

    fn from_str(written: &str) -> Result<Self, PinError> {
        let text = written.trim().to_ascii_uppercase();
        let numbering = text.trim_end_matches(|c: char| c.is_ascii_digit());
        let digits = &text[numbering.len()..];
        let number = digits.parse::<u8>().unwrap_or(u8::MAX);
        match (numbering.trim_end(), number) {
            _ if digits.is_empty() => Err(PinError::Unknown(written.into())),
            ("", _) => Err(PinError::Ambiguous(text)),
            ("BCM" | "GPIO", 0..28) => Ok(Self(number)),
            ("BOARD", 1 | 17) => Err(PinError::Supply(number, "the 3.3 V supply")),
            ("BOARD", 2 | 4) => Err(PinError::Supply(number, "the 5 V supply")),
            ("BOARD", 1..=40) => {
                (0..28).map(Self).find(|pin| pin.place() == number).ok_or(PinError::Supply(number, "ground"))
            }
            ("BCM" | "GPIO" | "BOARD", _) => Err(PinError::Lacking(text)),
            _ => Err(PinError::Unknown(written.into())),
        }
    }
}

impl fmt::Display for Pin {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "BCM{} (BOARD{})", self.bcm(), self.place())
    }
}

struct PinVisitor;

impl Visitor<'_> for PinVisitor {
    type Value = Pin;

    fn expecting(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str("a pin, like \"BCM20\" or \"BOARD38\"")
    }

    fn visit_str<E: de::Error>(self, text: &str) -> Result<Pin, E> {
        text.parse().map_err(E::custom)
    }

    fn visit_i64<E: de::Error>(self, number: i64) -> Result<Pin, E> {
        self.visit_str(&number.to_string())
    }

    fn visit_u64<E: de::Error>(self, number: u64) -> Result<Pin, E> {
        self.visit_str(&number.to_string())
    }
}

impl<'de> Deserialize<'de> for Pin {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(PinVisitor)
    }
}

impl serde::Serialize for Pin {
    fn serialize<S: serde::Serializer>(&self, serializer: S) -> Result<S::Ok, S::Error> {
        serializer.collect_str(&format_args!("BCM{}", self.0))
    }
}

impl JsonSchema for Pin {
    fn schema_name() -> Cow<'static, str> {
        "Pin".into()
    }

    fn json_schema(_: &mut SchemaGenerator) -> Schema {
        json_schema!({ "type": "string", "examples": ["BCM20", "BOARD38"] })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_thesis_motor_pins_have_the_bcm_numbers_of_the_pinout() {
        for (place, bcm) in [(38, 20), (40, 21), (33, 13), (31, 6), (37, 26), (35, 19)] {
            assert_eq!(format!("BOARD{place}").parse(), Ok(Pin(bcm)));
        }
        assert_eq!(" gpio 20".parse(), Ok(Pin(20)));
    }

    #[test]
    fn the_header_has_28_pins_and_8_grounds() {
        let place = |number: u8| format!("BOARD{number}").parse::<Pin>();
        assert_eq!((1..=40).filter(|&number| place(number).is_ok()).count(), 28);
        let grounds: Vec<u8> = (1..=40).filter(|&n| place(n) == Err(PinError::Supply(n, "ground"))).collect();
        assert_eq!(grounds, [6, 9, 14, 20, 25, 30, 34, 39]);
    }

    #[test]
    fn bare_numbers_and_numbers_beyond_the_header_are_refused() {
        assert!(matches!("20".parse::<Pin>(), Err(PinError::Ambiguous(_))));
        for lacking in ["BCM28", "BOARD0", "BOARD41", "BCM99999999999999999999"] {
            assert!(matches!(lacking.parse::<Pin>(), Err(PinError::Lacking(_))), "{lacking}");
        }
        for unknown in ["", "BCM", "BCM-1", "D4", "é1"] {
            assert!(matches!(unknown.parse::<Pin>(), Err(PinError::Unknown(_))), "{unknown}");
        }
    }
}
