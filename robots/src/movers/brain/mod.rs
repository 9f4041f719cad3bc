//! One mover's controller: the facts and the primitive behaviours that its machines are made of.
//!
//! Each primitive decides on a few actions from what the robot last saw, and ends when they are
//! done. All the looping and deciding is in the machines.

mod approach;
mod body;
mod carry;
mod looking;
mod region;
mod route;
mod sight;

use ethogram_behaviors::automaton::{Args, Automaton, Behaviour, Outcome, Param, Repertoire, Signature, Skills, Typed};
use ethogram_behaviors::geometry::{Point, Pose};
use ethogram_behaviors::team::Teammate;
use ethogram_behaviors::vision::{Blobs, Pinhole};
use ethogram_middleware::units::{Angle, Length};
use ethogram_middleware::{Context, Metrics, Setup};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use self::body::{Action, Body};
use self::region::Region;
use self::sight::Survey;
use super::rectangle::Rectangle;

const MAX_JOBS: usize = 8;

/// A table to move, and where to.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
struct Job {
    /// The name of its top's colour.
    table: String,
    /// The name of the colour of the stand that it goes to. Without one, it goes to the nearer wall along its length.
    place: Option<String>,
}

/// What a robot knows before it has seen anything.
struct Dimensions {
    cameras: Vec<Pinhole>,
    table_height: Length,
    radius: Length,
}

/// What it last saw, in the frame of [`Body::pose`].
#[derive(Default)]
struct Memory {
    /// The table of each job. That of the current one faces away from the side that the robot takes.
    tables: [Option<Rectangle>; MAX_JOBS],
    /// Whether the last look at the table took in all of it.
    whole: bool,
    partner: Option<Point>,
    floor: Region,
    /// Where the table's end has to go: its stand, or a point of the wall.
    goal: Option<Point>,
    /// The move that brings the table there.
    haul: Option<Point>,
}

pub(super) struct Mover {
    measures: Dimensions,
    jobs: Vec<Job>,
    /// The one that it is on.
    job: usize,
    /// How many of them are done.
    finished: usize,
    body: Body,
    team: Teammate,
    survey: Survey,
    memory: Memory,
    /// The last picture's blobs, and the camera, the turn of the head and the pose that they came from.
    last_seen: (Blobs, (usize, Angle, Pose)),
    looks: u64,
}

/// Decides what to do. `None` means that it cannot be done.
type Plan = Box<dyn FnOnce(&mut Mover, &mut Context) -> Option<Vec<Action>>>;

/// A behaviour that does what a plan says, and then draws its conclusions.
struct Routine {
    plan: Option<Plan>,
    conclude: fn(&mut Mover) -> Option<()>,
}

impl Behaviour<Mover> for Routine {
    fn step(&mut self, mover: &mut Mover, ctx: &mut Context) -> Option<Outcome> {
        if let Some(plan) = self.plan.take() {
            mover.survey = Survey::default();
            let Some(actions) = plan(mover, ctx) else { return Some(Outcome::Failure) };
            mover.body.queue.extend(actions);
        }
        if mover.body.blind {
            return Some(Outcome::Failure);
        }
        mover.body.work(ctx).then(|| Outcome::of((self.conclude)(mover).is_some()))
    }

    fn exit(&mut self, mover: &mut Mover, ctx: &mut Context) {
        mover.body.halt(ctx);
    }
}

impl Routine {
    fn new(plan: impl FnOnce(&mut Mover, &mut Context) -> Option<Vec<Action>> + 'static) -> Self {
        Self { plan: Some(Box::new(plan)), conclude: |_| Some(()) }
    }

    fn then(self, conclude: fn(&mut Mover) -> Option<()>) -> Self {
        Self { conclude, ..self }
    }
}

/// Adds a behaviour that has no parameters and draws no conclusions.
fn routine<'a>(
    words: &'a mut Repertoire<Mover>,
    name: &str,
    plan: fn(&mut Mover) -> Option<Vec<Action>>,
) -> &'a mut Signature {
    words.behaviour(name, &[], move |_| Routine::new(move |mover, _| plan(mover)))
}

/// Adds a behaviour with one parameter.
fn routine_with<'a, T: Typed + 'static>(
    words: &'a mut Repertoire<Mover>,
    name: &str,
    param: &'static str,
    plan: fn(&mut Mover, T) -> Option<Vec<Action>>,
) -> &'a mut Signature {
    words.behaviour(name, &[Param::required(param, T::KIND)], move |args: Args<'_>| {
        let value = args.get(param);
        Routine::new(move |mover, _| plan(mover, value))
    })
}

impl Mover {
    fn table(&self) -> Option<Rectangle> {
        *self.memory.tables.get(self.job)?
    }

    fn position(&self) -> Point {
        self.body.pose.position()
    }

    fn on_blobs(node: &mut Automaton<Self>, seen: Blobs, ctx: &mut Context) {
        let mover = &mut node.skills;
        let Some(Action::Shoot(camera)) = mover.body.doing.filter(|_| seen.width > 0 && seen.height > 0) else {
            return;
        };
        // Only a camera that is stuck shows the very same outlines from another point of view.
        let detailed = seen.blobs.iter().any(|blob| blob.outline.len() > 4);
        let view = (camera, mover.body.pan, mover.body.pose);
        mover.body.blind |= detailed && seen == mover.last_seen.0 && view != mover.last_seen.1;
        mover.survey.add(&seen, camera, mover.body.pan, &mover.measures);
        (mover.body.doing, mover.last_seen) = (None, (seen, view));
        mover.looks += 1;
        node.step(ctx);
    }
}

impl Skills for Mover {
    const KIND: &str = "movers.brain";
    const ABOUT: &str = "Runs a table mover's machines. It knows only its cameras' blobs and its partner's messages.";

    fn build(setup: &mut Setup<Automaton<Self>>, words: &mut Repertoire<Self>) -> Option<Self> {
        let measures = Dimensions {
            cameras: super::cameras(setup),
            table_height: setup.param("table_height", super::TABLE_HEIGHT, "Of every table's top, and of the stands."),
            radius: setup.param("partner_radius", super::RADIUS, "Half its partner's width."),
        };
        let above = |camera: &Pinhole| camera.above_floor > measures.table_height;
        setup.check(
            measures.table_height > Length::ZERO && measures.cameras.iter().all(above),
            "table_height",
            "above zero, and below the cameras",
        );
        setup.check(measures.radius > Length::ZERO, "partner_radius", "above zero");
        let jobs = vec![Job { table: "blue".into(), place: None }];
        let jobs = setup.param("jobs", jobs, "The tables to move, in order, by the names of their blobs' colours.");
        setup.check((1..=MAX_JOBS).contains(&jobs.len()), "jobs", "a list of 1 to 8");
        setup.fixed(&["jobs"], "the team has agreed on it, and counts its progress by it");
        setup.input(
            "blobs",
            "The blobs of a picture, with outlines: `floor`, `partner`, and the colours in `jobs`.",
            Self::on_blobs,
        );
        let body = Body::build(setup);
        let team = Teammate::build_required(setup, words, |mover| Some(&mover.team), |mover| Some(&mut mover.team));
        looking::add(words);
        approach::add(words);
        carry::add(words);
        let (survey, memory, last_seen) = Default::default();
        Some(Self { measures, jobs, job: 0, finished: 0, body, team: team?, survey, memory, last_seen, looks: 0 })
    }

    fn start(&mut self, ctx: &mut Context) {
        self.team.start(ctx);
    }

    fn retune(&mut self, fresh: &mut Self, ctx: &mut Context) -> bool {
        std::mem::swap(&mut self.measures, &mut fresh.measures);
        self.body.retune(&fresh.body);
        self.team.retune(&fresh.team, ctx);
        true
    }

    fn on_halt(&mut self, engaged: bool, ctx: &mut Context) -> bool {
        if engaged {
            self.body.interrupt(ctx);
        }
        !engaged
    }

    fn metrics(&self, metrics: &mut Metrics) {
        self.team.metrics(metrics);
        metrics.count("pictures", self.looks);
    }
}
