//! A satellite receiver that sends NMEA 0183. Its GGA sentences become positions on the map.

use std::time::Duration;

use ethogram_behaviors::geometry::Pose;
use ethogram_behaviors::local_frame::{LocalFrame, Place};
use ethogram_behaviors::messages::{Geodetic, PositionFix};
use ethogram_core::units::{Angle, Length};
use ethogram_core::{Context, Metrics, Output, Setup};
use nmea::ParseResult;

use super::lines::LineReader;
use super::sensor::{self, Polled, Sensor};
use super::wiring;
use crate::board::{Board, Fault, SerialPort};

const FAILING_POLL: Duration = Duration::from_millis(500);
const TIMEOUT: Duration = Duration::from_secs(3);

/// Where the map is on the Earth.
#[derive(Clone, Copy, Default, PartialEq)]
pub(crate) struct GpsConfig {
    pub origin: Option<Place>,
    pub heading: Angle,
}

/// The sentence that ends `line`, if it is a GGA. Some receivers put binary messages between their lines.
fn gga(line: &[u8]) -> Option<&[u8]> {
    let sentence = line[line.iter().rposition(|&byte| byte == b'$')?..].trim_ascii();
    Some(sentence).filter(|sentence| sentence.get(3..6) == Some(b"GGA"))
}

/// The place and its horizontal dilution of precision. `None` while the receiver has no fix.
fn parse(sentence: &[u8]) -> Result<Option<(Geodetic, f64)>, Fault> {
    let garbled = || Fault::Malformed(format!("\"{}\" is no sound GGA sentence", sentence.escape_ascii()).into());
    let parsed = sentence.is_ascii().then(|| nmea::parse_bytes(sentence).ok()).flatten();
    let Some(ParseResult::GGA(fix)) = parsed else { return Err(garbled()) };
    let place = fix.latitude.zip(fix.longitude).filter(|_| fix.fix_type.is_some_and(|kind| kind.is_valid()));
    let Some((latitude, longitude)) = place else { return Ok(None) };
    let dilution = fix.hdop.map_or(1.0, f64::from);
    // GGA's altitude is above the sea, and it says how far that is above the ellipsoid.
    let altitude = fix.altitude.zip(fix.geoid_separation).map(|(a, b)| f64::from(a) + f64::from(b));
    let is_sound = latitude.abs() <= 90.0 && longitude.abs() <= 180.0 && (0.0..=1e4).contains(&dilution);
    if !is_sound || altitude.is_some_and(|metres| !metres.is_finite()) {
        return Err(Fault::Impossible("the receiver names a place that is not on the Earth"));
    }
    let (latitude, longitude) = (Angle::deg(latitude), Angle::deg(longitude));
    Ok(Some((Geodetic { latitude, longitude, altitude: altitude.map(Length::m) }, dilution)))
}

/// The sensor.
pub(crate) struct Gps {
    port: SerialPort,
    config: GpsConfig,
    first_fix: Option<Place>,
    at: Pose,
    accuracy: Length,
    latency: Duration,
    period: Duration,
    failing: bool,
    no_fix: u64,
    out: Output<PositionFix>,
}

impl Sensor for Gps {
    const KIND: &str = "driver.gps";
    const ABOUT: &str = "Reads a GPS receiver that sends NMEA on a serial port, and gives its position on the map.";
    const HANGS: bool = true;

    type Device = LineReader;
    type Reading = Option<(Geodetic, f64)>;

    fn build(setup: &mut Setup<Polled<Self>>) -> Option<Self> {
        let out = setup.output("fix", "For each GGA sentence. It has no position without a fix.");
        let port = wiring::serial(setup, "/dev/serial0", 9600);
        let about = "The latitude and longitude of the map's origin, such as `['47.4 deg', '-8.5 deg']`. By default, \
                     those of the first fix.";
        let origin: Option<Place> = setup.optional("origin", about);
        let is_on_earth =
            |[latitude, longitude]: Place| latitude.abs() < Angle::deg(89.9) && longitude.abs() <= Angle::deg(180.0);
        setup.check(
            origin.is_none_or(is_on_earth),
            "origin",
            "a latitude under 89.9 deg and a longitude up to 180 deg",
        );
        let heading = setup.param("heading", Angle::ZERO, "From east to the map's x axis, counter-clockwise.");
        let at = setup.param("at", Pose::default(), "Where the antenna is on the robot.");
        let about = "The standard deviation of each coordinate when the receiver's HDOP is 1.";
        let accuracy = setup.param("accuracy", Length::m(2.12), about);
        setup.check(accuracy > Length::ZERO, "accuracy", "above zero");
        let latency =
            setup.param("latency", Duration::from_millis(100), "How old a fix is when its sentence has come.");
        let about = "Between looks at the port. A fix may be so much older than `latency` says.";
        let period = sensor::period(setup, Duration::from_millis(20), Duration::from_millis(1), about);
        let config = *wiring::share(setup, GpsConfig { origin, heading });
        Some(Self { port, config, first_fix: None, at, accuracy, latency, period, failing: false, no_fix: 0, out })
    }

    fn open(&mut self, board: &Board, now: Duration) -> Result<LineReader, Fault> {
        Ok(LineReader::new(board.serial(&self.port)?, b"$", now))
    }

    fn read(&mut self, lines: &mut LineReader, now: Duration) -> Result<Option<Self::Reading>, Fault> {
        self.failing = false;
        let taken = lines.take()?;
        let Some(sentence) = taken.iter().rev().find_map(|line| gga(line)) else {
            let is_silent = now.saturating_sub(lines.heard_at) > TIMEOUT.max(self.period * 2);
            return if is_silent { Err(Fault::Silent("no GGA sentence came: check `baud`")) } else { Ok(None) };
        };
        lines.heard_at = now;
        parse(sentence).map(Some)
    }

    fn pause(&self) -> Duration {
        if self.failing { FAILING_POLL.max(self.period) } else { self.period }
    }

    fn publish(&mut self, reading: Option<Self::Reading>, ctx: &mut Context) {
        self.failing = reading.is_none();
        self.no_fix += u64::from(reading == Some(None));
        let (geodetic, dilution) = reading.flatten().unzip();
        let position = geodetic.map(|Geodetic { latitude, longitude, .. }| {
            let origin = self.config.origin.unwrap_or(*self.first_fix.get_or_insert([latitude, longitude]));
            LocalFrame { origin, heading: self.config.heading }.point([latitude, longitude])
        });
        // A receiver that knows no dilution may say 0.
        let accuracy = self.accuracy * dilution.filter(|it| *it > 0.0).unwrap_or(1.0);
        let measured = ctx.now().saturating_sub(self.latency);
        ctx.send(self.out, PositionFix { measured, sensor: self.at, position, heading: None, accuracy, geodetic });
    }

    fn describe(&self, reading: &Self::Reading) -> String {
        let degrees = |angle: Angle| angle / Angle::deg(1.0);
        reading.map_or("it answers, and has no fix yet".into(), |(place, dilution)| {
            format!(
                "{:.6} deg, {:.6} deg, with an HDOP of {dilution:.1}",
                degrees(place.latitude),
                degrees(place.longitude)
            )
        })
    }

    fn metrics(&self, metrics: &mut Metrics) {
        metrics.count("no_fix", self.no_fix);
    }

    fn inherit(&mut self, earlier: &Self) {
        (self.first_fix, self.no_fix) = (earlier.first_fix, earlier.no_fix);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const BODY: &[u8] = b"GNGGA,123519.00,4807.0380,S,01131.0000,W,1,08,0.9,545.5,M,47.0,M,,";

    fn sentence(body: &[u8]) -> Vec<u8> {
        [b"$", body, format!("*{:02X}", body.iter().fold(0, |sum, byte| sum ^ byte)).as_bytes()].concat()
    }

    #[test]
    fn a_sentence_after_binary_noise_gives_its_place_and_a_wrong_checksum_does_not() {
        let line = [b"\xb5\x62$\x01".as_slice(), &sentence(BODY), b"\r"].concat();
        let (place, _) = parse(gga(&line).unwrap()).unwrap().unwrap();
        assert!(
            (place.latitude + Angle::deg(48.1173)).abs() + (place.longitude + Angle::deg(11.0 + 31.0 / 60.0)).abs()
                < Angle::rad(1e-12)
        );
        assert_eq!(place.altitude, Some(Length::m(592.5)));
        assert_eq!(parse(&sentence(b"GPGGA,,,,,,0,00,99.99,,,,,,")), Ok(None));
        assert!(parse(&[b"$", BODY, b"*00"].concat()).is_err());
    }

    #[test]
    fn no_mutation_with_a_right_checksum_panics_or_gives_a_number_that_is_not_finite() {
        let (mut rng, mut read) = (ethogram_core::Rng::new(1, "gps"), 0);
        for _ in 0..20_000 {
            let mut body = BODY.to_vec();
            for _ in 0..=rng.below(4) {
                let (at, likely) = (rng.below(body.len()), b"e99.-,inf6");
                body[at] = if rng.chance(0.2) { rng.bits() as u8 } else { likely[rng.below(likely.len())] };
            }
            if let Ok(Some((place, dilution))) = parse(&sentence(&body)) {
                assert!((place.latitude.si() + place.longitude.si() + dilution).is_finite(), "{body:?}");
                read += 1;
            }
        }
        assert!(read > 500, "{read}");
    }
}
