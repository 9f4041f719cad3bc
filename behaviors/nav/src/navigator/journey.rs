//! One goal of the navigator, from step to step: following its plan, noticing that it gets nowhere, and recovering.

use std::time::Duration;

use ethogram_core::Rng;

use super::manoeuvre::Manoeuvre;
use super::senses::Situation;
use super::settings::{Settings, Target};
use crate::costmap::Costmap;
use crate::driving::{Controller, Twist};
use crate::plane::{Frame, Vector, wrapped};
use crate::planning::{Aim, NoWay, Plan};
use crate::route::Route;

/// The point that is pursued lies so many seconds ahead, and at least so many metres.
const LOOK_AHEAD: (f64, f64) = (0.6, 0.16);
/// The robot waits so many metres short of a blockage, which leaves room for whoever is coming out.
const STAND_OFF: f64 = 0.4;
/// A given path has been followed once so few metres are left.
const PATH_END: f64 = 0.04;
/// It faces the right way within so many radians.
const FACING: f64 = 0.05;
/// So many metres less to go are progress, and a robot that has moved less is standing.
const PROGRESS: f64 = 0.15;
/// The range of the seconds that it stands before it makes way. They are random, so that two robots do not do so together.
const STANDING: (f64, f64) = (6.0, 12.0);
/// A new route that is so many metres longer is a detour, and with more than `MAX_DETOURS` the robot is going to and fro.
const DETOUR: f64 = 2.0;
const MAX_DETOURS: u32 = 25;
/// While lost, it waits until the first of these seconds, and turns on the spot until the second.
const LOST: (f64, f64) = (0.5, 4.0);
/// An approach begins within so many metres, is at most so fast, and may end so many metres to the side.
const APPROACH: (f64, f64, f64) = (2.0, 0.12, 0.08);

pub(super) enum Task {
    GoTo(Target),
    Follow,
    /// With whether it is backwards, once that is known.
    Approach(Frame, Option<bool>),
}

/// What a step comes to.
pub(super) enum Step {
    /// With the name of the behaviour.
    Drive(Twist, &'static str),
    Arrive(Frame),
    Fail(String),
}

/// What a step is given.
pub(super) struct Moment<'a> {
    pub settings: &'a Settings,
    pub map: Option<&'a Costmap>,
    pub seconds: f64,
    pub rng: &'a mut Rng,
}

pub(super) struct Journey {
    pub task: Task,
    plan: Option<Plan>,
    /// Whether the plan starts where the robot is.
    is_planned: bool,
    along: f64,
    pub next_plan: Duration,
    /// Why the last attempt at a plan failed.
    no_way: Option<NoWay>,
    manoeuvre: Option<Manoeuvre>,
    last: Twist,
    has_come: bool,
    /// The fewest metres that were ever left, and the seconds since.
    least_left: f64,
    stalled: f64,
    /// Where by its odometry the robot stands, and for how many more seconds it will before it makes way.
    stand: Option<(Vector, f64)>,
    /// How often it has made way since it last made progress.
    attempts: u32,
    lost: f64,
    detours: u32,
    pub recoveries: u64,
}

impl Journey {
    pub(super) fn new(task: Task, path: Option<Route>) -> Self {
        let (is_planned, along, next_plan, no_way, manoeuvre, last, has_come) = Default::default();
        let (stalled, stand, attempts, lost, detours, recoveries) = Default::default();
        let (plan, least_left) =
            (path.map(|route| Plan { given: route.length(), route, ..Plan::default() }), f64::INFINITY);
        Self {
            task,
            plan,
            is_planned,
            along,
            next_plan,
            no_way,
            manoeuvre,
            last,
            has_come,
            least_left,
            stalled,
            stand,
            attempts,
            lost,
            detours,
            recoveries,
        }
    }

    /// The metres that are left of its route.
    pub(super) fn left(&self) -> Option<f64> {
        self.plan.as_ref().filter(|_| self.is_planned).map(|plan| plan.route.length() - self.along)
    }

    /// Where its route runs into an obstacle.
    pub(super) fn blockage(&self) -> Option<Vector> {
        self.plan.as_ref().and_then(|plan| Some(plan.route.at(plan.blockage?)))
    }

    /// What to ask of the planner, if it needs a plan.
    pub(super) fn request(&self) -> Option<(Aim, Option<Plan>)> {
        let aim = match self.task {
            Task::GoTo(target) => Aim::Point(target.at, target.within),
            Task::Follow => Aim::Path,
            Task::Approach(..) => return None,
        };
        (self.manoeuvre.is_none() && !self.has_come)
            .then(|| (aim, self.plan.as_ref().map(|plan| plan.rest(self.along))))
    }

    /// Takes a plan that was asked for. An error ends the journey.
    pub(super) fn adopt(&mut self, plan: Result<Plan, NoWay>, robot: Vector) -> Result<(), String> {
        self.no_way = plan.as_ref().err().copied();
        let plan = match plan {
            Ok(plan) => plan,
            // It had a way, so it may have been pushed into a corner, or its pose may be off.
            Err(NoWay::Apart) if self.is_planned => return Ok(()),
            Err(cause) => return Err(cause.to_string()),
        };
        let along = plan.route.nearest(robot, 0.0, 0.3);
        if let Some((old, left)) = self.plan.as_ref().zip(self.left()) {
            let longer = plan.route.length() - along - left - (old.route.at(self.along) - robot).length();
            self.least_left += if longer > 0.5 { longer } else { 0.0 };
            self.detours += u32::from(longer > DETOUR);
        }
        (self.plan, self.along, self.is_planned) = (Some(plan), along, true);
        if self.detours > MAX_DETOURS { Err("each way that it tried was blocked".into()) } else { Ok(()) }
    }

    /// Something else has had the robot, and may have taken it anywhere.
    pub(super) fn interrupt(&mut self) {
        (self.least_left, self.stand, self.manoeuvre, self.last, self.has_come) =
            (f64::INFINITY, None, None, Twist::default(), false);
    }

    pub(super) fn step(&mut self, situation: Result<Situation, String>, moment: Moment) -> Step {
        let (patience, seconds) = (moment.settings.patience, moment.seconds);
        self.stalled += seconds;
        let step = match situation {
            Err(trouble) if self.stalled > patience => Step::Fail(trouble),
            Err(_) => Step::Drive(Twist::default(), "blind"),
            Ok(situation) => match situation.pose {
                None => self.search(&situation, moment),
                Some(_) if self.stalled > patience => Step::Fail(self.trouble(moment.map.is_some())),
                Some(pose) => self.drive(situation, pose, moment),
            },
        };
        self.last = if let Step::Drive(twist, _) = step { twist } else { Twist::default() };
        step
    }

    fn trouble(&self, has_map: bool) -> String {
        let is_at_goal = |at: Vector| matches!(self.task, Task::GoTo(target) if (target.at - at).length() < 0.6);
        match (self.no_way, self.blockage()) {
            _ if matches!(self.task, Task::Approach(..)) => {
                "something is in the way, or the robot does not move".into()
            }
            _ if !has_map => "no map has come".into(),
            (Some(cause), _) => cause.to_string(),
            _ if self.has_come => "there is no room to turn at the goal".into(),
            (_, Some(at)) if is_at_goal(at) => "something stands at the goal".into(),
            (_, Some(at)) => format!("the way is blocked at ({:.1} m, {:.1} m)", at.x, at.y),
            (None, None) => "the robot gets no farther, although its way looks free".into(),
        }
    }

    fn controller<'a>(&self, situation: &Situation<'a>, moment: &Moment<'a>, margin: f64) -> Controller<'a> {
        let base = &moment.settings.base;
        Controller::new(base, situation.sight, &situation.near, base.margin * margin, self.last, moment.seconds)
    }

    /// The pose is not sure, and new views help the localiser.
    fn search(&mut self, situation: &Situation, moment: Moment) -> Step {
        let Moment { settings, seconds, .. } = moment;
        if self.lost == 0.0 {
            self.interrupt();
        }
        (self.lost, self.stalled) = (self.lost + seconds, self.stalled - seconds);
        let (controller, is_approaching) =
            (self.controller(situation, &moment, 1.0), matches!(self.task, Task::Approach(..)));
        if self.lost > if is_approaching { settings.patience } else { settings.search } {
            return Step::Fail("the robot does not know where it is".into());
        }
        let twist = if self.lost < LOST.0 || is_approaching {
            Twist::default()
        } else if self.lost < LOST.1 || !settings.wanders {
            controller.turn_by(0.3)
        } else {
            let manoeuvre =
                self.manoeuvre.get_or_insert_with(|| Manoeuvre::explore(situation, &settings.base, moment.rng));
            manoeuvre.step(situation, &controller, settings.base.speed, seconds).unwrap_or_else(|| {
                self.manoeuvre = None;
                Twist { velocity: Vector::default(), ..self.last }
            })
        };
        Step::Drive(twist, "lost")
    }

    fn drive(&mut self, mut situation: Situation, pose: Frame, moment: Moment) -> Step {
        if std::mem::take(&mut self.lost) > 0.0 {
            self.interrupt();
        }
        if let Task::Approach(target, is_backwards) = &mut self.task {
            let (target, is_backwards) = (*target, *is_backwards.get_or_insert(target.local(pose.at).x > 0.0));
            situation.near.retain(|(at, _)| !is_dock(target.local(pose.outer(*at)), is_backwards, moment.settings));
            return self.approach(&situation, pose, (target, is_backwards), &moment);
        }
        // With half the margin, a robot that has been hemmed in can still get out.
        if let Some(mut manoeuvre) = self.manoeuvre.take() {
            let (controller, speed) = (self.controller(&situation, &moment, 0.5), moment.settings.base.speed);
            let twist = manoeuvre.step(&situation, &controller, speed * 0.7, moment.seconds);
            (self.manoeuvre, self.stand, self.next_plan) = (twist.map(|_| manoeuvre), None, Duration::ZERO);
            return Step::Drive(twist.unwrap_or_default(), "making_way");
        }
        let step = self.follow(&situation, pose, &moment);
        self.recover_if_standing(&situation, pose, moment);
        step
    }

    fn note_left(&mut self, left: f64) {
        if left < self.least_left - PROGRESS {
            (self.least_left, self.stalled, self.attempts) = (left, 0.0, 0);
        }
    }

    fn follow(&mut self, situation: &Situation, pose: Frame, moment: &Moment) -> Step {
        let (base, controller) = (&moment.settings.base, self.controller(situation, moment, 1.0));
        if let Task::GoTo(target) = self.task {
            // Turning moves a robot a little, and that does not undo its arrival.
            self.has_come = (target.at - pose.at).length() <= target.within + if self.has_come { 0.03 } else { 0.0 };
            if self.has_come {
                let off = target.heading.map_or(0.0, |heading| wrapped(heading - pose.heading()));
                return if off.abs() <= FACING {
                    Step::Arrive(pose)
                } else {
                    Step::Drive(controller.turn_by(off), "turning")
                };
            }
        }
        let Some(Plan { route, blockage, .. }) = self.plan.as_ref().filter(|_| self.is_planned) else {
            return Step::Drive(Twist::default(), "planning");
        };
        let look_ahead = (self.last.velocity.length() * LOOK_AHEAD.0).max(LOOK_AHEAD.1).max(base.body.reach());
        self.along = route.nearest(pose.at, self.along, self.along + look_ahead);
        let (left, to_end) = (route.length() - self.along, (route.end() - pose.at).length());
        let free = blockage.map_or(f64::INFINITY, |at| (at - self.along - STAND_OFF).max(0.0));
        let stopping = |metres: f64| (metres * 2.0).min((base.acceleration * metres).sqrt());
        let speed = base.speed.min(stopping(left.max(to_end)).max(0.05)).min(stopping(free));
        let (target, is_astray) =
            (pose.local(route.at(self.along + look_ahead)), (route.at(self.along) - pose.at).length() > 0.5);
        self.note_left(left);
        match () {
            () if matches!(self.task, Task::Follow) && left < PATH_END && to_end < 2.0 * PATH_END => Step::Arrive(pose),
            () if is_astray => Step::Drive(Twist::default(), "planning"),
            () if speed < 0.02 => Step::Drive(Twist::default(), "waiting"),
            () => Step::Drive(controller.towards(target, speed, false), "driving"),
        }
    }

    fn recover_if_standing(&mut self, situation: &Situation, pose: Frame, moment: Moment) {
        let Some((plan, map)) = self.plan.as_ref().zip(moment.map) else { return };
        let (here, base) = (situation.odometry.at, &moment.settings.base);
        let stand = self.stand.filter(|(at, _)| (*at - here).length() < PROGRESS);
        let (at, left) = stand.unwrap_or_else(|| (here, moment.rng.uniform(STANDING.0, STANDING.1) + 3.0 / base.turn));
        self.stand = Some((at, left - moment.seconds));
        if left <= 0.0 {
            (self.attempts, self.recoveries, self.has_come) = (self.attempts + 1, self.recoveries + 1, false);
            let (ahead, most) = (
                pose.local(plan.route.at(self.along + 0.5)),
                base.body.reach() + 0.6 * f64::from(self.attempts.min(4)),
            );
            let is_floor = |point: Vector| map.clearance(pose.outer(point)) >= base.body.half_width();
            self.manoeuvre = Some(Manoeuvre::make_way(situation, base, ahead, most, is_floor, moment.rng));
        }
    }

    /// Drives along the line through the target, whatever the map says.
    fn approach(
        &mut self,
        situation: &Situation,
        pose: Frame,
        (target, is_backwards): (Frame, bool),
        moment: &Moment,
    ) -> Step {
        let (here, sign) = (target.local(pose.at), if is_backwards { -1.0 } else { 1.0 });
        let left = -sign * here.x;
        self.note_left(left);
        match () {
            () if here.length() > APPROACH.0 => {
                Step::Fail(format!("the goal of an approach must be within {} m", APPROACH.0))
            }
            () if left < 0.01 && here.y.abs() <= APPROACH.2 => Step::Arrive(pose),
            () if left < 0.01 => Step::Fail(format!("it came in {:.0} cm to the side", here.y.abs() * 100.0)),
            () => {
                let aim = pose.local(target.outer(Vector::new(here.x + sign * LOOK_AHEAD.1, 0.0)));
                let speed = (left * 1.5).max(0.03).min(APPROACH.1).min(moment.settings.base.speed);
                Step::Drive(self.controller(situation, moment, 1.0).pursue(aim, speed, is_backwards), "approaching")
            }
        }
    }
}

/// Whether a point in the frame of an approach's target is what the robot is to touch there: ahead of it, and not in its place.
fn is_dock(point: Vector, is_backwards: bool, settings: &Settings) -> bool {
    (point.x > 0.0) != is_backwards && settings.base.body.nearest(point).1 > -0.03
}
