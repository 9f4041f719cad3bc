//! The node `sweeper.senses`: turns readings into the percept that every behaviour of the sweeper reads.

use ethogram_behaviors::arbiter::priority::Phase;
use ethogram_behaviors::geometry::{Point, Pose};
use ethogram_behaviors::messages::{Odometry, Ranges};
use ethogram_middleware::units::{Angle, Length};
use ethogram_middleware::{Context, Node, Output, Setup};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::gator::{self, SENSORS};
use ethogram_world::Transform;

/// A sensor that looks farther to the side than this follows walls, and detects no obstacle.
const FORWARD: Angle = Angle::deg(80.0);
/// Odometry that has not come for this many readings is no longer trusted.
const MAX_READINGS_PER_ODOMETRY: u32 = 10;

/// How readily the sweeper takes something for an obstacle.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub(super) enum Mood {
    /// Low sensitivity: it enters narrow passages.
    #[default]
    Bold,
    /// High sensitivity: it keeps to the open.
    Shy,
}

/// All that the sweeper knows at one moment.
#[derive(Clone, Copy, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub(super) struct Percept {
    /// Where it believes that it is.
    pub(super) pose: Pose,
    /// The length of its path so far.
    pub(super) travelled: Length,
    /// What each sensor sees, from left to right, relative to the robot.
    pub(super) seen: [Option<Point>; 7],
    /// Whether a forward sensor sees something within the mood's distance.
    pub(super) obstacle: bool,
    /// The mood in which `obstacle` was judged.
    pub(super) mood: Mood,
}

impl Percept {
    /// The points that are seen, relative to the robot.
    #[inline]
    pub(super) fn points(&self) -> impl Iterator<Item = Point> {
        self.seen.iter().flatten().copied()
    }

    /// Whether something is right before the nose, whatever the mood.
    pub(super) fn is_blocked(&self) -> bool {
        self.points().any(gator::is_just_ahead)
    }
}

pub(super) struct Senses {
    bold: Length,
    shy: Length,
    mood: Mood,
    /// Whether messages set the mood.
    mood_from_input: bool,
    odometry: Odometry,
    /// How many more readings may be paired with it.
    odometry_left: u32,
    /// Each sensor's last pose, to save its sine and cosine.
    mounts: [(Pose, Transform); 7],
    out: Output<Percept>,
}

impl Node for Senses {
    const KIND: &str = "sweeper.senses";
    const ABOUT: &str = "Pairs each infrared reading with the odometry, and says whether there is an obstacle.";

    fn build(setup: &mut Setup<Self>) -> Option<Self> {
        setup.input("odometry", "From the shaft encoders.", |node, odometry: Odometry, _| {
            let Odometry { pose, travelled } = odometry;
            if [pose.x.si(), pose.y.si(), pose.heading.si(), travelled.si()].iter().all(|part| part.abs() < 1e9) {
                (node.odometry, node.odometry_left) = (odometry, MAX_READINGS_PER_ODOMETRY);
            }
        });
        setup.input("ranges", "Up to seven infrared sensors, from left to right.", Self::on_ranges);
        let switch = |node: &mut Self, phase: Phase, ctx: &mut Context| match phase.name.as_str() {
            "bold" => node.mood = Mood::Bold,
            "shy" => node.mood = Mood::Shy,
            other => ctx.log(format_args!("`{other}` is not a mood: name the phases `bold` and `shy`")),
        };
        setup.input("mood", "A phase named `bold` or `shy` sets the mood.", switch).optional();
        let bold = setup.param("bold", Length::cm(8.0), "When bold, anything nearer to a sensor is an obstacle.");
        let shy = setup.param("shy", Length::cm(25.0), "The same, when shy.");
        setup.check(bold > Length::ZERO, "bold", "above zero");
        setup.check(shy > Length::ZERO, "shy", "above zero");
        if !setup.sources("mood").is_empty() {
            setup.fixed(&["mood"], "it defines the start, and the input `mood` sets it from then on");
        }
        Some(Self {
            bold,
            shy,
            mood: setup.param("mood", Mood::Bold, "The mood at the start."),
            mood_from_input: !setup.sources("mood").is_empty(),
            odometry: Odometry::default(),
            odometry_left: 0,
            mounts: SENSORS.map(|pose| (pose, Transform::of(pose))),
            out: setup.output("out", "A percept for each reading."),
        })
    }

    fn retune(&mut self, fresh: Self, _: &mut Context) {
        (self.bold, self.shy, self.mood) =
            (fresh.bold, fresh.shy, if self.mood_from_input { self.mood } else { fresh.mood });
    }
}

impl Senses {
    /// Without readings or odometry there is no percept. Every behaviour then falls silent, and the robot stops.
    fn on_ranges(&mut self, ranges: Ranges, ctx: &mut Context) {
        if ranges.ranges.is_empty() || self.odometry_left == 0 {
            return;
        }
        self.odometry_left -= 1;
        let near = if self.mood == Mood::Bold { self.bold } else { self.shy };
        let Odometry { pose, travelled } = self.odometry;
        let mut percept = Percept { pose, travelled, mood: self.mood, ..Percept::default() };
        for ((range, mount), seen) in ranges.ranges.iter().zip(&mut self.mounts).zip(&mut percept.seen) {
            let Some(distance) = range.distance else { continue };
            if mount.0 != range.sensor {
                *mount = (range.sensor, Transform::of(range.sensor));
            }
            let point = mount.1.origin + mount.1.ahead * distance.si();
            *seen = Some(point).filter(|point| (point.x.abs() + point.y.abs()).si() < 100.0);
            percept.obstacle |= distance < near && range.sensor.heading.abs() < FORWARD;
        }
        ctx.note("obstacle", percept.obstacle);
        ctx.send(self.out, percept);
    }
}
