use ethogram_behaviors::geometry::Point;
use ethogram_core::units::Length;
use ethogram_world::Floor;

use super::field::BadMap;
use super::*;
use crate::plane::Vector;
use crate::test_floor::{Lidar, around_the_ring, ring};

const LIDAR: Lidar = Lidar { beams: 120, degrees: 240.0, range: 12.0 };

/// `floor` in cells of this size, in a grid that is turned.
fn grid(floor: &Floor, cell: f64) -> OccupancyGrid {
    let (origin, side) = (Frame::new(0.0, -4.0, 0.1), (26.0 / cell) as u32);
    let percent = |at: u32| {
        let centre = origin.outer(Vector::new(f64::from(at % side) + 0.5, f64::from(at / side) + 0.5) * cell);
        if floor.is_free(Point::m(centre.x, centre.y)) { 0 } else { 100 }
    };
    let cells = (0..side * side).map(percent).collect::<Vec<u8>>().into();
    let origin = origin.into();
    OccupancyGrid { origin, resolution: Length::m(cell), width: side, height: side, cells, ..<_>::default() }
}

fn filter(floor: &Floor, start: Option<Frame>) -> Filter {
    Filter::new(Arc::new(Field::new(&grid(floor, 0.05)).unwrap()), start, PARTICLES, Rng::new(1, "filter"))
}

/// For each scan, two a second: the metres by which the filter is wrong, and its confidence.
fn follow(mut filter: Filter, scans: &[Observation], truth: &[Frame]) -> Vec<(f64, f64)> {
    let judge = |(at, (scan, truth)): (usize, (&Observation, &Frame))| {
        let estimate = filter.update(Duration::from_millis(500 * at as u64), scan).estimate;
        let error = estimate.pose.map_or(f64::INFINITY, |pose| (Frame::from(pose).at - truth.at).length());
        (error, estimate.confidence.unwrap())
    };
    scans.iter().zip(truth).enumerate().map(judge).collect()
}

#[test]
fn a_robot_is_found_from_nowhere_and_is_never_sure_of_a_wrong_place() {
    let (floor, truth) = (ring(), &around_the_ring(2)[30..]);
    let course = follow(filter(&floor, None), &LIDAR.along(&floor, truth), truth);
    assert!(course.iter().all(|(error, confidence)| *error < 0.3 || *confidence < 0.95), "{course:.2?}");
    assert!(course[20..].iter().all(|(error, confidence)| *error < 0.3 && *confidence > 0.95), "{course:.2?}");
}

#[test]
fn a_robot_that_is_carried_away_knows_that_it_is_lost_and_is_found_again_if_it_may_search() {
    let (floor, lap) = (ring(), around_the_ring(3));
    let truth = [&lap[..20], &lap[95..160]].concat();
    let mut scans = LIDAR.along(&floor, &truth);
    let (lifted, put_down) = (scans[19].odometry, scans[20].odometry);
    scans[20..].iter_mut().for_each(|scan| scan.odometry = lifted.then(&put_down.step_to(&scan.odometry)));
    let [without, with] = [false, true].map(|recovers| {
        let mut filter = filter(&floor, Some(lap[0]));
        filter.recovers = recovers;
        follow(filter, &scans, &truth)
    });
    let (last, is_right) = (truth.len() - 1, |(error, confidence): (f64, f64)| error < 0.15 && confidence > 0.95);
    assert!(is_right(with[19]) && is_right(with[last]), "{with:.2?}");
    assert!(without[last].0 > 2.0 && without[last].1 < 0.05, "{without:.2?}");
}

#[test]
fn in_a_room_that_looks_alike_from_both_ends_only_a_known_start_makes_it_sure() {
    let floor = Floor::room(Point::m(2.0, 0.0), Point::m(10.0, 5.0), Vec::new());
    let circle = (0..150).map(|at| Frame::new(5.0, 2.0, f64::from(at) * 0.15).then(&Frame::new(0.0, -1.0, 0.0)));
    let truth: Vec<_> = circle.collect();
    let scans = LIDAR.along(&floor, &truth);
    let [unknown, known] = [None, Some(truth[0])].map(|start| follow(filter(&floor, start), &scans, &truth));
    assert!(unknown[10..].iter().all(|(_, confidence)| (0.2..0.8).contains(confidence)), "{unknown:.2?}");
    assert!(known.iter().all(|(error, confidence)| *error < 0.1 && *confidence > 0.95), "{known:.2?}");
}

#[test]
fn maps_beyond_the_limits_are_refused() {
    let refusal = |cell: f64, cells: Vec<u8>| {
        let (width, cells) = (cells.len() as u32, cells.into());
        Field::new(&OccupancyGrid { resolution: Length::m(cell), width, height: 1, cells, ..<_>::default() }).err()
    };
    assert_eq!(refusal(0.25, vec![0, 100]), None);
    assert_eq!(refusal(0.01, vec![0, 0, 0, 0, 0, 100]), None);
    assert_eq!(refusal(0.3, vec![0, 100]), Some(BadMap::TooCoarse));
    assert_eq!(refusal(0.25, [0, 100].repeat(700)), Some(BadMap::TooLarge));
    assert_eq!([vec![], vec![0, 255, 100]].map(|cells| refusal(0.05, cells)), [Some(BadMap::NoWalls); 2]);
}
