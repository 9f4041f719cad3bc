//! The node `factory.quick`: the paper's simulation for spot tests. It stands in for the skills and the
//! world: nothing drives, and every light is read correctly.

use std::sync::Arc;
use std::time::Duration;

use ethogram_behaviors::automaton::{Call, Done, Outcome, Term};
use ethogram_middleware::{Context, Node, Output, Setup, Timer};

use super::field::Field;
use super::game::{Bodies, Body, View};
use super::light::{Light, Signal};
use super::skills::Grip;

const STEP: Duration = Duration::from_secs(1);

pub(super) struct Quick {
    field: Arc<Field>,
    travel: Duration,
    body: Body,
    view: View,
    errand: Option<(Call, usize, Stage)>,
    bodies: Output<Bodies>,
    signal: Output<Signal>,
    grip: Output<Grip>,
    done: Output<Done>,
    tick: Timer,
}

#[derive(Clone, Copy)]
enum Stage {
    Travelling { until: Duration },
    Docked,
    Leaving,
}

impl Node for Quick {
    const KIND: &str = "factory.quick";
    const ABOUT: &str = "Does an agent's errands without driving, so that whole games take a moment.";

    fn build(setup: &mut Setup<Self>) -> Option<Self> {
        setup.physics();
        setup.input("call", "An errand: `fetch`, `feed`, `test`, `deliver` or `park`, with a `place`.", Self::on_call);
        setup.input("view", "From the referee.", |node, view, _| node.view = view);
        Some(Self {
            travel: setup.param("travel", Duration::from_secs(15), "How long any trip takes."),
            body: Body::default(),
            view: View::default(),
            errand: None,
            bodies: setup.output("bodies", "For the referee."),
            signal: setup.output("signal", "The light that ended an errand."),
            grip: setup.output("grip", "Whether there is a puck in the gripper."),
            done: setup.output("done", "How an errand ended."),
            tick: setup.timer("step", Self::step),
            field: Field::of(setup)?,
        })
    }

    fn start(&mut self, ctx: &mut Context) {
        ctx.every(self.tick, STEP);
    }

    fn retune(&mut self, fresh: Self, _: &mut Context) {
        self.travel = fresh.travel;
    }
}

impl Quick {
    fn on_call(&mut self, call: Call, ctx: &mut Context) {
        let place = if let Some(Term::Text(name)) = call.args.get("place") { self.field.find(name) } else { None };
        match place {
            _ if self.errand.as_ref().is_some_and(|(running, ..)| *running == call) => {}
            Some(place) => {
                self.errand = Some((call, place, Stage::Travelling { until: ctx.now().saturating_add(self.travel) }))
            }
            None => ctx.send(self.done, Done { id: call.id, machine: call.machine, outcome: Some(Outcome::Failure) }),
        }
    }

    fn step(&mut self, ctx: &mut Context) {
        let holding = self.view.held.first().is_some_and(Option::is_some);
        if let Some((call, at, stage)) = &mut self.errand {
            let (place, light) = (&self.field.places[*at], self.view.lights.get(*at).copied().unwrap_or(Light::Dark));
            match (*stage, call.machine.as_str()) {
                (Stage::Travelling { until }, _) if ctx.now() < until => {}
                (Stage::Travelling { .. }, _) => {
                    (self.body, *stage) = (Body { pose: place.docks[0].docked, gripping: holding }, Stage::Docked);
                }
                (Stage::Docked, "fetch" | "park") => {
                    (self.body.gripping, *stage) = (holding || call.machine == "fetch", Stage::Leaving)
                }
                (Stage::Docked, _) if light == Light::GreenYellow => {}
                (Stage::Docked, errand) => {
                    self.body.gripping =
                        !matches!((errand, light), ("feed", Light::Yellow) | ("deliver", Light::RedGreen));
                    ctx.send(self.signal, Signal { place: place.name.clone(), light });
                    *stage = Stage::Leaving;
                }
                (Stage::Leaving, _) if self.body.pose != place.docks[0].entry => {
                    self.body.pose = place.docks[0].entry;
                    ctx.send(self.grip, Grip { holding });
                }
                (Stage::Leaving, errand) => {
                    let outcome = Some(Outcome::of(holding || errand != "fetch"));
                    ctx.send(self.done, Done { id: call.id, machine: errand.to_owned(), outcome });
                    self.errand = None;
                }
            }
        }
        ctx.send(self.bodies, Bodies { robots: vec![self.body] });
    }
}
