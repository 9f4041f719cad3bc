//! What a graph says is on a PCA9685's channels.

use std::collections::{BTreeMap, BTreeSet};
use std::time::Duration;

use ethogram_core::config::Located;
use ethogram_core::files::Diagnostic;
use ethogram_core::units::{Angle, Frequency};
use ethogram_core::{Node, Setup};
use schemars::JsonSchema;
use serde::Deserialize;

use super::chip::CHANNELS;
use crate::board::{I2cAddress, Pin};
use crate::drivers::base::Base;
use crate::drivers::i2c_scan::ALL_CALL;
use crate::drivers::motors::Drivetrain;
use crate::drivers::servo::ServoModel;
use crate::drivers::wiring;

#[derive(Clone, Copy, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
enum Hat {
    Adafruit,
    Waveshare,
}

impl Hat {
    /// Each terminal's name, and its channels `enable`, `in1` and `in2`.
    fn terminals(self) -> &'static [(&'static str, [u8; 3])] {
        match self {
            Self::Adafruit => &[("M1", [8, 9, 10]), ("M2", [13, 11, 12]), ("M3", [2, 3, 4]), ("M4", [7, 5, 6])],
            Self::Waveshare => &[("MA", [0, 2, 1]), ("MB", [5, 4, 3])],
        }
    }
}

#[derive(Clone, Copy, PartialEq, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
enum Wheel {
    Left,
    Right,
    FrontLeft,
    FrontRight,
    RearLeft,
    RearRight,
}

const DIFFERENTIAL: &[Wheel] = &[Wheel::Left, Wheel::Right];
const MECANUM: &[Wheel] = &[Wheel::FrontLeft, Wheel::FrontRight, Wheel::RearLeft, Wheel::RearRight];

#[derive(Deserialize, JsonSchema)]
struct MotorEntry {
    /// The wheel that it turns. Several motors may share `left` or `right`.
    wheel: Located<Wheel>,
    /// Its terminal on the `hat`.
    terminal: Option<String>,
    /// In the place of that, the channel that takes the PWM. Without it `in1` and `in2` do.
    enable: Option<u8>,
    /// High to turn forward.
    in1: Option<u8>,
    /// High to turn backward.
    in2: Option<u8>,
    /// Whether it turns its wheel backward otherwise.
    #[serde(default)]
    reversed: bool,
}

impl MotorEntry {
    fn channels(&self, hat: Option<Hat>) -> Result<(Option<u8>, [u8; 2]), Diagnostic> {
        match (&self.terminal, hat, [self.enable, self.in1, self.in2]) {
            (None, _, [enable, Some(in1), Some(in2)]) => Ok((enable, [in1, in2])),
            (Some(name), Some(hat), [None, None, None]) => {
                let found = hat.terminals().iter().find(|(own, _)| own.eq_ignore_ascii_case(name));
                found.map(|&(_, [enable, in1, in2])| (Some(enable), [in1, in2])).ok_or_else(|| {
                    let names = Vec::from_iter(hat.terminals().iter().map(|(name, _)| *name)).join(", ");
                    self.wheel.error(format!("this HAT has no terminal {name:?}")).help(format!("it has {names}"))
                })
            }
            (Some(_), None, _) => {
                Err(self.wheel.error("a `terminal` needs a `hat`").help("it is adafruit or waveshare"))
            }
            _ => Err(self.wheel.error("a motor needs either a `terminal`, or `in1`, `in2` and perhaps `enable`")),
        }
    }
}

#[derive(Deserialize, JsonSchema)]
struct ServoEntry {
    /// From 0 to 15.
    channel: Located<u8>,
    /// Where to stand until told. Without it, the servo is limp until then.
    start: Option<Angle>,
    /// In the place of the node's.
    pulses: Option<[Duration; 2]>,
    /// In the place of the node's.
    travel: Option<Angle>,
}

/// One motor's channels.
#[derive(Clone, Copy, PartialEq)]
pub(crate) struct Motor {
    /// Its wheel's place among those of the base.
    pub wheel: usize,
    pub enable: Option<u8>,
    /// The one that is high to turn the wheel forward, and the other.
    pub direction: [u8; 2],
}

impl Motor {
    pub(super) fn channels(&self) -> impl Iterator<Item = u8> {
        self.enable.into_iter().chain(self.direction)
    }
}

pub(crate) struct Servo {
    pub name: String,
    pub channel: u8,
    pub model: ServoModel,
    pub start: Option<Angle>,
}

/// The chip and all that is on it.
pub(crate) struct Pca9685Config {
    pub at: I2cAddress,
    pub standby: Option<Pin>,
    pub oscillator: Frequency,
    pub(super) prescale: u8,
    pub motors: Vec<Motor>,
    /// If there are motors.
    pub drivetrain: Option<Drivetrain>,
    pub servos: Vec<Servo>,
}

/// The frequency of the pulses.
pub(crate) fn frequency(oscillator: Frequency, prescale: u8) -> Frequency {
    oscillator / (4096.0 * (f64::from(prescale) + 1.0))
}

fn claim<N: Node, T>(setup: &mut Setup<N>, at: I2cAddress, channel: u8, named_by: &Located<T>) {
    setup.claim(&format!("channel {channel} of the PCA9685 at {at}"), &named_by.place);
    if channel >= CHANNELS {
        setup.error(named_by.error("a PCA9685 has the channels 0 to 15"));
    }
}

fn read_motors<N: Node>(
    setup: &mut Setup<N>,
    hat: Option<Hat>,
    at: I2cAddress,
) -> Option<(Vec<Motor>, Option<Drivetrain>)> {
    let about = "For each, its `wheel`, its `terminal` or else its channels `enable`, `in1` and `in2`, and `reversed`.";
    let entries: Vec<MotorEntry> = setup.optional("motors", about).unwrap_or_default();
    let wheels = if entries.iter().any(|entry| MECANUM.contains(&entry.wheel)) { MECANUM } else { DIFFERENTIAL };
    let track = setup.optional("track", "From the left wheels to the right ones, if it has motors.");
    let base = Base::with_track(setup, track, wheels == MECANUM);
    let drivetrain = Drivetrain::read(setup, base);
    let has_all = wheels.iter().all(|wheel| entries.iter().any(|entry| *entry.wheel == *wheel));
    let fit = entries.is_empty() || has_all && entries.iter().all(|entry| wheels.contains(&entry.wheel));
    let sound = setup.check(fit, "motors", "for `left` and `right`, or for all four wheels of a mecanum base")
        & setup.check(track.is_some() != entries.is_empty(), "track", "given with `motors`, and only then");
    let mut terminals = BTreeSet::new();
    let mut read = |entry: &MotorEntry| {
        if let Some(name) = entry.terminal.as_ref().filter(|name| !terminals.insert(name.to_ascii_uppercase())) {
            setup.error(entry.wheel.error(format!("the terminal {name:?} is used twice")));
            return None;
        }
        let (enable, [in1, in2]) = entry.channels(hat).map_err(|error| setup.error(error)).ok()?;
        let wheel = wheels.iter().position(|wheel| *wheel == *entry.wheel)?;
        let motor = Motor { wheel, enable, direction: if entry.reversed { [in2, in1] } else { [in1, in2] } };
        // In a fixed order, so that `reversed` can change during a run.
        enable.into_iter().chain([in1, in2]).for_each(|channel| claim(setup, at, channel, &entry.wheel));
        Some(motor)
    };
    let motors: Option<Vec<_>> = Vec::from_iter(entries.iter().map(&mut read)).into_iter().collect();
    motors.filter(|motors| sound && drivetrain.is_some() != motors.is_empty()).map(|motors| (motors, drivetrain))
}

fn read_servos<N: Node>(setup: &mut Setup<N>, at: I2cAddress) -> Option<Vec<Servo>> {
    let about = "By name, each with its `channel`, and perhaps `start`, `pulses` and `travel`. Each gets an input.";
    let entries: BTreeMap<String, ServoEntry> = setup.optional("servos", about).unwrap_or_default();
    setup.fixed(&["servos.*.start"], "it defines the start");
    let is_plain = |name: &String| {
        let is_taken = ["", "drive", "odometry", "effort"].contains(&name.as_str());
        !is_taken && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
    };
    let named = "named with letters, digits and `_`, and not `drive`, `odometry` or `effort`";
    let (sound, usual) = (setup.check(entries.keys().all(is_plain), "servos", named), ServoModel::read(setup)?);
    let mut read = |(name, ServoEntry { channel, start, pulses, travel })| {
        claim(setup, at, *channel, &channel);
        let model = usual.with(pulses, travel).filter(|model| start.is_none_or(|start| model.reaches(start)));
        if model.is_none() {
            setup.error(channel.error(format!("the servo `{name}` cannot be set so")).help(
                "`pulses` are two different times from 0.3 ms to 3 ms, and `start` is within half of `travel` either way",
            ));
        }
        model.map(|model| Servo { name, channel: *channel, model, start })
    };
    Vec::from_iter(entries.into_iter().map(&mut read)).into_iter().collect::<Option<_>>().filter(|_| sound)
}

impl Pca9685Config {
    pub(super) fn read<N: Node>(setup: &mut Setup<N>) -> Option<Self> {
        let about = "A motor HAT, whose terminals `motors` may then name. Adafruit's has the address 0x60.";
        let hat = setup.optional("hat", about);
        let at = wiring::i2c(setup, if matches!(hat, Some(Hat::Adafruit)) { 0x60 } else { 0x40 }, 0x40..=0x77);
        setup.check(at.address != ALL_CALL, "address", "another than 0x70, at which every PCA9685 answers");
        let about = "A pin that is high while the chip answers. Let it switch the motors' supply, or a TB6612's STBY, \
                     and they stop even when the bus is stuck.";
        let standby = wiring::optional_pin(setup, "standby", about);
        let (motors, servos) = (read_motors(setup, hat, at), read_servos(setup, at));
        let has_servos = servos.as_ref().is_some_and(|servos| !servos.is_empty());
        let asked: Option<Frequency> =
            setup.optional("frequency", "Of all channels: by default 50 Hz with servos, else 1.5 kHz.");
        let asked = asked.unwrap_or(Frequency::hz(if has_servos { 50.0 } else { 1500.0 }));
        let (most, range) =
            if has_servos { (330.0, "from 24 to 330 Hz with servos") } else { (1526.0, "from 24 to 1,526 Hz") };
        setup.check((24.0..=most).contains(&asked.si()), "frequency", range);
        let about = "Its clock, which is often a few per cent off. That shifts every servo.";
        let oscillator = setup.param("oscillator", Frequency::hz(25e6), about);
        setup.check((20e6..=30e6).contains(&oscillator.si()), "oscillator", "from 20 to 30 MHz");
        let prescale = ((oscillator / asked / 4096.0).round() - 1.0).clamp(3.0, 255.0) as u8;
        let ((motors, drivetrain), servos) = (motors?, servos?);
        if !motors.is_empty() && standby.is_none() {
            let place = setup.place("motors");
            ethogram_core::files::note(format!(
                "{place}: without a `standby` pin, nothing stops these motors while the I2C bus is stuck"
            ));
        }
        let is_in_range =
            motors.iter().flat_map(Motor::channels).chain(servos.iter().map(|it| it.channel)).all(|it| it < CHANNELS);
        is_in_range.then_some(Self { at, standby, oscillator, prescale, motors, drivetrain, servos })
    }
}
