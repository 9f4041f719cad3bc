//! A node that only passes messages on.

use crate::{AnyOutput, Node, Setup};

pub(super) struct Relay {
    out: AnyOutput,
}

impl Node for Relay {
    const KIND: &str = "util.relay";
    const ABOUT: &str = "Passes on each message, of any type.";

    fn build(setup: &mut Setup<Self>) -> Option<Self> {
        setup.any_input("in", "What to pass on.", |relay, ctx| ctx.forward(relay.out));
        Some(Self { out: setup.output_like("out", "The same messages.", "in") })
    }
}
