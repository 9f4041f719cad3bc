//! The sensors on an analogue-to-digital converter: from each channel's voltage to a number or a range.

use std::collections::BTreeMap;

use ethogram_behaviors::geometry::Pose;
use ethogram_behaviors::messages::{Range, Ranges, Scalar};
use ethogram_core::config::Located;
use ethogram_core::units::{Length, Voltage};
use ethogram_core::{Context, Node, Output, Setup};
use schemars::JsonSchema;
use serde::Deserialize;

use super::curve::Curve;
use super::wiring;

/// A sensor that gives one number.
#[derive(Deserialize, JsonSchema)]
struct Analogue {
    /// From 0.
    channel: Located<u8>,
    /// Pairs of a voltage and the value that it means. Without it, 0 V is 0 and the reference is 1.
    curve: Option<Vec<(Voltage, f64)>>,
}

/// An infrared ranger with an analogue output.
#[derive(Deserialize, JsonSchema)]
struct Ranger {
    /// From 0.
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
    pub channel: u8,
    /// What is on it.
    pub role: InputRole,
    /// From volts to the value.
    pub curve: Curve,
}

/// A converter's inputs.
pub(crate) struct AnalogueConfig {
    /// The voltage that is 1 to a sensor without a curve.
    pub reference: Voltage,
    /// The named sensors, then the rangers.
    pub inputs: Vec<Input>,
}

/// Which converter.
pub(super) struct Converter {
    /// Such as "an MCP3008".
    pub model: &'static str,
    /// Such as "the MCP3008 on BCM8".
    pub name: String,
    pub channels: u8,
    pub reference: Voltage,
}

/// The inputs, and the outputs that they go to.
pub(super) struct AnalogueInputs {
    pub config: std::sync::Arc<AnalogueConfig>,
    named: Vec<Output<Scalar>>,
    ranges: Output<Ranges>,
    pub out_of_range: u64,
}

impl AnalogueInputs {
    /// Reads the parameters `sensors`, `rangers` and `ranger_curve`.
    pub(super) fn read<N: Node>(setup: &mut Setup<N>, chip: &Converter) -> Option<Self> {
        let ranges = setup.output("ranges", "What the `rangers` see. An empty list is no reading.");
        let about = "By name, each with a `channel` and perhaps a `curve` of voltages and values.";
        let sensors: BTreeMap<String, Analogue> = setup.optional("sensors", about).unwrap_or_default();
        let about = "Infrared rangers, each with its `channel` and its pose `at`.";
        let rangers: Vec<Ranger> = setup.optional("rangers", about).unwrap_or_default();
        let about = "The rangers' voltages and the distances that they mean.";
        let ranger_curve: Vec<(Voltage, Length)> = setup.optional("ranger_curve", about).unwrap_or_default();
        let named = sensors.keys().map(|name| setup.output(name, "The sensor of this name.")).collect();
        let plain = |name: &String| {
            name != "ranges" && !name.is_empty() && name.chars().all(|c| c.is_ascii_alphanumeric() || c == '_')
        };
        let sound =
            setup.check(sensors.keys().all(plain), "sensors", "named with letters, digits and `_`, and not `ranges`");

        let sensors = sensors.into_iter().map(|(name, Analogue { channel, curve })| {
            let points = curve.unwrap_or_else(|| vec![(Voltage::ZERO, 0.0), (chip.reference, 1.0)]);
            (channel, InputRole::Named(name), points)
        });
        let points: Vec<_> = ranger_curve.iter().map(|&(voltage, distance)| (voltage, distance.si())).collect();
        let rangers = rangers.into_iter().map(|ranger| (ranger.channel, InputRole::Ranger(ranger.at), points.clone()));
        let mut inputs = Vec::new();
        for (channel, role, points) in sensors.chain(rangers) {
            setup.claim(&format!("channel {} of {}", *channel, chip.name), &channel.place);
            let place =
                if matches!(role, InputRole::Named(_)) { channel.place.clone() } else { setup.place("ranger_curve") };
            match Curve::new(points.into_iter().map(|(voltage, value)| (voltage.si(), value)).collect()) {
                _ if *channel >= chip.channels => {
                    setup.error(channel.error(format!("{} has the channels 0 to {}", chip.model, chip.channels - 1)));
                }
                Ok(curve) => inputs.push(Input { channel: *channel, role, curve }),
                Err(cause) => {
                    setup.error(place.error(cause).help("give rangers a `ranger_curve`, and sensors a `curve`"))
                }
            }
        }
        let config = sound.then(|| wiring::share(setup, AnalogueConfig { reference: chip.reference, inputs }))?;
        Some(Self { config, named, ranges, out_of_range: 0 })
    }

    /// Sends what the voltage at each input means. The converter has steps of `step` volts.
    pub(super) fn publish(&mut self, volts: Option<Vec<f64>>, step: f64, ctx: &mut Context) {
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

    pub(super) fn describe(&self, volts: &[f64]) -> String {
        let inputs = self.config.inputs.iter().zip(volts);
        inputs.map(|(input, volts)| format!("{volts:.2} V on channel {}", input.channel)).collect::<Vec<_>>().join(", ")
    }
}
