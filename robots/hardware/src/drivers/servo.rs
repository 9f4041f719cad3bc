//! A hobby servo: its angle follows the width of a pulse that comes 50 times a second.

use std::error::Error;
use std::sync::Arc;
use std::time::Duration;

use ethogram_behaviors::messages::ServoAngle;
use ethogram_core::config::Located;
use ethogram_core::units::{Angle, Frequency, TurnRate};
use ethogram_core::{Artifacts, Context, Metrics, Node, Setup, Timer};

use super::link::{AutoReopen, BoardLink, REFRESH};
use super::wiring;
use crate::board::{Board, Fault, Pin, Pwm};

pub(crate) const PULSES: Frequency = Frequency::hz(50.0);

/// How a model of servo answers pulses.
#[derive(Clone, Copy, Debug)]
pub(crate) struct ServoModel {
    /// The duties at the clockwise end of its travel, and at the other.
    duties: [f64; 2],
    /// From end to end.
    pub travel: Angle,
    /// How fast it turns.
    pub speed: TurnRate,
}

impl ServoModel {
    /// Reads the parameters `pulses`, `travel` and `servo_speed`. The defaults are an SG90's.
    pub(crate) fn read<N: Node>(setup: &mut Setup<N>) -> Option<Self> {
        let about = "A servo's pulses at the two ends of its travel. Swap them for one that turns the other way.";
        let pulses = setup.param("pulses", [500, 2400].map(Duration::from_micros), about);
        let travel = setup.param("travel", Angle::deg(180.0), "A servo's turn from end to end.");
        let speed = setup.param("servo_speed", TurnRate::deg_per_s(500.0), "How fast a servo turns.");
        let sound = setup.check(Self::takes_pulses(pulses), "pulses", "two different times from 0.3 ms to 3 ms")
            & setup.check(Self::has_travel(travel), "travel", "above zero, to ten turns")
            & setup.check(speed >= TurnRate::deg_per_s(1.0), "servo_speed", "at least 1 deg/s");
        Self { duties: [0.0; 2], travel, speed }.with(Some(pulses), None).filter(|_| sound)
    }

    fn takes_pulses(pulses: [Duration; 2]) -> bool {
        pulses[0] != pulses[1] && pulses.iter().all(|pulse| (300..=3000).contains(&pulse.as_micros()))
    }

    fn has_travel(travel: Angle) -> bool {
        travel > Angle::ZERO && travel <= Angle::deg(3600.0)
    }

    /// The same with other pulses or another travel, if a servo can have those.
    pub(crate) fn with(self, pulses: Option<[Duration; 2]>, travel: Option<Angle>) -> Option<Self> {
        let duties = pulses.map_or(self.duties, |pulses| pulses.map(|pulse| pulse.as_secs_f64() * PULSES.si()));
        let is_sound = pulses.is_none_or(Self::takes_pulses) && travel.is_none_or(Self::has_travel);
        is_sound.then_some(Self { duties, travel: travel.unwrap_or(self.travel), ..self })
    }

    /// Whether the servo can turn so far from the middle.
    pub(crate) fn reaches(&self, angle: Angle) -> bool {
        angle.abs().si() <= self.travel.si() / 2.0 + 1e-9
    }

    /// The angle that a duty asks for. `None` without pulses.
    pub(crate) fn angle(&self, duty: f64) -> Option<Angle> {
        let [from, to] = self.duties;
        (duty > 0.0).then(|| self.travel * (((duty - from) / (to - from)).clamp(0.0, 1.0) - 0.5))
    }

    /// How long it takes to turn by `angle`, with the wait for the next pulse.
    pub(crate) fn time_for(&self, angle: Angle) -> Duration {
        Duration::from_secs_f64(angle.abs().si() / self.speed.si() + 1.0 / PULSES.si())
    }

    /// Opens a servo's pin, which gives no pulses yet.
    pub(crate) fn open(board: &Board, pin: Pin) -> Result<Pwm, Fault> {
        board.pwm(pin, PULSES)
    }

    /// The duty at 50 Hz for `angle`, or for the end of the travel that is nearest.
    pub(crate) fn duty(&self, angle: Angle) -> f64 {
        let [from, to] = self.duties;
        from + (to - from) * (angle / self.travel + 0.5).clamp(0.0, 1.0)
    }

    /// Turns to that angle.
    pub(crate) fn turn(&self, pwm: &mut Pwm, angle: Angle) -> Result<(), Fault> {
        pwm.set_duty(self.duty(angle))
    }
}

/// One servo.
pub(crate) struct ServoConfig {
    /// Its signal wire.
    pub pin: Pin,
    /// Its model.
    pub servo_model: ServoModel,
    /// Where it goes at the start.
    pub start: Option<Angle>,
}

/// The node.
pub(crate) struct Servo {
    config: Arc<ServoConfig>,
    pwm: AutoReopen<Pwm>,
    link: BoardLink,
    refused: u64,
    /// Where it was last told to stand.
    target: Option<Angle>,
    travel: Travel,
    refresh: Timer,
}

/// A servo gives no feedback, so where it is on its way is estimated from its speed.
#[derive(Clone, Copy, Default)]
pub(super) struct Travel {
    from: Angle,
    /// What its pulses ask for, if it has had any.
    pub to: Option<Angle>,
    since: Duration,
}

impl Travel {
    pub(super) fn position(self, servo_model: &ServoModel, now: Duration) -> Option<Angle> {
        let most = servo_model.speed * now.saturating_sub(self.since);
        self.to.map(|to| to.clamp(self.from - most, self.from + most))
    }

    /// Sets out for `angle`, if there is one.
    pub(super) fn aim(&mut self, angle: Option<Angle>, servo_model: &ServoModel, now: Duration) {
        let end = servo_model.travel / 2.0;
        if let Some(to) = angle.map(|angle| angle.clamp(-end, end)) {
            *self = Self { from: self.position(servo_model, now).unwrap_or(to), to: Some(to), since: now };
        }
    }
}

impl Servo {
    fn turn(&mut self, angle: Option<Angle>, now: Duration) -> Result<(), Fault> {
        let pwm = self.pwm.get(now, || ServoModel::open(self.link.board()?, self.config.pin))?;
        let turned = angle.map_or(Ok(()), |angle| self.config.servo_model.turn(pwm, angle));
        turned.inspect_err(|fault| self.pwm.close(fault, now))
    }

    fn command(&mut self, ServoAngle { angle }: ServoAngle, ctx: &mut Context) {
        if !angle.si().is_finite() {
            self.refused += 1;
            return ctx.note("refused", "it is not finite");
        }
        self.target = Some(angle);
        self.aim(self.target, ctx);
    }

    fn aim(&mut self, angle: Option<Angle>, ctx: &mut Context) {
        self.link.keep_time(ctx);
        self.travel.aim(angle, &self.config.servo_model, ctx.now());
        match self.turn(angle, ctx.now()) {
            Ok(()) => self.link.worked(ctx),
            Err(fault) => self.link.failed(&fault, ctx),
        }
    }
}

impl Node for Servo {
    const KIND: &str = "driver.servo";
    const ABOUT: &str =
        "Holds a hobby servo at an angle, for a lift, a gripper or a camera. It goes limp when the run ends.";

    fn build(setup: &mut Setup<Self>) -> Option<Self> {
        let link = BoardLink::new(setup);
        setup.input("angle", "Where to stand.", Self::command);
        let refresh = setup.timer("refresh", |node, ctx| node.aim(node.travel.to, ctx));
        setup.fixed(&["start"], "it defines the start");
        let pin: Option<Located<Pin>> = setup.required("pin", "The signal wire's pin.");
        let start = setup.optional("start", "Where to stand until told. Without it, the servo is limp until then.");
        let (servo_model, pin) = (ServoModel::read(setup)?, pin?);
        wiring::claim(setup, &pin);
        setup.check(
            start.is_none_or(|start| servo_model.reaches(start)),
            "start",
            "within half of `travel` either way",
        );
        let config = wiring::share(setup, ServoConfig { pin: pin.value, servo_model, start });
        Some(Self {
            config,
            pwm: AutoReopen::CLOSED,
            link,
            refused: 0,
            target: start,
            travel: Travel::default(),
            refresh,
        })
    }

    fn start(&mut self, ctx: &mut Context) {
        self.link.start(ctx);
        self.aim(self.target.filter(|_| !ctx.is_halted()), ctx);
        if self.link.is_real() {
            ctx.every(self.refresh, REFRESH);
        }
    }

    /// The same angle may need other pulses now. Under the emergency stop those wait for the release.
    fn retune(&mut self, fresh: Self, ctx: &mut Context) {
        self.config = fresh.config;
        if ctx.is_halted() {
            ctx.cancel(self.refresh);
        } else {
            self.aim(self.target, ctx);
        }
    }

    /// It is held where it has got to, with its power on, so that a load does not fall.
    fn on_halt(&mut self, engaged: bool, ctx: &mut Context) {
        self.aim(if engaged { self.travel.position(&self.config.servo_model, ctx.now()) } else { self.target }, ctx);
        if self.link.is_real() {
            ctx.every(self.refresh, REFRESH);
        }
    }

    fn stop(&mut self, ctx: &mut Context) {
        self.link.keep_time(ctx);
        drop(self.pwm.take());
        self.link.stop();
    }

    fn metrics(&self, metrics: &mut Metrics) {
        metrics.count("refused", self.refused);
        metrics.count("faults", self.link.faults());
    }

    fn artifacts(&self, artifacts: &mut Artifacts) {
        self.link.artifacts(artifacts);
    }

    fn make_safe(&mut self) -> Result<Vec<String>, Box<dyn Error>> {
        self.link.make_low([self.config.pin])
    }

    fn examine(&mut self, may_move: bool) -> Option<Result<String, Box<dyn Error>>> {
        let angle = may_move.then(|| self.config.start.unwrap_or_default());
        let found = self.turn(angle, Duration::ZERO).map(|()| match angle {
            None => "its pin opens".into(),
            Some(angle) => {
                std::thread::sleep(self.config.servo_model.time_for(self.config.servo_model.travel));
                format!("it was turned to {:.0} deg", angle / Angle::deg(1.0))
            }
        });
        Some(found.map_err(Into::into))
    }
}
