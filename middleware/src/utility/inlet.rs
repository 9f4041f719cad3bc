//! A port that something outside the graph feeds.

use crate::{Node, Setup};

pub(super) struct Inlet;

impl Node for Inlet {
    const KIND: &str = "util.inlet";
    const ABOUT: &str = "A port for something outside the graph to feed: a test, `ethogram pub`, or any Zenoh client.";

    fn build(setup: &mut Setup<Self>) -> Option<Self> {
        setup.any_output("out", "What was fed, as the type that its consumers take.");
        setup.driver();
        setup.inlet();
        Some(Self)
    }
}
