//! The node that runs a fuzzy system, with a port for each of its variables.

use std::sync::Arc;

use ethogram_core::files::File;
use ethogram_core::{Context, Metrics, Node, Output, Setup};

use super::System;
use crate::messages::Scalar;

pub(super) struct Controller {
    system: Arc<System>,
    /// The latest of each input. NaN is no reading.
    values: Vec<f64>,
    outputs: Vec<Output<Scalar>>,
    undecided: u64,
}

impl Node for Controller {
    const KIND: &str = "fuzzy.system";
    const ABOUT: &str = "Evaluates a fuzzy system whenever an input arrives. \
        Each of the system's inputs and outputs is a port of that name that carries a Scalar.";

    fn build(setup: &mut Setup<Self>) -> Option<Self> {
        let read = |file: &File| System::read(&file.text()?);
        let system = setup.load("system", None, "The system's TOML file.", read)?;
        for (index, name) in system.inputs().enumerate() {
            let about = "An input of the system. Past its deadline it counts as no reading.";
            setup
                .input(name, about, move |node, input: Scalar, ctx| node.update(index, input.value, ctx))
                .on_stale(move |node, ctx| node.update(index, None, ctx));
        }
        let outputs = system.outputs().map(|name| setup.latched_output(name, "An output of the system.")).collect();
        let values = vec![f64::NAN; system.inputs().len()];
        Some(Self { values, system, outputs, undecided: 0 })
    }

    /// The new system has the same inputs, and is evaluated on their latest values.
    fn retune(&mut self, fresh: Self, ctx: &mut Context) {
        self.system = fresh.system;
        self.evaluate(ctx);
    }

    fn metrics(&self, metrics: &mut Metrics) {
        metrics.count("undecided", self.undecided);
    }
}

impl Controller {
    fn update(&mut self, input: usize, value: Option<f64>, ctx: &mut Context) {
        self.values[input] = value.unwrap_or(f64::NAN);
        self.evaluate(ctx);
    }

    fn evaluate(&mut self, ctx: &mut Context) {
        if ctx.takes_notes() {
            match self.system.strongest_rule(&self.values) {
                Some((rule, strength)) => ctx.note("rule", format_args!("{rule}, to degree {strength:.2}")),
                None => ctx.note("rule", "none"),
            }
        }
        for (&output, value) in self.outputs.iter().zip(self.system.evaluate(&self.values)) {
            self.undecided += u64::from(value.is_none());
            ctx.send(output, Scalar { value });
        }
    }
}
