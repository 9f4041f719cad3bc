//! Resolves each wire to an edge, and settles the type of each output.

use std::collections::HashMap;

use super::NodeSpec;
use crate::config::Located;
use crate::files::{Diagnostic, Diagnostics, nearest};
use crate::message::{Json, MessageType, QueueSpec, nanos};
use crate::topology::{Absence, Board, Delivery, Edge, OutputType, PlannedNode, Port, Wire};

/// How many messages wait on an edge unless its node or graph says otherwise.
const DEFAULT_QUEUE: usize = 1024;
/// Past this many mistakes, unknown names get no suggestion: each one scans every node.
const MAX_SUGGESTIONS: usize = 200;
/// Tags the error that an input has no source on the Pi, because that node belongs to the emulated board.
pub const ABSENT_ON_PI: &str = "absent on the Pi";

/// `unknown` are the nodes whose kind is not known, so that nothing can be said of their ports.
pub(super) fn wire(
    nodes: &mut [PlannedNode],
    unknown: &[NodeSpec],
    errors: &mut Diagnostics,
) -> (Vec<Port>, Vec<Edge>) {
    let mut resolver = Resolver::new(nodes, unknown, errors);
    let ranges: Vec<_> = (0..nodes.len()).map(|node| resolver.wire_node(node)).collect();
    resolver.settle_alternatives();
    for wire in unknown.iter().flat_map(|node| node.inputs.values()).flat_map(|input| &input.wires) {
        resolver.resolve(wire);
    }
    for output in 0..resolver.outputs.len() {
        let class = resolver.class(output);
        if let Some(message) = &resolver.types[class] {
            resolver.outputs[output].message = message.clone();
        }
    }
    let Resolver { mut outputs, mut edges, .. } = resolver;
    for (port, declared) in outputs.iter_mut().zip(nodes.iter().flat_map(|node| &node.declared.outputs)) {
        // An output keeps its own type, with its defaults, whichever equal one its consumers take.
        if let OutputType::Known(own) = &declared.message {
            port.message = own.clone();
        }
    }
    for edge in &mut edges {
        let (input, sent) = (&nodes[edge.node].declared.inputs[edge.input], &outputs[edge.output].message);
        let taken = input.alternatives.iter().find(|other| *other == sent).or(input.message.as_ref());
        edge.message = taken.unwrap_or(sent).clone();
    }
    for (node, range) in nodes.iter_mut().zip(ranges) {
        node.edges = range.into();
    }
    (outputs, edges)
}

fn absent_source(input: &str, from: &Located<String>, absence: Absence) -> Diagnostic {
    let node = from.split('.').next().unwrap_or_default();
    let (why, help) = match absence {
        Absence::SwitchedOff => ("is switched off", "enable that node, or wire another"),
        Absence::OnlyOn(Board::Sim) => (
            "is absent on the Pi: it, or what it is a part of, has `board = \"sim\"`",
            "use `--board sim`, or wire a driver's output for the Pi",
        ),
        Absence::OnlyOn(_) => (
            "is absent on the emulated board: it has `board = \"pi\"`",
            "use `--board pi`, or also wire a node that has `board = \"sim\"`",
        ),
    };
    let error = from.error(format!("{input} has no source, since `{node}` {why}")).help(help);
    if absence == Absence::OnlyOn(Board::Sim) { error.tagged(ABSENT_ON_PI) } else { error }
}

/// `other` is an output that would fit.
fn mismatch(
    from: &Located<String>,
    sent: &MessageType,
    to: &str,
    taken: &MessageType,
    other: Option<&str>,
) -> Diagnostic {
    let (sent_name, taken_name) = (sent.name(), taken.name());
    let another = if sent_name == taken_name { "another " } else { "" };
    let error =
        format!("mismatched types: `{}` sends `{sent_name}`, and `{to}` takes {another}`{taken_name}`", from.value);
    from.error(error).help(match other {
        _ if sent_name == taken_name => {
            let [one, other] = sent.shape().difference(taken.shape());
            format!(
                "their fields must be the same, in the same order: the first has {one} where the second has {other}"
            )
        }
        Some(other) => format!("did you mean `{other}`?"),
        None => format!("wire an output that sends `{taken_name}`"),
    })
}

struct Resolver<'a> {
    nodes: &'a [PlannedNode],
    /// Each name's node, if its kind is known.
    names: HashMap<&'a str, Option<usize>>,
    outputs: Vec<Port>,
    edges: Vec<Edge>,
    /// Outputs that must carry one type form a class, as a union-find forest.
    parents: Vec<usize>,
    types: Vec<Option<MessageType>>,
    errors: &'a mut Diagnostics,
}

impl<'a> Resolver<'a> {
    fn new(nodes: &'a [PlannedNode], unknown: &'a [NodeSpec], errors: &'a mut Diagnostics) -> Self {
        let (mut outputs, mut types) = (Vec::new(), Vec::new());
        for (index, node) in nodes.iter().enumerate() {
            let (spec, declared) = (&node.spec, &node.declared.outputs);
            for output in declared {
                let latched = output.latched || spec.latch.iter().any(|name| name.value == output.name);
                let name = format!("{}.{}", spec.name, output.name);
                outputs.push(Port {
                    name,
                    node: index,
                    message: MessageType::of::<Json>(),
                    latched,
                    view: output.view,
                    dimension: None,
                    edges: Vec::new(),
                    command: None,
                    is_removed: false,
                });
                types.push(if let OutputType::Known(message) = &output.message { Some(message.clone()) } else { None });
            }
            for name in spec.latch.iter().filter(|name| declared.iter().all(|output| output.name != name.value)) {
                let error = name.error(format!("`{}` has no output `{}`", spec.name, name.value));
                errors.add(error.suggest(name, declared.iter().map(|output| &output.name)));
            }
        }
        let known = nodes.iter().enumerate().map(|(index, node)| (node.spec.name.as_str(), Some(index)));
        let names = known.chain(unknown.iter().map(|node| (node.name.as_str(), None))).collect();
        Self { nodes, names, parents: (0..outputs.len()).collect(), outputs, edges: Vec::new(), types, errors }
    }

    fn wire_node(&mut self, index: usize) -> std::ops::Range<usize> {
        let (node, first) = (&self.nodes[index], self.edges.len());
        let (spec, declared) = (&node.spec, &node.declared.inputs);
        let names = || declared.iter().map(|input| &input.name);
        let mut misspelt = Vec::new();
        for (name, input) in spec.inputs.iter().filter(|(name, _)| names().all(|known| known != *name)) {
            self.errors.add(input.key.error(format!("`{}` has no input `{name}`", node.kind)).suggest(name, names()));
            let unwired = || names().filter(|known| !spec.inputs.contains_key(*known));
            misspelt.extend(nearest(name, unwired()).or_else(|| unwired().next().cloned()));
        }
        for (input, declaration) in declared.iter().enumerate() {
            let written = spec.inputs.get(&declaration.name);
            let wires = written.map_or(&[][..], |input| &input.wires);
            if wires.is_empty()
                && !declaration.optional
                && !misspelt.contains(&declaration.name)
                && !written.is_some_and(|input| input.unreadable)
            {
                let input = format!("the input `{}` of `{}`", declaration.name, spec.name);
                let example = self.fitting(declaration.message.as_ref(), index).unwrap_or("NODE.PORT");
                self.errors.add(match written.and_then(|input| input.absent.as_ref()) {
                    Some((from, absence)) => absent_source(&input, from, *absence),
                    None => spec
                        .place
                        .error(format!("{input} is not wired"))
                        .help(format!("add `inputs.{} = \"{example}\"`", declaration.name)),
                });
            }
            for (source, wire) in wires.iter().enumerate() {
                let Some(output) = self.resolve(wire) else { continue };
                if declaration.alternatives.is_empty() {
                    self.settle(wire, output, index, input);
                }
                self.outputs[output].edges.push(self.edges.len());
                let is_reliable = wire.delivery == Delivery::Reliable;
                self.edges.push(Edge {
                    output,
                    node: index,
                    input,
                    source,
                    message: self.outputs[output].message.clone(),
                    queue: QueueSpec {
                        // A kind asks for a short queue where it wants only the newest message.
                        capacity: wire.queue.or(declaration.queue.filter(|_| !is_reliable)).unwrap_or(DEFAULT_QUEUE),
                        is_reliable,
                        when_full: wire.when_full.unwrap_or_default(),
                        latched: self.outputs[output].latched,
                    },
                    deadline: wire.deadline.or(declaration.deadline).map(nanos),
                    on_stop: None,
                    removed_from: None,
                });
            }
        }
        first..self.edges.len()
    }

    /// Settles the edges into inputs that take several types. They come last, when their sources' types are known.
    fn settle_alternatives(&mut self) {
        for edge in 0..self.edges.len() {
            let (&Edge { output, node, input, source, .. }, nodes) = (&self.edges[edge], self.nodes);
            let (declaration, class) = (&nodes[node].declared.inputs[input], self.class(output));
            let fits = self.types[class].as_ref().is_some_and(|sent| declaration.alternatives.contains(sent));
            if !declaration.alternatives.is_empty() && !fits {
                self.settle(&nodes[node].spec.inputs[&declaration.name].wires[source], output, node, input);
            }
        }
    }

    /// Another node's output of this type, to suggest.
    fn fitting(&self, message: Option<&MessageType>, not_of: usize) -> Option<&str> {
        let wanted = message.filter(|_| self.errors.len() < MAX_SUGGESTIONS)?;
        let fits = |(port, message): &(&Port, &Option<MessageType>)| {
            port.node != not_of && !port.view && message.as_ref() == Some(wanted)
        };
        self.outputs.iter().zip(&self.types).find(fits).map(|(port, _)| port.name.as_str())
    }

    fn resolve(&mut self, wire: &Wire) -> Option<usize> {
        let found = self.find_output(wire);
        self.errors.keep(found).flatten()
    }

    fn find_output(&self, wire: &Wire) -> Result<Option<usize>, Diagnostic> {
        let from = &wire.from;
        let (name, port) = from.split_once('.').unwrap_or((from, ""));
        let Some(node) = self.names.get(name) else {
            let error = from.error(format!("there is no node `{name}`"));
            let local = name.rsplit('/').next().unwrap_or(name);
            if self.names.contains_key(local) {
                return Err(error.help(format!("to reach outside the group, write `/{local}.{port}`")));
            }
            let known = self.nodes.iter().map(|node| &node.spec.name);
            return Err(if self.errors.len() < MAX_SUGGESTIONS { error.suggest(name, known) } else { error });
        };
        let Some(node) = node.map(|node| &self.nodes[node]) else { return Ok(None) };
        let ports = || node.declared.outputs.iter().map(|output| output.name.as_str());
        match (ports().position(|own| own == port), ports().next()) {
            (Some(index), _) if node.declared.outputs[index].view => Err(from
                .error(format!("`{}` is only for people to look at", from.value))
                .help("a robot knows only what its sensors tell it: wire one of those")),
            (Some(index), _) => Ok(Some(node.outputs.at(index))),
            (None, Some(first)) if port.is_empty() => {
                Err(from.error("this names no port").help(format!("did you mean `{name}.{first}`?")))
            }
            (None, _) if node.declared.physics && node.declared.outputs.iter().all(|output| output.view) => Err(from
                .error(format!("`{name}` has no output `{port}`, and its metrics are only for `[expect]`"))
                .help("a robot knows only what its sensors tell it: wire one of those")),
            (None, _) => Err(from.error(format!("`{name}` has no output `{port}`")).suggest(port, ports())),
        }
    }

    /// Makes `output` carry what `input` of `node` takes, or reports that it cannot.
    fn settle(&mut self, wire: &Wire, output: usize, node: usize, input: usize) {
        let consumer = &self.nodes[node];
        let input = &consumer.declared.inputs[input];
        let follows = |kind: &OutputType| matches!(kind, OutputType::Like(name) if *name == input.name);
        let outputs = consumer.declared.outputs.iter().enumerate();
        let class = self.class(output);
        let mut wanted = vec![input.message.clone()];
        for (index, _) in outputs.filter(|(_, output)| follows(&output.message)) {
            let follower = self.class(consumer.outputs.at(index));
            wanted.push(self.types[follower].clone());
            if self.types[follower].as_ref().zip(self.types[class].as_ref()).is_none_or(|(a, b)| a == b) {
                self.parents[follower] = class;
            }
        }
        for wanted in wanted.into_iter().flatten() {
            let sent = self.types[class].get_or_insert_with(|| wanted.clone());
            if *sent != wanted {
                let (sent, to) = (sent.clone(), format!("{}.{}", consumer.spec.name, input.name));
                self.errors.add(mismatch(&wire.from, &sent, &to, &wanted, self.fitting(Some(&wanted), node)));
            } else if sent.is_native() && !wanted.is_native() {
                // An output with no type of its own takes the graph's, so that the graph's defaults hold.
                *sent = wanted;
            }
        }
    }

    fn class(&mut self, mut output: usize) -> usize {
        while self.parents[output] != output {
            self.parents[output] = self.parents[self.parents[output]];
            output = self.parents[output];
        }
        output
    }
}
