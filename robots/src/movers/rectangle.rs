//! Rectangles on the floor: a table's top, as it is and as a robot makes it out.

use ethogram_behaviors::geometry::{Point, Pose};
use ethogram_middleware::units::{Angle, Length};

/// A rectangle whose own x axis runs across it, as a robot at the middle of a long side faces.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Rectangle {
    pub(super) centre: Pose,
    /// Half its width as x, and half its length as y.
    pub(super) half: Point,
}

impl Rectangle {
    /// The smallest rectangle around a convex outline. One of its sides lies along an edge of that.
    pub(super) fn around(outline: &[Point]) -> Option<Self> {
        let along = |(from, to): (Point, Point)| {
            let axes = Pose::new(from, (to - from).direction());
            let local = outline.iter().map(|point| axes.to_local(*point));
            let (low, high) = local.fold((Point::default(), Point::default()), |(low, high), Point { x, y }| {
                (Point { x: low.x.min(x), y: low.y.min(y) }, Point { x: high.x.max(x), y: high.y.max(y) })
            });
            let (centre, half) = (axes.to_outer((low + high) * 0.5), (high - low) * 0.5);
            match half.x > half.y {
                true => Self {
                    centre: Pose::new(centre, axes.heading + Angle::deg(90.0)),
                    half: Point { x: half.y, y: half.x },
                },
                false => Self { centre: Pose::new(centre, axes.heading), half },
            }
        };
        let area = |rectangle: &Self| rectangle.half.x.si() * rectangle.half.y.si();
        edges(outline).map(along).min_by(|a, b| area(a).total_cmp(&area(b))).filter(|best| area(best) > 0.0)
    }

    /// The same rectangle, with its x axis the way that is nearer to `heading`.
    pub(super) fn facing(self, heading: Angle) -> Self {
        let turn = if (self.centre.heading - heading).cos() < 0.0 { Angle::deg(180.0) } else { Angle::ZERO };
        Self { centre: Pose { heading: (self.centre.heading + turn).wrapped(), ..self.centre }, ..self }
    }

    /// The same rectangle, with its x axis pointing away from the long side that `point` is on.
    pub(super) fn seen_from(self, point: Point) -> Self {
        self.facing((self.centre.position() - point).direction())
    }

    /// Its corners, counter-clockwise, after each side has moved out by `margin`.
    pub(super) fn corners(self, margin: Length) -> [Point; 4] {
        let corner = |(x, y)| Point { x: (self.half.x + margin) * x, y: (self.half.y + margin) * y };
        [(1.0, 1.0), (-1.0, 1.0), (-1.0, -1.0), (1.0, -1.0)].map(|signs| self.centre.to_outer(corner(signs)))
    }

    /// The place in front of the middle of its near side, `gap` from the edge, that faces it.
    pub(super) fn stand(self, gap: Length) -> Pose {
        self.centre.then(Pose { x: -self.half.x - gap, ..Pose::default() })
    }

    /// How far its sides must move out to reach `point`: negative inside it.
    pub(super) fn margin_to(self, point: Point) -> Length {
        let local = self.centre.to_local(point);
        (local.x.abs() - self.half.x).max(local.y.abs() - self.half.y)
    }
}

/// Each corner of a closed outline, with the next.
pub(super) fn edges(outline: &[Point]) -> impl Iterator<Item = (Point, Point)> {
    outline.iter().copied().zip(outline.iter().copied().cycle().skip(1))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_turned_table_with_a_hidden_corner_is_still_made_out() {
        let truth = Rectangle { centre: Pose::new(Point::m(2.0, 1.0), Angle::deg(30.0)), half: Point::m(0.25, 0.4) };
        let seen = [(0.25, 0.3), (0.15, 0.4), (-0.25, 0.4), (-0.25, -0.4), (0.25, -0.4)];
        let fit = Rectangle::around(&seen.map(|(x, y)| truth.centre.to_outer(Point::m(x, y)))).unwrap();
        let corners =
            fit.seen_from(Point::default()).corners(Length::ZERO).into_iter().zip(truth.corners(Length::ZERO));
        assert!(corners.into_iter().all(|(a, b)| (a - b).length().si() < 1e-9));
        assert_eq!(Rectangle::around(&[Point::default(), Point::m(1.0, 0.0)]), None);
    }
}
