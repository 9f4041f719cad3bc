//! `nav.docker`: reserves a dock, has the navigator drive in front of it and onto it, and checks that the battery charges.

use std::time::Duration;

use ethogram_behaviors::geometry::Pose;
use ethogram_behaviors::messages::{Battery, PoseEstimate};
use ethogram_core::goal::{Call, Caller, Goal, State, Update};
use ethogram_core::units::{Current, Length};
use ethogram_core::{Context, Metrics, Node, Setup, Timer};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::docks::{DockGrant, DockWish};
use crate::navigator::{Destination, TripProgress};
use crate::plane::Frame;

/// A reservation that was lost is asked for again after this long.
const ASK_AGAIN: Duration = Duration::from_secs(1);
/// A robot that is so many metres farther from its dock than the staging pose has left it.
const LEFT: f64 = 0.3;

/// Where to dock.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
struct DockRequest {
    /// By default, the nearest that is free.
    dock: Option<String>,
}

#[derive(Clone, Copy, Debug, PartialEq)]
enum Stage {
    Idle,
    Queueing,
    Staging,
    Approaching,
    Connecting,
    Docked,
    /// After an attempt that failed.
    Retreating,
    Undocking,
}

impl Stage {
    fn name(self) -> &'static str {
        match self {
            Self::Idle => "",
            Self::Queueing => "queueing",
            Self::Staging => "staging",
            Self::Approaching => "approaching",
            Self::Connecting => "connecting",
            Self::Docked => "docked",
            Self::Retreating => "retreating",
            Self::Undocking => "undocking",
        }
    }
}

struct Settings {
    staging: f64,
    is_backwards: bool,
    attempts: u32,
    charging: Current,
    connect: Duration,
    has_battery: bool,
}

pub(crate) struct DockerNode {
    settings: Settings,
    stage: Stage,
    /// Its progress is the stage, and its result the dock.
    goal: Option<Goal<String, String>>,
    wish: DockWish,
    reservation: Option<Call>,
    dock: Option<(String, Frame)>,
    /// The navigator's goal that is under way.
    leg: Option<Call>,
    /// How many attempts have failed, and why the last did.
    failures: (u32, String),
    retries: u64,
    reserve: Caller<DockWish>,
    go_to: Caller<Destination>,
    approach: Caller<Pose>,
    connect: Timer,
    ask_again: Timer,
}

impl DockerNode {
    /// Ends what the stage before has begun.
    fn enter(&mut self, stage: Stage, ctx: &mut Context) {
        self.leg.take().into_iter().for_each(|leg| leg.cancel(ctx));
        ctx.cancel(self.connect);
        self.stage = stage;
        ctx.show(stage.name());
        ctx.note("state", stage.name());
        self.goal.filter(|_| stage != Stage::Idle).inspect(|goal| goal.progress(ctx, stage.name().into()));
        let (away, dock) =
            (if self.settings.is_backwards { 1.0 } else { -1.0 }, self.dock.as_ref().map(|(_, pose)| *pose));
        let staging = dock.map(|dock| dock.then(&Frame::new(away * self.settings.staging, 0.0, 0.0)).into());
        self.leg = match stage {
            Stage::Staging => staging.map(|pose| self.go_to.call(ctx, destination(pose, Length::cm(6.0)))),
            Stage::Approaching => dock.map(|pose| self.approach.call(ctx, pose.into())),
            Stage::Retreating | Stage::Undocking => staging.map(|pose| self.approach.call(ctx, pose)),
            _ => None,
        };
        if stage == Stage::Connecting {
            ctx.after(self.connect, self.settings.connect);
        }
    }

    /// Gives the dock up, and ends the goal.
    fn release(&mut self, outcome: Result<(), String>, ctx: &mut Context) {
        self.reservation.take().into_iter().for_each(|call| call.cancel(ctx));
        ctx.cancel(self.ask_again);
        let name = self.dock.take().map(|(name, _)| name);
        self.wish.avoid = name.clone().filter(|_| outcome.is_err());
        self.enter(Stage::Idle, ctx);
        match (self.goal.take(), outcome) {
            (Some(goal), Ok(())) => goal.succeed(ctx, name.unwrap_or_default()),
            (Some(goal), Err(reason)) => {
                ctx.warn(&reason);
                goal.fail(ctx, reason);
            }
            (None, _) => {}
        }
    }

    fn take_goal(&mut self, goal: Goal<String, String>, ctx: &mut Context) {
        if let Some(other) = self.goal.replace(goal) {
            other.end(ctx, State::Preempted, "another goal of the docker took its place");
        }
    }

    fn on_dock(&mut self, goal: Goal<String, String>, request: DockRequest, ctx: &mut Context) {
        self.take_goal(goal, ctx);
        self.failures = Default::default();
        match &self.dock {
            Some((name, _)) if self.is_on_dock() && request.dock.as_ref().is_some_and(|other| other != name) => {
                goal.fail(ctx, format_args!("the robot is on the dock `{name}`; undock it first"));
                self.goal = None;
            }
            Some(_) if self.is_on_dock() => self.enter(Stage::Approaching, ctx),
            _ => {
                self.reservation.take().into_iter().for_each(|call| call.cancel(ctx));
                (self.wish.dock, self.dock) = (request.dock, None);
                self.enter(Stage::Queueing, ctx);
                self.reservation = Some(self.reserve.call(ctx, self.wish.clone()));
            }
        }
    }

    /// Whether the robot is between the staging pose and the dock.
    fn is_on_dock(&self) -> bool {
        !matches!(self.stage, Stage::Idle | Stage::Queueing | Stage::Staging)
    }

    fn on_undock(&mut self, goal: Goal<String, String>, (): (), ctx: &mut Context) {
        self.take_goal(goal, ctx);
        if self.is_on_dock() { self.enter(Stage::Undocking, ctx) } else { self.release(Ok(()), ctx) }
    }

    /// A robot that is stopped on its dock keeps it until it leaves.
    fn on_cancel(&mut self, _: Goal<String, String>, ctx: &mut Context) {
        self.goal = None;
        if self.is_on_dock() { self.enter(Stage::Docked, ctx) } else { self.release(Ok(()), ctx) }
    }

    fn on_grant(&mut self, update: Update<DockGrant>, ctx: &mut Context) {
        if self.reservation != Some(update.call) {
            return;
        }
        if update.state.is_outcome() {
            self.reservation = None;
            if let Some(goal) = self.goal.take_if(|_| update.state == State::Refused) {
                goal.end(ctx, State::Refused, &update.reason);
            }
            if self.dock.is_none() || update.state == State::Refused {
                return self.release(Err(format!("no dock could be reserved: {}", update.reason)), ctx);
            }
            // The docks' node has restarted or is out of reach, and must learn again that this dock is taken.
            return ctx.after(self.ask_again, ASK_AGAIN);
        }
        match update.progress.filter(|_| self.stage == Stage::Queueing) {
            Some(DockGrant { dock: Some(name), pose: Some(pose) }) => {
                self.dock = Some((name, pose.into()));
                self.enter(Stage::Staging, ctx);
            }
            Some(DockGrant { pose: Some(pose), .. }) => {
                self.leg = Some(self.go_to.call(ctx, destination(pose, Length::cm(15.0))))
            }
            _ => {}
        }
    }

    fn on_leg(&mut self, update: Update<TripProgress, Pose>, ctx: &mut Context) {
        if !update.state.is_outcome() || self.leg.take_if(|leg| *leg == update.call).is_none() {
            return;
        }
        let (name, reason) = (self.dock.as_ref().map_or("", |(name, _)| name), &update.reason);
        match (self.stage, update.state) {
            (Stage::Staging, State::Succeeded) => self.enter(Stage::Approaching, ctx),
            (Stage::Approaching, State::Succeeded) if self.settings.has_battery => self.enter(Stage::Connecting, ctx),
            (Stage::Approaching, State::Succeeded) => self.succeed(ctx),
            (Stage::Approaching, State::Failed) => self.retreat(reason.clone(), ctx),
            (Stage::Retreating, State::Succeeded | State::Failed) if self.failures.0 < self.settings.attempts => {
                self.retries += 1;
                self.enter(Stage::Staging, ctx);
            }
            (Stage::Retreating, _) => {
                self.release(Err(format!("it could not dock at `{name}`: {}", self.failures.1)), ctx)
            }
            (Stage::Undocking, State::Succeeded) => self.release(Ok(()), ctx),
            (Stage::Undocking, _) => {
                let reason = format!("it could not leave the dock `{name}`: {reason}");
                ctx.warn(&reason);
                self.goal.take().inspect(|goal| goal.fail(ctx, reason));
                self.enter(Stage::Docked, ctx);
            }
            (Stage::Staging, _) => {
                self.release(Err(format!("it did not reach the pose in front of the dock `{name}`: {reason}")), ctx)
            }
            (Stage::Approaching, _) => self.release(Err(format!("it did not reach the dock `{name}`: {reason}")), ctx),
            _ => {}
        }
    }

    fn retreat(&mut self, reason: String, ctx: &mut Context) {
        self.failures = (self.failures.0 + 1, reason);
        self.enter(Stage::Retreating, ctx);
    }

    fn succeed(&mut self, ctx: &mut Context) {
        let name = self.dock.as_ref().map(|(name, _)| name.clone()).unwrap_or_default();
        self.goal.take().into_iter().for_each(|goal| goal.succeed(ctx, name.clone()));
        self.enter(Stage::Docked, ctx);
    }

    fn on_pose(&mut self, estimate: PoseEstimate, ctx: &mut Context) {
        let Some(pose) =
            estimate.pose.filter(|it| Frame::from(*it).is_usable() && estimate.confidence.is_none_or(|it| it >= 0.5))
        else {
            return;
        };
        self.wish.near = Some(pose.position());
        let has_left =
            |(_, dock): &(String, Frame)| dock.local(pose.position().into()).length() > self.settings.staging + LEFT;
        if self.stage == Stage::Docked && self.dock.as_ref().is_some_and(has_left) {
            self.release(Ok(()), ctx);
        }
    }
}

fn destination(pose: Pose, within: Length) -> Destination {
    Destination { place: None, x: Some(pose.x), y: Some(pose.y), heading: Some(pose.heading), within: Some(within) }
}

impl Settings {
    fn read(setup: &mut Setup<DockerNode>) -> Self {
        let staging =
            setup.param("staging", Length::cm(50.0), "How far in front of the dock the straight approach begins.").si();
        let is_backwards = setup.param("backwards", false, "Whether the robot backs onto the dock.");
        let attempts = setup.param("attempts", 3, "How often it tries a dock.");
        let charging = setup.param(
            "charging",
            Current::amperes(0.02),
            "A battery that gives less current than this is on the charger.",
        );
        let connect = setup.period("connect", Duration::from_secs(5), "How long it waits on the dock for that.");
        setup.check((0.2..=1.5).contains(&staging), "staging", "from 20 cm to 1.5 m");
        setup.check(attempts > 0, "attempts", "at least 1");
        Self { staging, is_backwards, attempts, charging, connect, has_battery: !setup.sources("battery").is_empty() }
    }
}

impl Node for DockerNode {
    const KIND: &str = "nav.docker";
    const ABOUT: &str =
        "Takes the robot onto a free dock and off it again, through the goals of a `nav.docks` and a `nav.navigator`.";

    fn build(setup: &mut Setup<Self>) -> Option<Self> {
        setup.input("pose", "Where the robot is on the map.", Self::on_pose);
        let hear = |node: &mut Self, battery: Battery, ctx: &mut Context| {
            if node.stage == Stage::Connecting
                && battery.current.is_some_and(|current| current < node.settings.charging)
            {
                node.succeed(ctx);
            }
        };
        setup
            .input("battery", "With a `current`. Without this input, reaching the dock's pose is enough.", hear)
            .optional();
        let about = "Waits for a free dock, and docks. Its progress is the stage, and its result the dock's name.";
        setup.offer("dock", about, Self::on_dock, Self::on_cancel);
        setup.offer(
            "undock",
            "Backs off the dock, if it is on one, and gives it up.",
            Self::on_undock,
            Self::on_cancel,
        );
        let reserve = setup.caller("reserve", "That of a `nav.docks`.", Self::on_grant).handle();
        let go_to = setup.caller("go_to", "That of the navigator.", Self::on_leg).handle();
        let approach = setup.caller("approach", "That of the navigator.", Self::on_leg).handle();
        let connect =
            setup.timer("connect", |node, ctx| node.retreat("the battery's current shows no charging".into(), ctx));
        let ask_again = setup.timer("ask again", |node, ctx| {
            let wish = DockWish { dock: node.dock.as_ref().map(|(name, _)| name.clone()), ..DockWish::default() };
            if node.reservation.is_none() && wish.dock.is_some() {
                node.reservation = Some(node.reserve.call(ctx, wish));
            }
        });
        let (settings, stage, (goal, wish, reservation, dock, leg, failures, retries)) =
            (Settings::read(setup), Stage::Idle, Default::default());
        Some(Self {
            settings,
            stage,
            goal,
            wish,
            reservation,
            dock,
            leg,
            failures,
            retries,
            reserve,
            go_to,
            approach,
            connect,
            ask_again,
        })
    }

    fn retune(&mut self, fresh: Self, _: &mut Context) {
        self.settings = fresh.settings;
    }

    fn metrics(&self, metrics: &mut Metrics) {
        metrics.count("retries", self.retries);
    }
}
