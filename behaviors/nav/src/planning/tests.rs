use super::*;
use crate::costmap::tests::floor_of;
use crate::outline::Outline;

const SMALL: Clearances = Clearances { least: 0.2, turning: 0.2, comfortable: 0.25 };
const FROM: Vector = Vector::new(1.0, 1.0);
const GOAL: Aim = Aim::Point(Vector::new(9.0, 1.0), 0.1);

/// Two rooms of 5 x 10 m, with doorways of 80 cm about y = 1 and y = 9.
fn rooms(clearances: Clearances, keep_out: &[Outline]) -> Planner {
    let is_wall = |x: f64, y: f64| (4.9..5.1).contains(&x) && (y - 1.0).abs() > 0.4 && (y - 9.0).abs() > 0.4;
    Planner::new(Arc::new(Costmap::new(&floor_of((10.0, 10.0), 0.05, is_wall), keep_out).unwrap()), clearances)
}

fn in_doorway(y: f64, has_lasted: bool) -> Vec<Obstacle> {
    (-8..=8).map(|step| Obstacle { at: Vector::new(4.9, y + f64::from(step) * 0.05), has_lasted }).collect()
}

#[test]
fn the_way_round_a_pillar_is_within_two_percent_of_its_tangents_and_arc() {
    let grid = floor_of((10.0, 10.0), 0.05, |x, y| (x - 5.0).hypot(y - 4.0) < 0.75);
    let mut planner = Planner::new(Arc::new(Costmap::new(&grid, []).unwrap()), SMALL);
    let plan = planner.plan(Vector::new(2.0, 2.0), Aim::Point(Vector::new(8.0, 6.0), 0.1), None, &[]).unwrap();
    let exact = 2.0 * (12.0_f64.sqrt() + libm::asin(1.0 / 13.0_f64.sqrt()));
    assert!((0.99..1.02).contains(&(plan.route.length() / exact)), "{} against {exact}", plan.route.length());
    assert!(plan.route.samples(0.0, 0.01).all(|(_, point)| (point - Vector::new(5.0, 4.0)).length() > 0.93));
}

#[test]
fn it_waits_for_what_has_just_blocked_a_doorway_and_goes_round_what_has_lasted() {
    let mut planner = rooms(SMALL, &[]);
    let mut plan = |obstacles: &[Obstacle]| planner.plan(FROM, GOAL, None, obstacles).unwrap();
    let (open, waiting, round) = (plan(&[]), plan(&in_doorway(1.0, false)), plan(&in_doorway(1.0, true)));
    assert!((open.route.length() - 8.0).abs() < 0.01 && open.blockage.is_none());
    assert!(waiting.route.length() < 8.2 && (3.6..3.8).contains(&waiting.blockage.unwrap()), "{waiting:?}");
    assert!(round.route.length() > 17.0 && round.blockage.is_none());
    assert!(plan(&[in_doorway(1.0, true), in_doorway(9.0, true)].concat()).blockage.is_some());
}

#[test]
fn a_thin_keep_out_zone_shuts_a_doorway_and_a_robot_in_a_zone_leaves_it() {
    let line =
        Outline::Polygon([(5.0, 0.0), (5.01, 0.0), (5.01, 2.0), (5.0, 2.0)].map(|(x, y)| Vector::new(x, y)).to_vec());
    assert!(rooms(SMALL, &[line]).plan(FROM, GOAL, None, &[]).unwrap().route.length() > 17.0);
    assert!(rooms(SMALL, &[Outline::Disc(FROM, 0.6)]).plan(FROM, GOAL, None, &[]).unwrap().route.length() < 10.0);
}

#[test]
fn a_goal_that_cannot_be_reached_says_why() {
    let mut planner = rooms(SMALL, &[Outline::Disc(Vector::new(8.0, 5.0), 1.0)]);
    let mut plan = |x, y, within| planner.plan(FROM, Aim::Point(Vector::new(x, y), within), None, &[]).map(|_| ());
    let found =
        [plan(5.0, 5.0, 0.1), plan(-1e30, 5.0, 0.1), plan(8.0, 5.0, 0.1), plan(4.85, 5.0, 0.1), plan(4.85, 5.0, 0.3)];
    assert_eq!(found, [Err(NoWay::NoFloor), Err(NoWay::NoFloor), Err(NoWay::KeepOut), Err(NoWay::TooNear), Ok(())]);
    let wide = Clearances { least: 0.45, turning: 0.45, comfortable: 0.6 };
    assert_eq!(rooms(wide, &[]).plan(FROM, GOAL, None, &[]).unwrap_err(), NoWay::Apart);
}

#[test]
fn a_given_path_is_left_just_before_an_obstacle_and_joined_behind_it() {
    let path = |to: f64| Plan {
        route: [Vector::new(1.0, 5.0), Vector::new(to, 5.0)].into_iter().collect(),
        given: to - 1.0,
        ..Plan::default()
    };
    let (mut planner, post) = (rooms(SMALL, &[]), [Obstacle { at: Vector::new(1.35, 5.0), has_lasted: true }]);
    let plan = planner.plan(Vector::new(1.0, 5.0), Aim::Path, Some(path(4.0)), &post).unwrap();
    assert!((2.3..2.5).contains(&plan.given) && plan.blockage.is_none(), "{plan:?}");
    assert!(plan.route.samples(0.0, 0.01).all(|(_, point)| (point - post[0].at).length() > 0.18));
    assert_eq!(planner.plan(Vector::new(1.0, 5.0), Aim::Path, Some(path(1.4)), &post).unwrap_err(), NoWay::PathBlocked);
}
