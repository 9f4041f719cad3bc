//! What the navigator's goals take and tell.

use ethogram_core::units::{Angle, Length};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// Where to go: a `place`, or `x` and `y`.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub(crate) struct Destination {
    /// One of the navigator's `places`.
    pub place: Option<String>,
    /// In the map's frame.
    pub x: Option<Length>,
    /// In the map's frame.
    pub y: Option<Length>,
    /// The way to face on arrival. By default that of the place, or any.
    pub heading: Option<Angle>,
    /// How near the robot must come. By default, the navigator's `within`.
    pub within: Option<Length>,
}

/// How a trip stands.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub(crate) struct TripProgress {
    /// The length of the rest of the route, once there is one.
    pub left: Option<Length>,
    /// What the ethogram shows, such as `driving` or `waiting`.
    pub doing: String,
}
