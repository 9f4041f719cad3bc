//! Adding the schemas' pulls, and turning the sum into a command.

use std::time::Duration;

use ethogram_core::units::{Angle, Speed, TurnRate};
use ethogram_core::{Context, Node, Output, Setup};

use super::Pull;
use crate::messages::Drive;

/// How a robot follows a pull.
#[derive(Clone, Copy, Debug)]
struct Steering {
    speed: Speed,
    turn_time: Duration,
    omnidirectional: bool,
}

impl Steering {
    /// A two-wheeled robot turns towards the pull, and drives on only with the part of it that lies ahead.
    fn follow(&self, pull: Pull) -> Drive {
        let strength = pull.strength();
        if !(strength > 1e-9 && strength.is_finite()) {
            return Drive::STOP;
        }
        let pull = pull * (1.0 / strength.max(1.0));
        if self.omnidirectional {
            return Drive { sideways: self.speed * pull.y, ..Drive::new(self.speed * pull.x, TurnRate::ZERO) };
        }
        Drive::new(self.speed * pull.x.max(0.0), Angle::atan2(pull.y, pull.x) / self.turn_time)
    }
}

pub(super) struct Sum {
    gains: Vec<f64>,
    /// What each schema has said since the last command.
    pulls: Vec<Option<Pull>>,
    /// When the reading behind each was taken.
    sensed: Vec<Duration>,
    sources: Vec<String>,
    steering: Steering,
    lifetime: Duration,
    out: Output<Drive>,
}

impl Node for Sum {
    const KIND: &str = "arbiter.schemas";
    const ABOUT: &str = "Drives along the weighted sum of motor schemas, each time all of them have spoken.";

    fn build(s: &mut Setup<Self>) -> Option<Self> {
        s.input("schemas", "Their pulls. If one falls silent, the commands cease.", Self::on_pull);
        let sources = s.sources("schemas");
        let gains: Option<Vec<f64>> = s.optional("gains", "A weight for each schema, in order. Without it, all are 1.");
        let gains = gains.unwrap_or_else(|| vec![1.0; sources.len()]);
        s.check(gains.len() == sources.len(), "gains", &format!("a list of {}, one for each schema", sources.len()));
        let steering = Steering {
            speed: s.param("speed", Speed::m_per_s(0.2), "At a summed pull of 1 or more."),
            turn_time: s.period("turn_time", Duration::from_secs(1), "It turns so as to face the sum in this time."),
            omnidirectional: s.param("omnidirectional", false, "Move sideways instead of turning."),
        };
        s.check(steering.speed >= Speed::ZERO, "speed", "zero or more");
        Some(Self {
            gains,
            pulls: vec![None; sources.len()],
            sensed: vec![Duration::ZERO; sources.len()],
            sources,
            steering,
            lifetime: s.period("lifetime", Drive::LIFETIME, "How long each command holds."),
            out: s.output("out", "The command."),
        })
    }
}

impl Sum {
    fn on_pull(&mut self, pull: Pull, ctx: &mut Context) {
        let Some((slot, gain)) = self.pulls.get_mut(ctx.source()).zip(self.gains.get(ctx.source())) else { return };
        *slot = Some(pull * *gain);
        self.sensed[ctx.source()] = ctx.now().saturating_sub(ctx.age());
        let Some(sum) = self.pulls.iter().try_fold(Pull::default(), |sum, pull| Some(sum + (*pull)?)) else { return };
        if ctx.takes_notes() {
            let pulls = self.sources.iter().zip(self.pulls.iter().flatten());
            let pulls: Vec<_> = pulls.map(|(name, pull)| format!("{name} ({:.2}, {:.2})", pull.x, pull.y)).collect();
            ctx.note("pulls", pulls.join(", "));
        }
        self.pulls.fill(None);
        let oldest = self.sensed.iter().min().copied().unwrap_or_default();
        // Readings that were held up drive for no longer than they would have.
        let lifetime = self.lifetime.saturating_sub(ctx.now().saturating_sub(oldest));
        ctx.send(self.out, self.steering.follow(sum).lasting(lifetime));
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const WHEELED: Steering =
        Steering { speed: Speed::m_per_s(2.0), turn_time: Duration::from_secs(2), omnidirectional: false };

    #[test]
    fn a_strong_pull_is_cut_to_full_speed() {
        let drive = Steering { omnidirectional: true, ..WHEELED }.follow(Pull { x: 3.0, y: -4.0 });
        assert!((drive.forward.si() - 1.2).abs() < 1e-12 && (drive.sideways.si() + 1.6).abs() < 1e-12, "{drive:?}");
    }

    #[test]
    fn a_wheeled_robot_turns_on_the_spot_towards_a_pull_from_behind() {
        let drive = WHEELED.follow(Pull { x: -1.0, y: 1.0 });
        assert_eq!(drive.forward, Speed::ZERO);
        assert!((drive.turn - TurnRate::deg_per_s(67.5)).abs().si() < 1e-12);
    }

    #[test]
    fn no_pull_or_a_broken_one_is_a_stop() {
        for x in [0.0, f64::NAN, f64::INFINITY] {
            assert_eq!(WHEELED.follow(Pull { x, y: 0.0 }), Drive::STOP);
        }
    }
}
