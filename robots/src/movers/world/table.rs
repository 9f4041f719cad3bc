//! The rules by which a table is lifted, carried, put down and dropped.

use ethogram_behaviors::geometry::{Point, Pose};
use ethogram_middleware::units::{Angle, Length};

use crate::movers::rectangle::Rectangle;

/// From a robot's centre to its fingertips.
const REACH: Length = Length::cm(32.0);
/// How much higher than the other a side can be raised before the table slides off.
const MAX_TILT: Length = Length::cm(3.5);
/// The table tips over if the line between the robots passes its centre by more than their hands do.
const HALF_GRIP: Length = Length::cm(12.0);
/// A table that leans on one robot falls if that moves this far.
const MAX_DRAG: Length = Length::cm(8.0);

/// What a table needs of one robot: its pose, and its hands' height.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Lifter {
    pub(super) pose: Pose,
    /// How far its hands are above the underside of a standing table.
    pub(super) lift: Length,
}

#[derive(Clone, Debug)]
pub(super) struct Table {
    pub(super) top: Rectangle,
    /// The robots whose arms bear it, and where each stood when the table last moved.
    holders: Vec<(usize, Point)>,
    pub(super) drops: u64,
}

impl Table {
    pub(super) fn new(top: Rectangle) -> Self {
        Self { top, holders: Vec::new(), drops: 0 }
    }

    pub(super) fn is_held_by(&self, robot: usize) -> bool {
        self.holders.iter().any(|(holder, _)| *holder == robot)
    }

    pub(super) fn is_standing(&self) -> bool {
        self.holders.is_empty()
    }

    /// How far each of its long sides is off the floor.
    pub(super) fn heights(&self, robots: &[Lifter]) -> [Length; 2] {
        [0, 1].map(|side| self.holder_at(side, robots).map_or(Length::ZERO, |robot| robots[robot].lift))
    }

    fn holder_at(&self, side: usize, robots: &[Lifter]) -> Option<usize> {
        let at_side = |robot: &usize| {
            usize::from(self.top.centre.to_local(robots[*robot].pose.position()).x > Length::ZERO) == side
        };
        self.holders.iter().map(|(robot, _)| *robot).find(at_side)
    }

    fn is_over_hands(&self, robot: Pose) -> bool {
        self.top.margin_to(robot.to_outer(Point { x: REACH, y: Length::ZERO })) < Length::ZERO
    }

    /// Follows the robots from one moment to the next.
    pub(super) fn update(&mut self, before: &[Lifter], now: &[Lifter]) {
        let was = self.heights(before);
        self.holders.retain(|(robot, _)| now[*robot].lift > Length::ZERO);
        for (robot, (before, now)) in before.iter().zip(now).enumerate() {
            if before.lift <= Length::ZERO && now.lift > Length::ZERO && self.is_over_hands(now.pose) {
                self.holders.push((robot, now.pose.position()));
            }
        }
        let mut tips = false;
        if let [Some(one), Some(other)] = [0, 1].map(|side| self.holder_at(side, now)) {
            let line = |robots: &[Lifter]| {
                let (from, to) = (robots[one].pose.position(), robots[other].pose.position());
                Pose::new((from + to) * 0.5, (to - from).direction())
            };
            let (from, to) = (line(before), line(now));
            if from != to {
                let centre = to.to_outer(from.to_local(self.top.centre.position()));
                let turn: Angle = (to.heading - from.heading).wrapped();
                self.top.centre = Pose::new(centre, (self.top.centre.heading + turn).wrapped());
            }
            self.holders.iter_mut().for_each(|(robot, stood)| *stood = now[*robot].pose.position());
            tips = to.to_local(self.top.centre.position()).y.abs() > HALF_GRIP;
        }
        let heights = self.heights(now);
        let hoisted = (0..2).any(|side| heights[side] > was[side] && heights[side] - heights[1 - side] > MAX_TILT);
        let slipped = |&(robot, stood): &(usize, Point)| {
            !self.is_over_hands(now[robot].pose) || (now[robot].pose.position() - stood).length() > MAX_DRAG
        };
        if tips || hoisted || self.holders.iter().any(slipped) {
            self.holders.clear();
            self.drops += 1;
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Moves two robots, from the middles of a table's long sides, through these (x, y, lift) changes in cm.
    fn after(moves: &[[(f64, f64, f64); 2]]) -> Table {
        let mut table = Table::new(Rectangle { centre: Pose::default(), half: Point::m(0.25, 0.4) });
        let stand = |x, heading| Lifter { pose: Pose::new(Point::m(x, 0.0), Angle::deg(heading)), lift: Length::ZERO };
        let mut robots = [stand(-0.47, 0.0), stand(0.47, 180.0)];
        for changes in moves {
            for _ in 0..16 {
                let before = robots;
                for (robot, (x, y, lift)) in robots.iter_mut().zip(changes) {
                    robot.pose =
                        Pose::new(robot.pose.position() + Point::m(*x, *y) * (0.01 / 16.0), robot.pose.heading);
                    robot.lift += Length::cm(lift / 16.0);
                    robot.lift = if robot.lift.si() < 1e-9 { Length::ZERO } else { robot.lift };
                }
                table.update(&before, &robots);
            }
        }
        table
    }

    const STILL: (f64, f64, f64) = (0.0, 0.0, 0.0);
    const UP: (f64, f64, f64) = (0.0, 0.0, 5.0);
    const DOWN: (f64, f64, f64) = (0.0, 0.0, -5.0);

    #[test]
    fn two_robots_carry_a_table_as_far_as_they_walk() {
        let table = after(&[[UP; 2], [(0.0, 40.0, 0.0); 2], [DOWN; 2]]);
        assert!((table.top.centre.position() - Point::m(0.0, 0.4)).length().si() < 1e-9);
        assert_eq!((table.drops, table.is_standing()), (0, true));
    }

    #[test]
    fn a_table_drops_when_one_robot_lifts_it_or_drags_it_or_two_pull_it_apart() {
        assert_eq!(after(&[[UP, STILL]]).drops, 1);
        assert_eq!(after(&[[UP; 2], [STILL, DOWN], [(0.0, 20.0, 0.0), STILL]]).drops, 1);
        assert_eq!(after(&[[UP; 2], [(-12.0, 0.0, 0.0), (12.0, 0.0, 0.0)]]).drops, 1);
    }

    #[test]
    fn a_side_that_is_put_down_leaves_the_table_leaning_on_the_other_robot() {
        let table = after(&[[UP; 2], [DOWN, STILL], [(0.0, 20.0, 0.0), STILL]]);
        assert_eq!((table.drops, table.is_held_by(0), table.is_held_by(1)), (0, false, true));
        assert_eq!(table.top.centre, Pose::default());
    }
}
