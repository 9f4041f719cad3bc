//! `graph`: draws a graph, or the automaton inside one of its nodes.

use std::path::PathBuf;

use ethogram_core::Board;
use ethogram_core::files::Diagnostic;

use super::App;
use super::options::GraphOptions;
use crate::output::{Failure, print, print_json};

#[derive(Clone, Copy, clap::ValueEnum)]
enum Format {
    Svg,
    Mermaid,
    Dot,
}

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    graph: GraphOptions,
    /// [default: as the extension of --out says, or else svg]
    #[arg(long)]
    format: Option<Format>,
    /// Write to this file instead of stdout
    #[arg(long, value_name = "FILE")]
    out: Option<PathBuf>,
    /// Draw only the insides of this node, such as its automaton
    #[arg(long, value_name = "NAME")]
    node: Option<String>,
    /// Draw it as it is on this board
    #[arg(long, default_value = "sim")]
    board: Board,
    /// Print its nodes and edges as JSON
    #[arg(long, conflicts_with_all = ["format", "out", "node"])]
    json: bool,
}

pub(super) fn run(app: &App, args: Args) -> Result<(), Failure> {
    let graph = args.graph.load(app, args.board)?;
    if args.json {
        return print_json(&ethogram_plot::describe(&graph));
    }
    let diagram = match &args.node {
        Some(name) => graph
            .diagram_of(graph.0.node_named(name)?)
            .ok_or_else(|| Diagnostic::new(format!("`{name}` has no insides to draw")).help("name an automaton"))?,
        None => {
            let (mut whole, mut drawn) = (graph.diagram(), Vec::new());
            // A team's members have the same automaton, which is drawn once.
            for (node, inner) in (0..graph.0.nodes.len()).filter_map(|node| Some((node, graph.diagram_of(node)?))) {
                if !drawn.contains(&ethogram_plot::dot(&inner)) {
                    drawn.push(ethogram_plot::dot(&inner));
                    whole.nest(&format!("inside {}", graph.0.nodes[node].spec.name), inner);
                }
            }
            whole
        }
    };
    let by_extension = args.out.as_ref().and_then(|path| match path.extension()?.to_str()? {
        "dot" | "gv" => Some(Format::Dot),
        "mmd" | "mermaid" => Some(Format::Mermaid),
        _ => None,
    });
    let text = match args.format.or(by_extension).unwrap_or(Format::Svg) {
        Format::Svg => ethogram_plot::diagram(&diagram),
        Format::Mermaid => ethogram_plot::mermaid(&diagram),
        Format::Dot => ethogram_plot::dot(&diagram),
    };
    match &args.out {
        Some(path) => Ok(std::fs::write(path, text)
            .map_err(|error| Diagnostic::new(format!("cannot write `{}`: {error}", path.display())))?),
        None => print(text),
    }
}
