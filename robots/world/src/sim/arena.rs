//! The state that a world, its robots and their sensors share, and how time moves it on.

use std::sync::{Arc, Mutex};
use std::time::Duration;

use ethogram_core::files::Diagnostics;
use ethogram_core::sync::lock;
use ethogram_core::units::Length;
use ethogram_core::{Context, Metrics, Node, Rng, Setup};

use super::doors::Door;
use super::judge::Verdict;
use super::layout::{Layout, Target, off_the_floor};
use super::markings::Markings;
use super::objects::Object;
use super::people::Person;
use super::robot::Robot;
use super::written::{Paint, Spot, rgb};
use crate::bodies::{BodyId, World};
use crate::camera::{Rgb, Scene};
use crate::coverage::Coverage;
use crate::floor::Solid;

/// What a body is.
#[derive(Clone, Copy)]
pub(super) enum Role {
    /// With its index among the robots.
    Robot(usize),
    Person,
    /// With its height.
    Object(Length),
    Door,
}

impl Role {
    fn is_mover(self) -> bool {
        matches!(self, Self::Robot(_) | Self::Person)
    }

    /// The height and the colour in which cameras see a body of this colour.
    pub(super) fn look(self, own: Rgb) -> (Length, Rgb) {
        match self {
            Self::Robot(_) => (Length::cm(20.0), own),
            Self::Person => (Length::m(1.7), own),
            Self::Object(height) => (height, own),
            Self::Door => (Length::m(2.0), rgb(Paint::BROWN.0)),
        }
    }
}

pub(super) struct Arena {
    /// What was found wrong while the world was laid out. A part may have it built before its own turn, and the mistakes
    /// of that build are not shown, so each build reports these again.
    pub mistakes: Diagnostics,
    pub world: World,
    pub layout: Layout,
    pub markings: Markings,
    /// By body.
    pub roles: Vec<Role>,
    pub robots: Vec<Robot>,
    pub people: Vec<Person>,
    pub doors: Vec<Door>,
    pub objects: Vec<Object>,
    /// What all robots have swept.
    pub swept: Option<Coverage>,
    /// What cameras see of the fixed things. It is made for the first picture.
    pub scene: Option<Scene>,
    pub step: Duration,
    /// The bodies that start at a random pose, each perhaps in a zone. They are placed when all others have been.
    unplaced: Vec<(BodyId, Option<Solid>)>,
    has_begun: bool,
    /// Since when every task has been done.
    finished_at: Option<Duration>,
    rng: Rng,
}

impl Arena {
    pub(super) fn new(world: World, layout: Layout, markings: Markings, step: Duration, rng: Rng) -> Self {
        let (roles, robots, people, doors, objects, swept, scene, unplaced, has_begun) = Default::default();
        Self {
            mistakes: Diagnostics::default(),
            world,
            layout,
            markings,
            roles,
            robots,
            people,
            doors,
            objects,
            swept,
            scene,
            step,
            unplaced,
            has_begun,
            finished_at: None,
            rng,
        }
    }

    /// Gives the newest body its role, and its start: a pose or a place, a zone, or else anywhere.
    pub(super) fn admit(&mut self, body: BodyId, role: Role, start: Option<&Spot>) -> Result<(), Diagnostics> {
        self.roles.push(role);
        self.world.set_solid(body, false);
        match start.map(|spot| self.layout.find(spot).map(|target| (target, spot.0.place()))).transpose()? {
            None => self.unplaced.push((body, None)),
            Some((Target::Zone(zone), _)) => self.unplaced.push((body, Some(zone))),
            Some((Target::Pose(pose), place)) => {
                let (name, outline) = (self.world.name(body), &self.world.bodies[body.index()].outline);
                if let Some(other) = self.world.body_in_the_way(outline, pose, body) {
                    let error = place.error(format!("`{name}` would start on top of `{}`", self.world.name(other)));
                    return Err(error.help("give one of them another `start`").into());
                }
                if !self.world.has_room(outline, pose, Some(body)) {
                    return Err(off_the_floor(&format!("`{name}` would start"), &self.world).at(place).into());
                }
                if self.layout.is_cliff(pose.position()) {
                    return Err(place.error(format!("`{}` would start over a cliff", self.world.name(body))).into());
                }
                self.world.place(body, pose);
                self.world.set_solid(body, true);
            }
        }
        Ok(())
    }

    /// Takes all whole steps up to the context's time. The first call places the bodies that start at random.
    pub(super) fn advance(&mut self, ctx: &mut Context) {
        if !std::mem::replace(&mut self.has_begun, true) {
            for (body, zone) in std::mem::take(&mut self.unplaced) {
                if !self.layout.scatter(body, zone.as_ref(), &mut self.world, &mut self.rng) {
                    return ctx.fail(format_args!("there is no room for `{}` to start in", self.world.name(body)));
                }
            }
            self.judge();
        }
        while self.world.now() + self.step <= ctx.now() {
            self.take_step(self.world.now() + self.step);
        }
    }

    /// As [`advance`](Self::advance), and moves one robot on to that very time.
    pub(super) fn catch_up(&mut self, robot: usize, ctx: &mut Context) {
        self.advance(ctx);
        self.move_robot(robot, ctx.now());
    }

    fn move_robot(&mut self, robot: usize, to: Duration) {
        let hit = self.robots[robot].move_to(to, &mut self.world, &self.layout, !self.objects.is_empty());
        hit.into_iter().for_each(|hit| self.strike(hit, self.robots[robot].body));
    }

    fn strike(&mut self, hit: BodyId, by: BodyId) {
        if let Role::Robot(robot) = self.roles[hit.index()] {
            self.robots[robot].judge.note_struck(by);
        }
    }

    fn take_step(&mut self, now: Duration) {
        (0..self.robots.len()).for_each(|robot| self.move_robot(robot, now));
        self.world.advance(now);
        for person in 0..self.people.len() {
            let is_mover = |body: BodyId| self.roles[body.index()].is_mover();
            let hit = self.people[person].step((now, self.step), &self.layout, &mut self.world, &is_mover);
            hit.into_iter().for_each(|hit| self.strike(hit, self.people[person].body));
        }
        for door in &mut self.doors {
            door.step(now, &mut self.world, |body| self.roles[body.index()].is_mover());
        }
        self.judge();
    }

    fn judge(&mut self) {
        for robot in &mut self.robots {
            robot.judge.look(robot.body, self.world.now(), &self.world, &self.layout, self.swept.as_mut());
        }
        let is_done = !self.objects.is_empty() && self.is_finished() == Some(true);
        self.finished_at = is_done.then(|| self.finished_at.unwrap_or(self.world.now()));
    }

    /// How many objects are at their goals, and how many have one.
    fn deliveries(&self) -> (usize, usize) {
        let states = || self.objects.iter().filter_map(|object| object.is_delivered(&self.world));
        (states().filter(|is_delivered| *is_delivered).count(), states().count())
    }

    /// Whether all robots and objects that have a task have done it. `None` if none has one.
    pub(super) fn is_finished(&self) -> Option<bool> {
        let robots = self.robots.iter().map(|robot| robot.judge.verdict().finished).filter(|it| !it.is_nan());
        let objects = self.objects.iter().filter_map(|object| object.is_delivered(&self.world));
        robots.map(|finished| finished == 1.0).chain(objects).reduce(|a, b| a && b)
    }

    /// The figures of the whole fleet. With no arena, only their names.
    pub(super) fn report(arena: Option<&Self>, metrics: &mut Metrics) {
        let robots = arena.iter().flat_map(|arena| &arena.robots);
        let verdicts: Vec<_> = robots.map(|robot| robot.judge.verdict()).collect();
        let mut fleet = Verdict::of_fleet(&verdicts);
        let deliveries = arena.map(Self::deliveries).filter(|(_, wanted)| *wanted > 0);
        if let Some(arena) = arena.filter(|_| deliveries.is_some()) {
            fleet.finished = f64::from(arena.finished_at.is_some());
            fleet.seconds = arena.finished_at.unwrap_or(arena.world.now()).as_secs_f64();
        }
        fleet.report(arena.is_some_and(|arena| !arena.layout.cliffs.is_empty()), metrics);
        metrics.set("least_distance_m", verdicts.iter().map(|it| it.distance).reduce(f64::min).unwrap_or(f64::NAN));
        let swept = arena.and_then(|arena| arena.swept.as_ref());
        metrics.set("coverage", swept.map_or(f64::NAN, |swept| swept.area() / swept.floor_area()));
        let passed: f64 = arena.iter().flat_map(|arena| &arena.robots).map(|robot| robot.judge.passed_area()).sum();
        metrics.set("efficiency", swept.filter(|_| passed > 0.0).map_or(f64::NAN, |swept| swept.area() / passed));
        metrics.set("delivered", deliveries.map_or(f64::NAN, |(delivered, _)| delivered as f64));
    }
}

/// A node's hold on an arena. It is empty while the world has mistakes, and for a kind that is only being described.
#[derive(Clone, Default)]
pub(super) struct SharedArena(Arc<Mutex<Option<Arena>>>);

impl SharedArena {
    /// That of the world node of this name.
    pub(super) fn of<N: Node>(setup: &Setup<N>, world: &str) -> Self {
        Self(setup.shared(world, Mutex::default))
    }

    pub(super) fn fill(&self, arena: Arena) {
        *lock(&self.0) = Some(arena);
    }

    pub(super) fn with<T>(&self, act: impl FnOnce(&mut Arena) -> T) -> Option<T> {
        lock(&self.0).as_mut().map(act)
    }
}

/// A robot of an arena, as its node and its sensors hold it.
#[derive(Clone)]
pub(super) struct RobotHandle {
    pub arena: SharedArena,
    pub index: usize,
    /// As those of the [`Arena`].
    pub mistakes: Diagnostics,
}

impl RobotHandle {
    /// Where the robot of the node of this name is kept, once it has been added.
    pub(super) fn slot<N: Node>(setup: &Setup<N>, robot: &str) -> Arc<std::sync::OnceLock<Self>> {
        setup.shared(robot, Default::default)
    }

    /// The robot that the node being built is a part of. `None` if that has mistakes.
    pub(super) fn of_part<N: Node>(setup: &Setup<N>) -> Option<Self> {
        Self::slot(setup, setup.owner()?).get().cloned()
    }
}
