//! The charge behaviour's two states: go to the sunny wall, and wait there.

use ethogram_behaviors::arbiter::schemas::Pull;
use ethogram_behaviors::messages::Drive;
use ethogram_middleware::{Node, Output, Setup};

pub(super) struct Bask {
    arrived: bool,
    out: Output<Drive>,
}

impl Node for Bask {
    const KIND: &str = "monitor.bask";
    const ABOUT: &str = "Follows the approach to the direct light, and stands still once it is there.";

    fn build(s: &mut Setup<Self>) -> Option<Self> {
        s.input("goal", "The pull towards the light, which is zero within it.", |node, pull: Pull, _| {
            node.arrived = pull == Pull::default();
        });
        s.input("approach", "The commands that lead there.", |node, drive: Drive, ctx| {
            ctx.note("state", if node.arrived { "wait" } else { "approach" });
            ctx.send(node.out, if node.arrived { Drive::STOP } else { drive });
        });
        Some(Self { arrived: false, out: s.output("out", "The charge behaviour's commands.") })
    }
}
