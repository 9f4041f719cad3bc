//! Wheel encoders, with one pin each or in quadrature, and the odometry that their edges add up to.

use std::sync::Arc;
use std::time::Duration;

use ethogram_behaviors::geometry::{Point, Pose};
use ethogram_behaviors::messages::Odometry;
use ethogram_core::config::Located;
use ethogram_core::units::{Angle, Length};
use ethogram_core::{Context, Metrics, Output, Setup};
use schemars::JsonSchema;
use serde::Deserialize;

use super::base::{Base, PerWheel};
use super::motors::Effort;
use super::sensor::{self, Polled, Sensor};
use super::wiring;
use crate::board::{Board, Edge, Edges, Fault, Pin, Pull};

/// A wheel that is driven at this share of top speed or more is expected to turn.
const MIN_DRIVEN_EFFORT: f64 = 0.25;
/// How long such a wheel may give no edge.
const EDGE_TIMEOUT: Duration = Duration::from_secs(1);

/// One wheel's encoder.
#[derive(Clone, Debug, Deserialize, JsonSchema)]
pub(crate) struct Encoder {
    /// Its pin, or the one that leads when the wheel turns forward.
    pub a: Located<Pin>,
    /// The second pin of a quadrature encoder.
    pub b: Option<Located<Pin>>,
}

/// The encoders of a base.
pub(crate) struct EncodersConfig {
    /// In the order of [`PerWheel`].
    pub wheels: Vec<Encoder>,
    /// Where the wheels are.
    pub base: Base,
    /// How far a rim moves from one edge to the next.
    pub step: Length,
}

/// One wheel's open pins.
pub(crate) struct Counter {
    pins: Vec<Box<dyn Edges>>,
    /// The last counted edge of each pin.
    last: [Option<Edge>; 2],
    /// Edges that are not yet counted, with their pin.
    held: Vec<(Edge, usize)>,
    /// When the wheel last turned, or was not expected to.
    alive_at: Duration,
}

impl Counter {
    /// The edges since the last call, forward less backward, and whether any were lost.
    fn count(&mut self, backward: bool) -> (i64, bool) {
        // The pins are read one after the other, so an edge of one can overtake an earlier edge of the other.
        // Edges are therefore counted one call late, when all that came before them are in.
        let complete_until = if self.pins.len() == 1 { Some(Duration::MAX) } else { self.held.last().map(|e| e.0.at) };
        for (index, pin) in self.pins.iter_mut().enumerate() {
            self.held.extend(std::iter::from_fn(|| pin.next_edge()).map(|edge| (edge, index)));
        }
        self.held.sort_by_key(|(edge, _)| edge.at);
        let complete = self.held.partition_point(|(edge, _)| Some(edge.at) <= complete_until);
        let (mut count, mut lost) = (0, false);
        for (edge, index) in self.held.drain(..complete) {
            let passed = edge.number.wrapping_sub(self.last[index].replace(edge).map_or(0, |last| last.number));
            count += match self.last[1 - index] {
                _ if self.pins.len() == 1 => i64::from(passed) * if backward { -1 } else { 1 },
                Some(other) if (edge.high == other.high) == (index == 1) => 1,
                Some(_) => -1,
                None => 0,
            };
            lost |= passed != 1 && self.pins.len() == 2;
        }
        (count, lost)
    }
}

/// The sensor.
pub(crate) struct Encoders {
    config: Arc<EncodersConfig>,
    period: Duration,
    /// Each wheel's speed, and whether it was last driven backward.
    effort: Vec<(f64, bool)>,
    odometry: Odometry,
    stalled: bool,
    stalls: u64,
    out: Output<Odometry>,
}

impl Encoders {
    fn on_effort(&mut self, effort: &Effort) {
        for (wheel, &speed) in self.effort.iter_mut().zip(&effort.speeds) {
            *wheel = (speed, if speed == 0.0 { wheel.1 } else { speed < 0.0 });
        }
    }
}

impl Sensor for Encoders {
    const KIND: &str = "driver.encoders";
    const ABOUT: &str = "Counts the edges of two or four wheel encoders, and adds them up to odometry.";
    const BLOCKS: bool = false;

    type Device = Vec<Counter>;
    type Reading = Odometry;

    fn build(setup: &mut Setup<Polled<Self>>) -> Option<Self> {
        let out = setup.output("odometry", "The pose since the start. Nothing is sent while an encoder fails.");
        let about =
            "For each, `a` and in quadrature `b`: left and right, or a mecanum base's front pair, then its rear.";
        let wheels: Option<Vec<Encoder>> = setup.required("wheels", about);
        let about = "The motors' `effort`. It gives one-pin encoders their direction, and shows up a dead encoder.";
        let input = setup.input("effort", about, |node, effort: Effort, _| node.sensor.on_effort(&effort));
        if wheels.iter().flatten().all(|wheel| wheel.b.is_some()) {
            input.optional();
        }
        let edges: Option<u32> =
            setup.required("edges_per_turn", "Rising and falling, on both pins, in a wheel's turn.");
        let diameter: Option<Length> = setup.required("diameter", "Of a wheel.");
        let period = sensor::period(setup, Duration::from_millis(40), Duration::from_millis(1), "Between readings.");
        let base = Base::read(setup, wheels.as_ref().is_some_and(|wheels| wheels.len() > 2));
        let (wheels, edges, diameter, base) = (wheels?, edges?, diameter?, base?);
        wheels.iter().flat_map(|wheel| wheel.b.iter().chain([&wheel.a])).for_each(|pin| wiring::claim(setup, pin));
        let sound = setup.check(matches!(wheels.len(), 2 | 4), "wheels", "a list of two or four")
            & setup.check((1..=100_000).contains(&edges), "edges_per_turn", "from 1 to 100,000")
            & setup.check(diameter >= Length::cm(1.0), "diameter", "at least 1 cm");
        let step = diameter * std::f64::consts::PI / f64::from(edges);
        sound.then(|| Self {
            effort: vec![(0.0, false); wheels.len()],
            config: wiring::share(setup, EncodersConfig { wheels, base, step }),
            period,
            odometry: Odometry::default(),
            stalled: false,
            stalls: 0,
            out,
        })
    }

    fn open(&mut self, board: &Board, now: Duration) -> Result<Vec<Counter>, Fault> {
        let open = |wheel: &Encoder| {
            let pins = [&wheel.a].into_iter().chain(&wheel.b).map(|pin| board.edges(**pin, Pull::Up));
            Ok(Counter { pins: pins.collect::<Result<_, _>>()?, last: [None; 2], held: Vec::new(), alive_at: now })
        };
        self.config.wheels.iter().map(open).collect()
    }

    fn read(&mut self, counters: &mut Vec<Counter>, now: Duration) -> Result<Option<Odometry>, Fault> {
        let (mut rims, mut lost, mut silent) = (PerWheel::new(), false, false);
        for (counter, &(speed, backward)) in counters.iter_mut().zip(&self.effort) {
            let (count, lost_here) = counter.count(backward);
            if count != 0 || speed.abs() < MIN_DRIVEN_EFFORT {
                counter.alive_at = now;
            }
            rims.push(self.config.step.si() * count as f64);
            lost |= lost_here;
            silent |= now.saturating_sub(counter.alive_at) > EDGE_TIMEOUT;
        }
        self.stalls += u64::from(silent && !self.stalled);
        self.stalled = silent;
        // When all wheels stand the robot is stuck, which is a reading. When one alone does, the
        // pose would spin on the spot.
        if silent && rims.iter().any(|&rim| rim != 0.0) {
            return Err(Fault::Silent("a wheel is driven, and its encoder gives no edges"));
        }
        let motion = self.config.base.motion(&rims);
        let turn = Angle::rad(motion.turn);
        let chord = Point::m(motion.forward, motion.sideways).rotated(turn / 2.0);
        self.odometry.pose = self.odometry.pose.then(Pose::new(chord, turn));
        self.odometry.travelled += chord.length();
        if lost {
            Err(Fault::Malformed("edges came faster than they were read".into()))
        } else {
            Ok(Some(self.odometry))
        }
    }

    fn pause(&self) -> Duration {
        self.period
    }

    fn publish(&mut self, odometry: Option<Odometry>, ctx: &mut Context) {
        if let Some(odometry) = odometry {
            ctx.send(self.out, odometry);
        }
    }

    fn describe(&self, _: &Odometry) -> String {
        "its pins open, and their edges can be recorded".into()
    }

    fn metrics(&self, metrics: &mut Metrics) {
        metrics.total("distance_m", self.odometry.travelled.si());
        metrics.count("stalls", self.stalls);
    }

    fn inherit(&mut self, earlier: &Self) {
        (self.odometry, self.stalls) = (earlier.odometry, earlier.stalls);
        self.effort.iter_mut().zip(&earlier.effort).for_each(|(wheel, earlier)| *wheel = *earlier);
    }
}

#[cfg(test)]
mod tests {
    use std::sync::mpsc::{Receiver, channel};

    use super::*;

    impl Edges for Receiver<Edge> {
        fn next_edge(&mut self) -> Option<Edge> {
            self.try_recv().ok()
        }
    }

    #[test]
    fn quadrature_counts_forward_though_one_pins_edge_overtakes_the_others() {
        let ((a, pin_a), (b, pin_b)) = (channel(), channel());
        let pins: Vec<Box<dyn Edges>> = vec![Box::new(pin_a), Box::new(pin_b)];
        let mut counter = Counter { pins, last: [None; 2], held: Vec::new(), alive_at: Duration::ZERO };
        let edge = |ms, high, number| Edge { at: Duration::from_millis(ms), high, number };
        a.send(edge(1, true, 1)).unwrap();
        b.send(edge(2, true, 1)).unwrap();
        b.send(edge(4, false, 2)).unwrap();
        assert_eq!(counter.count(false), (0, false));
        a.send(edge(3, false, 2)).unwrap();
        // The very first edge only tells its pin's level.
        assert_eq!(counter.count(false), (3, false));
        b.send(edge(5, true, 3)).unwrap();
        assert_eq!([counter.count(false), counter.count(false)], [(0, false), (-1, false)]);
    }
}
