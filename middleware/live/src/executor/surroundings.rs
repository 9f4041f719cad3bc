//! What a run has around its nodes: the guardian, the emergency stop and the network, and each thread's way to them.

use ethogram_core::files::Diagnostic;
use ethogram_core::runtime::Watcher;
use ethogram_core::sync::lock;
use indexmap::IndexSet;

use super::coordinator::Coordinator;
use super::emergency::{self, Layout, StopConfig};
use super::guard::Guard;
use super::reload::edition;
use super::worker::Worker;
use crate::control::{Process, Saved, StopCommand};
use crate::net::Network;

impl Coordinator<'_> {
    /// Starts what must be there before any node is.
    pub(super) fn prepare(&mut self, epoch: u64) -> Result<(), Diagnostic> {
        let live = self.live;
        self.guardian = self.guard().start(&self.graph)?;
        self.lay_out_stop();
        let identity =
            serde_json::json!({ "name": self.name(), "host": live.host, "pid": std::process::id(), "run": self.run });
        let no_folder = live.wants_saved_stop.then(|| Err("this user has no home: set ETHOGRAM_STATE_DIR".to_owned()));
        let stop = emergency::start(StopConfig {
            layout: self.stop_layout.clone(),
            identity: identity.clone(),
            saved: self.saved().map(Ok).or(no_folder),
            events: self.events.clone(),
        })?;
        self.emergency_stop = Some(stop.clone());
        if live.is_linked() || live.links.discoverable && cfg!(feature = "zenoh") {
            let (is_linked, state_folder, files) = (live.is_linked(), live.state_folder.clone(), edition(&self.loaded));
            let process = Process { host: self.host, epoch, files, identity, is_linked, stop, state_folder };
            let network = Network::open(&self.graph, &live.links, process, &self.placement.mailboxes, &self.events);
            self.network = Some(network?);
        }
        Ok(())
    }

    pub(super) fn guard(&self) -> Guard {
        Guard { guarding: self.live.guarding.clone(), host: self.live.host.clone(), events: self.events.clone() }
    }

    /// Tells the emergency stop of the threads and the inputs that there are now. Once this returns, a new thread has
    /// been told how it stands.
    pub(super) fn lay_out_stop(&self) {
        let graph = &self.graph;
        let guarded = |nodes: &Vec<usize>| {
            let edges = nodes.iter().flat_map(|&node| graph.nodes[node].edges.clone());
            let inputs = edges.filter(|&edge| graph.edges[edge].on_stop.is_some()).map(|edge| graph.input_name(edge));
            inputs.collect::<IndexSet<_>>().into_iter().collect()
        };
        let workers = self.workers.iter().cloned().zip(self.placement.threads.values().map(guarded)).collect();
        let mut hosts: Vec<_> = graph.present().map(|(_, node)| node.host).collect();
        hosts.sort_unstable();
        hosts.dedup();
        let hosts = hosts.into_iter().map(|host| graph.hosts[host].clone()).collect();
        *lock(&self.stop_layout) = Layout { graph: graph.clone(), hosts, workers };
        if let Some(stop) = &self.emergency_stop {
            stop.order(StopCommand::Retell);
            stop.flush(false);
        }
    }

    fn saved(&self) -> Option<Saved> {
        Some(Saved::new(self.live.state_folder.as_ref()?, self.name(), self.live.host.as_deref(), &self.graph.hosts))
    }

    /// No tool reaches a run that has no network, as in a build without Zenoh.
    pub(super) fn way_to_release(&self) -> String {
        match self.saved().filter(|_| self.network.is_none()) {
            Some(saved) => format!("end this run, and delete `{}`", saved.folder().display()),
            None => format!("ethogram stop --release --name '{}'", self.name().replace('\'', r"'\''")),
        }
    }

    /// Gives a thread its sinks, and its way to the emergency stop.
    pub(super) fn attach_thread(&self, worker: &Worker) {
        let (observers, stop) = (self.observers.clone(), self.emergency_stop.clone());
        worker.ask(move |engine| {
            if let Some(stop) = stop {
                engine.runtime.halt.on_demand =
                    Some(Box::new(move |node, cause| stop.order(StopCommand::Demand(node, cause))));
            }
            engine.sinks = observers.sinks();
        });
    }

    /// Gives the outputs of the nodes that are `new` their way to other processes.
    pub(super) fn attach_outlets(&self, is_new: impl Fn(usize) -> bool) {
        let Some(network) = &self.network else { return };
        for (worker, nodes) in self.workers.iter().zip(self.placement.threads.values()) {
            let outputs =
                nodes.iter().filter(|&&node| is_new(node)).flat_map(|&it| self.graph.nodes[it].outputs.clone());
            let outlets: Vec<_> = outputs.map(|output| (output, network.outlet(output))).collect();
            worker.ask(move |engine| {
                outlets.into_iter().for_each(|(output, outlet)| engine.runtime.outputs[output].outlet = Some(outlet));
            });
        }
    }
}
