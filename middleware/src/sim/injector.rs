//! Switches faults on and off.

use std::collections::BTreeMap;

use super::faults::{Fault, FaultKind};
use super::transport::Transport;
use crate::engine::{Engine, Status};
use crate::graph::Plan;
use crate::message::{Nanos, nanos};

#[derive(Default)]
pub(super) struct Injector {
    /// By time. At one time, faults end before others begin.
    switches: BTreeMap<(Nanos, bool, usize), Fault>,
    scheduled: usize,
    /// For each node, how many crashes keep it down.
    crashes: BTreeMap<usize, u32>,
    /// For each host, how many crashes and freezes keep it silent.
    silences: BTreeMap<usize, u32>,
}

impl Injector {
    pub(super) fn schedule(&mut self, fault: &Fault, engine: &mut Engine) {
        if fault.lasts.is_some_and(|lasts| lasts.is_zero()) && fault.kind != FaultKind::Crash {
            return;
        }
        self.scheduled += 1;
        self.switches.insert((nanos(fault.at), true, self.scheduled), fault.clone());
        if let Some(lasts) = fault.lasts {
            self.switches.insert((nanos(fault.at) + nanos(lasts).max(1), false, self.scheduled), fault.clone());
        }
        if fault.kind == FaultKind::Stuck {
            // From now on these outputs remember their last value.
            for output in outputs(fault, &engine.core.graph) {
                engine.core.outputs[output].sticky.get_or_insert_default();
            }
        }
    }

    #[inline]
    pub(super) fn next_due(&self) -> Option<Nanos> {
        self.switches.first_key_value().map(|((time, ..), _)| *time)
    }

    pub(super) fn switch_next(&mut self, engine: &mut Engine, transport: &mut Transport) {
        if let Some(((now, on, _), fault)) = self.switches.pop_first() {
            self.switch(&fault, on, now, engine, transport);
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
        let graph = engine.core.graph.clone();
        match fault.kind {
            FaultKind::Crash => struck(fault, &graph).for_each(|node| self.crash(node, on, now, engine)),
            FaultKind::Freeze if on => struck(fault, &graph).for_each(|node| engine.freeze(node)),
            FaultKind::Freeze => struck(fault, &graph).for_each(|node| engine.thaw(node, now)),
            // A monotonic clock never steps back, so a skew ends by the other hosts catching up.
            FaultKind::Skew => {
                for (state, node) in engine.core.states.iter_mut().zip(&graph.nodes) {
                    if !node.declared.physics && fault.target.contains(&node.spec.host) == on {
                        state.clock_offset = state.clock_offset.saturating_add(nanos(fault.by) as i64);
                    }
                }
            }
            FaultKind::Stuck => {
                for output in outputs(fault, &graph) {
                    let sticky = engine.core.outputs[output].sticky.get_or_insert_default();
                    sticky.stuck = sticky.stuck.saturating_add_signed(if on { 1 } else { -1 });
                }
            }
            _ if on => transport
                .troubles
                .push((fault.clone(), fault.target.iter().filter_map(|host| graph.host_named(host).ok()).collect())),
            _ => {
                if let Some(index) = transport.troubles.iter().position(|(active, _)| active == fault) {
                    transport.troubles.remove(index);
                }
            }
        }
        if matches!(fault.kind, FaultKind::Crash | FaultKind::Freeze) {
            for host in fault.target.iter().filter_map(|name| graph.host_named(name).ok()) {
                let silences = self.silences.entry(host).or_default();
                *silences = silences.saturating_add_signed(if on { 1 } else { -1 });
            }
        }
        let pairs = (0..graph.hosts.len()).flat_map(|from| (0..graph.hosts.len()).map(move |to| [from, to]));
        let is_cut = |pair: &[usize; 2]| self.silences.get(&pair[0]) > Some(&0) || transport.is_cut(*pair);
        engine.set_cuts(pairs.filter(is_cut).collect(), now);
    }

    fn crash(&mut self, node: usize, on: bool, now: Nanos, engine: &mut Engine) {
        let crashes = self.crashes.entry(node).or_default();
        *crashes = crashes.saturating_add_signed(if on { 1 } else { -1 });
        if on {
            engine.crash(node, now);
        } else if *crashes == 0 && engine.core.states[node].status == Status::Down {
            engine.restart(node, now);
        }
    }
}

fn outputs(fault: &Fault, graph: &Plan) -> Vec<usize> {
    fault.target.iter().filter_map(|name| graph.find_output(name)).collect()
}

/// The nodes that a fault strikes. A host's name wins over a node's, and spares physics.
pub(super) fn struck(fault: &Fault, graph: &Plan) -> impl Iterator<Item = usize> {
    (0..graph.nodes.len()).filter(|&index| {
        let node = &graph.nodes[index];
        fault.target.iter().any(|name| match graph.hosts.contains(name) {
            true => node.spec.host == *name && !node.declared.physics,
            false => node.spec.name == *name,
        })
    })
}
