//! The behaviours at the table's side: lining up, agreeing on a carry, lifting and stepping.

use ethogram_behaviors::automaton::{Kind, Outcome, Param, Repertoire};
use ethogram_behaviors::geometry::{Point, Pose};
use ethogram_middleware::units::{Angle, Length};

use super::body::Action;
use super::{Mover, Routine, routine, routine_with};
use crate::movers::rectangle::Rectangle;

/// From the table's edge to the robot's centre while it carries: between its chest and its fingertips.
const GRIP: Length = Length::cm(22.0);
/// The longest correction between two looks.
const MAX_CORRECTION: Length = Length::cm(10.0);
/// A table that is this near to its goal has arrived.
const GOAL_TOLERANCE: Length = Length::cm(5.0);
const HIGHEST_ARMS: Angle = Angle::deg(90.0);
/// No step is longer, whatever a message says.
const LONGEST_STEP: Length = Length::cm(10.0);

pub(super) fn add(words: &mut Repertoire<Mover>) {
    words.reading("imbalance", |mover| {
        // The paper's relative difference between the lengths of edge to the left and to the right.
        let (half, offset) = (mover.table()?.half.y, mover.off_stand()?.y.abs());
        Some(offset * 2.0 / (half + offset))
    });
    words.reading("skew", |mover| Some(mover.off_stand()?.heading.abs()));
    words.reading("gap_error", |mover| Some(mover.off_stand()?.x.abs()));
    words.reading("steps_agreed", |mover| Some(mover.agreed_carry()?.1));
    words.fact("jobs_left", |mover| mover.jobs.len().saturating_sub(mover.finished) as f64);
    routine(words, "sidestep_to_middle", |mover| mover.nudge(Point { x: Length::ZERO, y: -mover.off_stand()?.y }));
    routine(words, "close_gap", |mover| mover.nudge(Point { x: -mover.off_stand()?.x, y: Length::ZERO }));
    routine(words, "square_up", |mover| Some(vec![Action::Turn(-mover.off_stand()?.heading)]));
    routine(words, "step", |mover| {
        let (step, table) = (mover.agreed_carry()?.0, mover.table()?);
        mover.take_side(Rectangle { centre: table.centre.then(Pose::new(step, Angle::ZERO)), ..table });
        mover.nudge(step)
    });
    routine_with(words, "back_away", "to", |mover, gap: Length| {
        // Only from a table that it knows itself to be at: it cannot see behind it.
        let back = mover.table().map(|table| gap.min(Length::m(1.0)) - table.margin_to(mover.position()));
        let step = back
            .filter(|back| *back > Length::ZERO && mover.off_stand().is_some_and(|off| off.position().length() < GRIP));
        Some(step.and_then(|back| mover.along_table(Point { x: -back, y: Length::ZERO })).into_iter().collect())
    })
    .ends(&[Outcome::Success]);
    routine_with(words, "raise_arms", "by", |mover, by: Angle| {
        Some(vec![Action::Arms((mover.body.arms + by).clamp(Angle::ZERO, HIGHEST_ARMS))])
    })
    .ends(&[Outcome::Success]);
    routine(words, "lower_arms", |_| Some(vec![Action::Arms(Angle::ZERO)])).ends(&[Outcome::Success]);
    words.behaviour(
        "propose_carry",
        &[Param::required("steps", Kind::Number), Param::required("step", Kind::Length)],
        |args| {
            let (most, step) = (args.get("steps"), args.get("step"));
            Routine::new(move |mover, _| mover.propose_carry(most, step))
        },
    );
    let propose = routine(words, "propose_job", |mover| {
        mover.team.offer(vec![mover.job as f64]);
        Some(Vec::new())
    });
    propose.ends(&[Outcome::Success]);
    routine(words, "accept_job", |mover| {
        let leaders = (*mover.team.agreed().first()? as usize).min(mover.jobs.len() - 1);
        mover.finished = leaders;
        (mover.job == leaders).then(Vec::new)
    });
    let finish = routine(words, "finish_job", |mover| {
        mover.finished = mover.jobs.len().min(mover.job + 1);
        Some(Vec::new())
    });
    finish.ends(&[Outcome::Success]);
}

impl Mover {
    /// Where it is, relative to where it should stand to lift.
    fn off_stand(&self) -> Option<Pose> {
        let stand = self.table()?.stand(GRIP);
        Some(Pose::new(stand.to_local(self.position()), (self.body.pose.heading - stand.heading).wrapped()))
    }

    /// A step that is given across and along the table, whichever way its own shoulders point.
    fn along_table(&self, step: Point) -> Option<Action> {
        Some(Action::Walk(step.rotated(-self.off_stand()?.heading)))
    }

    fn nudge(&self, step: Point) -> Option<Vec<Action>> {
        Some(vec![self.along_table(Point::polar(step.length().min(MAX_CORRECTION), step.direction()))?])
    }

    /// Offers one step across and along the table, and how many of them to take: none once it has arrived.
    fn propose_carry(&mut self, most: f64, step: Length) -> Option<Vec<Action>> {
        let (haul, step) =
            (self.memory.haul?.rotated(-self.table()?.centre.heading), step.clamp(Length::cm(1.0), LONGEST_STEP));
        let needed = (haul.length() / step).ceil().max(1.0);
        let (step, steps) = (
            haul * (1.0 / needed),
            if haul.length() < GOAL_TOLERANCE { 0.0 } else { needed.min(most.floor().max(1.0)) },
        );
        self.team.offer(vec![step.x.si(), step.y.si(), steps]);
        Some(Vec::new())
    }

    /// The leader's step as this robot has to take it, and the number of steps.
    fn agreed_carry(&self) -> Option<(Point, f64)> {
        let &[across, along, steps] = self.team.agreed() else { return None };
        // The two face each other.
        let step = Point::m(across, along) * if self.team.leads()? { 1.0 } else { -1.0 };
        (step.length().si() + steps).is_finite().then_some((step, steps))
    }
}
