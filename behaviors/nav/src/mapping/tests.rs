use super::*;
use crate::observation::Observation;
use crate::plane::Vector;
use crate::test_floor::{Lidar, around_the_ring, ring};

const SICK: Lidar = Lidar { beams: 180, degrees: 180.0, range: 30.0 };

fn try_map(scans: Vec<Observation>, close_loops: bool) -> Result<Map, Diagnostic> {
    let log = Log { scans: (0..).map(f64::from).zip(scans).collect(), ..Log::default() };
    Map::of_log(&log, &MapOptions { close_loops, ..MapOptions::default() }, |_, _| {})
}

/// The metres by which the map has the last pose wrong, as seen from the pose `from`.
fn error_at_the_end(map: &Map, truth: &[Frame], from: usize) -> f64 {
    let last = truth.len() - 1;
    let mapped = Frame::from(map.trajectory[from].1).step_to(&map.trajectory[last].1.into());
    (mapped.at - truth[from].step_to(&truth[last]).at).length()
}

#[test]
fn the_ring_is_drawn_where_it_is_with_each_kind_of_lidar() {
    let truth = around_the_ring(5);
    for lidar in
        [SICK, Lidar { beams: 360, degrees: 360.0, range: 12.0 }, Lidar { beams: 680, degrees: 240.0, range: 5.6 }]
    {
        let scans = lidar.along(&ring(), &truth);
        let by_odometry = scans[0].odometry.step_to(&scans[truth.len() - 1].odometry);
        assert!(
            !truth[0].then(&by_odometry).is_near(&truth[truth.len() - 1], 3.0, 9.0),
            "the odometry must be far off"
        );
        let map = try_map(scans, true).unwrap();
        for ((_, pose), truth_then) in map.trajectory.iter().zip(&truth) {
            assert!(truth[0].then(&(*pose).into()).is_near(truth_then, 0.15, 0.02), "{}: {pose:?}", lidar.beams);
        }
        let at = |x: f64, y: f64| map.grid.occupancy(Pose::from(truth[0].step_to(&Frame::new(x, y, 0.0))).position());
        assert_eq!([at(9.0, 1.0), at(9.0, 13.0), at(9.0, 7.0)], [Some(0), Some(0), None]);
        assert!([-0.05, 0.0, 0.05].iter().any(|off| at(9.0, 2.5 + off) == Some(100)));
    }
}

#[test]
fn a_loop_takes_out_the_drift_of_a_stretch_driven_blind() {
    let truth = around_the_ring(5);
    let mut scans = SICK.along(&ring(), &truth);
    scans[150..185].iter_mut().for_each(|scan| scan.points.clear());
    let [open, closed] = [false, true].map(|close_loops| try_map(scans.clone(), close_loops).unwrap());
    let errors = [&open, &closed].map(|map| error_at_the_end(map, &truth, 70));
    assert!(errors[0] > 0.5 && errors[1] < 0.03 && open.loops == 0, "{errors:?}");
}

#[test]
fn a_slip_beyond_the_reach_of_an_alignment_is_searched_for() {
    let truth = around_the_ring(1);
    let mut scans = SICK.along(&ring(), &truth);
    let (before, after) = (scans[30].odometry, scans[30].odometry.then(&Frame::new(0.2, 0.3, 0.5)));
    scans[30..].iter_mut().for_each(|scan| scan.odometry = after.then(&before.step_to(&scan.odometry)));
    assert!(error_at_the_end(&try_map(scans, false).unwrap(), &truth, 0) < 0.1);
}

#[test]
fn a_keyframe_that_moves_leaves_no_trace_where_it_was() {
    let scan = &SICK.along(&ring(), &around_the_ring(1))[20];
    let keyframe =
        keyframe::Keyframe { sensor: scan.sensor, surfels: crate::matching::surfels(&scan.points, scan.sensor).into() };
    let drawn = |poses: &[Frame]| {
        let mut canvas = Canvas::new(0.05);
        poses.iter().for_each(|pose| canvas.update(std::slice::from_ref(&keyframe), &[*pose]).unwrap());
        canvas.grid()
    };
    let moved = Frame::new(0.3, 0.1, 0.02);
    assert_eq!(drawn(&[Frame::ORIGIN, moved]), drawn(&[moved]));
    assert_ne!(drawn(&[Frame::ORIGIN]), drawn(&[moved]));
}

#[test]
fn logs_beyond_the_limits_are_refused() {
    let along = |count: u32, step: f64| {
        let odometry = |at: u32| Frame::new(f64::from(at) * step, f64::from(at) * step, 0.0);
        let scans = (0..count).map(|at| Observation {
            odometry: odometry(at),
            sensor: Vector::default(),
            points: vec![Vector::new(0.0, 1.0)],
        });
        try_map(scans.collect(), true)
    };
    assert!(along(20_001, 1.0).unwrap_err().message().contains("limit of 20000 keyframes"));
    assert!(along(100, 5.0).unwrap_err().message().contains("more than 36000000 cells"));
    assert_eq!(along(3, 50.0).unwrap().odometry_jumps, 2);
}
