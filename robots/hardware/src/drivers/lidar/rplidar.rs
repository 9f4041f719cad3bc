//! Slamtec's RPLIDAR A1 and C1, in their standard scan: five bytes for each sample, with no checksum.

use std::time::Duration;

use embedded_io::Write;
use ethogram_core::units::Length;
use ethogram_core::{Node, Setup};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Protocol, Sample, Stream};
use crate::board::{Fault, Serial, SerialPort};
use crate::drivers::wiring;

const STOP: [u8; 2] = [0xa5, 0x25];
const RESET: [u8; 2] = [0xa5, 0x40];
const GET_HEALTH: [u8; 2] = [0xa5, 0x52];
const SCAN: [u8; 2] = [0xa5, 0x20];
/// What its answers to those two begin with.
const HEALTH_FOLLOWS: [u8; 7] = [0xa5, 0x5a, 0x03, 0, 0, 0, 0x06];
const SAMPLES_FOLLOW: [u8; 7] = [0xa5, 0x5a, 0x05, 0, 0, 0x40, 0x81];
/// For the end of a scan that an earlier run has left going.
const SETTLING: Duration = Duration::from_millis(50);
/// Neighbouring samples are no more degrees apart.
const NEAR: f64 = 15.0;

#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub(crate) enum Model {
    #[default]
    A1,
    C1,
}

#[derive(Clone, Copy)]
enum Stage {
    /// Since when.
    Stopping(Duration),
    AskedHealth,
    AskedScan,
    Scanning,
}

pub(crate) struct Rplidar(Stage);

/// The first byte has a flag and its inverse, and the second a bit that is always set.
fn sample(bytes: &[u8]) -> Option<Sample> {
    let word = |at: usize| u16::from_le_bytes([bytes[at], bytes[at + 1]]);
    let sample = Sample { degrees: f64::from(word(1) >> 1) / 64.0, millimetres: f64::from(word(3)) / 4.0 };
    Some(sample).filter(|_| matches!(bytes[0] & 3, 1 | 2) && bytes[1] & 1 == 1 && sample.degrees <= 360.0)
}

/// Three bits are a weak check, so a sample counts only if the two after it are sound too, and near it.
fn decode(bytes: &mut Vec<u8>, found: &mut Vec<Sample>) -> usize {
    let (mut at, mut skipped) = (0, 0);
    while let Some(three) = bytes.get(at..at + 15) {
        let is_followed = |first: &Sample| {
            let is_near = |next: Sample| (next.degrees - first.degrees + NEAR).rem_euclid(360.0) <= 2.0 * NEAR;
            three[5..].chunks(5).all(|next| sample(next).is_some_and(is_near))
        };
        match sample(three).filter(is_followed) {
            Some(sample) => {
                found.push(sample);
                at += 5;
            }
            None => (at, skipped) = (at + 1, skipped + 1),
        }
    }
    bytes.drain(..at);
    skipped
}

/// Drops the bytes up to an answer that begins with `start`, and takes that if its `length` more bytes have come.
fn take_answer(bytes: &mut Vec<u8>, start: [u8; 7], length: usize) -> (Option<Vec<u8>>, usize) {
    let found = bytes.windows(start.len()).position(|window| window == start);
    let skipped = bytes.drain(..found.unwrap_or(bytes.len().saturating_sub(start.len()))).count();
    let is_whole = found.is_some() && bytes.len() >= start.len() + length;
    (is_whole.then(|| bytes.drain(..start.len() + length).skip(start.len()).collect()), skipped)
}

impl Protocol for Rplidar {
    const KIND: &str = "driver.rplidar";
    const ABOUT: &str = "Reads a Slamtec RPLIDAR A1 or C1 on a serial port. It stops turning when the run ends.";

    fn read<N: Node>(setup: &mut Setup<N>) -> (Self, SerialPort, Length) {
        let model = setup.param("model", Model::A1, "It sets the default of `baud`, which is 460,800 for a C1.");
        wiring::share(setup, model);
        let (baud, least) = if model == Model::A1 { (115_200, 15.0) } else { (460_800, 5.0) };
        (Self(Stage::Scanning), wiring::serial(setup, "/dev/ttyUSB0", baud), Length::cm(least))
    }

    fn start(&mut self, port: &mut Serial, now: Duration) -> Result<(), Fault> {
        self.0 = Stage::Stopping(now);
        // An A1's USB adapter runs the motor while DTR is not asserted. The header's port has no such line.
        let _ = port.set_dtr(false);
        port.write_all(&STOP)
    }

    fn decode(&mut self, stream: &mut Stream, samples: &mut Vec<Sample>, now: Duration) -> Result<usize, Fault> {
        let Stream { port, bytes } = stream;
        match self.0 {
            Stage::Stopping(since) => {
                bytes.clear();
                if now >= since + SETTLING {
                    self.0 = Stage::AskedHealth;
                    port.write_all(&GET_HEALTH)?;
                }
                Ok(0)
            }
            Stage::AskedHealth => match take_answer(bytes, HEALTH_FOLLOWS, 3) {
                (Some(health), _) if health[0] == 2 => {
                    port.write_all(&RESET)?;
                    let code = u16::from_le_bytes([health[1], health[2]]);
                    Err(Fault::Unplugged(
                        format!("the RPLIDAR has stopped with error {code:#06x}, and is reset").into(),
                    ))
                }
                (Some(_), skipped) => {
                    self.0 = Stage::AskedScan;
                    port.write_all(&SCAN).map(|()| skipped)
                }
                (None, skipped) => Ok(skipped),
            },
            Stage::AskedScan => {
                let (answer, skipped) = take_answer(bytes, SAMPLES_FOLLOW, 0);
                self.0 = if answer.is_some() { Stage::Scanning } else { Stage::AskedScan };
                Ok(skipped)
            }
            Stage::Scanning => Ok(decode(bytes, samples)),
        }
    }

    /// One that is gone by now needs no stopping.
    fn stop(&mut self, port: &mut Serial) {
        let _ = port.write_all(&STOP);
        let _ = port.set_dtr(true);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn after_a_lost_byte_no_sample_is_made_up_and_at_most_three_are_lost() {
        let node =
            |n: u16| [[0x3e].as_slice(), &((n * 64) << 1 | 1).to_le_bytes(), &(4000 + 4 * n).to_le_bytes()].concat();
        for lost in 50..55 {
            let (mut bytes, mut found) = (Vec::from_iter((0..100).flat_map(node)), Vec::new());
            bytes.remove(lost);
            assert!(decode(&mut bytes, &mut found) > 0 && found.len() >= 95);
            assert!(found.iter().all(|sample| sample.millimetres == 1e3 + sample.degrees), "{lost}: {found:?}");
        }
    }

    #[test]
    fn random_bytes_give_hardly_a_sample() {
        let mut rng = ethogram_core::Rng::new(1, "rplidar");
        let (mut bytes, mut found) = (Vec::from_iter((0..100_000).map(|_| rng.bits() as u8)), Vec::new());
        decode(&mut bytes, &mut found);
        assert!(found.len() < 20 && bytes.len() < 15, "{}", found.len());
    }
}
