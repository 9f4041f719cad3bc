//! What a recording holds besides the nodes' messages: its manifest, its steps and its gaps, all as JSON.

use ethogram_core::files::PackedFile;
use ethogram_core::graph::Plan;
use ethogram_core::report::Mark;
use ethogram_core::{Blob, Board};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// Format 1 has a message for each step, and no edits.
pub(super) const FORMAT: u32 = 2;
pub(super) const MAGIC: &[u8; 8] = b"\x89MCAP0\r\n";
/// The name of the metadata record.
pub(super) const MANIFEST: &str = "ethogram";
/// The name of the metadata record that says why a piece ends where it does.
pub(super) const ENDING: &str = "ethogram.ending";
/// Topics of our own. They have no dot, so no output can be named so.
pub(super) const STEPS: &str = "ethogram/steps";
pub(super) const STEPS_TYPE: &str = "ethogram.Steps";
pub(super) const GAPS: &str = "ethogram/gaps";
pub(super) const RELOADS: &str = "ethogram/reloads";
/// With an output's name after it, the topic of its numbers for viewers.
pub(super) const NUMBERS: &str = "ethogram/numbers";
pub(super) const NUMBERS_TYPE: &str = "ethogram.Numbers";

/// What was run. Steps name nodes, outputs and edges by their place in its lists. Reloads add to those, and take
/// nothing out.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct Manifest {
    /// The version of the recording's format.
    pub format: u32,
    /// The graph's `name`, or `--name`.
    pub name: String,
    /// The attachment that is the graph's own file.
    pub graph: String,
    /// Each `--set`.
    pub set: Vec<String>,
    /// What the drivers were wired to.
    pub board: Board,
    /// The seed of the nodes' random numbers.
    pub seed: u64,
    /// Whether time was real.
    pub live: bool,
    /// The one host that ran in the recorded process, if not all did.
    pub host: Option<String>,
    /// Every node of the graph.
    pub nodes: Vec<RecordedNode>,
    /// Every output. Each is a channel.
    pub outputs: Vec<RecordedOutput>,
    /// Every edge.
    pub edges: Vec<RecordedEdge>,
    /// The faults that a simulation was given.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub(crate) faults: Vec<Mark>,
    #[serde(default, skip_serializing_if = "Option::is_none")]
    pub(super) piece: Option<Piece>,
}

/// Where a rotated piece or a black box's file begins in its run, and how things stood then. The manifest and the
/// attachments are those of the run's start, and the file repeats each reload since.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub(super) struct Piece {
    /// The same in all files of one run.
    pub run: u64,
    pub t: i64,
    /// The MCAP time of the messages that it repeats.
    pub time: u64,
    /// How many steps came before it.
    pub steps: u64,
    /// Whether the emergency stop held.
    pub halted: bool,
    /// The behaviour of each node that showed one.
    pub shown: Vec<(usize, String)>,
    /// The last message of each latched output, which it repeats.
    pub latched: Vec<Written>,
}

/// A node of a recorded graph.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct RecordedNode {
    /// Its full name.
    pub name: String,
    /// Its kind.
    pub kind: String,
    /// Its host.
    pub host: String,
    /// Whether it touches the outside, so that a replay does not run it.
    pub driver: bool,
    /// Whether it stands for the world.
    pub physics: bool,
    /// Whether a reload has removed it.
    #[serde(default, skip_serializing_if = "is_default")]
    pub removed: bool,
    pub(super) timers: Vec<String>,
    pub(super) feeds: Vec<String>,
}

/// An output of a recorded graph.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct RecordedOutput {
    /// `NODE.PORT`.
    pub name: String,
    /// Its node, in [`Manifest::nodes`].
    pub node: usize,
    /// The name of its messages' type.
    pub message: String,
    /// Whether only people look at it.
    pub view: bool,
    /// Whether its last message also reaches a node that joins later. The first release's files do not say.
    #[serde(default, skip_serializing_if = "is_default")]
    pub latched: bool,
    /// Whether a reload has removed it.
    #[serde(default, skip_serializing_if = "is_default")]
    pub removed: bool,
    pub(super) fingerprint: String,
}

/// An edge of a recorded graph.
#[derive(Clone, Debug, Serialize, Deserialize)]
#[non_exhaustive]
pub struct RecordedEdge {
    /// Where it starts, in [`Manifest::outputs`].
    pub output: usize,
    /// Where it ends, in [`Manifest::nodes`].
    pub node: usize,
    /// The input, as `NODE.PORT`.
    pub input: String,
    /// Whether a reload has removed it.
    #[serde(default, skip_serializing_if = "is_default")]
    pub removed: bool,
}

impl Manifest {
    pub(crate) fn new(graph: &Plan, name: &str, seed: u64, live: bool, host: Option<&str>) -> Self {
        let nodes = graph.nodes.iter().map(|node| RecordedNode {
            name: node.spec.name.clone(),
            kind: node.kind.clone(),
            host: node.spec.host.clone(),
            driver: node.declared.driver,
            physics: node.declared.physics,
            removed: node.is_removed,
            timers: node.declared.timers.clone(),
            feeds: node.declared.feeds.clone(),
        });
        let outputs = graph.outputs.iter().map(|output| RecordedOutput {
            name: output.name.clone(),
            node: output.node,
            message: output.message.name().into(),
            view: output.view,
            latched: output.latched,
            removed: output.is_removed,
            fingerprint: format!("{:016x}", output.message.fingerprint()),
        });
        let edges = graph.edges.iter().enumerate().map(|(index, edge)| RecordedEdge {
            output: edge.output,
            node: edge.node,
            input: graph.input_name(index),
            removed: edge.removed_from.is_some(),
        });
        Self {
            format: FORMAT,
            name: name.into(),
            graph: graph.file.name().into(),
            set: graph.loader.settings.clone(),
            board: graph.loader.board,
            seed,
            live,
            host: host.map(Into::into),
            nodes: nodes.collect(),
            outputs: outputs.collect(),
            edges: edges.collect(),
            faults: Vec::new(),
            piece: None,
        }
    }

    /// As much as the names of a file's topics and their types tell, for a file that has lost its manifest.
    pub(super) fn of_topics<'a>(name: &str, topics: impl Iterator<Item = (&'a str, &'a str)>) -> Self {
        let mut names = indexmap::IndexSet::new();
        let outputs = topics.filter_map(|(topic, message)| {
            let node = names.insert_full(topic.split_once('.')?.0).0;
            Some(RecordedOutput {
                name: topic.into(),
                node,
                message: message.into(),
                view: false,
                latched: false,
                removed: false,
                fingerprint: String::new(),
            })
        });
        let outputs = outputs.collect();
        let nodes = names.into_iter().map(|name| {
            let (kind, host, timers, feeds) = Default::default();
            RecordedNode { name: name.into(), kind, host, driver: false, physics: false, removed: false, timers, feeds }
        });
        let (graph, set, board, seed, live, host, edges) = Default::default();
        Self {
            format: FORMAT,
            name: name.into(),
            graph,
            set,
            board,
            seed,
            live,
            host,
            nodes: nodes.collect(),
            outputs,
            edges,
            faults: Vec::new(),
            piece: None,
        }
    }

    /// Whether the node ran in the recorded process.
    pub(super) fn has_run(&self, node: usize) -> bool {
        self.host.as_ref().is_none_or(|host| *host == self.nodes[node].host)
    }

    /// The node that `NODE`, or the output or input `NODE.PORT`, belongs to.
    pub(super) fn node_of(&self, subject: &str) -> Option<usize> {
        let output = || self.outputs.iter().find(|output| output.name == subject).map(|output| output.node);
        let input = || self.edges.iter().find(|edge| edge.input == subject).map(|edge| edge.node);
        self.nodes.iter().position(|node| node.name == subject).or_else(output).or_else(input)
    }

    /// The node that an edge starts at.
    pub(super) fn source(&self, edge: usize) -> usize {
        self.outputs[self.edges[edge].output].node
    }

    /// What a step's node was reacting to, in words.
    pub(super) fn describe(&self, step: &Step) -> String {
        let (node, from) = (&self.nodes[step.node], |edge: usize| &self.outputs[self.edges[edge].output].name);
        match &step.on {
            On::Start if step.by_reload => "its start, after a reload".into(),
            On::Input(input) if step.by_reload => {
                format!("the reload that took back the command of {}", from(input.edge))
            }
            On::Start if step.restarts > 0 => "its restart".into(),
            On::Start => "its start".into(),
            On::Input(input) if input.by_stop => "the emergency stop".into(),
            On::Input(input) => format!("{} #{}", from(input.edge), input.seq),
            On::Stale(edge) => format!("the silence of {}", from(*edge)),
            On::Lost { edge, count } => format!("the loss of {count} message(s) of {}", from(*edge)),
            On::Timer(timer) => format!("its timer `{}`", node.timers[*timer]),
            On::Feed(feed) => format!("its feed `{}`", node.feeds[*feed]),
            On::Set(setting) => format!("the setting `{setting}`"),
            On::Inject => "a message from outside the graph".into(),
            On::Halt(true) => "the emergency stop".into(),
            On::Halt(false) => "the release of the emergency stop".into(),
            On::Stop => "its stop".into(),
            On::Crash => "its crash".into(),
            On::Reload(param) => format!("the reload that changed `{param}`"),
            On::Retire => "its stop, for a reload".into(),
            On::Remove => "the reload that removed or replaced it".into(),
        }
    }
}

fn is_default<T: Default + PartialEq>(value: &T) -> bool {
    *value == T::default()
}

/// Steps that follow each other at one time. The message's sequence number is that of the first.
#[derive(Default, Serialize, Deserialize, JsonSchema)]
pub(super) struct Steps {
    pub steps: Vec<Step>,
}

/// One node handling one event. Times are nanoseconds since the start of the run.
#[derive(Serialize, Deserialize, JsonSchema)]
pub(super) struct Step {
    pub node: usize,
    pub t: i64,
    pub on: On,
    /// How far the node's own clock was ahead.
    #[serde(default, skip_serializing_if = "is_default")]
    pub skew: i64,
    #[serde(default, skip_serializing_if = "is_default")]
    pub restarts: u64,
    /// Steps of this node just before this one are missing.
    #[serde(default, skip_serializing_if = "is_default")]
    pub after_gap: bool,
    /// A reload has started the node, or has made the message that it handles.
    #[serde(default, skip_serializing_if = "is_default")]
    pub by_reload: bool,
    /// How many reloads come before it. The reader works that out.
    #[serde(skip)]
    pub reloads: u32,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub sent: Vec<Written>,
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub notes: Vec<(String, String)>,
    /// Those of its notes that give only what has changed.
    #[serde(default, skip_serializing_if = "<[_]>::is_empty")]
    pub edits: Box<[Edit]>,
    /// What the node logged, each line after its level.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub lines: Vec<(String, String)>,
    /// The files that a setting read, by name.
    #[serde(default, skip_serializing_if = "Vec::is_empty")]
    pub files: Vec<(String, Blob)>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub shown: Option<String>,
    #[serde(skip_serializing_if = "Option::is_none")]
    pub panic: Option<String>,
}

/// A note whose text goes between the start and the end of its node's previous note with that key.
#[derive(Serialize, Deserialize, JsonSchema)]
pub(super) struct Edit {
    /// Its place among the step's notes.
    pub note: usize,
    /// How many bytes of the previous note come before it.
    pub start: usize,
    /// How many come after it.
    pub end: usize,
}

/// What a node reacted to. Timers and feeds go by their place in the node's lists.
#[derive(Serialize, Deserialize, JsonSchema)]
#[serde(rename_all = "snake_case")]
pub(super) enum On {
    Start,
    Input(Input),
    Stale(usize),
    /// A reliable edge lost messages.
    Lost {
        edge: usize,
        count: u64,
    },
    Timer(usize),
    Feed(usize),
    Set(String),
    /// The emergency stop was engaged, or released.
    Halt(bool),
    Inject,
    Stop,
    Crash,
    /// A reload changed this parameter.
    Reload(String),
    /// The node stopped for a reload.
    Retire,
    /// The reload dropped the node, and took back its commands.
    Remove,
}

#[derive(Serialize, Deserialize, JsonSchema)]
pub(super) struct Input {
    pub edge: usize,
    pub seq: u64,
    /// How long before the step the message was sent.
    pub delay: i64,
    /// How long before the step its chain of causes began.
    pub age: i64,
    /// The message, if it came from another process.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub remote: Option<Box<Written>>,
    /// What the node got in the message's place, as bincode.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub instead: Option<Box<Blob>>,
    /// It was a fault on the edge that put that in the message's place, and not the emergency stop.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub fault: Option<Box<EdgeFault>>,
    /// No one sent it: the emergency stop made it as it was engaged, or a reload did.
    #[serde(default, skip_serializing_if = "is_default")]
    pub by_stop: bool,
}

/// What a fault on an edge made of a message.
#[derive(Serialize, Deserialize, JsonSchema)]
pub(super) struct EdgeFault {
    /// Its kind, or several.
    pub kind: String,
    /// What the node got, as JSON text.
    pub got: String,
}

/// A message on an output's channel.
#[derive(Clone, Debug, Serialize, Deserialize, JsonSchema)]
pub(super) struct Written {
    pub output: usize,
    pub seq: u64,
    /// Its place on the channel.
    pub index: usize,
    /// Names the step that sent it, alike in the sender's recording and the receiver's. Each run of a host numbers
    /// each node's steps from a random start. It is 0 where one process ran all hosts, and in the first release's files.
    #[serde(default, skip_serializing_if = "is_default")]
    pub step_id: u64,
    /// Its bincode, where JSON cannot give that back: a NaN, say.
    #[serde(skip_serializing_if = "Option::is_none")]
    pub exact: Option<Box<Blob>>,
    /// A fault put an old or a false value in place of the node's.
    #[serde(rename = "stuck", default, skip_serializing_if = "is_default")]
    pub altered: bool,
}

/// Steps that the recorder had no room for.
#[derive(Serialize, Deserialize, JsonSchema)]
pub(super) struct Gap {
    pub lost_steps: u64,
}

/// A change of the graph.
#[derive(Serialize, Deserialize, JsonSchema)]
pub(super) struct Reload {
    pub t: i64,
    /// How many steps were written before it.
    pub steps: u64,
    pub summary: String,
    /// The graph's own file, and each setting.
    pub graph: String,
    pub set: Vec<String>,
    /// A file has no bytes if an attachment or an earlier reload has them.
    pub files: Vec<PackedFile>,
    #[schemars(with = "serde_json::Value")]
    pub manifest: Manifest,
}
