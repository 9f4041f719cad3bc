//! A line through points, whose places go by the metres from its start.

use ethogram_behaviors::messages::Path;

use crate::plane::{Frame, Vector};

#[derive(Clone, Debug, Default)]
pub(crate) struct Route {
    points: Vec<Vector>,
    /// The metres up to each point.
    lengths: Vec<f64>,
}

impl FromIterator<Vector> for Route {
    /// A point that repeats the one before is left out.
    fn from_iter<I: IntoIterator<Item = Vector>>(points: I) -> Self {
        let mut route = Self::default();
        for point in points {
            let step = route.points.last().map(|last| (point - *last).length());
            if step.is_none_or(|step| step > 1e-6) {
                route.lengths.push(route.length() + step.unwrap_or(0.0));
                route.points.push(point);
            }
        }
        route
    }
}

impl Route {
    pub(crate) fn length(&self) -> f64 {
        self.lengths.last().copied().unwrap_or(0.0)
    }

    pub(crate) fn end(&self) -> Vector {
        self.points.last().copied().unwrap_or_default()
    }

    /// The index of the first point that lies beyond `along`.
    fn next(&self, along: f64) -> usize {
        self.lengths.partition_point(|length| *length <= along.max(0.0))
    }

    /// Beyond either end, that end.
    pub(crate) fn at(&self, along: f64) -> Vector {
        let next = self.next(along);
        let Some(&to) = self.points.get(next) else { return self.end() };
        let (from, before) = (self.points[next - 1], self.lengths[next - 1]);
        from + (to - from) * ((along.max(0.0) - before) / (self.lengths[next] - before))
    }

    /// The points of the stretch between two places.
    pub(crate) fn part(&self, from: f64, to: f64) -> impl DoubleEndedIterator<Item = Vector> {
        let between = self.points[self.next(from)..self.next(to.max(from))].iter().copied();
        [self.at(from)].into_iter().chain(between).chain([self.at(to.max(from))])
    }

    /// Places from `from` to the end, both included, that are `step` apart.
    pub(crate) fn samples(&self, from: f64, step: f64) -> impl Iterator<Item = (f64, Vector)> {
        let count = ((self.length() - from) / step).ceil().max(0.0) as u32;
        (0..=count).map(move |at| (from + f64::from(at) * step).min(self.length())).map(|along| (along, self.at(along)))
    }

    /// The place between `from` and `to` that is nearest to `point`.
    pub(crate) fn nearest(&self, point: Vector, from: f64, to: f64) -> f64 {
        let (mut along, mut last, mut best) = (from, self.at(from), (f64::INFINITY, from));
        for next in self.part(from, to) {
            let (share, length) = (point.share_along(last, next), (next - last).length());
            let distance = (last + (next - last) * share - point).length();
            if distance < best.0 {
                best = (distance, along + share * length);
            }
            (along, last) = (along + length, next);
        }
        best.1
    }

    /// Each pose faces the next, and the last keeps that heading.
    pub(crate) fn path(&self) -> Path {
        let pose = |(at, point): (usize, &Vector)| {
            let next = (at + 1).min(self.points.len() - 1);
            Frame::new(point.x, point.y, (self.points[next] - self.points[next.saturating_sub(1)]).direction()).into()
        };
        Path { poses: self.points.iter().enumerate().map(pose).collect() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_point_is_placed_on_the_stretch_that_is_asked_for_although_another_is_nearer() {
        let hairpin: Route = [(0.0, 0.0), (2.0, 0.0), (2.0, 0.0), (2.0, 1.0), (0.0, 1.0)]
            .map(|(x, y)| Vector::new(x, y))
            .into_iter()
            .collect();
        assert_eq!(
            (hairpin.length(), hairpin.at(2.5), hairpin.at(9.0)),
            (5.0, Vector::new(2.0, 0.5), Vector::new(0.0, 1.0))
        );
        assert_eq!([2.0, 5.0].map(|to| hairpin.nearest(Vector::new(0.5, 0.9), 0.25, to)), [0.5, 4.5]);
        assert_eq!(hairpin.part(1.0, 2.5).collect::<Route>().length(), 1.5);
    }
}
