//! An upright rectangle of floor.

use ethogram_middleware::units::Length;

use ethogram_behaviors::geometry::Point;

/// A rectangle whose sides run along the axes.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct Area {
    /// The corner with the least x and y.
    pub min: Point,
    /// The opposite corner.
    pub max: Point,
}

impl Area {
    /// The rectangle of this size about `centre`.
    pub(crate) fn about(centre: Point, size: Point) -> Self {
        Self { min: centre - size * 0.5, max: centre + size * 0.5 }
    }

    /// The same with every side moved out by `margin`, or in if it is negative.
    #[inline]
    pub(crate) fn grown(self, margin: Length) -> Self {
        let by = Point { x: margin, y: margin };
        Self { min: self.min - by, max: self.max + by }
    }

    /// Whether `point` is inside or on the edge.
    #[inline]
    pub(crate) fn contains(self, point: Point) -> bool {
        self.nearest(point) == point
    }

    /// The point of the rectangle that is nearest to `point`.
    #[inline]
    pub(crate) fn nearest(self, point: Point) -> Point {
        Point { x: point.x.clamp(self.min.x, self.max.x), y: point.y.clamp(self.min.y, self.max.y) }
    }
}
