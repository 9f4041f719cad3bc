//! A disc or a polygon: the robot's footprint, a keep-out zone, or an area to cover.

use std::collections::BTreeMap;

use ethogram_behaviors::geometry::Point;
use ethogram_core::config::Located;
use ethogram_core::files::Diagnostic;
use ethogram_core::units::{Angle, Length};
use ethogram_core::{Node, Setup};
use schemars::JsonSchema;
use serde::Deserialize;

use crate::plane::{Frame, Vector};

/// The most corners of a polygon, and the most areas in a table.
const MAX_ITEMS: usize = 1000;
/// The range of sizes, in metres.
const SIZES: std::ops::RangeInclusive<f64> = 0.01..=1000.0;

#[derive(Clone, Debug, PartialEq)]
pub(crate) enum Outline {
    Disc(Vector, f64),
    Polygon(Vec<Vector>),
}

/// A box, a disc or a polygon, as in a room.
#[derive(Deserialize, JsonSchema)]
pub(crate) struct Area {
    /// The centre of a box or a disc.
    pub at: Option<Point>,
    /// A box's length and width.
    pub size: Option<Point>,
    /// The direction of a box's length.
    pub angle: Option<Angle>,
    /// A disc's.
    pub radius: Option<Length>,
    /// A polygon's, in order.
    pub corners: Option<Vec<Point>>,
}

impl Area {
    pub(crate) fn outline(&self) -> Result<Outline, Diagnostic> {
        let (outline, sizes) = match self {
            &Self { at: Some(at), size: Some(size), angle, radius: None, corners: None } => {
                let (frame, size) =
                    (Frame::new(at.x.si(), at.y.si(), angle.unwrap_or_default().si()), Vector::from(size));
                let corner = |(x, y): (f64, f64)| frame.outer(Vector::new(x * size.x, y * size.y) * 0.5);
                (
                    Outline::Polygon([(1.0, 1.0), (-1.0, 1.0), (-1.0, -1.0), (1.0, -1.0)].map(corner).to_vec()),
                    [size.x, size.y],
                )
            }
            &Self { at: Some(at), radius: Some(radius), size: None, angle: None, corners: None } => {
                (Outline::Disc(at.into(), radius.si()), [radius.si(); 2])
            }
            Self { corners: Some(corners), at: None, size: None, angle: None, radius: None } => {
                let corners: Vec<_> = corners.iter().copied().map(Vector::from).collect();
                check_polygon(&corners)?;
                let (low, high) = Vector::bounds(corners.iter().copied()).unwrap_or_default();
                (Outline::Polygon(corners), [high.x - low.x, high.y - low.y])
            }
            _ => {
                let error = Diagnostic::new("this is not a box, a disc or a polygon");
                return Err(
                    error.help("give `at` and `size` (and perhaps `angle`), or `at` and `radius`, or `corners`")
                );
            }
        };
        match sizes.iter().all(|size| SIZES.contains(size)) {
            true => Ok(outline),
            false => Err(Diagnostic::new("this outline is too small or too large").help("sizes are 1 cm to 1 km")),
        }
    }
}

fn check_polygon(corners: &[Vector]) -> Result<(), Diagnostic> {
    if !(3..=MAX_ITEMS).contains(&corners.len()) {
        return Err(Diagnostic::new(format!("a polygon has 3 to {MAX_ITEMS} corners, and this has {}", corners.len())));
    }
    let splits =
        |(a, b): (Vector, Vector), (c, d): (Vector, Vector)| (b - a).cross(c - a) * (b - a).cross(d - a) < -1e-18;
    if sides(corners).any(|one| sides(corners).any(|other| splits(one, other) && splits(other, one))) {
        return Err(Diagnostic::new("this polygon crosses itself").help("list its corners in order, once round"));
    }
    let has_area = sides(corners).map(|(a, b)| (a - corners[0]).cross(b - corners[0])).sum::<f64>().abs() > 1e-6;
    has_area.then_some(()).ok_or_else(|| Diagnostic::new("this polygon has no area").help("give a line as a thin box"))
}

fn sides(corners: &[Vector]) -> impl Iterator<Item = (Vector, Vector)> {
    corners.iter().copied().zip(corners.iter().copied().cycle().skip(1))
}

/// Reads a parameter that is a table of areas by name.
pub(crate) fn areas<N: Node>(setup: &mut Setup<N>, param: &str, about: &'static str) -> BTreeMap<String, Outline> {
    let written: BTreeMap<String, Located<Area>> = setup.optional(param, about).unwrap_or_default();
    setup.check(written.len() <= MAX_ITEMS, param, &format!("at most {MAX_ITEMS}"));
    let read = |(name, area): (String, Located<Area>)| {
        Some((name, area.outline().map_err(|error| setup.error(error.at(&area.place))).ok()?))
    };
    written.into_iter().take(MAX_ITEMS).filter_map(read).collect()
}

impl Outline {
    pub(crate) fn contains(&self, point: Vector) -> bool {
        let crosses = |&(a, b): &(Vector, Vector)| {
            (a.y > point.y) != (b.y > point.y) && ((b - a).cross(point - a) > 0.0) == (b.y > a.y)
        };
        match self {
            Self::Disc(centre, radius) => (point - *centre).length() < *radius,
            Self::Polygon(corners) => sides(corners).filter(crosses).count() % 2 == 1,
        }
    }

    /// The point of its rim that is nearest to `point`, and the gap between the two, which is negative inside.
    pub(crate) fn nearest(&self, point: Vector) -> (Vector, f64) {
        match self {
            &Self::Disc(centre, radius) => {
                let distance = (point - centre).length().max(1e-9);
                (centre + (point - centre) * (radius / distance), distance - radius)
            }
            Self::Polygon(corners) => {
                let on_sides = sides(corners).map(|(a, b)| a + (b - a) * point.share_along(a, b));
                let gaps = on_sides.map(|rim| (rim, (point - rim).length()));
                let (rim, gap) = gaps.min_by(|a, b| a.1.total_cmp(&b.1)).unwrap_or_default();
                (rim, if self.contains(point) { -gap } else { gap })
            }
        }
    }

    /// The lower left and upper right corners of the box around it.
    pub(crate) fn bounds(&self) -> (Vector, Vector) {
        match self {
            &Self::Disc(centre, radius) => (centre - Vector::new(radius, radius), centre + Vector::new(radius, radius)),
            Self::Polygon(corners) => Vector::bounds(corners.iter().copied()).unwrap_or_default(),
        }
    }

    /// From the origin to its farthest point.
    pub(crate) fn reach(&self) -> f64 {
        match self {
            Self::Disc(centre, radius) => centre.length() + radius,
            Self::Polygon(corners) => corners.iter().map(|corner| corner.length()).fold(0.0, f64::max),
        }
    }

    /// From the x axis to its farthest point.
    pub(crate) fn half_width(&self) -> f64 {
        let (low, high) = self.bounds();
        high.y.max(-low.y)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_turned_box_has_its_length_along_its_angle() {
        let (at, size, angle) = (Some(Point::m(1.0, 1.0)), Some(Point::m(2.0, 1.0)), Some(Angle::deg(90.0)));
        let outline = Area { at, size, angle, radius: None, corners: None }.outline().unwrap();
        let gaps = [(1.0, 2.5), (2.0, 1.0), (1.2, 1.0), (4.5, 6.0)].map(|(x, y)| outline.nearest(Vector::new(x, y)).1);
        assert_eq!(gaps.map(|gap| (gap * 1e6).round() / 1e6), [0.5, 0.5, -0.3, 5.0]);
    }
}
