//! The messages in which a node says where the robot is, and where it has arrived.

use std::time::Duration;

use ethogram_core::Metrics;
use ethogram_core::units::{Angle, Length};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::geometry::{Point, Pose};

/// Where the robot is in the map's frame, and how sure that is.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub struct PoseEstimate {
    /// When the robot was there, since the start of the run.
    #[schemars(extend("x-describes" = true))]
    pub measured: Duration,
    /// The likeliest pose. No value while nothing is known.
    pub pose: Option<Pose>,
    /// The standard deviation of the position along its least certain axis, if the sender estimates it.
    pub position_deviation: Option<Length>,
    /// That of the heading.
    pub heading_deviation: Option<Angle>,
    /// From 0 to 1: how far the evidence favours this place over all others, if the sender weighs them.
    pub confidence: Option<f64>,
}

impl PoseEstimate {
    /// Reports the pose under the names that a `sim.robot` gives its true one.
    #[doc(hidden)]
    pub fn report(&self, metrics: &mut Metrics) {
        let parts = self.pose.map_or([f64::NAN; 3], |pose| [pose.x.si(), pose.y.si(), pose.heading.si()]);
        ["x", "y", "heading"].into_iter().zip(parts).for_each(|(name, value)| metrics.set(name, value));
    }
}

/// A trip that has ended, other than by being cancelled.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Trip {
    /// Where it was to lead, in the map's frame.
    pub goal: Point,
    /// Whether the robot holds that it is there. Otherwise it has given up.
    pub arrived: bool,
}
