//! The world library, against closed forms and brute force.

use std::f64::consts::{FRAC_PI_2, PI};
use std::time::Duration;

use ethogram_behaviors::geometry::{Point, Pose};
use ethogram_behaviors::messages::Drive;
use ethogram_middleware::Rng;
use ethogram_middleware::units::{Angle, Length, Speed, TurnRate};
use ethogram_robots::world::{BodyId, Chassis, Color, Floor, Grid, Imperfections, Mark, Shape, Solid, World};

const ROUND: Shape = Shape::disc(Length::cm(10.0));
const OBLONG: Shape = Shape::rectangle(Length::cm(27.0), Length::cm(12.0));

fn at(x: f64, y: f64, degrees: f64) -> Pose {
    Pose::new(Point::m(x, y), Angle::deg(degrees))
}

fn seconds(seconds: f64) -> Duration {
    Duration::from_secs_f64(seconds)
}

fn hall(solids: Vec<Solid>) -> World {
    World::new(Floor::room(Point::m(-20.0, -20.0), Point::m(20.0, 20.0), solids), Rng::new(1, "world"))
}

fn wheels(shape: Shape) -> Chassis {
    Chassis::differential(shape, Length::cm(10.0))
}

/// Drives for `time` in `steps` equal steps.
fn drive(world: &mut World, robot: BodyId, forward: f64, turn: f64, time: f64, steps: u32) {
    let (command, now) = (Drive::new(Speed::m_per_s(forward), TurnRate::rad_per_s(turn)), world.now());
    world.drive(robot, command.lasting(seconds(time)), now, now);
    (1..=steps).for_each(|step| world.advance(now + seconds(time) * step / steps));
}

#[track_caller]
fn assert_near(found: f64, expected: f64, tolerance: f64) {
    assert!((found - expected).abs() <= tolerance, "{found} is not {expected}");
}

#[test]
fn a_quarter_circle_ends_in_the_same_place_whatever_the_step() {
    for steps in [1, 7, 1000] {
        let mut world = hall(Vec::new());
        let robot = world.add_robot("r", wheels(OBLONG), at(0.0, 0.0, 0.0));
        drive(&mut world, robot, 1.0, 0.5, PI, steps);
        for pose in [world.pose(robot), world.odometry(robot).pose] {
            assert_near((pose.position() - Point::m(2.0, 2.0)).length().si(), 0.0, 1e-6);
            assert_near(pose.heading.si(), FRAC_PI_2, 1e-6);
        }
    }
}

#[test]
fn only_an_omnidirectional_robot_moves_sideways() {
    for (chassis, x) in [(Chassis::omnidirectional(ROUND), -0.25), (wheels(ROUND), 0.0)] {
        let mut world = hall(Vec::new());
        let robot = world.add_robot("r", chassis, at(0.0, 0.0, 90.0));
        world.drive(robot, Drive { sideways: Speed::m_per_s(1.0), ..Drive::STOP }, Duration::ZERO, Duration::ZERO);
        world.advance(seconds(9.0));
        assert_near(world.pose(robot).x.si(), x, 1e-9);
    }
}

#[test]
fn a_late_command_holds_only_for_the_rest_of_its_lifetime() {
    let mut world = hall(Vec::new());
    let robot = world.add_robot("r", wheels(ROUND), at(0.0, 0.0, 0.0));
    world.drive(robot, Drive::new(Speed::m_per_s(1.0), TurnRate::ZERO), seconds(1.0), seconds(1.2));
    assert!(!world.at_rest());
    (2..100).for_each(|time| world.advance(seconds(time.into())));
    assert_near(world.pose(robot).x.si(), 0.05, 1e-9);
    assert!(world.at_rest());
    assert_eq!(world.path_csv(), "t,robot,x,y,heading\n0,r,0.00000,0.00000,0.00000\n2,r,0.05000,0.00000,0.00000\n");
}

#[test]
fn a_command_that_is_not_finite_is_a_stop() {
    let mut world = hall(Vec::new());
    let robot = world.add_robot("r", wheels(ROUND), at(1.0, 2.0, 0.0));
    for (forward, turn) in [(f64::NAN, 0.0), (1.0, f64::INFINITY)] {
        drive(&mut world, robot, forward, turn, 1.0, 2);
        assert_eq!(world.pose(robot), at(1.0, 2.0, 0.0));
    }
}

#[test]
fn one_long_step_stops_at_a_thin_wall_and_counts_one_collision() {
    for (shape, nose) in [(ROUND, 0.1), (OBLONG, 0.135)] {
        let mut world = hall(vec![Solid::wall(Point::m(5.0, -1.0), Point::m(5.0, 1.0), Length::m(0.001))]);
        let robot = world.add_robot("r", wheels(shape), at(0.0, 0.0, 0.0));
        drive(&mut world, robot, 5.0, 0.0, 3600.0, 1);
        drive(&mut world, robot, 5.0, 0.0, 1.0, 10);
        assert_near(world.pose(robot).x.si(), 5.0 - nose, 0.002);
        assert_near(world.odometry(robot).travelled.si(), 5.0 - nose, 0.002);
        assert_eq!(world.collisions(robot), 1);
        assert_near(world.contact(robot).unwrap().bearing.si(), 0.0, 1e-9);
    }
}

#[test]
fn an_obstacle_blocks_until_it_is_moved_or_removed() {
    let mut world = hall(Vec::new());
    let robot = world.add_robot("r", wheels(ROUND), at(0.0, 0.0, 0.0));
    world.add_prop("puck", ROUND, at(0.5, 0.0, 0.0), Color::INK);
    let crate_ = world.add_obstacle("crate", OBLONG, at(1.0, 0.0, 90.0), Color::INK);
    drive(&mut world, robot, 1.0, 0.0, 3.0, 3);
    assert_near(world.pose(robot).x.si(), 0.84, 0.002);
    assert_eq!(world.contact(robot).unwrap().with, Some(crate_));
    world.place(crate_, at(2.0, 0.0, 90.0));
    drive(&mut world, robot, 1.0, 0.0, 3.0, 3);
    assert_near(world.pose(robot).x.si(), 1.84, 0.002);
    world.remove(crate_);
    drive(&mut world, robot, 1.0, 0.0, 3.0, 3);
    assert_near(world.pose(robot).x.si(), 4.84, 0.002);
}

/// Points just inside a body's outline.
fn rim(shape: Shape, pose: Pose) -> impl Iterator<Item = Point> {
    (0..48).map(move |i| {
        let way = Point::polar(Length::m(1.0), Angle::deg(7.5 * f64::from(i)));
        let reach = if shape == ROUND { 0.1 } else { (0.135 / way.x.si().abs()).min(0.06 / way.y.si().abs()) };
        pose.to_outer(way * (reach * 0.999))
    })
}

#[test]
fn a_crowd_driven_at_random_never_enters_a_wall_or_each_other() {
    let mut rng = Rng::new(7, "crowd");
    let walls: Vec<bool> = (0..900).map(|_| rng.chance(0.03)).collect();
    let grid = Grid::new(at(1.0, -2.0, 25.0), Length::cm(10.0), 30, 30, |column, row| !walls[row * 30 + column]);
    let mut world = World::new(Floor::from_grid(&grid).unwrap(), Rng::new(1, "world"));
    let mut robots = Vec::new();
    while robots.len() < 14 {
        let mut chassis = [wheels(OBLONG), Chassis::omnidirectional(ROUND), wheels(ROUND)][robots.len() % 3];
        (chassis.slides, chassis.imperfections) = (robots.len() % 2 == 0, Imperfections::TYPICAL);
        let pose = at(rng.uniform(-1.0, 4.0), rng.uniform(-2.0, 2.0), rng.uniform(0.0, 360.0));
        if world.fits(chassis.shape, pose, None) {
            robots.push((world.add_robot(&robots.len().to_string(), chassis, pose), chassis.shape));
        }
    }
    for step in 1..200 {
        for (robot, _) in &robots {
            let [forward, sideways] = [(); 2].map(|()| Speed::m_per_s(rng.uniform(-1.0, 1.0)));
            let command = Drive { sideways, ..Drive::new(forward, TurnRate::rad_per_s(rng.uniform(-3.0, 3.0))) };
            world.drive(*robot, command, world.now(), world.now());
        }
        world.advance(seconds(0.2) * step);
        for &(robot, shape) in &robots {
            for point in rim(shape, world.pose(robot)) {
                assert!(grid.is_free(point), "{robot:?} is in a wall at step {step}");
                assert!(
                    robots.iter().all(|&(other, shape)| other == robot || !shape.contains(world.pose(other), point))
                );
            }
        }
    }
    assert!(robots.iter().all(|(robot, _)| world.collisions(*robot) > 3 && world.distance(*robot) > Length::m(3.0)));
}

#[test]
fn a_ray_ends_where_marching_along_it_first_meets_something() {
    let mut rng = Rng::new(3, "rays");
    let solids = vec![
        Solid::Disc(Point::m(1.0, 1.0), Length::cm(40.0)),
        Solid::rectangle(at(3.0, 2.0, 30.0), Length::m(2.5), Length::cm(50.0)),
    ];
    let floor = Floor::enclosed(
        [(0.0, 0.0), (6.0, -1.0), (5.0, 4.0), (-1.0, 3.0)].map(|(x, y)| Point::m(x, y)).to_vec(),
        solids,
    );
    let world = World::new(floor.clone(), Rng::new(1, "world"));
    let poses = (0..200).map(|_| at(rng.uniform(0.0, 5.0), rng.uniform(0.0, 3.0), rng.uniform(0.0, 360.0)));
    for from in poses.filter(|from| floor.is_free(from.position())) {
        let marched = (0..).map(|mm| f64::from(mm) / 1000.0).find(|m| !floor.is_free(from.to_outer(Point::m(*m, 0.0))));
        assert_near(world.ray(from, Length::m(1e9), None).unwrap().distance.si(), marched.unwrap(), 0.001);
        let fan =
            (-200..=200).filter_map(|i| world.ray(from.then(at(0.0, 0.0, f64::from(i) / 10.0)), Length::m(9.0), None));
        let nearest = fan.map(|hit| hit.distance.si()).fold(f64::INFINITY, f64::min);
        assert_near(world.cone(from, Angle::deg(20.0), Length::m(9.0), None).unwrap().si(), nearest, 0.02);
    }
}

#[test]
fn heading_error_grows_with_the_root_of_the_distance_whatever_the_step() {
    // Each wheel errs by k √d, so the heading errs by k √(2 d) / track.
    let mut chassis = wheels(ROUND);
    chassis.imperfections.floor_noise = Length::m(0.001);
    for (metres, steps) in [(1.0, 1), (1.0, 100), (4.0, 10)] {
        let squares = (0..400).map(|run| {
            let mut world =
                World::new(Floor::room(Point::m(-1.0, -1.0), Point::m(5.0, 1.0), Vec::new()), Rng::new(run, "w"));
            let robot = world.add_robot("r", chassis, at(0.0, 0.0, 0.0));
            drive(&mut world, robot, 1.0, 0.0, metres, steps);
            assert_eq!(world.odometry(robot).pose.heading, Angle::ZERO);
            world.pose(robot).heading.si() * world.pose(robot).heading.si()
        });
        assert_near((squares.sum::<f64>() / 400.0).sqrt() / (0.001 * (2.0 * metres).sqrt() / 0.1), 1.0, 0.1);
    }
}

#[test]
fn slip_shortens_the_path_and_odometry_does_not_see_it() {
    let (mut world, mut chassis) = (hall(Vec::new()), wheels(ROUND));
    chassis.imperfections.slip = 0.1;
    let robot = world.add_robot("r", chassis, at(0.0, 0.0, 0.0));
    drive(&mut world, robot, 1.0, 0.0, 2.0, 5);
    assert_near(world.pose(robot).x.si(), 1.8, 1e-9);
    assert_near(world.odometry(robot).pose.x.si(), 2.0, 1e-9);
}

#[test]
fn names_and_labels_stay_text_in_the_csv_and_the_page() {
    let mut world = hall(Vec::new());
    world.add_robot("=a,\"b\"", wheels(ROUND), at(0.0, 0.0, 0.0));
    world.paint(Mark::label(Point::default(), "</script><b>", Color::INK));
    assert!(world.path_csv().contains("\n0,\"'=a,\"\"b\"\"\",0.0"));
    assert!(!world.animation_html().contains("<b>"));
}
