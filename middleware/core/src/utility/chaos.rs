//! A relay that misbehaves on purpose.

use std::time::Duration;

use crate::node::{AnyOutput, Context, Node, Setup};

pub(crate) struct Chaos {
    panic_every: u64,
    block: Duration,
    handled: u64,
    out: AnyOutput,
}

impl Chaos {
    fn handle(&mut self, ctx: &mut Context) {
        self.handled += 1;
        assert!(self.handled != self.panic_every, "as `panic_every` asks");
        ctx.stay_busy(self.block);
        ctx.forward(self.out);
    }
}

impl Node for Chaos {
    const KIND: &str = "util.chaos";
    const ABOUT: &str = "A relay that panics or dawdles, to test what is around it.";

    fn build(setup: &mut Setup<Self>) -> Option<Self> {
        setup.any_input("in", "What to pass on.", Self::handle);
        setup.panics();
        Some(Self {
            panic_every: setup.param("panic_every", 0, "Panic on every so many-th message. 0 is never."),
            block: setup.param("block", Duration::ZERO, "How long to be busy with each message."),
            handled: 0,
            out: setup.output_like("out", "The messages that it survived.", "in"),
        })
    }
}
