//! Wheel encoders: an edge for each step that a rim turns.

use std::time::Duration;

use ethogram_behaviors::geometry::Pose;
use ethogram_behaviors::messages::Odometry;
use ethogram_core::{Context, Node, Setup};

use super::lookup::{DriverLookup, InjectedFaults};
use crate::board::backend::EDGE_BACKLOG;
use crate::drivers::base::Motion;
use crate::drivers::encoders::EncodersConfig;

/// The node.
pub(super) struct Encoders {
    lookup: DriverLookup<EncodersConfig>,
    faults: InjectedFaults,
    /// The last pose, and when it came.
    last: (Pose, Duration),
    /// How far each wheel has turned, in steps. The edges are at whole numbers.
    steps: [f64; 4],
}

impl Encoders {
    fn on_odometry(&mut self, Odometry { pose, .. }: Odometry, ctx: &mut Context) {
        let Some((board, config)) = self.lookup.find(ctx) else { return };
        let mut state = board.state();
        let (before, then) = std::mem::replace(&mut self.last, (pose, state.now));
        let (rims, time) = (config.base.wheels(Motion::between(before, pose)), state.now.saturating_sub(then));
        for ((wheel, steps), rim) in config.wheels.iter().zip(&mut self.steps).zip(rims) {
            let (from, by) =
                (*steps, (rim / config.step.si()).clamp(-2.0 * EDGE_BACKLOG as f64, 2.0 * EDGE_BACKLOG as f64));
            if by.is_nan() {
                continue;
            }
            *steps += by;
            let (mut count, goal) = (from.floor() as i64, steps.floor() as i64);
            while count != goal && !self.faults.is_unplugged(ctx.now()) {
                let crossed = if goal > count { count + 1 } else { count };
                count += (goal - count).signum();
                let at = then + time.mul_f64(((crossed as f64 - from) / by).clamp(0.0, 1.0));
                // Both pins start high, as their pull-ups have them.
                let mut set = |pin, low: bool| state.lines.drive(pin, Some(f64::from(!low)), at);
                match &wheel.b {
                    None => set(*wheel.a, count & 1 != 0),
                    Some(b) => {
                        set(*wheel.a, (count + 1) & 2 != 0);
                        set(**b, count & 2 != 0);
                    }
                }
            }
        }
    }
}

impl Node for Encoders {
    const KIND: &str = "emulated.encoders";
    const ABOUT: &str = "The encoders of a `driver.encoders`: gives an edge for each step that a wheel turns.";

    fn build(setup: &mut Setup<Self>) -> Option<Self> {
        setup.input("odometry", "How the wheels have moved in a world.", Self::on_odometry);
        let (lookup, faults) = (DriverLookup::new(setup), InjectedFaults::read(setup, None));
        Some(Self { lookup, faults, last: Default::default(), steps: [0.5; 4] })
    }

    fn retune(&mut self, fresh: Self, _: &mut Context) {
        (self.lookup, self.faults) = (fresh.lookup, fresh.faults);
    }
}
