//! The node `sweeper.plow`: the paper's plough sweep.

use ethogram_middleware::units::{Angle, Length};
use ethogram_middleware::{Context, Metrics, Node, Output, Setup};

use super::avoid::Detection;
use super::gator;
use super::manoeuvre::{LayerOutput, Manoeuvre};
use super::senses::Percept;

#[derive(Clone, Copy, PartialEq)]
enum Stage {
    TurnAside,
    StepAside,
    TurnBack,
}

pub(super) struct Plow {
    spacing: Length,
    /// 1 if the next headland turn is to the left, -1 if to the right.
    turn_side: f64,
    /// The heading of the last furrow, which the next is to be parallel to.
    furrow: Angle,
    headland: Option<(Stage, Manoeuvre)>,
    count: u64,
    claim: LayerOutput,
    detections: Output<Detection>,
}

impl Node for Plow {
    const KIND: &str = "sweeper.plow";
    const ABOUT: &str = "At an obstacle, turns into the next furrow. If there is none, ploughs on at right angles.";

    fn build(setup: &mut Setup<Self>) -> Option<Self> {
        setup.input("percept", "From `sweeper.senses`.", Self::on_percept);
        let spacing = setup.param("spacing", gator::SWATH, "From one furrow to the next.");
        setup.check((0.01..=10.0).contains(&spacing.si()), "spacing", "from 1 cm to 10 m");
        let (claim, detections) =
            (LayerOutput::declare(setup), setup.output("detections", "One for each furrow's end."));
        Some(Self { spacing, turn_side: 1.0, furrow: Angle::ZERO, headland: None, count: 0, claim, detections })
    }

    fn retune(&mut self, fresh: Self, _: &mut Context) {
        self.spacing = fresh.spacing;
    }

    fn metrics(&self, metrics: &mut Metrics) {
        metrics.count("detections", self.count);
    }
}

impl Plow {
    fn on_percept(&mut self, percept: Percept, ctx: &mut Context) {
        let now = ctx.now();
        let turn = |degrees: f64| Manoeuvre::turn(Angle::deg(degrees), &percept, now);
        if self.headland.is_none() && percept.obstacle {
            self.count += 1;
            self.furrow = percept.pose.heading;
            ctx.send(self.detections, Detection::of(&percept));
            self.headland = Some((Stage::TurnAside, turn(90.0 * self.turn_side)));
        }
        let command = loop {
            let Some((stage, manoeuvre)) = &mut self.headland else { break None };
            let command = manoeuvre.step(&percept, now);
            // The wall that ended the furrow is now alongside, so only what lies in the way counts.
            let blocked = *stage == Stage::StepAside && percept.is_blocked();
            if command.is_some() && !blocked {
                ctx.note("state", ["turn aside", "step aside", "turn back"][*stage as usize]);
                break command;
            }
            self.headland = match stage {
                Stage::TurnAside => Some((Stage::StepAside, Manoeuvre::straight(self.spacing, &percept, now))),
                Stage::StepAside if blocked => Some((Stage::TurnBack, turn(180.0 * self.turn_side))),
                Stage::StepAside => {
                    let turned = (percept.pose.heading - self.furrow).wrapped().abs();
                    Some((Stage::TurnBack, turn((180.0 - turned.si().to_degrees()) * self.turn_side).exactly()))
                }
                Stage::TurnBack => {
                    self.turn_side = -self.turn_side;
                    None
                }
            };
        };
        self.claim.send(command, ctx);
    }
}
