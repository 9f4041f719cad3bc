//! A node that only passes messages on.

use crate::node::{AnyOutput, Context, Node, Setup};

pub(crate) struct Relay {
    out: AnyOutput,
}

impl Node for Relay {
    const KIND: &str = "util.relay";
    const ABOUT: &str = "Passes on each message, of any type.";

    fn build(setup: &mut Setup<Self>) -> Option<Self> {
        let name: Option<String> = setup.optional("type", "The one type that it takes. By default, whatever comes.");
        let pass_on = |relay: &mut Self, ctx: &mut Context| ctx.forward(relay.out);
        match name.and_then(|name| setup.message_type(&name)) {
            Some(message) => setup.dynamic_input("in", "What to pass on.", &message, pass_on),
            None => setup.any_input("in", "What to pass on.", pass_on),
        };
        Some(Self { out: setup.output_like("out", "The same messages.", "in") })
    }
}
