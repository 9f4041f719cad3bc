//! The node `safety.stop`, which wires a graph to its emergency stop.

use std::time::Duration;

use ethogram_core::{Context, Metrics, Node, Output, Setup};

use crate::messages::{Scalar, Switches};

/// The longest silence of a button or a link, unless its wire says otherwise.
const DEADLINE: Duration = Duration::from_secs(1);

/// The inputs, in the order of [`Stop::causes`].
const INPUTS: [&str; 3] = ["button", "when", "link"];

pub(crate) struct Stop {
    /// For each input and each of its sources: the source's name, and why it demands the stop.
    causes: [Vec<(String, Option<&'static str>)>; 3],
    stops: u64,
    engaged: Output<Scalar>,
}

impl Node for Stop {
    const KIND: &str = "safety.stop";
    const ABOUT: &str = "Engages the emergency stop on a button, a condition or a lost link, and says when it holds. \
        The stop cannot be released while its cause lasts.";

    fn build(setup: &mut Setup<Self>) -> Option<Self> {
        let press = |node: &mut Self, Switches { active }, ctx: &mut Context| {
            let cause = active.contains(&true).then_some("is pressed");
            node.set(0, cause.or(active.is_empty().then_some("gives no reading")), ctx);
        };
        let about = "Any active switch stops the robot. So does no reading, and a silence of 1 s.";
        let button = setup.input(INPUTS[0], about, press).optional().deadline(DEADLINE);
        button.on_stale(|node, ctx| node.set(0, Some("is silent"), ctx));

        let judge = |node: &mut Self, Scalar { value }, ctx: &mut Context| {
            node.set(1, value.map_or(Some("gives no reading"), |value| (value != 0.0).then_some("holds")), ctx);
        };
        let about = "Any condition that holds stops the robot. So does no reading, and a missed `deadline`.";
        setup.input(INPUTS[1], about, judge).optional().on_stale(|node, ctx| node.set(1, Some("is silent"), ctx));

        let about =
            "Any messages from the operator's side. A silence of 1 s, or of the wire's `deadline`, stops the robot.";
        let link = setup.any_input(INPUTS[2], about, |node, ctx| node.set(2, None, ctx)).optional().deadline(DEADLINE);
        link.on_stale(|node, ctx| node.set(2, Some("is silent, so the link is lost"), ctx));

        Some(Self {
            causes: INPUTS.map(|input| setup.sources(input).into_iter().map(|source| (source, None)).collect()),
            stops: 0,
            engaged: setup.latched_output("engaged", "1 while the stop holds, whoever engaged it, and otherwise 0."),
        })
    }

    fn start(&mut self, ctx: &mut Context) {
        self.on_halt(ctx.is_halted(), ctx);
    }

    fn on_halt(&mut self, engaged: bool, ctx: &mut Context) {
        self.stops += u64::from(engaged);
        ctx.send(self.engaged, Scalar { value: Some(f64::from(engaged)) });
    }

    fn metrics(&self, metrics: &mut Metrics) {
        metrics.count("stops", self.stops);
    }
}

impl Stop {
    fn set(&mut self, input: usize, cause: Option<&'static str>, ctx: &mut Context) {
        if std::mem::replace(&mut self.causes[input][ctx.source()].1, cause) == cause {
            return;
        }
        let standing =
            self.causes.iter().flatten().filter_map(|(source, cause)| Some(format!("{source} {}", (*cause)?)));
        match standing.collect::<Vec<_>>().join(", and ") {
            causes if causes.is_empty() => ctx.allow_release(),
            causes => {
                ctx.note("cause", &causes);
                ctx.demand_halt(causes);
            }
        }
    }
}
