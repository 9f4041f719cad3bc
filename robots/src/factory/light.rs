//! Signal lights: what they show, and how a robot reads them from lamps that it sees imperfectly.

use std::time::Duration;

use ethogram_behaviors::messages::Switches;
use ethogram_behaviors::vision::Blobs;
use ethogram_middleware::{Node, Output, Setup};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// The lamps, in the order of a [`Switches`] row.
pub(super) const LAMPS: [&str; 3] = ["red", "yellow", "green"];
/// The looks that make one reading: two flashes at 10 looks a second.
const LOOKS: usize = 10;

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "kebab-case")]
pub(super) enum Light {
    Dark,
    Green,
    GreenYellow,
    Yellow,
    Flashing,
    Red,
    RedGreen,
}

impl Light {
    pub(super) fn name(self) -> &'static str {
        ["dark", "green", "green-yellow", "yellow", "flashing", "red", "red-green"][self as usize]
    }

    /// Which lamps are lit at a moment.
    pub(super) fn lamps(self, now: Duration) -> [bool; 3] {
        let flash = self == Self::Flashing && now.as_millis() % 500 < 250;
        [
            matches!(self, Self::Red | Self::RedGreen),
            flash || matches!(self, Self::Yellow | Self::GreenYellow),
            matches!(self, Self::Green | Self::GreenYellow | Self::RedGreen),
        ]
    }
}

/// What a robot has read at a place.
#[derive(Clone, Serialize, Deserialize, JsonSchema)]
pub(super) struct Signal {
    /// The place's name.
    pub place: String,
    /// What its lamps show.
    pub light: Light,
}

/// Reads a light by vote. It answers when two readings in a row agree.
#[derive(Default)]
pub(super) struct LightReader {
    looks: usize,
    lit: [usize; 3],
    last: Option<Light>,
    pub settled: Option<Light>,
}

impl LightReader {
    pub(super) fn look(&mut self, lamps: &[bool]) {
        self.lit.iter_mut().zip(lamps).for_each(|(count, &lit)| *count += usize::from(lit));
        self.looks += 1;
        if self.looks < LOOKS {
            return;
        }
        let [red, yellow, green] = self.lit;
        let light = match (red, yellow, green) {
            (6.., _, 6..) => Light::RedGreen,
            (6.., _, _) => Light::Red,
            (_, 4.., 6..) => Light::GreenYellow,
            (_, _, 6..) => Light::Green,
            (_, 8.., _) => Light::Yellow,
            (_, 3.., _) => Light::Flashing,
            _ => Light::Dark,
        };
        *self = Self { settled: self.last.filter(|last| *last == light), last: Some(light), ..Self::default() };
    }
}

pub(super) struct Lamps {
    out: Output<Switches>,
}

impl Node for Lamps {
    const KIND: &str = "factory.lamps";
    const ABOUT: &str = "Says which lamps of the signal ahead are lit, from a camera's blobs.";

    fn build(setup: &mut Setup<Self>) -> Option<Self> {
        let least = setup.param("least", 0.01, "The share of the picture that a lamp fills at the least.");
        setup.check((0.0..=1.0).contains(&least), "least", "from 0 to 1");
        setup.input("blobs", "Of the colours red, yellow and green.", move |node, seen: Blobs, ctx| {
            let pixels = f64::from(seen.width) * f64::from(seen.height);
            let lit =
                |lamp| seen.blobs.iter().any(|blob| blob.colour == lamp && f64::from(blob.area) >= least * pixels);
            ctx.send(node.out, Switches { active: if pixels > 0.0 { LAMPS.map(lit).into() } else { Vec::new() } });
        });
        Some(Self { out: setup.output("lamps", "Red, yellow and green.") })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_light_is_read_at_every_phase_despite_one_wrong_look_in_ten() {
        for light in [Light::Green, Light::GreenYellow, Light::Yellow, Light::Flashing, Light::Red, Light::RedGreen] {
            for phase in (0..500).step_by(50) {
                let mut reader = LightReader::default();
                for look in 0..20 {
                    reader.look(
                        &light.lamps(Duration::from_millis(phase + 100 * look)).map(|lit| lit != (look % 10 == 3)),
                    );
                }
                assert_eq!(reader.settled, Some(light), "at {phase} ms");
            }
        }
    }
}
