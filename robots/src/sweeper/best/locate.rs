//! The node `sweeper.locate`: adds a corrected pose to each percept.

use ethogram_behaviors::geometry::Pose;
use ethogram_middleware::units::Angle;
use ethogram_middleware::{Context, Metrics, Node, Output, Setup};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::heading_filter::HeadingFilter;
use super::wall_fit::WallFit;
use crate::sweeper::gator::TRACK;
use crate::sweeper::senses::Percept;

/// A longer step of the odometry, in metres, is a restart of the encoders and not a move.
const MAX_STEP: f64 = 1.0;

/// A percept, and where the robot believes that it had it.
#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize, JsonSchema)]
pub(super) struct Fix {
    /// With the odometry as it came, which never jumps.
    pub(super) percept: Percept,
    /// The corrected pose.
    pub(super) pose: Pose,
    /// The direction of most walls, once it is known. It then stays the same.
    pub(super) axis: Option<Angle>,
}

pub(super) struct Locate {
    correct: bool,
    heading_filter: HeadingFilter,
    /// For the left and the right sensor.
    fits: [WallFit; 2],
    last: Option<Pose>,
    axis: Option<Angle>,
    walls: u64,
    out: Output<Fix>,
}

impl Node for Locate {
    const KIND: &str = "sweeper.locate";
    const ABOUT: &str = "Corrects the odometry's drift by the directions of the walls that the side sensors see.";

    fn build(setup: &mut Setup<Self>) -> Option<Self> {
        setup.input("percept", "From `sweeper.senses`.", Self::on_percept);
        Some(Self {
            correct: setup.param("correct", true, "Without it, only the first walls are used, to lay the lanes along."),
            heading_filter: HeadingFilter::default(),
            fits: Default::default(),
            last: None,
            axis: None,
            walls: 0,
            out: setup.output("out", "Each percept, with the corrected pose."),
        })
    }

    fn retune(&mut self, fresh: Self, _: &mut Context) {
        self.correct = fresh.correct;
    }

    fn metrics(&self, metrics: &mut Metrics) {
        metrics.count("walls", self.walls);
    }
}

impl Locate {
    fn on_percept(&mut self, percept: Percept, ctx: &mut Context) {
        let last = self.last.replace(percept.pose).unwrap_or(percept.pose);
        let step = last.to_local(percept.pose.position());
        if step.length().si() < MAX_STEP {
            let turn = (percept.pose.heading - last.heading).wrapped();
            self.heading_filter.advance(step.length().si().copysign(step.x.si()), turn.si(), TRACK.si());
        }
        for (fit, seen) in self.fits.iter_mut().zip([percept.seen[0], percept.seen[6]]) {
            if let Some(wall) = fit.add(percept.pose, seen).filter(|_| self.correct || self.axis.is_none()) {
                self.walls += u64::from(self.heading_filter.observe(wall));
                self.axis = self.axis.or(self.heading_filter.axis());
                ctx.note("curve", format_args!("{:.2} deg/m", self.heading_filter.curve().to_degrees()));
            }
        }
        ctx.send(self.out, Fix { percept, pose: self.heading_filter.pose(), axis: self.axis });
    }
}
