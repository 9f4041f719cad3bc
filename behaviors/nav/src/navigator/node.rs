//! `nav.navigator`: takes goals, has plans made off its thread, and sends the commands.

use std::collections::BTreeSet;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use ethogram_behaviors::geometry::Pose;
use ethogram_behaviors::messages::{Drive, OccupancyGrid, Odometry, Path, PoseEstimate, Scan, Trip};
use ethogram_core::goal::{Goal, State};
use ethogram_core::sync::lock;
use ethogram_core::units::{Length, Speed, TurnRate};
use ethogram_core::{Context, Feed, Metrics, Node, Output, Setup, Timer};

use super::journey::{Journey, Moment, Step, Task};
use super::requests::{Destination, TripProgress};
use super::senses::Senses;
use super::settings::Settings;
use crate::costmap::{BadMap, Costmap};
use crate::driving::Twist;
use crate::plane::{Frame, Vector};
use crate::planning::{NoWay, Plan, Planner};

/// The least time between two plans. One that searched many cells is followed by a longer pause.
const REPLAN: Duration = Duration::from_millis(300);
const PER_CELL: Duration = Duration::from_micros(20);
const REPORT_EVERY: Duration = Duration::from_millis(500);
/// A new goal forgets the obstacles that have been out of sight for this long.
const STALE: Duration = Duration::from_secs(20);
const MAX_PATH: usize = 100_000;

type TripGoal = Goal<TripProgress, Pose>;
type SharedPlanner = Arc<Mutex<Planner>>;

/// What a job off the node's thread has made. One runs at a time, so that a replay gives the same.
enum Made {
    Costmap(Result<(Arc<Costmap>, SharedPlanner, OccupancyGrid), BadMap>),
    Plan(TripGoal, Result<Plan, NoWay>),
}

pub(crate) struct NavigatorNode {
    settings: Arc<Settings>,
    senses: Senses,
    /// The last map, and whether the costmap is yet to be made of it.
    grid: Option<(OccupancyGrid, bool)>,
    map: Option<(Arc<Costmap>, SharedPlanner)>,
    bad_map: Option<BadMap>,
    /// A mapper sends one map after another, and each warning is given once.
    warned: BTreeSet<String>,
    is_busy: bool,
    journey: Option<(TripGoal, Journey)>,
    /// For each layer above, until when its command holds.
    above: Vec<Duration>,
    next_report: Duration,
    plans: u64,
    recoveries: u64,
    made: Feed<Made>,
    tick: Timer,
    drive: Output<Drive>,
    path: Output<Path>,
    floor: Output<OccupancyGrid>,
    trip: Output<Trip>,
    costmap: Output<OccupancyGrid>,
}

impl NavigatorNode {
    fn begin(&mut self, goal: TripGoal, journey: Journey, ctx: &mut Context) {
        if let Some((other, _)) = self.end(ctx) {
            other.end(ctx, State::Preempted, "another goal of the navigator took its place");
        }
        self.senses.memory.forget_before(ctx.now().saturating_sub(STALE));
        (self.journey, self.next_report) = (Some((goal, journey)), ctx.now());
        ctx.every(self.tick, self.settings.period);
    }

    /// Stops, and gives up control.
    fn end(&mut self, ctx: &mut Context) -> Option<(TripGoal, Journey)> {
        let (goal, journey) = self.journey.take()?;
        self.recoveries += journey.recoveries;
        ctx.cancel(self.tick);
        ctx.show("");
        ctx.send(self.drive, Drive::STOP.lasting(Duration::ZERO));
        ctx.send(self.path, Path::default());
        Some((goal, journey))
    }

    fn finish(&mut self, outcome: Result<Frame, String>, ctx: &mut Context) {
        ctx.note("outcome", outcome.as_ref().err().map_or("arrived", String::as_str));
        let Some((goal, journey)) = self.end(ctx) else { return };
        if let Task::GoTo(target) = journey.task {
            if let Err(reason) = &outcome {
                ctx.log(format_args!("it gave up going to ({:.1} m, {:.1} m): {reason}", target.at.x, target.at.y));
            }
            ctx.send(self.trip, Trip { goal: target.at.into(), arrived: outcome.is_ok() });
        }
        match outcome {
            Ok(pose) => goal.succeed(ctx, pose.into()),
            Err(reason) => goal.fail(ctx, reason),
        }
    }

    fn on_tick(&mut self, ctx: &mut Context) {
        let (now, map) = (ctx.now(), self.map.as_ref().map(|(map, _)| &**map));
        let Some((goal, journey)) = &mut self.journey else { return };
        let situation = self.senses.look(now, &self.settings, map);
        let step = if ctx.is_halted() || self.above.iter().any(|until| now < *until) {
            journey.interrupt();
            Step::Drive(Twist::default(), "overridden")
        } else {
            let seconds = self.settings.period.as_secs_f64();
            journey.step(situation, Moment { settings: &self.settings, map, seconds, rng: ctx.rng() })
        };
        let (Twist { velocity, turn }, doing) = match (step, self.bad_map) {
            (_, Some(cause)) => return self.finish(Err(cause.to_string()), ctx),
            (Step::Arrive(pose), _) => return self.finish(Ok(pose), ctx),
            (Step::Fail(reason), _) => return self.finish(Err(reason), ctx),
            (Step::Drive(twist, doing), _) => (twist, doing),
        };
        ctx.show(doing);
        ctx.note("state", doing);
        journey.left().inspect(|left| ctx.note("left_m", format_args!("{left:.2}")));
        journey.blockage().inspect(|at| ctx.note("blocked_at", format_args!("({:.1} m, {:.1} m)", at.x, at.y)));
        let command = Drive::new(Speed::m_per_s(velocity.x), TurnRate::rad_per_s(turn));
        ctx.send(self.drive, Drive { sideways: Speed::m_per_s(velocity.y), ..command });
        if now >= self.next_report {
            self.next_report = now + REPORT_EVERY;
            goal.progress(ctx, TripProgress { left: journey.left().map(Length::m), doing: doing.into() });
        }
        self.work(ctx);
    }

    /// Starts the next job, unless one is running.
    fn work(&mut self, ctx: &mut Context) {
        if self.is_busy {
            return;
        }
        if let Some((grid, is_new @ true)) = &mut self.grid {
            let (grid, settings) = (grid.clone(), self.settings.clone());
            self.is_busy = ctx.try_compute(self.made, move || {
                Made::Costmap(Costmap::new(&grid, settings.keep_out.values()).map(Arc::new).map(|map| {
                    let floor = OccupancyGrid { measured: grid.measured, ..map.grid() };
                    (map.clone(), Arc::new(Mutex::new(Planner::new(map, settings.clearances()))), floor)
                }))
            });
            *is_new = !self.is_busy;
        } else if let Some((goal, journey)) = self.journey.as_mut().filter(|(_, it)| ctx.now() >= it.next_plan)
            && let (Some((_, planner)), Some(pose)) = (&self.map, self.senses.pose(ctx.now()))
            && let Some((aim, before)) = journey.request()
        {
            let (goal, planner) = (*goal, planner.clone());
            let obstacles = self.senses.memory.obstacles(pose.at, self.settings.base.body.reach());
            journey.next_plan = ctx.now() + REPLAN;
            self.is_busy = ctx.try_compute(self.made, move || {
                Made::Plan(goal, lock(&planner).plan(pose.at, aim, before, &obstacles))
            });
        }
    }

    fn on_made(&mut self, made: Made, ctx: &mut Context) {
        self.is_busy = false;
        match made {
            Made::Costmap(Ok((map, planner, floor))) => {
                let misplaced = self.settings.misplaced(&map).into_iter();
                misplaced.filter(|line| self.warned.insert(line.clone())).for_each(|line| ctx.warn(line));
                ctx.display(self.costmap, || OccupancyGrid { measured: floor.measured, ..lock(&planner).costs() });
                (self.map, self.bad_map) = (Some((map, planner)), None);
                ctx.send(self.floor, floor);
            }
            Made::Costmap(Err(cause)) => {
                ctx.warn(format_args!("no way can be planned: {cause}"));
                (self.map, self.bad_map) = (None, Some(cause));
            }
            Made::Plan(goal, plan) => self.on_plan(goal, plan, ctx),
        }
        self.work(ctx);
    }

    fn on_plan(&mut self, goal: TripGoal, plan: Result<Plan, NoWay>, ctx: &mut Context) {
        let journey = self.journey.as_mut().filter(|(own, _)| *own == goal);
        let (Some((_, journey)), Some(pose)) = (journey, self.senses.pose(ctx.now())) else { return };
        if let Ok(plan) = &plan {
            journey.next_plan += (PER_CELL * plan.effort as u32).min(Duration::from_secs(3));
            if !plan.is_kept || journey.left().is_none() {
                self.plans += 1;
                ctx.note("route_m", format_args!("{:.2}", plan.route.length()));
                ctx.send(self.path, plan.route.path());
            }
        }
        if let Err(reason) = journey.adopt(plan, pose.at) {
            self.finish(Err(reason), ctx);
        }
    }

    fn declare_inputs(setup: &mut Setup<Self>) {
        setup.input("map", "From a `nav.map`, a `nav.mapper` or a `sim.map`.", |node, grid: OccupancyGrid, ctx| {
            node.grid = Some((grid, true));
            node.work(ctx);
        });
        setup.input("pose", "Where the robot is on that map.", |node, estimate: PoseEstimate, ctx| {
            node.senses.take_pose(&estimate, ctx.sent_at(), node.settings.confidence);
        });
        setup.input("odometry", "From the wheels, or from a `nav.odometry`.", |node, odometry: Odometry, ctx| {
            if !node.senses.take_odometry(&odometry, ctx.sent_at()) {
                ctx.warn("odometry that is no pose is left out");
            }
        });
        setup.input("scan", "The lidar's scans.", |node, scan: Scan, ctx| node.senses.take_scan(scan, ctx.sent_at()));
        let about = "Layers that outrank it, such as an operator. While one of them drives, a goal waits and loses no patience.";
        let hear = |node: &mut Self, command: Drive, ctx: &mut Context| {
            // It grows here, so that a reload can wire another layer without replacing the navigator.
            node.above.resize(node.above.len().max(ctx.source() + 1), Duration::ZERO);
            node.above[ctx.source()] = ctx.sent_at().saturating_add(command.lifetime);
        };
        setup.input("above", about, hear).optional();
    }

    fn declare_goals(setup: &mut Setup<Self>) {
        let cancel = |node: &mut Self, goal: TripGoal, ctx: &mut Context| {
            if node.journey.as_ref().is_some_and(|(own, _)| *own == goal) {
                node.end(ctx);
            }
        };
        let go_to =
            |node: &mut Self, goal: TripGoal, wish: Destination, ctx: &mut Context| match node.settings.target(&wish) {
                Ok(target) => node.begin(goal, Journey::new(Task::GoTo(target), None), ctx),
                Err(reason) => goal.fail(ctx, reason),
            };
        let about = "Goes to a named place or a point, round whatever is in the way.";
        setup.offer("go_to", about, go_to, cancel).admit(|node, wish| node.settings.target(wish).map(|_| ()));
        let follow = |node: &mut Self, goal, path: Path, ctx: &mut Context| {
            let route = path.poses.iter().map(|pose| Vector::from(pose.position())).collect();
            node.begin(goal, Journey::new(Task::Follow, Some(route)), ctx);
        };
        let about = "Goes to the start of a path and follows its points. It goes round the stretches that are blocked.";
        setup.offer("follow", about, follow, cancel).admit(|_, path| check_path(path));
        let approach = |node: &mut Self, goal, pose: Pose, ctx: &mut Context| {
            node.begin(goal, Journey::new(Task::Approach(pose.into(), None), None), ctx);
        };
        let about = "Creeps forwards or backwards along the line of a pose that is near, up to touching what is there.";
        setup.offer("approach", about, approach, cancel);
    }
}

fn check_path(path: &Path) -> Result<(), String> {
    let steps = path.poses.windows(2).map(|ends| (ends[1].position() - ends[0].position()).length().si());
    let is_sound = (1..=MAX_PATH).contains(&path.poses.len())
        && Frame::from(path.poses[0]).is_usable()
        && steps.sum::<f64>() <= 1e4;
    is_sound.then_some(()).ok_or_else(|| format!("a path has 1 to {MAX_PATH} poses, and is at most 10 km long"))
}

impl Node for NavigatorNode {
    const KIND: &str = "nav.navigator";
    const ABOUT: &str = "Takes the robot to a goal on a map: it plans a way, follows it round what the lidar sees, and recovers \
        when it is stuck or lost. Without a goal it sends nothing, so it can be a layer under an arbiter.";

    fn build(setup: &mut Setup<Self>) -> Option<Self> {
        Self::declare_inputs(setup);
        let drive = setup.output("drive", "The commands.");
        let path = setup.latched_output("path", "Each new route, and an empty one when a goal ends.");
        let floor = setup.latched_output("floor", "The map as it plans on it, with the keep-out zones occupied.");
        let trip = setup.output("trip", "Each `go_to` that has succeeded or failed.");
        Self::declare_goals(setup);
        let about = "What each cell of `floor` costs: 100 in an obstacle, 99 where the robot does not fit, and less with more room.";
        let costmap = setup.view("costmap", about, true);
        let (made, tick) = (setup.feed("made", Self::on_made), setup.timer("control", Self::on_tick));
        let (settings, above) = (Arc::new(Settings::read(setup)?), Vec::new());
        let (senses, grid, map, bad_map, is_busy, journey, next_report, plans, recoveries) = Default::default();
        Some(Self {
            settings,
            senses,
            grid,
            map,
            bad_map,
            warned: BTreeSet::new(),
            is_busy,
            journey,
            above,
            next_report,
            plans,
            recoveries,
            made,
            tick,
            drive,
            path,
            floor,
            trip,
            costmap,
        })
    }

    fn retune(&mut self, fresh: Self, ctx: &mut Context) {
        self.settings = fresh.settings;
        self.grid.iter_mut().for_each(|(_, is_new)| *is_new = true);
        if self.journey.is_some() {
            ctx.every(self.tick, self.settings.period);
        }
        self.work(ctx);
    }

    fn metrics(&self, metrics: &mut Metrics) {
        metrics.count("plans", self.plans);
        metrics
            .count("recoveries", self.recoveries + self.journey.as_ref().map_or(0, |(_, journey)| journey.recoveries));
    }
}
