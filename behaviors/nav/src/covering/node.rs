//! `nav.coverage`: chooses one stroke after another, and has the navigator follow each.

use std::collections::BTreeMap;
use std::time::Duration;

use ethogram_behaviors::geometry::Pose;
use ethogram_behaviors::messages::{OccupancyGrid, Path, PoseEstimate};
use ethogram_core::goal::{Call, Caller, Goal, State, Update};
use ethogram_core::units::Length;
use ethogram_core::{Context, Feed, Metrics, Node, Setup, Timer};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::job::{Choice, Job};
use super::strokes::Pattern;
use crate::costmap::{BadMap, Costmap};
use crate::navigator::{TripProgress, unknown};
use crate::outline::{Outline, areas};
use crate::plane::{Frame, Vector};
use crate::route::Route;

/// The trail has a point for each so many metres, and a greater step than `JUMP` was not driven.
const TRAIL_STEP: f64 = 0.04;
const JUMP: f64 = 0.5;
/// The robot is stuck once the strokes that have failed in a row, with it in one place, are longer than so many metres and this
/// share of all strokes. Fewer are the corners that the navigator finds too tight.
const STUCK: (f64, f64) = (10.0, 0.05);
/// With nothing left, it waits for this long for a newer map, which a mapper may yet send.
const SETTLE: Duration = Duration::from_secs(10);
/// How long it waits for a first map and pose.
const PATIENCE: Duration = Duration::from_secs(60);

/// What to cover.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
struct CoverRequest {
    /// One of the node's `areas`. By default, all of the floor.
    area: Option<String>,
    /// Whether to start again, where a goal for the same area has not come to its end.
    afresh: Option<bool>,
}

/// How much has been covered, by the robot's own map and pose.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
struct Covered {
    /// In square metres.
    swept_m2: f64,
    /// Its share of the floor that is known so far.
    share: f64,
}

type CoverGoal = Goal<Covered, Covered>;

pub(crate) struct CoverageNode {
    pattern: Pattern,
    areas: BTreeMap<String, Outline>,
    map: Option<OccupancyGrid>,
    robot: Option<Vector>,
    /// Where the trail ends.
    swept_to: Option<Vector>,
    goal: Option<CoverGoal>,
    /// It outlasts a goal that is cancelled or fails, so that the next can go on.
    job: Option<Job>,
    stroke: Option<(Call, Route)>,
    is_busy: bool,
    /// `Some` once nothing was left, with whether a newer map has come or the wait for one is over.
    has_settled: Option<bool>,
    /// How many strokes in a row have failed, and where the robot was at the first.
    failures: (usize, Vector),
    covered: Covered,
    chosen: Feed<(CoverGoal, Result<Choice, BadMap>)>,
    follow: Caller<Path>,
    patience: Timer,
    settle: Timer,
}

impl CoverageNode {
    fn on_cover(&mut self, goal: CoverGoal, request: CoverRequest, ctx: &mut Context) {
        let area = request.area.and_then(|name| self.areas.get(&name).cloned().map(|outline| (name, outline)));
        let unfinished = self.job.take().filter(|job| job.area == area && request.afresh != Some(true));
        self.job = Some(unfinished.unwrap_or(Job { area, trail: Vec::new(), tried: Vec::new(), lanes: None }));
        (self.goal, self.swept_to, self.failures.0, self.has_settled) = (Some(goal), None, 0, None);
        ctx.show("covering");
        ctx.after(self.patience, PATIENCE);
        self.choose(ctx);
    }

    fn end(&mut self, ctx: &mut Context) -> Option<CoverGoal> {
        self.stroke.take().into_iter().for_each(|(call, _)| call.cancel(ctx));
        ctx.cancel(self.patience);
        ctx.show("");
        self.goal.take()
    }

    fn fail(&mut self, reason: impl std::fmt::Display, ctx: &mut Context) {
        self.end(ctx).inspect(|goal| goal.fail(ctx, &reason));
    }

    /// Has the next stroke chosen, if one is needed.
    fn choose(&mut self, ctx: &mut Context) {
        if self.has_settled == Some(false) {
            return;
        }
        if let (Some(goal), Some(job), Some(map), Some(robot), None, false) =
            (self.goal, &self.job, &self.map, self.robot, &self.stroke, self.is_busy)
        {
            let (job, map, pattern) = (job.clone(), map.clone(), self.pattern);
            ctx.cancel(self.patience);
            self.is_busy = ctx.try_compute(self.chosen, move || {
                (goal, Costmap::new(&map, []).map(|map| job.choose(&map, pattern, robot)))
            });
        }
    }

    fn on_chosen(&mut self, (goal, choice): (CoverGoal, Result<Choice, BadMap>), ctx: &mut Context) {
        self.is_busy = false;
        let Some(job) = self.job.as_mut().filter(|_| self.goal == Some(goal)) else { return self.choose(ctx) };
        let choice = match choice {
            Ok(choice) => choice,
            Err(cause) => return self.fail(cause, ctx),
        };
        (job.lanes, self.covered) =
            (Some(choice.lanes), Covered { swept_m2: choice.swept, share: choice.swept / choice.floor.max(1e-9) });
        ctx.note("share", format_args!("{:.3}", self.covered.share));
        match choice.stroke {
            Some(stroke) => {
                self.has_settled = None;
                goal.progress(ctx, self.covered);
                self.stroke = Some((self.follow.call(ctx, stroke.path()), stroke));
            }
            None if self.has_settled.is_none() && !job.trail.is_empty() => {
                self.has_settled = Some(false);
                ctx.after(self.settle, SETTLE);
            }
            None if job.tried.is_empty() && choice.swept == 0.0 => {
                self.fail("the robot can reach none of that floor", ctx)
            }
            None => {
                self.job = None;
                self.end(ctx).inspect(|goal| goal.succeed(ctx, self.covered));
            }
        }
    }

    fn on_settled(&mut self, ctx: &mut Context) {
        ctx.cancel(self.settle);
        self.has_settled = self.has_settled.map(|_| true);
        self.choose(ctx);
    }

    fn on_followed(&mut self, update: Update<TripProgress, Pose>, ctx: &mut Context) {
        let Some((_, stroke)) = self.stroke.take_if(|(call, _)| *call == update.call && update.state.is_outcome())
        else {
            return;
        };
        let here = self.robot.unwrap_or(self.failures.1);
        self.failures = match update.state {
            State::Succeeded => (0, here),
            State::Failed if (here - self.failures.1).length() > JUMP => (1, here),
            State::Failed => (self.failures.0 + 1, self.failures.1),
            _ => return self.fail(format_args!("the navigator did not follow: {}", update.reason), ctx),
        };
        let Some(Job { tried, .. }) = &mut self.job else { return };
        tried.push(stroke);
        let first = tried.len() - self.failures.0;
        let [all, failed] = [0, first].map(|first| tried[first..].iter().map(Route::length).sum::<f64>());
        if first < tried.len() - 1 && failed > STUCK.0 + STUCK.1 * (all - failed) {
            tried.truncate(first);
            return self.fail(format_args!("the robot gets nowhere: {}", update.reason), ctx);
        }
        self.choose(ctx);
    }

    fn on_pose(&mut self, estimate: PoseEstimate, ctx: &mut Context) {
        let pose = estimate
            .pose
            .map(Frame::from)
            .filter(|it| it.is_usable() && estimate.confidence.is_none_or(|it| it >= 0.5));
        self.robot = pose.map(|pose| pose.at).or(self.robot);
        if let (Some(job), Some(pose), Some(_)) = (&mut self.job, pose, self.goal) {
            let from = *self.swept_to.get_or_insert(pose.at);
            if (pose.at - from).length() >= TRAIL_STEP {
                job.trail.extend(((pose.at - from).length() < JUMP).then_some((from, pose.at)));
                self.swept_to = Some(pose.at);
            }
        }
        self.choose(ctx);
    }
}

impl Node for CoverageNode {
    const KIND: &str = "nav.coverage";
    const ABOUT: &str = "Covers the floor once along each wall and in lanes between, through the goal `follow` of a `nav.navigator`. \
        The map may still be growing.";

    fn build(setup: &mut Setup<Self>) -> Option<Self> {
        setup.input(
            "map",
            "The navigator's `floor`, which has its keep-out zones.",
            |node, map: OccupancyGrid, ctx| {
                node.map = Some(map);
                node.on_settled(ctx);
            },
        );
        setup.input("pose", "Where the robot is on that map.", Self::on_pose);
        let is_known = |node: &Self, request: &CoverRequest| match request
            .area
            .as_ref()
            .filter(|name| !node.areas.contains_key(*name))
        {
            Some(name) => Err(unknown("area", name, node.areas.keys())),
            None => Ok(()),
        };
        let about = "Covers all that the robot can reach of an area. After an interruption it goes on where it was.";
        setup.offer("cover", about, Self::on_cover, |node, _, ctx| _ = node.end(ctx)).admit(is_known);
        let follow = setup.caller("follow", "That of the navigator.", Self::on_followed).handle();
        let chosen = setup.feed("chosen", Self::on_chosen);
        let settle = setup.timer("settle", Self::on_settled);
        let patience = setup.timer("patience", |node, ctx| {
            node.fail(if node.map.is_none() { "no map has come" } else { "the robot does not know where it is" }, ctx);
        });
        let swath: Option<Length> = setup.required("swath", "The width that the robot covers, about its origin.");
        let about = "From its origin to the walls that it follows: its radius, the navigator's `margin`, and 1.5 cm.";
        let clearance: Option<Length> = setup.required("clearance", about);
        let overlap = setup.param("overlap", 0.05, "The share of the swath by which two lanes overlap.");
        let areas = areas(setup, "areas", "For `cover`, by name, each a box, a disc or a polygon.");
        let (swath, clearance) = (swath?.si(), clearance?.si());
        setup.check((0.05..=5.0).contains(&swath), "swath", "from 5 cm to 5 m");
        setup.check((0.05..=5.0).contains(&clearance), "clearance", "from 5 cm to 5 m");
        setup.check((0.0..=0.5).contains(&overlap), "overlap", "from 0 to 0.5");
        let pattern = Pattern { swath, spacing: swath * (1.0 - overlap), clearance };
        let (map, robot, swept_to, goal, job, stroke, is_busy, has_settled, failures, covered) = Default::default();
        Some(Self {
            pattern,
            areas,
            map,
            robot,
            swept_to,
            goal,
            job,
            stroke,
            is_busy,
            has_settled,
            failures,
            covered,
            chosen,
            follow,
            patience,
            settle,
        })
    }

    fn retune(&mut self, fresh: Self, _: &mut Context) {
        (self.pattern, self.areas) = (fresh.pattern, fresh.areas);
    }

    fn metrics(&self, metrics: &mut Metrics) {
        metrics.set("swept_m2", self.covered.swept_m2);
        metrics.set("share", self.covered.share);
    }
}
