//! The emergency stop's state in one engine. While it is engaged, a command for a driver or a world is replaced or
//! held back, as its type's stop rule says. The receiver does this, so no sender can get round it.

use super::Runtime;
use crate::log::Level;

/// Hears that a node demands the stop, with its name and cause, or no longer does.
pub(crate) type OnDemand = Box<dyn Fn(usize, Option<String>)>;

#[derive(Default)]
pub struct Halt {
    pub engaged: bool,
    /// The nodes that demand the stop. It cannot be released while there is one.
    pub(crate) demands: Vec<usize>,
    /// The node that has made a demand in this step.
    pub(crate) demanded: Option<usize>,
    /// Why it was engaged, for recordings.
    pub cause: String,
    /// In a simulation, the hosts that have not heard of the engagement.
    pub(crate) unaware: Vec<usize>,
    /// The hosts on which a demand has engaged it, until the simulated transport takes note.
    pub(crate) unreported: Vec<usize>,
    /// A replay takes the stop from the recording, and not from its nodes.
    pub(crate) ignores_demands: bool,
    pub on_demand: Option<OnDemand>,
    /// The seconds at which it was engaged and released, in turn.
    pub(crate) changes: Vec<f64>,
}

impl Halt {
    pub(crate) fn holds_on(&self, host: usize) -> bool {
        self.engaged && !self.unaware.contains(&host)
    }
}

impl Runtime {
    /// Whether the stop holds at the end of an edge. A world is on no host, so there the sender's host counts.
    pub(crate) fn is_guarded(&self, edge: usize) -> bool {
        let (from, to) = self.graph.ends(edge);
        self.halt.holds_on(if to.declared.physics { from.host } else { to.host })
    }

    pub(crate) fn holds_for(&self, node: usize) -> bool {
        let planned = &self.graph.nodes[node];
        match planned.declared.physics && self.graph.takes_commands(planned) {
            true => planned.edges.clone().any(|edge| self.graph.edges[edge].on_stop.is_some() && self.is_guarded(edge)),
            false => self.halt.holds_on(planned.host),
        }
    }

    pub(crate) fn demand_halt(&mut self, node: usize, cause: Option<String>) {
        let halt = &mut self.halt;
        if halt.ignores_demands || halt.demands.contains(&node) == cause.is_some() {
            return;
        }
        halt.demands.retain(|&other| other != node);
        if let Some(cause) = &cause {
            halt.demands.push(node);
            halt.demanded = Some(node);
            halt.cause = format!("`{}`: {cause}", self.graph.nodes[node].spec.name);
            // A live run says so itself.
            if !self.live {
                self.log(node, Level::INFO, &format_args!("engages the emergency stop: {cause}"));
            }
        }
        if let Some(report) = &self.halt.on_demand {
            report(node, cause.map(|_| self.halt.cause.clone()));
        }
    }
}
