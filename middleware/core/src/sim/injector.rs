//! Switches faults on and off.

use std::collections::BTreeMap;

use super::faults::Fault;
use super::sensors;
use super::transport::Transport;
use crate::engine::Engine;
use crate::graph::{FaultKind, FaultSite};
use crate::message::{Nanos, nanos};
use crate::reload::{Fate, Revision};
use crate::runtime::Status;
use crate::topology::Topology;

pub(super) struct Injector {
    seed: u64,
    /// By time. At one time, faults end before others begin.
    switches: BTreeMap<(Nanos, bool, usize), Fault>,
    scheduled: usize,
    /// For each node, how many crashes keep it down.
    crashes: BTreeMap<usize, u32>,
    /// The faults that prepare the graph before they begin.
    ahead: Vec<Fault>,
    /// Those that are on, each with its number if it is on ports, and its start.
    active: Vec<(Fault, Option<usize>, Nanos)>,
}

impl Injector {
    pub(super) fn new(seed: u64) -> Self {
        Self {
            seed,
            switches: BTreeMap::new(),
            scheduled: 0,
            crashes: BTreeMap::new(),
            ahead: Vec::new(),
            active: Vec::new(),
        }
    }

    pub(super) fn schedule(&mut self, fault: &Fault, now: Nanos, engine: &mut Engine, transport: &mut Transport) {
        if matches!(fault.kind, FaultKind::Bandwidth | FaultKind::Stuck) {
            prepare(self.ahead.push_mut(fault.clone()), now, engine, transport);
        }
        if fault.lasts.is_some_and(|lasts| lasts.is_zero()) && fault.kind != FaultKind::Crash {
            return;
        }
        self.scheduled += 1;
        self.switches.insert((nanos(fault.at), true, self.scheduled), fault.clone());
        if let Some(lasts) = fault.lasts {
            self.switches.insert((nanos(fault.at) + nanos(lasts).max(1), false, self.scheduled), fault.clone());
        }
    }

    #[inline]
    pub(super) fn next_due(&self) -> Option<Nanos> {
        self.switches.first_key_value().map(|((time, ..), _)| *time)
    }

    pub(super) fn switch_next(&mut self, engine: &mut Engine, transport: &mut Transport) {
        let Some(((now, on, id), fault)) = self.switches.pop_first() else { return };
        match (fault.is_on_ports(&engine.graph), on) {
            (true, true) => {
                sensors::switch_on(&fault, id, self.seed, now, &mut engine.runtime, |_| true);
                self.active.push((fault, Some(id), now));
            }
            (true, false) => {
                sensors::switch_off(id, &mut engine.runtime);
                self.active.retain(|(_, own, _)| *own != Some(id));
            }
            (false, _) => self.switch(&fault, on, now, engine, transport),
        }
    }

    pub(super) fn switch(
        &mut self,
        fault: &Fault,
        on: bool,
        now: Nanos,
        engine: &mut Engine,
        transport: &mut Transport,
    ) {
        match self.active.iter().position(|(active, ..)| active == fault).filter(|_| !on) {
            Some(at) => drop(self.active.remove(at)),
            None => self.active.extend(on.then(|| (fault.clone(), None, now))),
        }
        let graph = engine.runtime.graph.clone();
        let hosts = || fault.target.iter().filter_map(|name| graph.hosts.iter().position(|host| host == name));
        match fault.kind {
            FaultKind::Crash => {
                hosts().for_each(|host| transport.crash(host, on, now, engine));
                target_nodes(fault, &graph).for_each(|node| self.crash(node, on, now, engine));
            }
            FaultKind::Freeze => {
                hosts().for_each(|host| transport.freeze(host, on, now, engine));
                target_nodes(fault, &graph)
                    .for_each(|node| if on { engine.freeze(node) } else { engine.thaw(node, now) });
            }
            // A monotonic clock never steps back, so a skew ends by the other hosts catching up.
            FaultKind::Skew => {
                for (state, node) in engine.runtime.states.iter_mut().zip(&graph.nodes) {
                    if !node.declared.physics && fault.target.contains(&node.spec.host) == on {
                        state.clock_offset = state.clock_offset.saturating_add(nanos(fault.by) as i64);
                    }
                }
            }
            FaultKind::Stuck => {
                for output in outputs(fault, &graph) {
                    let faults = engine.runtime.outputs[output].faults.get_or_insert_default();
                    faults.stuck = faults.stuck.saturating_add_signed(if on { 1 } else { -1 });
                }
            }
            // It waits for the reload that brings its hosts.
            _ if on && hosts().count() < fault.target.len() => {}
            _ if on => transport.links.add(fault, hosts().collect()),
            _ => transport.links.remove(fault),
        }
        transport.plan_round(now);
    }

    /// Lets the faults that are on strike what a reload has added.
    pub(super) fn extend_to(
        &mut self,
        revision: &Revision,
        now: Nanos,
        engine: &mut Engine,
        transport: &mut Transport,
    ) {
        let (graph, known_hosts) = (&revision.after, revision.before.hosts.len());
        self.ahead.iter().for_each(|fault| prepare(fault, now, engine, transport));
        let is_new = |node: &usize| revision.fates[*node] == Fate::Added;
        for node in (0..graph.nodes.len()).filter(is_new) {
            self.crashes.remove(&node);
            engine.runtime.states[node].holds = 0;
        }
        for (fault, id, since) in &self.active {
            if let Some(id) = *id {
                let is_new = |site: &FaultSite| match *site {
                    FaultSite::Output(output) => output >= revision.before.outputs.len(),
                    FaultSite::Edge(edge) => revision.new_edges().contains(&edge),
                };
                sensors::switch_on(fault, id, self.seed, *since, &mut engine.runtime, is_new);
                continue;
            }
            let hosts: Vec<_> = fault.target.iter().filter_map(|name| graph.host_named(name).ok()).collect();
            let new_hosts = || hosts.iter().copied().filter(|&host| host >= known_hosts);
            let nodes = target_nodes(fault, graph).filter(is_new);
            match fault.kind {
                FaultKind::Crash => {
                    new_hosts().for_each(|host| transport.crash(host, true, now, engine));
                    nodes.for_each(|node| *self.crashes.entry(node).or_default() += 1);
                }
                FaultKind::Freeze => {
                    new_hosts().for_each(|host| transport.freeze(host, true, now, engine));
                    nodes.for_each(|node| engine.freeze(node));
                }
                FaultKind::Stuck => {
                    for output in outputs(fault, graph).into_iter().filter(|&output| revision.is_new_output(output)) {
                        engine.runtime.outputs[output].faults.get_or_insert_default().stuck = 1;
                    }
                }
                kind if kind.is_on_link() && hosts.len() == fault.target.len() && new_hosts().next().is_some() => {
                    transport.links.add(fault, hosts.clone());
                }
                _ => {}
            }
        }
        // A new node reads the clock of its host, which a `skew` may have shifted.
        for node in (revision.before.nodes.len()..graph.nodes.len()).filter(|&it| !graph.nodes[it].declared.physics) {
            let mut others = revision.before.nodes.iter().zip(&engine.runtime.states);
            let neighbour = others.find(|(it, _)| it.host == graph.nodes[node].host && !it.declared.physics);
            engine.runtime.states[node].clock_offset = neighbour.map_or(0, |(_, state)| state.clock_offset);
        }
    }

    pub(super) fn keeps_down(&self, node: usize) -> bool {
        self.crashes.get(&node).is_some_and(|crashes| *crashes > 0)
    }

    /// One that a fault holds still.
    pub(super) fn frozen_host(&self, graph: &Topology) -> Option<usize> {
        let freezes = self.active.iter().filter(|(fault, ..)| fault.kind == FaultKind::Freeze);
        freezes.flat_map(|(fault, ..)| &fault.target).find_map(|name| graph.hosts.iter().position(|host| host == name))
    }

    fn crash(&mut self, node: usize, on: bool, now: Nanos, engine: &mut Engine) {
        let crashes = self.crashes.entry(node).or_default();
        *crashes = crashes.saturating_add_signed(if on { 1 } else { -1 });
        if on {
            engine.crash(node, now);
        } else if *crashes == 0 && engine.runtime.states[node].status == Status::Down {
            engine.restart(node, now);
        }
    }
}

/// Has outputs remember their last value, to get stuck at, and has links that will get a rate paced from the start.
fn prepare(fault: &Fault, now: Nanos, engine: &mut Engine, transport: &mut Transport) {
    let hosts: Option<Vec<_>> = fault.target.iter().map(|name| engine.graph.host_named(name).ok()).collect();
    match (fault.kind, hosts) {
        (FaultKind::Bandwidth, Some(hosts)) => transport.pace(&hosts, now, engine),
        (FaultKind::Stuck, _) => {
            for output in outputs(fault, &engine.runtime.graph) {
                engine.runtime.outputs[output].faults.get_or_insert_default().may_stick = true;
            }
        }
        _ => {}
    }
}

fn outputs(fault: &Fault, graph: &Topology) -> Vec<usize> {
    fault.target.iter().filter_map(|name| graph.find_output(name)).collect()
}

/// The nodes that a fault strikes. A host's name wins over a node's, and spares physics.
pub(super) fn target_nodes(fault: &Fault, graph: &Topology) -> impl Iterator<Item = usize> {
    (0..graph.nodes.len()).filter(|&index| {
        let node = &graph.nodes[index];
        !node.is_removed
            && fault.target.iter().any(|name| match graph.hosts.contains(name) {
                true => node.spec.host == *name && !node.declared.physics,
                false => node.spec.name == *name,
            })
    })
}
