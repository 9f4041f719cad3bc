//! What a node is handed while it is built.

use std::sync::Arc;

use super::instance::Handlers;
use super::{Node, NodeBuilder};
use crate::files::{Diagnostics, Place};
use crate::random::Rng;
use crate::topology::Board;

/// Reads a node's parameters, and takes the declarations of its ports and timers. Mistakes are
/// collected, not returned, so that a user sees them all at once.
pub struct Setup<'a, 'b, N> {
    pub(crate) builder: &'a mut NodeBuilder<'b>,
    pub(super) handlers: Handlers<N>,
}

/// The node's place in the run.
impl<N: Node> Setup<'_, '_, N> {
    /// Notes mistakes. Those with no place of their own point at the node.
    pub fn error(&mut self, errors: impl Into<Diagnostics>) {
        self.builder.errors.add(errors.into().at(&self.builder.spec.place));
    }

    /// The node's full name, such as `r1/avoid`.
    pub fn name(&self) -> &str {
        &self.builder.spec.name
    }

    /// The group that the node is in, such as `r1`, or an empty string.
    pub fn group(&self) -> &str {
        self.name().rsplit_once('/').map_or("", |(group, _)| group)
    }

    /// The host that the node is on.
    pub fn host(&self) -> &str {
        &self.builder.spec.host
    }

    /// Random numbers for what is drawn once, such as a course. They are the same after a restart.
    pub fn rng(&self) -> Rng {
        Rng::new(self.builder.environment.seed, &format!("{}.setup", self.name()))
    }

    /// Whether there will be an `--out` folder, so that what only [`Node::artifacts`] needs is worth keeping.
    pub fn keeps_history(&self) -> bool {
        self.builder.environment.keeps_history
    }

    /// Whether time is real. Only a driver should care.
    pub fn is_live(&self) -> bool {
        self.builder.environment.live
    }

    /// Whether the run was given `--ros-network`.
    #[doc(hidden)]
    pub fn has_ros_network(&self) -> bool {
        self.builder.environment.ros_network
    }

    /// What drivers are wired to.
    pub fn board(&self) -> Board {
        self.builder.environment.board
    }

    /// The one `T` of this name that all nodes of this run and process share, such as a board.
    pub fn shared<T: Send + Sync + 'static>(&self, name: &str, make: impl FnOnce() -> T) -> Arc<T> {
        self.builder.environment.share(name, make)
    }

    /// The names of the nodes that reloads have removed, for what is [shared](Self::shared) and knows nodes by name.
    #[doc(hidden)]
    pub fn removed_nodes(&self) -> Arc<std::sync::Mutex<std::collections::HashSet<String>>> {
        self.builder.environment.removed_nodes()
    }

    /// The name of the node that this one is a [part](crate::Registry::add_part) of. That has been built already.
    #[doc(hidden)]
    pub fn owner(&self) -> Option<&str> {
        self.builder.spec.owner.as_deref()
    }

    /// Claims something that only one node on a host can use, such as `pin BCM20`, named at `place`.
    pub fn claim(&mut self, resource: &str, place: &Place) {
        self.builder.declared.claims.push((resource.to_owned(), place.clone()));
    }

    /// Marks the node as one that touches the outside. A replay does not run it, and takes its
    /// outputs from the recording. The emergency stop guards its inputs.
    pub fn driver(&mut self) {
        self.builder.declared.driver = true;
    }

    /// Gives the node a thread to itself, unless the graph names one, because it blocks.
    pub fn own_thread(&mut self) {
        self.builder.declared.own_thread = true;
    }

    /// Marks the node as standing for physics: link faults spare its edges, and it outlives its host's crash.
    pub fn physics(&mut self) {
        self.builder.declared.physics = true;
    }

    /// Lets any Zenoh client send from the node's outputs, by their JSON keys.
    pub(crate) fn inlet(&mut self) {
        self.builder.declared.inlet = true;
    }

    /// Says that the node panics on purpose, so that this fails no test.
    pub(crate) fn panics(&mut self) {
        self.builder.declared.panics = true;
    }
}
