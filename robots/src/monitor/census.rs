//! Measuring the pest level from what the robot sees while it monitors.

use std::time::Duration;

use ethogram_behaviors::arbiter::activation::Winner;
use ethogram_behaviors::messages::Scalar;
use ethogram_middleware::{Context, Metrics, Node, Output, Setup};

use super::{Alarm, Sighting};

pub(super) struct Census {
    behaviour: String,
    area: f64,
    threshold: f64,
    monitoring: bool,
    /// The count under way: pests, and square metres.
    tally: (f64, f64),
    /// When the newest sighting was sent. One that is no newer is a repeat.
    newest: Option<Duration>,
    counts: u64,
    alarms: u64,
    level: Output<Scalar>,
    alarm: Output<Alarm>,
}

impl Node for Census {
    const KIND: &str = "monitor.census";
    const ABOUT: &str = "Adds up sightings into pests per square metre, and raises the alarm at the threshold.";

    fn build(s: &mut Setup<Self>) -> Option<Self> {
        s.input("sightings", "What the camera finds.", Self::on_sighting);
        s.input("winner", "Which behaviour is in control.", Self::on_winner);
        let area: f64 = s.param("area", 8.0, "The square metres that are searched for one measurement.");
        let threshold: f64 = s.param("threshold", 30.0, "The critical level, in pests per square metre.");
        s.check(area > 0.0, "area", "above zero");
        s.check(threshold > 0.0, "threshold", "above zero");
        Some(Self {
            behaviour: s.param("behaviour", "monitor".to_owned(), "Sightings count while this is the winner."),
            area,
            threshold,
            monitoring: false,
            tally: (0.0, 0.0),
            newest: None,
            counts: 0,
            alarms: 0,
            level: s.output("level", "Each measurement."),
            alarm: s.output("alarm", "Each one at or above the threshold."),
        })
    }

    fn retune(&mut self, fresh: Self, _: &mut Context) {
        (self.behaviour, self.area, self.threshold) = (fresh.behaviour, fresh.area, fresh.threshold);
    }

    fn metrics(&self, metrics: &mut Metrics) {
        metrics.count("measurements", self.counts);
        metrics.count("alarms", self.alarms);
    }
}

impl Census {
    fn on_sighting(&mut self, sighting: Sighting, ctx: &mut Context) {
        let is_new = self.newest.replace(ctx.sent_at()) != Some(ctx.sent_at());
        if self.monitoring && is_new && sighting.area > 0.0 && sighting.area.is_finite() {
            self.tally = (self.tally.0 + f64::from(sighting.pests), self.tally.1 + sighting.area);
            if self.tally.1 >= self.area {
                self.report(ctx);
            }
        }
    }

    fn on_winner(&mut self, winner: Winner, ctx: &mut Context) {
        self.monitoring = *winner.name == self.behaviour;
        if !self.monitoring {
            // Less than half a count is too noisy to report, and would be stale by the next outing.
            if self.tally.1 >= self.area / 2.0 {
                self.report(ctx);
            }
            self.tally = (0.0, 0.0);
        }
    }

    fn report(&mut self, ctx: &mut Context) {
        let (pests, area) = std::mem::take(&mut self.tally);
        let level = pests / area;
        self.counts += 1;
        ctx.note("count", format_args!("{pests} pests on {area:.1} m²"));
        ctx.send(self.level, Scalar { value: Some(level) });
        if level >= self.threshold {
            self.alarms += 1;
            ctx.send(self.alarm, Alarm { level });
        }
    }
}
