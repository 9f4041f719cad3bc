//! The emergency stop. While it is engaged, each command that reaches a driver or a world is
//! replaced by the stop command of its type. The receiver does this, so no sender can get round it.
//!
//! A type names its stop command in its schema: `#[schemars(extend("x-stop" = {}))]`.

use super::{Engine, Work};
use crate::message::{Header, Nanos};

impl Engine {
    pub(crate) fn halt(&mut self, engaged: bool, now: Nanos) {
        let core = &mut self.core;
        for edge in self.nodes.iter().flat_map(|&node| core.graph.nodes[node].edges.clone()) {
            let (_, to) = core.graph.ends(edge);
            let message = core.graph.outputs[core.graph.edges[edge].output].message;
            let acts = engaged && (to.declared.driver || to.declared.physics);
            let state = &mut core.edges[edge];
            state.stop = acts.then(|| (message.from_json)((message.schema)().get("x-stop")?).ok()).flatten();
            // The last command may have a long lifetime, and no other may be coming.
            if let (Some(stop), Some(lane)) = (&state.stop, &mut state.lane)
                && lane.push_bytes(Header { time: now, ..Header::default() }, stop).is_ok_and(|grew| grew)
            {
                core.ready.push_back(Work::Input(edge));
            }
        }
    }
}
