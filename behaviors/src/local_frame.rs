//! Between places on the Earth, by WGS 84, and a map that touches it at one point.

use ethogram_core::units::Angle;

use crate::geometry::Point;

/// The ellipsoid's equatorial radius in metres, and the square of its eccentricity.
const RADIUS: f64 = 6_378_137.0;
const ECCENTRICITY_2: f64 = 6.694_379_990_14e-3;

/// A latitude and a longitude.
pub type Place = [Angle; 2];

/// In metres from the Earth's centre.
fn earth_fixed([latitude, longitude]: Place) -> [f64; 3] {
    let ((sin, cos), (east, ahead)) = (latitude.sin_cos(), longitude.sin_cos());
    let normal = RADIUS / (1.0 - ECCENTRICITY_2 * sin * sin).sqrt();
    [normal * cos * ahead, normal * cos * east, normal * (1.0 - ECCENTRICITY_2) * sin]
}

/// A map's frame.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct LocalFrame {
    pub origin: Place,
    /// From east to its x axis, counter-clockwise.
    pub heading: Angle,
}

impl LocalFrame {
    pub fn point(&self, place: Place) -> Point {
        let (to, from) = (earth_fixed(place), earth_fixed(self.origin));
        let [x, y, z] = [0, 1, 2].map(|axis| to[axis] - from[axis]);
        let ((sin_lat, cos_lat), (sin_lon, cos_lon)) = (self.origin[0].sin_cos(), self.origin[1].sin_cos());
        Point::m(cos_lon * y - sin_lon * x, cos_lat * z - sin_lat * (cos_lon * x + sin_lon * y)).rotated(-self.heading)
    }

    /// The inverse of [`point`](Self::point), by steps on a sphere.
    pub fn place(&self, point: Point) -> Place {
        (0..6).fold(self.origin, |place @ [latitude, longitude], _| {
            let left = (point - self.point(place)).rotated(self.heading);
            [latitude + Angle::rad(left.y.si() / RADIUS), longitude + Angle::rad(left.x.si() / RADIUS / latitude.cos())]
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// At a latitude of 45°, a degree is 111,132 m to the north and 78,847 m to the east.
    #[test]
    fn a_thousandth_of_a_degree_has_its_known_length_also_across_the_date_line() {
        let frame = LocalFrame { origin: [45.0, 179.9995].map(Angle::deg), heading: Angle::ZERO };
        let point = frame.point([45.001, -179.9995].map(Angle::deg));
        assert!((point - Point::m(78.847, 111.132)).length().si() < 0.005, "{point:?}");
        let turned = LocalFrame { heading: Angle::deg(90.0), ..frame };
        assert!((turned.point(frame.place(point)) - Point::m(111.132, -78.847)).length().si() < 0.005);
    }
}
