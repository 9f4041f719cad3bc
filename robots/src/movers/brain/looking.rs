//! The behaviours that look: all round, at the table, along its edge, and for where it has to go.

use ethogram_behaviors::automaton::{Kind, Outcome, Param, Repertoire};
use ethogram_behaviors::geometry::{Point, Pose};
use ethogram_middleware::units::{Angle, Length};

use super::body::Action;
use super::sight::depth_of_view;
use super::{Mover, Routine, routine};
use crate::movers::rectangle::Rectangle;

/// Neighbouring pictures share this much.
const OVERLAP: Angle = Angle::deg(6.0);
/// The gap to leave between a table's end and its wall, or the middle of its stand.
const WALL_GAP: Length = Length::cm(10.0);
const STAND_GAP: Length = Length::cm(20.0);

pub(super) fn add(words: &mut Repertoire<Mover>) {
    words.fact("table_seen", |mover| mover.table().is_some());
    words.fact("table_whole", |mover| mover.memory.whole);
    words.fact("partner_seen", |mover| mover.memory.partner.is_some());
    words.behaviour("look_around", &[Param::required("angle", Kind::Angle)], |args| {
        let half = args.get::<Angle>("angle").abs() / 2.0;
        Routine::new(move |mover, _| Some(mover.sweep((-half, half), &mover.all_cameras()))).then(|mover| {
            mover.take_in_the_room();
            Some(())
        })
    });
    words
        .behaviour("look_at_table", &[], |_| Routine::new(|mover, _| mover.look_at_table()).then(Mover::take_in_table));
    words.behaviour("look_left_and_right", &[], |_| {
        Routine::new(|mover, _| mover.look_at_corners()).then(Mover::see_table)
    });
    words.behaviour("look_for_goal", &[], |_| Routine::new(|mover, _| mover.look_for_goal()).then(Mover::take_in_goal));
    let forget = routine(words, "forget", |mover| {
        (mover.memory, mover.job) = (Default::default(), mover.finished);
        Some(Vec::new())
    });
    forget.ends(&[Outcome::Success]);
}

impl Mover {
    fn all_cameras(&self) -> Vec<usize> {
        (0..self.measures.cameras.len()).collect()
    }

    fn field_of_view(&self) -> Angle {
        self.measures.cameras.iter().map(|camera| camera.field_of_view).fold(Angle::deg(180.0), Angle::min)
    }

    pub(super) fn bearing(&self, point: Point) -> Angle {
        self.body.pose.to_local(point).direction()
    }

    /// Pictures at these turns of the head, starting from the end that it is nearer to.
    fn pictures(&self, mut pans: Vec<Angle>, cameras: &[usize]) -> Vec<Action> {
        if let [first, .., last] = pans[..]
            && (last - self.body.pan).abs() < (first - self.body.pan).abs()
        {
            pans.reverse();
        }
        let at = |pan: Angle| {
            [Action::Pan(pan.clamp(-self.body.neck, self.body.neck))]
                .into_iter()
                .chain(cameras.iter().map(|it| Action::Shoot(*it)))
        };
        pans.into_iter().flat_map(at).collect()
    }

    /// Enough pictures to cover all bearings from `right` to `left` that the neck allows.
    fn sweep(&self, (right, left): (Angle, Angle), cameras: &[usize]) -> Vec<Action> {
        let (view, middle) = (self.field_of_view(), (right + left) / 2.0);
        let (first, last) = (
            (right + view / 2.0).min(middle).max(-self.body.neck),
            (left - view / 2.0).max(middle).min(self.body.neck),
        );
        let gaps = ((last - first) / (view - OVERLAP).max(OVERLAP)).ceil().max(0.0);
        let pans = (0..=gaps as u32).map(|index| first + (last - first) * (f64::from(index) / gaps.max(1.0)));
        self.pictures(pans.collect(), cameras)
    }

    /// The rightmost and leftmost bearings of a table, after a turn of the body.
    fn extent(&self, table: Rectangle, turn: Angle) -> (Angle, Angle) {
        let middle = (self.bearing(table.centre.position()) - turn).wrapped();
        let bearings =
            table.corners(Length::ZERO).map(|corner| middle + (self.bearing(corner) - turn - middle).wrapped());
        (bearings.into_iter().fold(middle, Angle::min), bearings.into_iter().fold(middle, Angle::max))
    }

    /// One camera if it sees from the table's nearest point to its farthest, with `slack` to spare, or else all.
    fn cameras_for(&self, table: Rectangle, slack: Length) -> Vec<usize> {
        let nearest = table.margin_to(self.position()) * 0.85 - slack;
        let farthest = table
            .corners(slack)
            .map(|corner| (corner - self.position()).length())
            .into_iter()
            .fold(nearest, Length::max);
        let mut depths = self.measures.cameras.iter().map(|camera| depth_of_view(camera, self.measures.table_height));
        depths
            .position(|(near, far)| near < nearest && farthest < far)
            .map_or_else(|| self.all_cameras(), |one| vec![one])
    }

    fn look_at_table(&self) -> Option<Vec<Action>> {
        let (table, slack) = (self.table()?, Angle::deg(12.0));
        let (right, left) = self.extent(table, Angle::ZERO);
        let behind = (-right).max(left) + slack > self.body.neck + self.field_of_view() / 2.0;
        let turn = if behind { self.bearing(table.centre.position()) } else { Angle::ZERO };
        let (right, left) = self.extent(table, turn);
        let looks = match self.jobs.len() {
            1 => self.sweep((right - slack, left + slack), &self.cameras_for(table, Length::cm(10.0))),
            // Other tables may be in the way.
            _ => self.sweep((Angle::deg(-180.0), Angle::deg(180.0)), &self.all_cameras()),
        };
        Some(behind.then_some(Action::Turn(turn)).into_iter().chain(looks).collect())
    }

    /// Looks along the near edge to each corner, with the camera that points down most.
    fn look_at_corners(&self) -> Option<Vec<Action>> {
        let [_, left, right, _] = self.table()?.corners(Length::ZERO).map(|corner| self.bearing(corner));
        let (cameras, inward) = (&self.measures.cameras, self.field_of_view() / 4.0);
        let lowest =
            self.all_cameras().into_iter().max_by(|a, b| cameras[*a].tilt.si().total_cmp(&cameras[*b].tilt.si()))?;
        Some(self.pictures(vec![right + inward, left - inward], &[lowest]))
    }

    /// Takes the table from the survey, keeping to the same side of it.
    fn see_table(&mut self) -> Option<()> {
        let seen = self.survey.table(self.jobs.get(self.job)?, self.body.pose)?;
        let known = self.table().map_or(seen.seen_from(self.position()), |before| seen.facing(before.centre.heading));
        self.memory.tables[self.job] = Some(known);
        Some(())
    }

    fn take_in_table(&mut self) -> Option<()> {
        self.see_table()?;
        if self.jobs.len() > 1 {
            self.take_in_the_room();
        }
        let table = self.table()?;
        let used = self.cameras_for(table, Length::cm(2.0)).iter().all(|camera| self.survey.cameras.contains(camera));
        self.memory.whole = used && self.survey.covers(self.extent(table, Angle::ZERO));
        Some(())
    }

    fn take_in_the_room(&mut self) {
        let pose = self.body.pose;
        self.see_table();
        for (index, job) in self.jobs.iter().enumerate().filter(|(index, _)| *index != self.job) {
            // Part of a table says less than an older view of all of it.
            let seen = self.survey.table(job, pose);
            let whole = seen.filter(|table| self.survey.covers(self.extent(*table, Angle::ZERO)));
            self.memory.tables[index] = whole.or(self.memory.tables[index]).or(seen);
        }
        self.memory.partner = self.survey.partner(self.measures.radius, pose);
        self.memory.floor = self.survey.region("floor", pose);
    }

    /// The directions of the table's two ends, or of the one that is known to be nearer to the goal.
    fn ends(&self) -> Option<Vec<Angle>> {
        let centre = self.table()?.centre;
        let sides = self.memory.goal.map_or(vec![-1.0, 1.0], |goal| vec![centre.to_local(goal).y.si().signum()]);
        Some(sides.into_iter().map(|side| centre.heading + Angle::deg(90.0) * side).collect())
    }

    fn look_for_goal(&self) -> Option<Vec<Action>> {
        let cameras = self.all_cameras();
        Some(match (&self.jobs.get(self.job)?.place, self.memory.goal) {
            (Some(_), Some(stand)) => self.pictures(vec![self.bearing(stand)], &cameras),
            (Some(_), None) => self.sweep((Angle::deg(-180.0), Angle::deg(180.0)), &cameras),
            (None, _) => self.pictures(
                self.ends()?.into_iter().map(|end| (end - self.body.pose.heading).wrapped()).collect(),
                &cameras,
            ),
        })
    }

    fn take_in_goal(&mut self) -> Option<()> {
        let (table, ends) = (self.table()?, self.ends()?);
        (self.memory.goal, self.memory.haul) = (None, None);
        let (goal, haul) = match &self.jobs.get(self.job)?.place {
            Some(colour) => {
                let stand = Rectangle::around(&self.survey.region(colour, self.body.pose).0)?.centre.position();
                let end = (table.half.y + STAND_GAP) * table.centre.to_local(stand).y.si().signum();
                (stand, stand - table.centre.to_outer(Point { x: Length::ZERO, y: end }))
            }
            None => {
                let walls = ends.into_iter().filter_map(|end| self.haul_to_wall(table, end));
                walls.min_by(|a, b| a.1.length().si().total_cmp(&b.1.length().si()))?
            }
        };
        (self.memory.goal, self.memory.haul) = (Some(goal), Some(haul));
        Some(())
    }

    /// A point of the wall where the floor ends towards `direction`, and the move that brings the table up to it.
    fn haul_to_wall(&self, table: Rectangle, direction: Angle) -> Option<(Point, Point)> {
        let floor = self.survey.region("floor", self.body.pose);
        let [right, left] = [-12.0, 12.0].map(|side| floor.edge_towards(self.position(), direction + Angle::deg(side)));
        // Its x axis points into the wall.
        let wall = Pose::new(right?, (left? - right?).direction() - Angle::deg(90.0));
        let gap = table.corners(Length::ZERO).map(|corner| -wall.to_local(corner).x).into_iter().reduce(Length::min)?;
        Some((wall.position(), Point::polar((gap - WALL_GAP).max(Length::ZERO), wall.heading)))
    }
}
