//! What a robot makes of its blobs: where the tables, their places, the floor and its partner are.
//!
//! A flat thing of known height is where its outline's lines of sight meet that height. The partner
//! is round and of known width, so its distance follows from the angle that it fills.

use ethogram_behaviors::geometry::{Point, Pose};
use ethogram_behaviors::vision::{Blobs, Pinhole};
use ethogram_middleware::units::{Angle, Length};

use super::region::Region;
use super::{Dimensions, Job};
use crate::movers::rectangle::Rectangle;

/// Lines of sight that end farther away are too flat to trust.
const RANGE: Length = Length::m(12.0);
/// Fewer pixels are taken for noise.
const MIN_AREA: u32 = 12;

/// What one series of looks from one spot has shown, in the robot's own frame.
#[derive(Debug, Default)]
pub(super) struct Survey {
    /// Outline points, by the name of their colour.
    points: Vec<(String, Vec<Point>)>,
    /// The bearings of the partner's right and left edges.
    partner: Option<(Angle, Angle)>,
    /// The rightmost and leftmost bearings that were in view.
    pub(super) span: Option<(Angle, Angle)>,
    /// The cameras that were used.
    pub(super) cameras: Vec<usize>,
}

fn widen(span: &mut Option<(Angle, Angle)>, bearing: Angle) {
    *span = Some(span.map_or((bearing, bearing), |(right, left)| (right.min(bearing), left.max(bearing))));
}

impl Survey {
    /// Adds what camera number `index` saw with the head at `pan`.
    pub(super) fn add(&mut self, seen: &Blobs, index: usize, pan: Angle, measures: &Dimensions) {
        let mount = measures.cameras[index].mount;
        let mount = Pose::new(mount.position().rotated(pan), mount.heading + pan);
        let camera = Pinhole { width: seen.width, height: seen.height, mount, ..measures.cameras[index] };
        self.cameras.push(index);
        [-0.5, 0.5].into_iter().for_each(|side| widen(&mut self.span, pan + camera.field_of_view * side));
        for blob in seen.blobs.iter().filter(|blob| blob.area >= MIN_AREA) {
            let pixels = blob.outline.iter().map(|&[x, y]| (f64::from(x), f64::from(y)));
            if blob.colour == "partner" {
                pixels.for_each(|(x, y)| widen(&mut self.partner, pan + (camera.bearing(x, y) - pan).wrapped()));
                continue;
            }
            let height = if blob.colour == "floor" { Length::ZERO } else { measures.table_height };
            let points =
                pixels.filter_map(|(x, y)| camera.point_at_height(x, y, height)).filter(|at| at.length() < RANGE);
            match self.points.iter_mut().find(|(colour, _)| *colour == blob.colour) {
                Some((_, known)) => known.extend(points),
                None => self.points.push((blob.colour.clone(), points.collect())),
            }
        }
    }

    /// All that was seen of a colour, in the frame in which the robot is at `pose`.
    pub(super) fn region(&self, colour: &str, pose: Pose) -> Region {
        let points = self.points.iter().filter(|(name, _)| name == colour).flat_map(|(_, points)| points);
        Region::around(&points.map(|point| pose.to_outer(*point)).collect::<Vec<_>>())
    }

    pub(super) fn table(&self, job: &Job, pose: Pose) -> Option<Rectangle> {
        Rectangle::around(&self.region(&job.table, pose).0)
    }

    /// Whether all bearings from `right` to `left` were in view, with a little to spare.
    pub(super) fn covers(&self, (right, left): (Angle, Angle)) -> bool {
        self.span.is_some_and(|span| span.0 + Angle::deg(1.0) < right && left + Angle::deg(1.0) < span.1)
    }

    /// The partner's centre, if all of its width was in view.
    pub(super) fn partner(&self, radius: Length, pose: Pose) -> Option<Point> {
        let (right, left) = self.partner.filter(|edges| self.covers(*edges) && edges.1 > edges.0)?;
        Some(pose.to_outer(Point::polar(radius / ((left - right) / 2.0).sin(), (left + right) / 2.0)))
    }
}

/// The nearest and the farthest that `camera` sees of a level plane at `height`, straight ahead.
pub(super) fn depth_of_view(camera: &Pinhole, height: Length) -> (Length, Length) {
    let at_row = |row: u32| camera.point_at_height(f64::from(camera.width) / 2.0, f64::from(row), height);
    (at_row(camera.height).map_or(RANGE, Point::length), at_row(0).map_or(RANGE, Point::length))
}
