//! One robot in the arena: its command, its motors and its battery, and how it moves.

use std::time::Duration;

use ethogram_behaviors::geometry::Point;
use ethogram_behaviors::messages::Drive;
use ethogram_core::units::{Angle, Length, Speed};

use super::battery::Pack;
use super::judge::Judge;
use super::layout::Layout;
use super::motors::Motors;
use crate::bodies::{BodyId, Twist, World};

/// Among loose objects a robot moves in strides of at most so many metres, and pushes before each.
const PUSH_STRIDE: f64 = 0.01;

pub(super) struct Robot {
    /// The name of its node.
    pub node: String,
    pub body: BodyId,
    pub track: Length,
    pub motors: Motors,
    pub battery: Option<Pack>,
    pub judge: Judge,
    command: Drive,
    /// When the command lapses.
    until: Duration,
    /// The time that it has been moved up to.
    pub time: Duration,
    /// Its true speed in the last move, or the last few if they were short.
    pub speed: Speed,
    /// The way and the time since that was measured.
    unmeasured: (Length, Duration),
    /// All that it has truly turned, not wrapped.
    pub turned: Angle,
}

impl Robot {
    pub(super) fn new(node: &str, body: BodyId, track: Length, motors: Motors, judge: Judge) -> Self {
        let ((battery, command, until, time, speed, unmeasured, turned), node) = (Default::default(), node.to_owned());
        Self { node, body, track, motors, battery, judge, command, until, time, speed, unmeasured, turned }
    }

    /// The command holds for its lifetime from when it was sent.
    pub(super) fn obey(&mut self, command: Drive, sent_at: Duration) {
        (self.command, self.until) = (command, sent_at.saturating_add(command.lifetime));
    }

    /// Moves up to the time `to`. Returns the body that it has driven into.
    pub(super) fn move_to(&mut self, to: Duration, world: &mut World, layout: &Layout, pushes: bool) -> Option<BodyId> {
        let mut hit = None;
        while self.time < to {
            let is_commanded = self.until > self.time;
            let time = if is_commanded { to.min(self.until) } else { to } - self.time;
            let has_power = self.battery.as_ref().is_none_or(|battery| !battery.is_flat());
            let command = if is_commanded && has_power { self.command } else { Drive::STOP };
            let velocity =
                if self.judge.has_fallen { Drive::STOP } else { self.motors.follow(command, time.as_secs_f64()) };
            let before = world.distance(self.body);
            if !velocity.is_stop() {
                hit = self.roll(velocity, time.as_secs_f64(), world, pushes).or(hit);
                self.judge.has_fallen |= layout.is_cliff(world.pose(self.body).position());
            }
            let way = world.distance(self.body) - before;
            self.unmeasured = (self.unmeasured.0 + way, self.unmeasured.1 + time);
            // The wheels' noise grows with the root of the way, and would swamp a move between two close events.
            if self.unmeasured.1 >= Duration::from_millis(1) {
                let (way, time) = std::mem::take(&mut self.unmeasured);
                self.speed = way / time;
            }
            let linear = Point::m(velocity.forward.si(), velocity.sideways.si()).length().si();
            if (way / time).si() < linear / 2.0 && world.contact(self.body).is_some() {
                self.motors.stall();
            }
            if let Some(battery) = &mut self.battery {
                let rim = Speed::m_per_s(linear.max(velocity.turn.si().abs() * self.track.si() / 2.0));
                battery.run(time, rim * time, layout.charging(world.pose(self.body)));
            }
            self.time += time;
        }
        hit
    }

    fn roll(&mut self, velocity: Drive, seconds: f64, world: &mut World, pushes: bool) -> Option<BodyId> {
        let along = Point::m(velocity.forward.si(), velocity.sideways.si());
        let sweep = (along.length() + world.bodies[self.body.index()].outline.reach() * velocity.turn.si().abs()).si();
        let strides = if pushes { (sweep * seconds / PUSH_STRIDE) as u32 + 1 } else { 1 };
        let (seconds, mut hit) = (seconds / f64::from(strides), None);
        for _ in 0..strides {
            let from = world.pose(self.body);
            if pushes {
                // A little farther than it means to go, since its wheels may be larger than it thinks.
                let twist = Twist { along: along * seconds, turn: velocity.turn.si() * seconds };
                world.make_way(self.body, twist.after(from, 1.03));
            }
            world.roll(self.body, velocity, seconds);
            self.turned += (world.pose(self.body).heading - from.heading).wrapped();
            if let Some(contact) = world.contact(self.body).filter(|it| !it.with.is_some_and(|it| world.is_loose(it))) {
                self.judge.note_collision(contact.with);
                hit = contact.with.or(hit);
            }
        }
        hit
    }
}
