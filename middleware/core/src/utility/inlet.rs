//! A port that something outside the graph feeds.

use crate::node::{Node, Setup};

pub(crate) struct Inlet;

impl Node for Inlet {
    const KIND: &str = "util.inlet";
    const ABOUT: &str = "A port for something outside the graph to feed: a test, `ethogram pub`, or any Zenoh client.";

    fn build(setup: &mut Setup<Self>) -> Option<Self> {
        let name: Option<String> = setup.optional("type", "The message. By default, whatever its consumers take.");
        match name.and_then(|name| setup.message_type(&name)) {
            Some(message) => setup.dynamic_output("out", "What was fed.", &message),
            None => setup.any_output("out", "What was fed."),
        };
        setup.driver();
        setup.inlet();
        Some(Self)
    }
}
