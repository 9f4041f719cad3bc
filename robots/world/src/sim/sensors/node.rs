//! The node around each simulated sensor, which gives it its rate, its latency and its dropouts.

use std::collections::VecDeque;
use std::time::Duration;

use ethogram_behaviors::geometry::Pose;
use ethogram_behaviors::messages::ServoAngle;
use ethogram_core::units::{Angle, Frequency, Length};
use ethogram_core::{Context, Message, Metrics, Node, Output, Rng, Setup, Timer};

use crate::bodies::BodyId;
use crate::outline::Outline;
use crate::shape::Shape;
use crate::sim::arena::{Arena, RobotHandle};

/// The most readings that may be on their way.
const MAX_PENDING: f64 = 1000.0;

/// One kind of sensor.
pub(super) trait Sensor: Sized + 'static {
    const KIND: &str;
    const ABOUT: &str;
    /// The name of its output, and what that holds.
    const OUTPUT: (&str, &str);
    /// The defaults.
    const RATE: Frequency;
    const LATENCY: Duration = Duration::ZERO;
    /// Whether a servo can turn it.
    const PANS: bool = false;
    const IS_LATCHED: bool = false;

    type Reading: Message;

    /// `body` is its robot's outline.
    fn build(setup: &mut Setup<SensorNode<Self>>, body: &Outline) -> Option<Self>;
    fn read(&mut self, view: View<'_>) -> Self::Reading;

    /// Keeps what must outlast a change of parameters.
    fn inherit(&mut self, _earlier: Self) {}
    fn metrics(&self, _robot: Option<&RobotHandle>, _metrics: &mut Metrics) {}
}

/// The world at the moment of a reading.
pub(super) struct View<'a> {
    pub arena: &'a mut Arena,
    pub robot: usize,
    pub body: BodyId,
    /// The robot's true pose.
    pub pose: Pose,
    pub now: Duration,
    pan: Angle,
    pub rng: &'a mut Rng,
}

impl View<'_> {
    /// A sensor's pose on the robot, as its servo has turned it, and its pose in the world.
    pub(super) fn mounted(&self, at: Pose) -> (Pose, Pose) {
        let turned = Pose { heading: at.heading + self.pan, ..at };
        (turned, self.pose.then(turned))
    }
}

/// A [`Sensor`] as a node.
pub(super) struct SensorNode<S: Sensor> {
    sensor: S,
    robot: Option<RobotHandle>,
    period: Duration,
    latency: Duration,
    dropouts: f64,
    pan: Angle,
    /// The readings on their way, each with the time when it is due.
    pending: VecDeque<(Duration, S::Reading)>,
    lost: u64,
    out: Output<S::Reading>,
    measure: Timer,
    deliver: Timer,
}

pub(super) fn body_of(robot: &RobotHandle) -> Option<Outline> {
    robot.arena.with(|arena| arena.world.bodies[arena.robots[robot.index].body.index()].outline.clone())
}

impl<S: Sensor> Node for SensorNode<S> {
    const KIND: &str = S::KIND;
    const ABOUT: &str = S::ABOUT;

    fn build(setup: &mut Setup<Self>) -> Option<Self> {
        setup.physics();
        if S::PANS {
            let about = "Turns it on its mount, as a servo does.";
            setup
                .input("pan", about, |node, servo: ServoAngle, _| {
                    node.pan = Some(servo.angle).filter(|it| it.si().is_finite()).unwrap_or(node.pan)
                })
                .optional();
        }
        let (name, about) = S::OUTPUT;
        let out = if S::IS_LATCHED { setup.latched_output(name, about) } else { setup.output(name, about) };
        let (measure, deliver) = (setup.timer("measure", Self::measure), setup.timer("deliver", Self::deliver));
        let robot = RobotHandle::of_part(setup);
        let body = robot.as_ref().and_then(body_of);
        let sensor = S::build(setup, &body.unwrap_or(Outline::Shape(Shape::disc(Length::cm(10.0)))));
        let rate = setup.param("rate", S::RATE, "How often it measures.");
        let latency = setup.param("latency", S::LATENCY, "From a measurement to its message.");
        let dropouts = setup.param("dropouts", 0.0, "The share of its messages that are lost.");
        let most = format!("at most the time of {MAX_PENDING} readings");
        let holds = [
            setup.check((1e-4..=1e4).contains(&rate.si()), "rate", "from 0.0001 Hz to 10 kHz"),
            setup.check(latency.as_secs_f64() * rate.si().min(1e4) <= MAX_PENDING, "latency", &most),
            setup.check((0.0..=1.0).contains(&dropouts), "dropouts", "from 0 to 1"),
        ];
        let sensor = sensor.filter(|_| !holds.contains(&false))?;
        let (period, (pan, pending, lost)) = (Duration::from_secs_f64(1.0 / rate.si()), Default::default());
        Some(Self { sensor, robot, period, latency, dropouts, pan, pending, lost, out, measure, deliver })
    }

    fn start(&mut self, ctx: &mut Context) {
        self.measure(ctx);
        ctx.every(self.measure, self.period);
    }

    fn retune(&mut self, fresh: Self, ctx: &mut Context) {
        let earlier = std::mem::replace(&mut self.sensor, fresh.sensor);
        self.sensor.inherit(earlier);
        (self.latency, self.dropouts) = (fresh.latency, fresh.dropouts);
        if std::mem::replace(&mut self.period, fresh.period) != fresh.period {
            ctx.every(self.measure, self.period);
        }
    }

    fn metrics(&self, metrics: &mut Metrics) {
        self.sensor.metrics(self.robot.as_ref(), metrics);
        metrics.total("lost", if self.dropouts > 0.0 || self.lost > 0 { self.lost as f64 } else { f64::NAN });
    }
}

impl<S: Sensor> SensorNode<S> {
    fn measure(&mut self, ctx: &mut Context) {
        let Some(RobotHandle { arena, index, .. }) = &self.robot else { return };
        let reading = arena.with(|arena| {
            arena.catch_up(*index, ctx);
            let (body, now) = (arena.robots[*index].body, ctx.now());
            let pose = arena.world.pose(body);
            self.sensor.read(View { arena, robot: *index, body, pose, now, pan: self.pan, rng: ctx.rng() })
        });
        if self.dropouts > 0.0 && ctx.rng().chance(self.dropouts) {
            self.lost += 1;
        } else {
            self.pending.extend(reading.map(|reading| (ctx.now() + self.latency, reading)));
            self.deliver(ctx);
        }
    }

    fn deliver(&mut self, ctx: &mut Context) {
        while let Some((_, reading)) = self.pending.pop_front_if(|(due, _)| *due <= ctx.now()) {
            ctx.send(self.out, reading);
        }
        if let Some((due, _)) = self.pending.front() {
            ctx.after(self.deliver, *due - ctx.now());
        }
    }
}
