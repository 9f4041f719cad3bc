//! A local map of what the sensors saw close by, and steering that keeps the body off it.
//! Seven narrow beams see little at once, and nothing beside the tail.

use ethogram_behaviors::geometry::Point;
use ethogram_behaviors::messages::Drive;
use ethogram_middleware::units::{Angle, Length};

use super::gator::{self, LENGTH, MOUNTS, WIDTH};
use super::senses::Percept;
use ethogram_world::{Transform, cross, dot, left_of};

/// Points are kept while they are within this many metres of the robot's centre.
const RANGE: f64 = 0.36;
/// A new point replaces those within this many metres of it.
const MERGE_RADIUS: f64 = 0.02;
/// The body keeps this many metres from every point, if it can.
const MARGIN: f64 = 0.012;
/// The oldest points go beyond this many, so that a false reading does not stay for ever.
const MAX_POINTS: usize = 96;

/// Points relative to the robot, oldest first.
#[derive(Default)]
pub(super) struct LocalMap {
    points: Vec<Point>,
    /// Where the robot was at the last percept.
    axes: Option<Transform>,
}

impl LocalMap {
    pub(super) fn update(&mut self, percept: &Percept) {
        let axes = Transform::of(percept.pose);
        let before = self.axes.replace(axes).unwrap_or(axes);
        let shift = Transform { origin: axes.inward(before.origin), ahead: axes.inward(axes.origin + before.ahead) };
        let is_near = |point: &Point| dot(*point, *point) < RANGE * RANGE;
        let (mut fresh, mut count) = ([Point::default(); 7], 0);
        for point in percept.points().filter(is_near) {
            fresh[count] = point;
            count += 1;
        }
        let beams: [_; 7] =
            std::array::from_fn(|i| (MOUNTS[i], percept.seen[i].map_or(RANGE, |seen| MOUNTS[i].inward(seen).x.si())));
        let mut known = [false; 7];
        self.points.retain_mut(|old| {
            *old = shift.outward(*old);
            for (new, known) in fresh[..count].iter().zip(&mut known) {
                if dot(*new - *old, *new - *old) < MERGE_RADIUS * MERGE_RADIUS {
                    // The nearer reading has the smaller error.
                    if dot(*new, *new) < 0.8 * dot(*old, *old) {
                        return false;
                    }
                    *known = true;
                }
            }
            is_near(old) && gap(*old) > -0.005 && !beams.iter().any(|beam| sees_past(*beam, *old))
        });
        self.points.extend(fresh[..count].iter().zip(known).filter(|(_, known)| !known).map(|(new, _)| *new));
        self.points.drain(..self.points.len().saturating_sub(MAX_POINTS));
    }

    pub(super) fn points(&self) -> &[Point] {
        &self.points
    }

    /// The way to go along a wall on the left (`side` 1) or the right (-1), with the centre `offset`
    /// from it: the first direction, turning from the wall, that is open for `ahead`.
    pub(super) fn along_wall(&self, side: f64, offset: Length, ahead: Length) -> Option<Angle> {
        let weight = |point: &Point| dot(*point, *point) * if point.y.si() * side < -0.03 { 9.0 } else { 1.0 };
        let wall = *self.points.iter().min_by(|a, b| weight(a).total_cmp(&weight(b)))?;
        let (offset, ahead) = (offset.si(), ahead.si());
        let (mut way, mut turned) = (wall * (1.0 / wall.length().si()), 0.0);
        while turned < 5.0 {
            let past = self.points.iter().filter_map(|&point| {
                let (along, across) = (dot(way, point), cross(way, point));
                if along <= 0.0 || across.abs() >= offset {
                    return None;
                }
                let distance = point.length().si();
                // The angle between the point and a path that just clears it, beside it or at its end.
                let cos = if distance * distance > ahead * ahead + offset * offset {
                    (ahead * ahead + distance * distance - offset * offset) / (2.0 * ahead * distance)
                } else {
                    let clear = offset.min(0.97 * distance) / distance;
                    (1.0 - clear * clear).sqrt()
                };
                (along / distance > cos + 1e-6)
                    .then(|| (point * cos - left_of(point) * (side * (1.0 - cos * cos).sqrt())) * (1.0 / distance))
            });
            let Some(next) = past.min_by(|a, b| dot(way, *a).total_cmp(&dot(way, *b))) else { break };
            turned += (next - way).length().si().max(0.02);
            way = next;
        }
        // Turning from the wall, a way behind the robot is reached the long way round.
        let angle = way.direction();
        Some(if angle.si() * side > 2.0 { angle - Angle::deg(360.0 * side) } else { angle })
    }

    /// Full speed along the curve nearest to `curvature`, and no sharper, that touches nothing.
    pub(super) fn safe_curve(&self, curvature: f64) -> Option<Drive> {
        let shares = [1.0, 0.6, 0.35, 0.2, 0.1, 0.0];
        shares.into_iter().map(|share| curvature * share).find(|curvature| self.allows(*curvature)).map(gator::curve)
    }

    /// Whether the next 2 cm of track along a curve bring no point within the margin.
    fn allows(&self, curvature: f64) -> bool {
        let step = 0.02 / (1.0 + curvature.abs() * gator::TRACK.si() / 2.0);
        self.points.iter().all(|&point| {
            let after = gap(point - Point::m(step, 0.0) - left_of(point) * (curvature * step));
            after >= MARGIN || after >= gap(point) - 1e-4
        })
    }

    /// Whether the robot can turn on the spot by `angle` without touching anything.
    pub(super) fn can_spin(&self, angle: Angle) -> bool {
        let steps = (angle.abs().min(Angle::deg(180.0)) / Angle::deg(12.0)) as u32 + 1;
        let back = Point::polar(Length::m(1.0), angle.clamp(Angle::deg(-180.0), Angle::deg(180.0)) / -f64::from(steps));
        let turn = Transform { origin: Point::default(), ahead: back };
        self.points.iter().filter(|point| dot(**point, **point) < 0.152 * 0.152).all(|&point| {
            let least = gap(point).min(0.003);
            std::iter::successors(Some(point), |p| Some(turn.turn(*p)))
                .skip(1)
                .take(steps as usize)
                .all(|p| gap(p) >= least)
        })
    }
}

/// Whether a sensor that sees so many metres looks through `point`. A beam is wide, so a reading
/// is often put a little beside its cause; this clears such a false point as the robot goes by.
#[inline]
fn sees_past((sensor, metres): (Transform, f64), point: Point) -> bool {
    let point = sensor.inward(point);
    point.y.abs() < point.x * 0.17 && point.x.si() < 0.9 * metres - 0.004
}

/// Metres from the body's outline to a point, measured square to its sides. Negative inside.
#[inline]
fn gap(point: Point) -> f64 {
    (point.x.abs() - LENGTH / 2.0).max(point.y.abs() - WIDTH / 2.0).si()
}
