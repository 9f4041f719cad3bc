//! HC-SR04 ultrasonic rangers, fixed or scanning on servos. They ping in turn, so that none hears another.
//!
//! A pulse on the trigger sends a ping, and the echo pin stays high for its time of flight. The
//! kernel times the echo's edges, so nothing here waits for them.
//!
//! Real modules depart from the data sheet. Some raise the echo pin 12 ms late. After a miss many hold it high for 180 ms,
//! and take no trigger meanwhile, and some hold it until their power is cut.

use std::sync::Arc;
use std::time::Duration;

use embedded_hal::delay::DelayNs;
use embedded_hal::digital::OutputPin;
use ethogram_behaviors::geometry::Pose;
use ethogram_behaviors::messages::{Range, Ranges};
use ethogram_core::config::Located;
use ethogram_core::units::{Angle, Length, Speed};
use ethogram_core::{Context, Metrics, Output, Setup};
use schemars::JsonSchema;
use serde::Deserialize;

use super::sensor::{self, Polled, Sensor};
use super::servo::ServoModel;
use super::wiring;
use crate::board::{Board, Delay, DigitalOut, Edge, Edges, Fault, Pin, Pull, Pwm};

/// In dry air at 20 °C.
pub(crate) const SPEED_OF_SOUND: Speed = Speed::m_per_s(343.2);
/// The shortest pulse that triggers a ping.
pub(crate) const TRIGGER: Duration = Duration::from_micros(10);
/// The least that the data sheet says it can measure.
const MIN_RANGE: Length = Length::cm(2.0);
/// Time for the burst, before the echo pin rises.
const BURST: Duration = Duration::from_millis(3);
/// How much longer a slow module may take for that.
const LATE: Duration = Duration::from_millis(12);
/// A module whose echo pin is high for longer after a trigger has hung.
const LONGEST_ECHO: Duration = Duration::from_millis(250);
/// How long a hung module's power is cut, and how long it then takes to start.
const POWER_CYCLE: Duration = Duration::from_millis(100);
/// How soon the next ranger has its turn, after one that was not ready.
const SKIP: Duration = Duration::from_millis(10);

/// One ranger.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
pub(crate) struct Sonar {
    /// Its TRIG pin.
    pub trigger: Located<Pin>,
    /// Its ECHO pin, through a divider.
    pub echo: Located<Pin>,
    /// A pin that switches its supply on when it is high. A module that hangs is then restarted.
    pub power: Option<Located<Pin>>,
    /// Where it is on the robot, and where it looks with its servo in the middle.
    #[serde(default)]
    pub at: Pose,
    /// The pin of the servo that it stands on.
    pub servo: Option<Located<Pin>>,
    /// The servo's angles, which it visits back and forth.
    #[serde(default)]
    pub angles: Vec<Angle>,
}

impl Sonar {
    /// Where it looks with its servo at `angle`.
    pub(crate) fn turned(&self, angle: Angle) -> Pose {
        Pose { heading: self.at.heading + angle, ..self.at }
    }

    /// Which angle is due at a ping. The scan starts nearest to the middle, where the servo was left.
    fn stop(&self, ping: u64) -> usize {
        let last = self.angles.len().max(1) as u64 - 1;
        let sizes = (0..).zip(&self.angles).map(|(index, angle)| (index, angle.abs().si()));
        let first = sizes.min_by(|a, b| a.1.total_cmp(&b.1)).map_or(0, |(index, _)| index);
        let along = (first + ping) % (2 * last).max(1);
        along.min(2 * last - along) as usize
    }

    fn angle(&self, ping: u64) -> Angle {
        self.angles.get(self.stop(ping)).copied().unwrap_or_default()
    }
}

/// All rangers of one node.
pub(crate) struct SonarsConfig {
    /// In the order in which they ping.
    pub sonars: Vec<Sonar>,
    /// The model of their servos.
    pub servo_model: ServoModel,
}

/// One ranger's open pins.
pub(crate) struct SonarPins {
    trigger: DigitalOut,
    echo: Box<dyn Edges>,
    servo: Option<Pwm>,
    power: Option<DigitalOut>,
    delay: Delay,
    /// When its servo will have arrived.
    ready_at: Duration,
    triggered_at: Duration,
    /// The first two edges since then.
    edges: [Option<Edge>; 2],
    echo_is_high: bool,
    /// Since when its power has been off, or starting.
    cycled_at: Option<Duration>,
}

impl SonarPins {
    fn take_edges(&mut self) {
        while let Some(edge) = self.echo.next_edge() {
            self.echo_is_high = edge.high;
            self.edges.iter_mut().filter(|slot| slot.is_none()).take(1).for_each(|slot| *slot = Some(edge));
        }
    }

    /// Whether the module takes a trigger now.
    fn is_idle(&mut self, now: Duration) -> Result<bool, Fault> {
        self.take_edges();
        if let Some((power, since)) = self.power.as_mut().zip(self.cycled_at) {
            power.set_state((now >= since + POWER_CYCLE).into())?;
            self.cycled_at = Some(since).filter(|_| now < since + POWER_CYCLE * 2);
            return Ok(false);
        }
        if self.echo_is_high && now > self.triggered_at + LONGEST_ECHO {
            self.cycled_at = self.power.is_some().then_some(now);
            // Some come round with another trigger.
            self.ping(now)?;
            return Err(Fault::Silent("the echo pin stays high: the sonar has hung, and needs its power cut"));
        }
        Ok(!self.echo_is_high)
    }

    fn ping(&mut self, now: Duration) -> Result<(), Fault> {
        (self.triggered_at, self.edges) = (now, [None; 2]);
        self.trigger.set_high()?;
        self.delay.delay_us(TRIGGER.subsec_micros() + 2);
        self.trigger.set_low()
    }
}

/// The sensor.
pub(crate) struct Sonars {
    config: Arc<SonarsConfig>,
    period: Duration,
    listening: Duration,
    farthest: Length,
    sound: Speed,
    /// The latest reading at each angle of each ranger, unless only the newest is sent.
    latest: Option<Vec<Vec<Option<Range>>>>,
    out: Output<Ranges>,
    /// How many pings are over.
    pings: u64,
    /// How many steps each ranger has taken in its scan.
    steps: Vec<u64>,
    halted: bool,
    in_flight: bool,
    pause: Duration,
    out_of_range: u64,
}

/// The time of flight in the edges since a trigger. `None` if the echo pin is still high.
fn flight(first: Option<Edge>, second: Option<Edge>) -> Result<Option<Duration>, Fault> {
    match (first, second) {
        (None, _) => Err(Fault::Silent("no echo pulse came: check the sonar's power and wires")),
        (Some(rise), None) if rise.high => Ok(None),
        (Some(rise), Some(fall)) if rise.high && !fall.high && fall.number == rise.number.wrapping_add(1) => {
            Ok(Some(fall.at.saturating_sub(rise.at)))
        }
        _ => Err(Fault::Malformed("the echo pin's edges were out of order".into())),
    }
}

impl Sonars {
    /// Which ranger pings next, and the step of its scan.
    fn turn(&self) -> (usize, u64) {
        let index = (self.pings % self.steps.len() as u64) as usize;
        (index, self.steps[index])
    }

    /// Turns a ranger's servo by up to `by`, to the step `own` of its scan.
    fn aim(&self, unit: &mut SonarPins, sonar: &Sonar, own: u64, by: Angle, now: Duration) -> Result<(), Fault> {
        let Some(servo) = unit.servo.as_mut().filter(|_| !self.halted) else { return Ok(()) };
        unit.ready_at = now + self.config.servo_model.time_for(by);
        self.config.servo_model.turn(servo, sonar.angle(own))
    }
}

impl Sensor for Sonars {
    const KIND: &str = "driver.sonar";
    const ABOUT: &str = "Reads HC-SR04 ultrasonic rangers in turn. Each is fixed, or scans on a servo.";
    const BLOCKS: bool = false;

    type Device = Vec<SonarPins>;
    type Reading = Option<Length>;

    fn build(setup: &mut Setup<Polled<Self>>) -> Option<Self> {
        let out =
            setup.output("ranges", "After each ping, the latest reading at each angle of each ranger that works.");
        let about = "For each, `trigger`, `echo` and `at`, to scan `servo` and `angles`, and perhaps `power`.";
        let sonars: Option<Vec<Sonar>> = setup.required("sensors", about);
        setup.fixed(&["sensors.*.at"], "it says where the sonars are on the robot");
        let about = "From one ping to the next, or longer if a servo needs it.";
        let period = sensor::period(setup, Duration::from_millis(60), Duration::from_millis(10), about);
        let farthest =
            setup.param("farthest", Length::m(4.0), "How far to listen. Less makes each reading come sooner.");
        let sound = setup.param("speed_of_sound", SPEED_OF_SOUND, "It gains 0.6 m/s with each degree above 20 °C.");
        let newest_only = setup.param("newest_only", false, "Send only the reading of the newest ping.");
        let plausible = setup.check(farthest > MIN_RANGE && farthest <= Length::m(6.0), "farthest", "from 2 cm to 6 m")
            & setup.check((280.0..=400.0).contains(&sound.si()), "speed_of_sound", "from 280 to 400 m/s");
        let (servo_model, sonars) = (ServoModel::read(setup)?, sonars.filter(|_| plausible)?);
        let listening = BURST + Duration::from_secs_f64(2.0 * farthest.si() / sound.si());
        setup.check(listening < period, "period", "longer than sound takes to `farthest` and back, and 3 ms");
        for sonar in &sonars {
            [&sonar.trigger, &sonar.echo]
                .into_iter()
                .chain(&sonar.servo)
                .chain(&sonar.power)
                .for_each(|pin| wiring::claim(setup, pin));
            if sonar.servo.is_some() == sonar.angles.is_empty() {
                setup.error(sonar.trigger.error("a sonar that scans needs both `servo` and `angles`"));
            } else if !sonar.angles.iter().all(|&angle| servo_model.reaches(angle)) {
                let error = sonar.trigger.error("this sonar's servo cannot reach all of its `angles`");
                setup.error(error.help("they count from the heading in `at`, up to half of `travel` either way"));
            }
        }
        setup.check(!sonars.is_empty(), "sensors", "a list of one or more").then(|| Self {
            latest: (!newest_only).then(|| sonars.iter().map(|sonar| vec![None; sonar.angles.len().max(1)]).collect()),
            steps: vec![0; sonars.len()],
            halted: false,
            config: wiring::share(setup, SonarsConfig { sonars, servo_model }),
            period,
            listening,
            farthest,
            sound,
            out,
            pings: 0,
            in_flight: false,
            pause: period,
            out_of_range: 0,
        })
    }

    fn open(&mut self, board: &Board, now: Duration) -> Result<Vec<SonarPins>, Fault> {
        (self.in_flight, self.pause) = (false, self.period);
        // After a fault, a servo may stand anywhere.
        let astray = if self.pings == 0 { Angle::ZERO } else { self.config.servo_model.travel / 2.0 };
        let open = |(index, sonar): (usize, &Sonar)| {
            let servo = sonar.servo.as_ref().filter(|_| board.may_move());
            let mut unit = SonarPins {
                trigger: board.output(*sonar.trigger)?,
                echo: board.edges(*sonar.echo, Pull::Down)?,
                servo: servo.map(|pin| ServoModel::open(board, **pin)).transpose()?,
                power: sonar.power.as_ref().map(|pin| board.output(**pin)).transpose()?,
                triggered_at: now,
                edges: [None; 2],
                echo_is_high: false,
                cycled_at: sonar.power.is_some().then_some(now),
                delay: board.delay(),
                // The thread that records edges needs a moment to start.
                ready_at: now + Duration::from_millis(10),
            };
            let own = self.steps[index];
            self.aim(&mut unit, sonar, own, sonar.angle(own).abs() + astray, now)?;
            Ok(unit)
        };
        self.config.sonars.iter().enumerate().map(open).collect()
    }

    fn read(&mut self, units: &mut Vec<SonarPins>, now: Duration) -> Result<Option<Option<Length>>, Fault> {
        let (index, own) = self.turn();
        let (unit, sonar) = (&mut units[index], &self.config.sonars[index]);
        if !std::mem::take(&mut self.in_flight) {
            if self.halted && sonar.servo.is_some() && unit.servo.is_none() {
                // Its servo has had no pulse yet, so there is no telling where it looks.
                (self.pings, self.pause) = (self.pings + 1, self.period);
                return Ok(None);
            }
            if now < unit.ready_at {
                self.pause = unit.ready_at - now;
                return Ok(None);
            }
            self.pause = self.period;
            if !unit.is_idle(now)? {
                (self.pings, self.pause) = (self.pings + 1, SKIP);
                return Ok(None);
            }
            unit.ping(now)?;
            (self.in_flight, self.pause) = (true, self.listening);
            return Ok(None);
        }
        unit.take_edges();
        let waited = now.saturating_sub(unit.triggered_at);
        if unit.edges[1].is_none() && waited < self.listening + LATE {
            (self.in_flight, self.pause) = (true, self.listening + LATE - waited);
            return Ok(None);
        }
        self.pause = self.period.saturating_sub(waited).max(Duration::from_millis(1));
        self.aim(unit, sonar, own + 1, sonar.angle(own + 1) - sonar.angle(own), now)?;
        let distance = flight(unit.edges[0], unit.edges[1])?.map(|time| self.sound * time / 2.0);
        if distance.is_some_and(|distance| distance < MIN_RANGE) {
            return Err(Fault::Impossible("an echo came from nearer than 2 cm"));
        }
        Ok(Some(distance.filter(|&distance| distance <= self.farthest)))
    }

    fn park(&mut self, units: &mut Vec<SonarPins>) -> Duration {
        let servo_model = self.config.servo_model;
        let servos = units.iter_mut().flat_map(|unit| &mut unit.servo).filter(|_| !self.halted);
        let turned = servos.filter_map(|pwm| servo_model.turn(pwm, Angle::ZERO).ok());
        if turned.count() > 0 { servo_model.time_for(servo_model.travel / 2.0) } else { Duration::ZERO }
    }

    fn halt(&mut self, engaged: bool) {
        self.halted = engaged;
    }

    fn inherit(&mut self, earlier: &Self) {
        self.out_of_range = earlier.out_of_range;
    }

    fn pause(&self) -> Duration {
        self.pause
    }

    fn publish(&mut self, reading: Option<Option<Length>>, ctx: &mut Context) {
        let (index, own) = self.turn();
        let sonar = &self.config.sonars[index];
        // A ranger that fails is left out. One that heard nothing would say that the way is clear.
        let range = reading.map(|distance| Range { sensor: sonar.turned(sonar.angle(own)), distance });
        self.pings += 1;
        self.steps[index] += u64::from(!self.halted);
        self.out_of_range += u64::from(reading == Some(None));
        let ranges = self.latest.as_mut().map_or(Vec::from_iter(range), |latest| {
            latest[index][sonar.stop(own)] = range;
            latest.iter().flatten().flatten().copied().collect()
        });
        ctx.send(self.out, Ranges { ranges });
    }

    fn describe(&self, distance: &Option<Length>) -> String {
        distance.map_or("nothing in range".into(), |distance| format!("an echo from {distance:.2}"))
    }

    fn metrics(&self, metrics: &mut Metrics) {
        metrics.count("out_of_range", self.out_of_range);
    }

    fn outputs(&self) -> Vec<Pin> {
        let sonars = self.config.sonars.iter();
        sonars.flat_map(|sonar| sonar.servo.iter().chain([&sonar.trigger])).map(|pin| pin.value).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_a_rise_and_the_very_next_fall_make_an_echo() {
        let edge = |micros, high, number| Some(Edge { at: Duration::from_micros(micros), high, number });
        assert_eq!(flight(edge(100, true, 7), edge(680, false, 8)), Ok(Some(Duration::from_micros(580))));
        assert_eq!(flight(edge(100, true, 7), None), Ok(None));
        assert!(matches!(flight(None, None), Err(Fault::Silent(_))));
        assert!(matches!(flight(edge(100, false, 7), edge(680, true, 8)), Err(Fault::Malformed(_))));
        assert!(matches!(flight(edge(100, true, 7), edge(680, false, 10)), Err(Fault::Malformed(_))));
    }
}
