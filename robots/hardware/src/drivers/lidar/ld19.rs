//! LDROBOT's LD06 and LD19, which send packets of twelve samples from when they have power.

use std::time::Duration;

use ethogram_core::units::Length;
use ethogram_core::{Node, Setup};

use super::{Protocol, Sample, Stream};
use crate::board::{Fault, SerialPort};
use crate::drivers::wiring;

/// The header, the speed, the first angle, the samples, the last angle, the time and the CRC.
const PACKET: usize = 47;
const HEADER: [u8; 2] = [0x54, 0x2c];

/// A CRC-8 with the polynomial 0x4d.
pub(crate) fn crc(bytes: &[u8]) -> u8 {
    let shift = |crc: u8, _| if crc & 0x80 == 0 { crc << 1 } else { crc << 1 ^ 0x4d };
    bytes.iter().fold(0, |crc, byte| (0..8).fold(crc ^ byte, shift))
}

fn samples(packet: &[u8]) -> Option<impl Iterator<Item = Sample>> {
    let word = |at: usize| f64::from(u16::from_le_bytes([packet[at], packet[at + 1]]));
    let (first, last) = (word(4) / 100.0, word(42) / 100.0);
    let span = (last - first).rem_euclid(360.0);
    let is_sound = packet.starts_with(&HEADER) && crc(packet) == 0 && first.max(last) <= 360.0 && span < 30.0;
    let sample =
        move |n: usize| Sample { degrees: (first + span * n as f64 / 11.0) % 360.0, millimetres: word(6 + 3 * n) };
    is_sound.then(|| (0..12).map(sample))
}

fn decode(bytes: &mut Vec<u8>, found: &mut Vec<Sample>) -> usize {
    let (mut at, mut skipped) = (0, 0);
    while let Some(packet) = bytes.get(at..at + PACKET) {
        match samples(packet) {
            Some(samples) => {
                found.extend(samples);
                at += PACKET;
            }
            None => (at, skipped) = (at + 1, skipped + 1),
        }
    }
    bytes.drain(..at);
    skipped
}

pub(crate) struct Ld19;

impl Protocol for Ld19 {
    const KIND: &str = "driver.ld19";
    const ABOUT: &str = "Reads an LDROBOT LD19 or LD06 lidar on a serial port.";

    fn read<N: Node>(setup: &mut Setup<N>) -> (Self, SerialPort, Length) {
        (Self, wiring::serial(setup, "/dev/ttyUSB0", 230_400), Length::cm(2.0))
    }

    fn decode(&mut self, stream: &mut Stream, samples: &mut Vec<Sample>, _: Duration) -> Result<usize, Fault> {
        Ok(decode(&mut stream.bytes, samples))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// The example in the LD19's development manual.
    const MANUAL: [u8; PACKET] = [
        0x54, 0x2c, 0x68, 0x08, 0xab, 0x7e, 0xe0, 0x00, 0xe4, 0xdc, 0x00, 0xe2, 0xd9, 0x00, 0xe5, 0xd5, 0x00, 0xe3,
        0xd3, 0x00, 0xe4, 0xd0, 0x00, 0xe9, 0xcd, 0x00, 0xe4, 0xca, 0x00, 0xe2, 0xc7, 0x00, 0xe9, 0xc5, 0x00, 0xe5,
        0xc2, 0x00, 0xe5, 0xc0, 0x00, 0xe5, 0xbe, 0x82, 0x3a, 0x1a, 0x50,
    ];

    #[test]
    fn the_manuals_packet_is_found_after_a_cut_one_and_in_any_two_pieces() {
        let stream = [&MANUAL[..20], &MANUAL].concat();
        for cut in 0..stream.len() {
            let (mut bytes, mut found) = (stream[..cut].to_vec(), Vec::new());
            let skipped = decode(&mut bytes, &mut found);
            bytes.extend(&stream[cut..]);
            assert_eq!((skipped + decode(&mut bytes, &mut found), found.len(), bytes.len()), (20, 12, 0));
            assert_eq!((found[0].degrees, found[0].millimetres, found[11].millimetres), (324.27, 224.0, 192.0));
            assert!((found[11].degrees - 334.7).abs() < 1e-9);
        }
    }

    #[test]
    fn any_flipped_bit_loses_the_packet() {
        for bit in 0..8 * PACKET {
            let mut packet = MANUAL;
            packet[bit / 8] ^= 1 << (bit % 8);
            assert!(samples(&packet).is_none(), "{bit}");
        }
    }
}
