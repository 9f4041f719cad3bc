//! Decides what a reload does with each node, and says why. A node keeps its state wherever it can.

use std::collections::{HashMap, HashSet};
use std::fmt;

use serde::{Deserialize, Serialize};

use super::{Fate, presence};
use crate::config::argument_text;
use crate::files::{Diagnostics, Reads};
use crate::graph::Plan;
use crate::topology::{NodeSpec, PlannedNode, Retuned, Topology};

#[derive(Clone, Copy, Debug, PartialEq, Serialize, Deserialize)]
#[serde(rename_all = "lowercase")]
pub enum Action {
    Add,
    Remove,
    Replace,
    Rewire,
    Set,
}

/// One line of what a reload does.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Change {
    pub action: Action,
    pub node: String,
    pub host: String,
    /// The kind of a node that comes or goes, and otherwise what differs.
    pub detail: String,
}

impl Action {
    pub(super) fn done(self) -> &'static str {
        ["added", "removed", "replaced", "rewired", "changed"][self as usize]
    }
}

impl fmt::Display for Change {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "{:<7} {}: {}", format!("{:?}", self.action).to_lowercase(), self.node, self.detail)
    }
}

/// A node in the running graph, as it stands, and in the new one.
struct Pair<'a> {
    graphs: [&'a Topology; 2],
    nodes: [&'a PlannedNode; 2],
    specs: [&'a NodeSpec; 2],
    files: [&'a Reads; 2],
}

pub(super) fn compare(
    before: &Plan,
    retuned: &[(usize, Retuned)],
    after: &Plan,
) -> Result<(Vec<Fate>, Vec<Change>), Diagnostics> {
    let retuned: HashMap<_, _> = retuned.iter().map(|(node, retuned)| (*node, retuned)).collect();
    let has_parts: HashSet<_> = after.loader.registry.kinds.values().filter_map(|kind| kind.part_of).collect();
    let (mut fates, mut changes, mut errors) = (Vec::new(), Vec::new(), Diagnostics::default());
    for (index, node) in after.nodes.iter().enumerate() {
        let (name, earlier) = (&node.spec.name, changes.len());
        let mut tell = |action, detail| {
            changes.push(Change { action, node: name.clone(), host: node.spec.host.clone(), detail });
        };
        let (fate, mut is_fixed) = (presence(before, after, index), false);
        let fate = fate.unwrap_or_else(|| {
            let (old, retuned) = (&before.nodes[index], retuned.get(&index));
            let (spec, files) = retuned.map_or((&old.spec, &old.declared.files), |it| (&it.spec, &it.files));
            let (specs, files) = ([spec, &node.spec], [files, &node.declared.files]);
            let pair = Pair { graphs: [before, after], nodes: [old, node], specs, files };
            is_fixed = pair.fixed_param().is_some();
            pair.fate(&mut tell)
        });
        let moves = [before, after].iter().all(|graph| graph.find_node(name).is_some());
        let kind = || if moves { format!("{} on `{}`", node.kind, node.spec.host) } else { node.kind.clone() };
        match fate {
            Fate::Added => tell(Action::Add, kind()),
            Fate::Removed => tell(Action::Remove, kind()),
            _ => {}
        }
        // A world and its robots keep their state outside their nodes, where a new node would find it unchanged.
        let is_world = |node: &PlannedNode| has_parts.contains(node.kind.as_str());
        let joins_world = is_world(node) && presence(before, after, after.whole_of(index)).is_none();
        let leaves_world = fate.ends() && is_world(&before.nodes[index]);
        if leaves_world || fate.begins() && joins_world || is_fixed && node.spec.owner.is_some() {
            let Change { action, detail, .. } = &changes[earlier];
            let error = format!("`{name}` is of the simulated world, and cannot be {} ({detail})", action.done());
            errors.add(node.spec.place.error(error).help("undo that, or end the run and start it again"));
        }
        fates.push(fate);
    }
    errors.or_ok((fates, changes))
}

impl Pair<'_> {
    fn fate(&self, tell: &mut impl FnMut(Action, String)) -> Fate {
        if let Some(cause) = self.why_replaced() {
            tell(Action::Replace, cause);
            return Fate::Replaced;
        }
        let rewired = self.rewired_inputs();
        if !rewired.is_empty() {
            tell(Action::Rewire, format!("the edges into `{}`", rewired.join("`, `")));
        }
        let params = self.changed_params();
        for param in &params {
            let text = |spec| value_of(spec, param).map_or("the default".into(), |value| argument_text(&value));
            tell(Action::Set, format!("`{param}` from {} to {}", text(self.specs[0]), text(self.specs[1])));
        }
        if self.specs[0].restart != self.specs[1].restart {
            tell(Action::Set, "what follows a failure, `restart`".into());
        }
        if self.specs[0].scheduling != self.specs[1].scheduling {
            tell(Action::Set, "the real-time settings of its thread".into());
        }
        Fate::Kept(params)
    }

    fn why_replaced(&self) -> Option<String> {
        let ([old, new], params) = (self.nodes, self.changed_params());
        if old.kind != new.kind {
            return Some(format!("its kind is now `{}`", new.kind));
        }
        if let Some((param, cause)) = self.fixed_param() {
            return Some(format!("`{param}` has changed, and {cause}"));
        }
        if let Some(file) = self.edited_file() {
            return Some(format!("`{file}` has changed"));
        }
        if old.thread_name() != new.thread_name() || old.spec.owner != new.spec.owner {
            return Some("it moves to another thread, or to another robot".into());
        }
        // The pins of a bus are claimed by whichever chip comes first, so claims count only if the node was edited.
        let difference = new.declared.difference(&old.declared).filter(|_| !params.is_empty());
        // An output has another place if it has gained or lost its `latch`.
        let has_outputs = old.outputs.clone().eq(new.outputs.clone());
        let is_same = has_outputs && new.declared.has_ports_of(&old.declared) && self.schemas(0).eq(self.schemas(1));
        if let Some(what) = difference.or((!is_same).then_some("ports")) {
            return Some(format!("a change of its {what}"));
        }
        let [old_calls, new_calls] = self.specs.map(|spec| {
            let calls = spec.calls.iter().map(|(name, it)| (name, (it.to.as_deref(), it.patience, it.within)));
            calls.collect::<HashMap<_, _>>()
        });
        if old_calls != new_calls {
            return Some("its `calls` have changed".into());
        }
        let has_rule = new.declared.wiring_rule.is_some() || new.declared.dimension_rule.is_some();
        let types =
            |side: usize, input| self.sources(side, input).map(|port| (&port.message, port.dimension)).collect();
        let differs = |input: &&String| {
            let [one, other] = [0, 1].map(|side| self.sources(side, input).map(|port| &port.name));
            let [had, has]: [Vec<_>; 2] = [0, 1].map(|side| types(side, input.to_string()));
            (new.declared.sources_read.contains(input) || new.declared.wiring_rule.is_some()) && !one.eq(other)
                || has_rule && had != has
        };
        let input = new.declared.inputs.iter().map(|input| &input.name).find(differs)?;
        Some(format!("it is built for what is wired to `{input}`, and that has changed"))
    }

    fn changed_params(&self) -> Vec<String> {
        let names: indexmap::IndexSet<_> = self.specs.iter().rev().flat_map(|spec| spec.params.keys()).collect();
        let differs = |name: &&String| value_of(self.specs[0], name) != value_of(self.specs[1], name);
        names.into_iter().filter(differs).cloned().collect()
    }

    /// A parameter that has changed, and why the running node cannot take that.
    fn fixed_param(&self) -> Option<(String, &'static str)> {
        let cause = |param: &str| self.nodes[0].declared.why_fixed(param, self.specs[0], self.specs[1]);
        self.changed_params().into_iter().find_map(|param| cause(&param).map(|cause| (param, cause)))
    }

    /// Files go by their bytes, since those that another machine has sent have other names.
    fn edited_file(&self) -> Option<&str> {
        let [old, new] = self.files;
        let edited = new.iter().enumerate().find(|(at, (_, bytes))| old.get(*at).is_none_or(|(_, old)| old != bytes));
        edited.map(|(_, file)| file).or(old.get(new.len())).map(|(name, _)| name.as_str())
    }

    /// The types of its ports, with their defaults. An input that takes any type has none.
    fn schemas(&self, side: usize) -> impl Iterator<Item = u64> {
        let (graph, node) = (self.graphs[side], self.nodes[side]);
        let taken = node.declared.inputs.iter().filter_map(|input| input.message.as_ref());
        taken.chain(node.outputs.clone().map(|output| &graph.outputs[output].message)).map(|it| it.fingerprint())
    }

    fn edges_into(&self, side: usize, input: impl AsRef<str>) -> impl Iterator<Item = usize> {
        let (graph, node) = (self.graphs[side], self.nodes[side]);
        node.edges.clone().filter(move |&edge| node.declared.inputs[graph.edges[edge].input].name == input.as_ref())
    }

    fn sources(&self, side: usize, input: impl AsRef<str>) -> impl Iterator<Item = &crate::topology::Port> {
        let graph = self.graphs[side];
        self.edges_into(side, input).map(|edge| &graph.outputs[graph.edges[edge].output])
    }

    fn rewired_inputs(&self) -> Vec<&str> {
        let inputs = self.nodes[1].declared.inputs.iter().map(|input| input.name.as_str());
        inputs.filter(|input| !self.edges_into(0, input).eq(self.edges_into(1, input))).collect()
    }
}

fn value_of(spec: &NodeSpec, param: &str) -> Option<serde_json::Value> {
    spec.params.get(param).map(|entry| entry.value.to_json())
}
