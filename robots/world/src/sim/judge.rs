//! Judges one robot by the true state of the world. Its findings are metrics, which no input can be wired to.

use std::time::Duration;

use ethogram_behaviors::geometry::{Point, Pose};
use ethogram_core::Metrics;
use ethogram_core::units::Length;

use super::claims::Claims;
use super::layout::{Layout, Target};
use crate::bodies::{BodyId, World};
use crate::coverage::Coverage;
use crate::tape::Progress;

/// Clearances are measured up to this.
const MAX_CLEARANCE: Length = Length::m(1.0);
/// A contact lasts until the two are this far apart.
const PARTED: Length = Length::cm(0.5);
/// A robot stands while it stays this near to one point.
const STANDING: Length = Length::cm(10.0);
/// The swath is swept in strokes of this length.
const STROKE: Length = Length::cm(2.0);

/// What a robot is to do.
#[derive(Debug, Default)]
pub(super) struct Task {
    /// In order.
    pub goals: Vec<Target>,
    pub within: Length,
    pub line: Option<Progress>,
    pub laps: Option<f64>,
    pub swath: Option<(Length, Coverage)>,
}

/// What is known of a robot's run. NaN stands for what does not apply.
#[derive(Clone, Copy, Debug)]
pub(super) struct Verdict {
    pub distance: f64,
    pub collisions: f64,
    pub struck: f64,
    pub clearance: f64,
    pub standing: f64,
    pub falls: f64,
    pub goals: f64,
    pub arrivals: f64,
    pub laps: f64,
    pub line_error: f64,
    /// 1 or 0, if it has goals or laps to do.
    pub finished: f64,
    /// When it finished, or else how long it has tried.
    pub seconds: f64,
    pub claims: Claims,
}

#[derive(Debug, Default)]
pub(super) struct Judge {
    task: Task,
    /// The last pose that was judged, and its time.
    last: Option<Pose>,
    now: Duration,
    distance: Length,
    collisions: u64,
    struck: u64,
    /// What it has driven into, and then what has run into it, until they part.
    touching: [Vec<Option<BodyId>>; 2],
    clearance: Option<Length>,
    /// Where it has stood, and since when.
    stand: (Point, Duration),
    longest_stand: Duration,
    pub has_fallen: bool,
    arrivals: usize,
    pub claims: Claims,
    /// The distance from the line: its integral over time, the time, and its greatest value.
    line_error: (f64, f64, f64),
    swept_to: Option<Point>,
    finished: Option<Duration>,
    /// In the order of the layout's zones.
    in_zones: Vec<Duration>,
}

impl Judge {
    pub(super) fn new(task: Task, zones: usize) -> Self {
        Self { task, in_zones: vec![Duration::ZERO; zones], ..Self::default() }
    }

    /// The robot has driven into a wall, or into `other`. One unbroken contact counts once.
    pub(super) fn note_collision(&mut self, other: Option<BodyId>) {
        self.collisions += u64::from(self.touch(0, other));
    }

    /// Another has run into the robot.
    pub(super) fn note_struck(&mut self, other: BodyId) {
        self.struck += u64::from(self.touch(1, Some(other)));
    }

    /// Returns whether the contact is new.
    fn touch(&mut self, list: usize, other: Option<BodyId>) -> bool {
        let is_new = !self.touching[list].contains(&other);
        self.touching[list].extend(is_new.then_some(other));
        is_new
    }

    /// Judges the robot as it is at `now`. `swept` is what all robots have swept together.
    pub(super) fn look(
        &mut self,
        body: BodyId,
        now: Duration,
        world: &World,
        layout: &Layout,
        swept: Option<&mut Coverage>,
    ) {
        let (pose, time) = (world.pose(body), now.saturating_sub(std::mem::replace(&mut self.now, now)));
        let (point, is_first) = (pose.position(), self.last.replace(pose).is_none());
        self.distance = world.distance(body);
        self.look_around(body, world);
        if is_first || (point - self.stand.0).length() > STANDING {
            self.stand = (point, now);
        }
        if self.finished.is_none() {
            self.longest_stand = self.longest_stand.max(now - self.stand.1);
        }
        for ((_, zone), total) in layout.zones.iter().zip(&mut self.in_zones) {
            *total += if zone.contains(point) { time } else { Duration::ZERO };
        }
        let Task { goals, within, line, laps, swath } = &mut self.task;
        if let Some((width, own)) = swath
            && self.swept_to.is_none_or(|from| (point - from).length() >= STROKE)
        {
            let from = self.swept_to.replace(point).unwrap_or(point);
            swept.into_iter().chain([own]).for_each(|coverage| coverage.sweep(from, point, *width));
        }
        self.arrivals += usize::from(goals.get(self.arrivals).is_some_and(|goal| goal.holds(point, *within)));
        if let Some(line) = line {
            let (off, (sum, seconds, worst)) = (line.follow(point).si(), self.line_error);
            if self.finished.is_none() {
                self.line_error = (sum + off * time.as_secs_f64(), seconds + time.as_secs_f64(), worst.max(off));
            }
        }
        let has_lapped = laps.zip(line.as_ref()).is_none_or(|(laps, line)| line.laps() >= laps - 1e-9);
        if self.arrivals == goals.len() && has_lapped && self.claims.is_done != Some(false) && self.has_task() {
            self.finished.get_or_insert(now);
        }
    }

    /// Measures the clearance, and ends the contacts that have parted.
    fn look_around(&mut self, body: BodyId, world: &World) {
        let mut least = self.clearance.unwrap_or(MAX_CLEARANCE).si();
        if least > 0.0 || self.touching.iter().any(|list| !list.is_empty()) {
            let mut near = Vec::new();
            world.gaps(body, PARTED.max(Length::m(least)), |gap, _, other| {
                least = least.min(gap);
                near.extend((gap <= PARTED.si()).then_some(other));
            });
            let has_touched = self.collisions + self.struck > 0;
            self.clearance = Some(if has_touched { Length::ZERO } else { Length::m(least) });
            self.touching.iter_mut().for_each(|list| list.retain(|other| near.contains(other)));
        }
    }

    fn has_task(&self) -> bool {
        !self.task.goals.is_empty() || self.task.laps.is_some() || self.claims.is_done.is_some()
    }

    /// Whether a robot at `position` has arrived at `goal`.
    pub(super) fn is_at(&self, goal: Point, position: Point) -> bool {
        (goal - position).length() <= self.task.within
    }

    /// The square metres that its swath would have covered, had it never passed a place twice.
    pub(super) fn passed_area(&self) -> f64 {
        self.task.swath.as_ref().map_or(0.0, |(width, _)| width.si() * self.distance.si())
    }

    pub(super) fn verdict(&self) -> Verdict {
        let only = |applies: bool, value: f64| if applies { value } else { f64::NAN };
        let has_goals = !self.task.goals.is_empty() || self.claims.has_trips;
        Verdict {
            distance: self.distance.si(),
            collisions: self.collisions as f64,
            struck: self.struck as f64,
            clearance: self.clearance.map_or(f64::NAN, Length::si),
            standing: self.longest_stand.as_secs_f64(),
            falls: f64::from(self.has_fallen),
            goals: only(has_goals, self.task.goals.len() as f64 + self.claims.goals as f64),
            arrivals: only(has_goals, self.arrivals as f64 + self.claims.arrivals as f64),
            laps: self.task.line.as_ref().map_or(f64::NAN, Progress::laps),
            line_error: self.line_error.0 / self.line_error.1,
            finished: only(self.has_task(), f64::from(self.finished.is_some())),
            seconds: only(self.has_task(), self.finished.unwrap_or(self.now).as_secs_f64()),
            claims: self.claims,
        }
    }

    /// Reports the verdict, and what makes sense only for one robot.
    pub(super) fn report(&self, layout: &Layout, metrics: &mut Metrics) {
        self.verdict().report(!layout.cliffs.is_empty(), metrics);
        metrics.set("worst_line_error_m", if self.task.line.is_some() { self.line_error.2 } else { f64::NAN });
        metrics.set("coverage", self.task.swath.as_ref().map_or(f64::NAN, |(_, own)| own.area() / own.floor_area()));
        metrics.set("mean_speed", self.distance.si() / self.now.as_secs_f64());
        let pose = self.last.map_or([f64::NAN; 3], |pose| [pose.x.si(), pose.y.si(), pose.heading.si()]);
        ["x", "y", "heading"].into_iter().zip(pose).for_each(|(name, value)| metrics.set(name, value));
        for ((name, _), time) in layout.zones.iter().zip(&self.in_zones) {
            metrics.set(&format!("seconds_in_{name}"), time.as_secs_f64());
        }
    }
}

impl Verdict {
    /// That of a fleet: counts and distances add up, and of the rest the worst stands.
    pub(super) fn of_fleet(all: &[Self]) -> Self {
        let join = |part: fn(&Self) -> f64, how: fn(f64, f64) -> f64| {
            all.iter().map(part).filter(|value| !value.is_nan()).reduce(how).unwrap_or(f64::NAN)
        };
        let sum = |part| join(part, |a, b| a + b);
        Self {
            distance: sum(|it| it.distance),
            collisions: sum(|it| it.collisions),
            struck: sum(|it| it.struck),
            clearance: join(|it| it.clearance, f64::min),
            standing: join(|it| it.standing, f64::max),
            falls: sum(|it| it.falls),
            goals: sum(|it| it.goals),
            arrivals: sum(|it| it.arrivals),
            laps: join(|it| it.laps, f64::min),
            line_error: join(|it| it.line_error, f64::max),
            finished: join(|it| it.finished, f64::min),
            seconds: join(|it| it.seconds, f64::max),
            claims: all.iter().map(|it| it.claims).fold(Claims::default(), Claims::and),
        }
    }

    pub(super) fn report(&self, has_cliffs: bool, metrics: &mut Metrics) {
        let figures = [
            ("distance_m", self.distance),
            ("collisions", self.collisions),
            ("struck", self.struck),
            ("clearance_m", self.clearance),
            ("standing_s", self.standing),
            ("falls", if has_cliffs { self.falls } else { f64::NAN }),
            ("goals", self.goals),
            ("arrivals", self.arrivals),
            ("laps", self.laps),
            ("line_error_m", self.line_error),
            ("finished", self.finished),
            ("time_s", self.seconds),
        ];
        // The arena outlives a node's restart, so none of these is a total that the engine must carry over.
        figures.into_iter().chain(self.claims.figures()).for_each(|(name, value)| metrics.set(name, value));
    }
}
