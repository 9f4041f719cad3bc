//! A building and a robot for the tests.

use ethogram_behaviors::geometry::Point;
use ethogram_core::Rng;
use ethogram_core::units::Length;
use ethogram_world::{Floor, Solid, World};

use crate::observation::Observation;
use crate::plane::{Frame, Vector};

/// A corridor of 2.5 m around a block, in a building of 22 x 14 m, with cupboards at uneven distances.
pub(crate) fn ring() -> Floor {
    let mut rng = Rng::new(1, "cupboards");
    let mut solids = vec![Solid::between(Point::m(2.5, 2.5), Point::m(19.5, 11.5))];
    let mut cupboard = |x: f64, y: f64| {
        let (at, size) =
            (Point::m(x + rng.uniform(-0.2, 0.2), y), Point::m(rng.uniform(0.3, 0.5), rng.uniform(0.2, 0.5)));
        solids.push(Solid::between(at - size, at + size));
    };
    [(4.0, 0.0), (6.5, 2.5), (11.0, 0.0), (13.0, 0.0), (17.0, 2.5), (22.0, 5.0), (19.5, 9.0)]
        .into_iter()
        .for_each(|(x, y)| cupboard(x, y));
    [(18.0, 14.0), (14.5, 11.5), (12.5, 11.5), (9.0, 14.0), (4.5, 14.0), (0.0, 8.0), (2.5, 6.0)]
        .into_iter()
        .for_each(|(x, y)| cupboard(x, y));
    Floor::room(Point::m(0.0, 0.0), Point::m(22.0, 14.0), solids)
}

/// The poses of a robot that drives along so many sides of the [`ring`], and turns on the spot at each corner.
pub(crate) fn around_the_ring(sides: usize) -> Vec<Frame> {
    let (ahead, left) = (Frame::new(0.25, 0.0, 0.0), Frame::new(0.0, 0.0, std::f64::consts::FRAC_PI_8));
    let steps = [78, 46].into_iter().cycle().take(sides).flat_map(|count| [vec![ahead; count], vec![left; 4]].concat());
    let mut poses = vec![Frame::new(1.25, 1.25, 0.0)];
    steps.for_each(|step| poses.push(poses[poses.len() - 1].then(&step)));
    poses
}

/// A lidar with 2 cm of noise, which is 10 cm ahead of the robot's origin.
pub(crate) struct Lidar {
    pub beams: u32,
    pub degrees: f64,
    pub range: f64,
}

impl Lidar {
    /// What it sees at each of `poses`. The odometry overstates distances by 3%, and curves by 0.6° a metre.
    pub(crate) fn along(&self, floor: &Floor, poses: &[Frame]) -> Vec<Observation> {
        let (world, mut rng) = (World::new(floor.clone(), Rng::new(1, "world")), Rng::new(1, "lidar"));
        let (mut odometry, mut last) = (Frame::new(100.0, -50.0, 1.0), poses[0]);
        let observe = |pose: &Frame| {
            let [x, y, turn] = std::mem::replace(&mut last, *pose).step_to(pose).parts();
            odometry = odometry.then(&Frame::new(1.03 * x, y, turn + 0.01 * x));
            let point = |beam: u32| {
                let ray =
                    Frame::new(0.1, 0.0, (self.degrees * (f64::from(beam) / f64::from(self.beams) - 0.5)).to_radians());
                let hit = world.ray(pose.then(&ray).into(), Length::m(self.range), None)?;
                Some(ray.outer(Vector::new(rng.normal(hit.distance.si(), 0.02), 0.0)))
            };
            let points = (0..self.beams).filter_map(point).collect();
            Observation { odometry, sensor: Vector::new(0.1, 0.0), points }
        };
        poses.iter().map(observe).collect()
    }
}
