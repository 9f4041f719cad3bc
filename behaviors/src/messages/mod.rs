//! The messages that sensors, behaviours and motors share. The world and the drivers speak the
//! same ones, so a behaviour cannot tell which it is wired to. A reading that can fail is an
//! `Option`: `None` is "no reading", never a stand-in value.

mod maps;
mod navigation;
mod sensors;

use std::time::Duration;

use ethogram_core::units::{Angle, Current, Length, Speed, Temperature, TurnRate, Voltage};
use ethogram_core::{Blob, Registry};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

pub use self::maps::{OccupancyGrid, Path};
pub use self::navigation::{PoseEstimate, Trip};
pub use self::sensors::{Accelerations, Geodetic, Imu, Orientation, PositionFix, Scan, TurnRates};
use crate::geometry::{Point, Pose};

/// Lets graphs name these messages and their parts, also where no kind has a port of them.
pub(crate) fn register(registry: &mut Registry) {
    registry.add_message::<Point>().add_message::<Pose>().add_message::<Range>().add_message::<Ranges>();
    registry.add_message::<Drive>().add_message::<Odometry>().add_message::<Switches>().add_message::<ServoAngle>();
    registry.add_message::<Scalar>().add_message::<Battery>().add_message::<Climate>().add_message::<Frame>();
    registry.add_message::<Scan>().add_message::<Imu>().add_message::<PositionFix>();
    registry.add_message::<OccupancyGrid>().add_message::<Path>().add_message::<CompressedImage>();
    registry.add_message::<PoseEstimate>().add_message::<Trip>();
}

/// A velocity command, in the robot's own frame.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
// The emergency stop puts this, the default, in the place of each command.
#[schemars(extend("x-stop" = {}))]
pub struct Drive {
    /// Ahead is positive.
    pub forward: Speed,
    /// Left is positive. A differential drive ignores it.
    pub sideways: Speed,
    /// Left is positive.
    pub turn: TurnRate,
    /// How long the command holds from when it was sent. Then the motors stop.
    pub lifetime: Duration,
}

impl Drive {
    /// The lifetime of a command that sets none.
    pub const LIFETIME: Duration = Duration::from_millis(250);

    /// Stand still.
    pub const STOP: Self = Self::new(Speed::ZERO, TurnRate::ZERO);

    /// Drive ahead while turning.
    #[inline]
    pub const fn new(forward: Speed, turn: TurnRate) -> Self {
        Self { forward, sideways: Speed::ZERO, turn, lifetime: Self::LIFETIME }
    }

    /// The same motion, for another lifetime.
    #[inline]
    pub const fn lasting(self, lifetime: Duration) -> Self {
        Self { lifetime, ..self }
    }

    /// Whether no part is NaN or infinite. Motors take any other command as a stop.
    #[inline]
    pub fn is_finite(&self) -> bool {
        [self.forward.si(), self.sideways.si(), self.turn.si()].iter().all(|part| part.is_finite())
    }

    /// Whether it asks for no motion.
    #[inline]
    pub fn is_stop(&self) -> bool {
        self.forward == Speed::ZERO && self.sideways == Speed::ZERO && self.turn == TurnRate::ZERO
    }
}

impl Default for Drive {
    fn default() -> Self {
        Self::STOP
    }
}

/// Where the wheels say that the robot is, relative to where it started. It drifts.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Odometry {
    /// The estimated pose.
    pub pose: Pose,
    /// The length of the path so far, whichever way it was driven.
    pub travelled: Length,
}

/// One reading of a range sensor.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Range {
    /// Where the sensor is on the robot, and which way it looked.
    pub sensor: Pose,
    /// From the sensor to what it saw. No value when no echo or reflection came back.
    pub distance: Option<Length>,
}

/// The readings of a ring of range sensors, or of one sweep of a scanning one.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Ranges {
    /// In the order of the sensors, or of the sweep. A sensor that has failed is left out.
    pub ranges: Vec<Range>,
}

/// A row of on-off sensors: bump switches, or a bar of line sensors.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct Switches {
    /// From the robot's left to its right. An empty row is no reading.
    pub active: Vec<bool>,
}

/// Where a servo is to stand.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
// A servo has no angle that means "stop", so the emergency stop holds its commands back.
#[schemars(extend("x-hold" = true))]
pub struct ServoAngle {
    /// From the middle of its travel.
    pub angle: Angle,
}

/// One number: an analogue reading, a factor, an activation.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Scalar {
    /// No value when there is no reading.
    pub value: Option<f64>,
}

/// The state of a battery.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Battery {
    /// The share of its energy that is left, from 0 to 1.
    pub charge: Option<f64>,
    /// At its terminals.
    pub voltage: Option<Voltage>,
    /// Positive while it discharges.
    pub current: Option<Current>,
}

/// The air around the robot.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Climate {
    /// The air's temperature.
    pub temperature: Option<Temperature>,
    /// Relative humidity, from 0 to 1.
    pub humidity: Option<f64>,
}

/// A camera's picture. One of no pixels is no reading.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
pub struct Frame {
    /// In pixels.
    pub width: u32,
    /// In pixels.
    pub height: u32,
    /// Red, green and blue bytes, row by row from the top left.
    pub pixels: Blob,
}

/// A camera's picture as the bytes of an image file, for a slow link. One of no bytes is no reading.
#[derive(Clone, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub struct CompressedImage {
    /// When the chain of messages that brought its frame began, since the start of the encoding host's run.
    #[schemars(extend("x-describes" = true))]
    pub measured: Duration,
    /// In pixels, or 0 if the sender does not say.
    #[schemars(extend("x-describes" = true))]
    pub width: u32,
    /// In pixels, or 0 if the sender does not say.
    #[schemars(extend("x-describes" = true))]
    pub height: u32,
    /// The kind of file, as in ROS's `CompressedImage`: `jpeg`.
    #[schemars(extend("x-describes" = true))]
    pub format: String,
    /// The whole file.
    pub data: Blob,
}
