//! A satellite receiver, as the NMEA sentences that it sends.

use std::time::Duration;

use ethogram_behaviors::local_frame::{LocalFrame, Place};
use ethogram_behaviors::messages::PositionFix;
use ethogram_core::Setup;
use ethogram_core::units::Angle;

use super::part::{Emulated, Part};
use crate::board::emulated::Wiring;
use crate::drivers::gps::GpsConfig;

/// The Royal Observatory in Greenwich.
const SOMEWHERE: Place = [Angle::deg(51.4779), Angle::deg(-0.0015)];

pub(super) struct Gps {
    origin: Option<Place>,
    frame: LocalFrame,
    baud: u32,
    unsent: Option<PositionFix>,
}

/// Degrees of so many `digits` and minutes, and the letter for that side of 0.
fn coordinate(angle: Angle, digits: usize, sides: [char; 2]) -> String {
    let degrees = angle.wrapped() / Angle::deg(1.0);
    let parts = (degrees.abs() * 6e6).round() as u64;
    let side = sides[usize::from(degrees < 0.0)];
    format!("{:0digits$}{:02}.{:05},{side}", parts / 6_000_000, parts / 100_000 % 60, parts % 100_000)
}

impl Part for Gps {
    const KIND: &str = "emulated.gps";
    const ABOUT: &str = "The receiver of a `driver.gps`: sends an RMC and a GGA sentence for each fix.";
    const DRIVER: &str = "driver.gps";

    fn build(setup: &mut Setup<Emulated<Self>>) -> Option<Self> {
        Emulated::input(setup, "fix", "A world's position fixes.", |gps: &mut Self, fix| gps.unsent = Some(fix));
        let about = "The latitude and longitude of the world's origin. By default its driver's, or else in Greenwich.";
        let (origin, baud) = (setup.optional("origin", about), setup.param("baud", 9600, "Its bits a second."));
        Some(Self { origin, frame: LocalFrame { origin: SOMEWHERE, heading: Angle::ZERO }, baud, unsent: None })
    }

    fn connect(&mut self, driver: &Wiring) -> Result<(), String> {
        let GpsConfig { origin, heading } = driver.config().as_deref().copied().unwrap_or_default();
        self.frame = LocalFrame { origin: self.origin.or(origin).unwrap_or(SOMEWHERE), heading };
        Ok(())
    }

    fn baud(&self) -> Option<u32> {
        Some(self.baud)
    }

    fn transmit(&mut self, bytes: &mut Vec<u8>, _: Duration) {
        let Some(fix) = self.unsent.take() else { return };
        let (seconds, hundredths) = (fix.measured.as_secs(), fix.measured.subsec_millis() / 10);
        let time = format!("{:02}{:02}{:02}.{hundredths:02}", seconds / 3600 % 24, seconds / 60 % 60, seconds % 60);
        let sentences = match fix.position.map(|point| self.frame.place(point)) {
            Some([latitude, longitude]) => {
                let place = format!("{},{}", coordinate(latitude, 2, ['N', 'S']), coordinate(longitude, 3, ['E', 'W']));
                [
                    format!("GPRMC,{time},A,{place},,,010126,,,A"),
                    format!("GPGGA,{time},{place},1,08,1.00,10.0,M,45.0,M,,"),
                ]
            }
            None => [format!("GPRMC,{time},V,,,,,,,010126,,,N"), format!("GPGGA,{time},,,,,0,00,99.99,,,,,,")],
        };
        for body in sentences {
            bytes.extend(format!("${body}*{:02X}\r\n", body.bytes().fold(0, |sum, byte| sum ^ byte)).bytes());
        }
    }
}
