//! The choice between real and emulated pins.

/// What a graph's drivers are wired to.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, serde::Serialize, serde::Deserialize)]
#[cfg_attr(feature = "clap", derive(clap::ValueEnum))]
#[serde(rename_all = "lowercase")]
#[non_exhaustive]
pub enum Board {
    /// The emulated board, whose pins are wired to the simulated world.
    #[default]
    Sim,
    /// A Raspberry Pi's real pins.
    Pi,
}
