//! A pinhole camera's geometry: from points to pixels, and from pixels to bearings and the floor.

use ethogram_core::units::{Angle, Length};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::VisionError;
use crate::geometry::{Point, Pose};

/// A camera on a robot, with square pixels and no roll or distortion. Pixel positions count from
/// the frame's top left corner. Points and bearings are in the robot's frame.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub struct Pinhole {
    /// Of a frame, in pixels.
    pub width: u32,
    /// Of a frame, in pixels.
    pub height: u32,
    /// From the frame's left edge to its right.
    pub field_of_view: Angle,
    /// Where the lens is on the robot, and which way it pans.
    pub mount: Pose,
    /// Of the lens.
    pub above_floor: Length,
    /// Down is positive.
    pub tilt: Angle,
}

impl Default for Pinhole {
    /// The field of view is that of the Raspberry Pi Camera Module 2.
    fn default() -> Self {
        let (field_of_view, above_floor) = (Angle::deg(62.2), Length::cm(10.0));
        Self { width: 640, height: 480, field_of_view, mount: Pose::default(), above_floor, tilt: Angle::ZERO }
    }
}

impl Pinhole {
    /// The most pixels along either side.
    pub const MAX_SIDE: u32 = 4096;

    /// Refuses a camera that cannot exist.
    pub fn check(&self) -> Result<(), VisionError> {
        let Pose { x, y, heading } = self.mount;
        let problem = if ![self.width, self.height].iter().all(|side| (1..=Self::MAX_SIDE).contains(side)) {
            "width and height must be from 1 to 4096 pixels"
        } else if !(Angle::deg(1.0)..=Angle::deg(170.0)).contains(&self.field_of_view) {
            "field of view must be from 1 to 170 degrees"
        } else if !(Angle::deg(-90.0)..=Angle::deg(90.0)).contains(&self.tilt) {
            "tilt must be from -90 to 90 degrees"
        } else if !(self.above_floor > Length::ZERO
            && (self.above_floor.si() + (x + y).si() + heading.si()).is_finite())
        {
            "lens must be above the floor"
        } else {
            return Ok(());
        };
        Err(VisionError::Camera(problem))
    }

    /// The focal length, in pixels.
    pub fn focal(&self) -> f64 {
        let (sin, cos) = (self.field_of_view / 2.0).sin_cos();
        f64::from(self.width) / 2.0 * cos / sin
    }

    /// Where a point at `height` appears, perhaps outside the frame. `None` if it is behind the lens.
    pub fn pixel(&self, point: Point, height: Length) -> Option<(f64, f64)> {
        let (local, drop) = (self.mount.to_local(point), (self.above_floor - height).si());
        let (sin, cos) = self.tilt.sin_cos();
        let (depth, down) = (local.x.si() * cos + drop * sin, drop * cos - local.x.si() * sin);
        let scale = self.focal() / depth;
        let (middle_x, middle_y) = (f64::from(self.width) / 2.0, f64::from(self.height) / 2.0);
        (depth > 0.0).then_some((middle_x - local.y.si() * scale, middle_y + down * scale))
    }

    /// The line of sight through a pixel, in the mount's frame: its step over the floor, and how far that drops.
    fn sight(&self, x: f64, y: f64) -> (Point, f64) {
        let (left, down) = (f64::from(self.width) / 2.0 - x, y - f64::from(self.height) / 2.0);
        let ((sin, cos), focal) = (self.tilt.sin_cos(), self.focal());
        (Point::m(focal * cos - down * sin, left), focal * sin + down * cos)
    }

    /// The direction from the lens to what a pixel shows. Left is positive.
    pub fn bearing(&self, x: f64, y: f64) -> Angle {
        (self.mount.heading + self.sight(x, y).0.direction()).wrapped()
    }

    /// The point of the floor that a pixel shows. `None` at or above the horizon.
    pub fn floor_point(&self, x: f64, y: f64) -> Option<Point> {
        self.point_at_height(x, y, Length::ZERO)
    }

    /// Where the line of sight through a pixel is at `height`. `None` if it never is.
    pub fn point_at_height(&self, x: f64, y: f64, height: Length) -> Option<Point> {
        let (step, drop) = self.sight(x, y);
        let steps = (self.above_floor - height).si() / drop;
        (steps > 0.0 && steps.is_finite()).then(|| self.mount.to_outer(step * steps))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_edges_of_a_level_frame_are_half_the_field_of_view_to_each_side() {
        let camera = Pinhole { field_of_view: Angle::deg(60.0), ..Pinhole::default() };
        assert!((camera.bearing(0.0, 100.0) - Angle::deg(30.0)).abs().si() < 1e-12);
        assert!((camera.bearing(640.0, 400.0) + Angle::deg(30.0)).abs().si() < 1e-12);
        assert_eq!(camera.floor_point(320.0, 240.0), None);
    }

    #[test]
    fn tilted_by_45_degrees_it_looks_as_far_ahead_as_it_is_high() {
        let mount = Pose::new(Point::m(0.1, 0.0), Angle::deg(90.0));
        let camera = Pinhole { tilt: Angle::deg(45.0), above_floor: Length::m(0.5), mount, ..Pinhole::default() };
        assert!((camera.floor_point(320.0, 240.0).unwrap() - Point::m(0.1, 0.5)).length().si() < 1e-12);
        let (x, y) = camera.pixel(Point::m(0.3, 0.7), Length::m(0.2)).unwrap();
        assert!((camera.point_at_height(x, y, Length::m(0.2)).unwrap() - Point::m(0.3, 0.7)).length().si() < 1e-12);
    }
}
