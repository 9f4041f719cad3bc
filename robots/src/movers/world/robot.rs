//! One robot's body in the room: its legs, head, arms and cameras.

use std::time::Duration;

use ethogram_behaviors::geometry::Pose;
use ethogram_behaviors::messages::Frame;
use ethogram_behaviors::vision::Pinhole;
use ethogram_middleware::Output;
use ethogram_middleware::units::{Angle, Length, TurnRate};

use super::gait::Legs;
use ethogram_world::BodyId;

/// The hands rise this much for each 30 degrees of the arms.
const LIFT: Length = Length::cm(5.0);
const ARM_SPEED: TurnRate = TurnRate::deg_per_s(20.0);

pub(super) struct Robot {
    pub(super) name: String,
    pub(super) id: BodyId,
    pub(super) legs: Legs,
    pub(super) pan: Angle,
    pub(super) arms: Angle,
    pub(super) arms_target: Angle,
    /// Where the arms were going when the emergency stop was engaged.
    pub(super) arms_interrupted: Option<Angle>,
    /// When it last walked or moved its arms.
    pub(super) last_moved: Duration,
    pub(super) frames: Output<Frame>,
}

impl Robot {
    pub(super) fn lift(&self) -> Length {
        LIFT * (self.arms / Angle::deg(30.0))
    }

    pub(super) fn aim_arms(&mut self, angle: Angle) {
        if angle.si().is_finite() {
            // A servo never comes to rest at exactly zero, and the hands have some play under the table.
            self.arms_target = if angle < Angle::deg(1.0) { Angle::ZERO } else { angle.min(Angle::deg(90.0)) };
        }
    }

    pub(super) fn move_arms(&mut self, time: Duration) {
        self.arms = self.arms_target.clamp(self.arms - ARM_SPEED * time, self.arms + ARM_SPEED * time);
    }

    /// `camera` as the head now holds it, swaying a little.
    pub(super) fn aim(&mut self, camera: Pinhole) -> Pinhole {
        let [pan, tilt] =
            [self.pan, camera.tilt].map(|angle| Angle::rad(self.legs.rng.normal(angle.si(), self.legs.gait.sway.si())));
        Pinhole { mount: Pose { heading: pan, ..Pose::default() }.then(camera.mount), tilt, ..camera }
    }
}
