//! Finds the parts of a simulation that cannot have done anything: faults that strike nothing, and inlets.

use std::time::Duration;

use super::Simulation;
use super::faults::Fault;
use super::injector::target_nodes;
use crate::graph::{FaultKind, FaultSite};
use crate::topology::Topology;
use crate::units::format_duration;

impl Simulation {
    /// A warning for each, in a run that lasted so long with no one to feed it.
    #[doc(hidden)]
    pub fn idle_parts(&self, lasted: Duration) -> Vec<String> {
        let graph = &self.graph.0;
        let faults = self.faults.0.iter().zip(1..).filter_map(|(fault, number)| {
            let (kind, target) = (fault.kind.name(), fault.target.join("`, `"));
            let causes: Option<Vec<_>> = self.graphs().map(|graph| why_idle(fault, &graph.0, lasted)).collect();
            Some(format!("fault {number}, `{kind}` of `{target}`, strikes nothing: {}", causes?.first()?))
        });
        let inlets = graph.nodes.iter().filter(|node| node.declared.inlet).map(|node| {
            format!(
                "the inlet `{}` is never fed in a simulation, so what it leads to is not tested: put a `glue.constant` in \
                 its place, or feed it from a `Harness`",
                node.spec.name
            )
        });
        faults
            .chain(self.late_reloads(lasted))
            .chain(self.faults.0.iter().find_map(|fault| spared_sensor(fault, graph)))
            .chain(inlets)
            .collect()
    }

    /// A warning for each reload that a run of this length does not come to.
    #[doc(hidden)]
    pub fn late_reloads(&self, lasted: Duration) -> impl Iterator<Item = String> {
        self.reloads.iter().filter(move |(at, _)| *at > lasted).map(|(at, graph)| {
            format!(
                "the reload of `{}` is at {}, and the run is over by then",
                graph.file().name(),
                format_duration(*at)
            )
        })
    }
}

/// A simulated sensor's edge stands for physics, and would make a slow link look better than it is.
fn spared_sensor(fault: &Fault, graph: &Topology) -> Option<String> {
    let is_machine = |host| graph.nodes.iter().any(|node| node.host == host && !node.declared.physics);
    let is_spared = |&edge: &usize| {
        let (from, to) = graph.ends(edge);
        let crosses = from.host != to.host && fault.names_only([from.host, to.host], graph);
        crosses && from.declared.physics && !to.declared.physics && is_machine(from.host)
    };
    let edge = (0..graph.edges.len()).filter(|_| fault.kind == FaultKind::Bandwidth).find(is_spared)?;
    Some(format!(
        "`bandwidth` spares the edge from `{}` to `{}`, which stands for physics: to send it over the link, put a \
         `util.relay` on `{}` between them",
        graph.outputs[graph.edges[edge].output].name,
        graph.input_name(edge),
        graph.ends(edge).0.spec.host
    ))
}

fn why_idle(fault: &Fault, graph: &Topology, lasted: Duration) -> Option<String> {
    let is_struck = |edge| graph.link_of(edge).is_some_and(|hosts| fault.names_only(hosts, graph));
    let is_unwired = |port: &String| graph.find_output(port).is_none_or(|at| graph.outputs[at].edges.is_empty());
    let has_clock = |host: &String| graph.nodes.iter().any(|node| node.spec.host == *host && !node.declared.physics);
    let cause = match fault.kind {
        _ if fault.at > lasted || fault.at == lasted && !lasted.is_zero() => {
            return Some(format!("it begins at {}, and the run is over by then", format_duration(fault.at)));
        }
        kind if kind != FaultKind::Crash && fault.lasts == Some(Duration::ZERO) => "it lasts no time",
        _ if fault.has_rate() && fault.rate == 0.0 => "its `rate` is 0",
        kind if kind.takes_by() && fault.by.is_zero() => "its `by` is 0",
        kind if fault.amount.is_some_and(|amount| amount.si == 0.0) => {
            return Some(format!("its `{}` is 0", kind.amount_key()?));
        }
        _ if fault.is_on_ports(graph) => {
            let sites = fault.sites(graph);
            let is_struck =
                |site: &&FaultSite| fault.change(0).is_none() || !fault.fields(site.message(graph)).is_empty();
            match sites.iter().filter(is_struck).any(|site| !graph.outputs[site.output(graph)].edges.is_empty()) {
                true => return None,
                false if sites.is_empty() => "no output is wired to it",
                false => "no input is wired to it",
            }
        }
        FaultKind::Delay
            if fault.target.iter().any(|name| graph.find_node(name).is_some())
                && !(0..graph.edges.len()).any(is_struck) =>
        {
            "that is the name of a host too, whose links carry no message. To delay a node, name its outputs"
        }
        kind if kind.is_on_link() && graph.hosts.len() == 1 => {
            "it acts on links between hosts, and the graph has one host. Give some nodes another `host`"
        }
        kind if kind.is_on_link() && !(0..graph.edges.len()).any(is_struck) => {
            "no message crosses that link. Those to and from a world stand for physics, and are spared"
        }
        FaultKind::Crash | FaultKind::Freeze if target_nodes(fault, graph).next().is_none() => "only a world is there",
        FaultKind::Skew if !fault.target.iter().any(has_clock) => "only a world is there",
        FaultKind::Stuck if fault.target.iter().all(is_unwired) => "no input is wired to it",
        _ => return None,
    };
    Some(cause.into())
}

impl Fault {
    /// Whether each host that it names is one of these.
    fn names_only(&self, hosts: [usize; 2], graph: &Topology) -> bool {
        self.target.iter().all(|name| hosts.iter().any(|&host| graph.hosts[host] == *name))
    }
}
