//! The rover's dimensions, which its behaviours know and its world simulates.

use ethogram_behaviors::geometry::{Point, Pose};
use ethogram_behaviors::vision::Pinhole;
use ethogram_middleware::files::Diagnostic;
use ethogram_middleware::units::{Angle, Length, Speed};
use ethogram_middleware::{Node, Setup};

pub(super) const RADIUS: Length = Length::cm(9.0);
/// Between the wheels.
pub(super) const TRACK: Length = Length::cm(14.0);
/// Of a wheel at full duty.
pub(super) const TOP_SPEED: Speed = Speed::m_per_s(0.4);
/// From the axle forward to the sonars and the bar of line sensors.
pub(super) const NOSE: Length = Length::cm(7.0);
/// The middle of the bar of line sensors.
pub(super) const BAR: Point = Point { x: NOSE, y: Length::ZERO };
pub(super) const LINE_SENSORS: usize = 5;

/// The camera's parameters, for frames of `[width, height]`.
pub(super) fn camera_params<N: Node>(setup: &mut Setup<N>, [width, height]: [u32; 2]) -> Pinhole {
    let camera = Pinhole {
        width,
        height,
        field_of_view: setup.param(
            "field_of_view",
            Pinhole::default().field_of_view,
            "The camera's, from side to side.",
        ),
        mount: Pose::new(BAR, Angle::ZERO),
        above_floor: setup.param("camera_height", Length::cm(14.0), "Of the lens, above the floor."),
        tilt: setup.param("camera_tilt", Angle::deg(18.0), "Down is positive."),
    };
    if let Err(error) = camera.check() {
        setup.error(Diagnostic::new(error.to_string()));
    }
    camera
}
