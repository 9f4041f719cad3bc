//! The node `glue.gate`, and the conditions that it shares with `glue.drive`.

use ethogram_core::{AnyOutput, Context, Node, Setup};

use super::number::holds;
use crate::messages::Scalar;

/// The latest value from each source of the inputs `when` and `unless`.
pub(super) struct Conditions {
    when: Vec<bool>,
    /// Each is true while its source is known not to hold.
    unless: Vec<bool>,
}

impl Conditions {
    /// Declares both inputs. `changed` runs after each of their messages.
    pub(super) fn declare<N: Node>(
        setup: &mut Setup<N>,
        own: fn(&mut N) -> &mut Self,
        changed: fn(&mut N, &mut Context),
    ) -> Self {
        let ports = [
            ("when", "Conditions that must all hold.", true),
            ("unless", "Conditions that must all be known not to hold.", false),
        ];
        for (name, about, wanted) in ports {
            let hear = move |node: &mut N, condition: Scalar, ctx: &mut Context| {
                let conditions = own(node);
                let sources = if wanted { &mut conditions.when } else { &mut conditions.unless };
                if let Some(met) = sources.get_mut(ctx.source()) {
                    *met = condition.value.is_some_and(f64::is_finite) && holds(condition) == wanted;
                }
                changed(node, ctx);
            };
            setup.input(name, about, hear).optional().on_stale(move |node, ctx| hear(node, Scalar::default(), ctx));
        }
        let unheard = |name| vec![false; setup.sources(name).len()];
        Self { when: unheard("when"), unless: unheard("unless") }
    }

    pub(super) fn are_met(&self) -> bool {
        self.when.iter().chain(&self.unless).all(|met| *met)
    }
}

pub(super) struct Gate {
    conditions: Conditions,
    out: AnyOutput,
}

impl Node for Gate {
    const KIND: &str = "glue.gate";
    const ABOUT: &str = "Passes on messages of any type only while its conditions are met.";

    fn build(setup: &mut Setup<Self>) -> Option<Self> {
        setup.any_input("in", "The messages.", |node, ctx| {
            if node.conditions.are_met() {
                ctx.forward(node.out);
            }
        });
        let conditions = Conditions::declare(setup, |node| &mut node.conditions, |_, _| {});
        Some(Self { conditions, out: setup.output_like("out", "Those that pass.", "in") })
    }
}
