//! `check`: validates a graph.

use serde_json::json;

use super::options::GraphOptions;
use super::{Failure, Program, print, print_json};
use crate::Board;
use crate::files::{Diagnostic, Diagnostics};

#[derive(clap::Args)]
pub(super) struct Args {
    #[command(flatten)]
    graph: GraphOptions,
    /// List the built-in graphs instead
    #[arg(long)]
    list: bool,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
}

pub(super) fn run(program: &Program, args: Args) -> Result<(), Failure> {
    if args.list {
        let graphs: Vec<_> =
            program.registry.graphs().into_iter().map(|name| name.trim_end_matches("/showcase")).collect();
        return if args.json {
            print_json(&graphs)
        } else {
            print(graphs.iter().map(|name| format!("{name}\n")).collect::<String>())
        };
    }
    // A graph must be sound both with the emulated board's nodes and without them.
    let mut errors = Diagnostics::default();
    let [graph, _] = [Board::Sim, Board::Pi].map(|board| errors.keep(args.graph.load(program, board)));
    match errors.or_ok(graph) {
        Ok(Some(graph)) => {
            let (nodes, edges, hosts) = (graph.0.nodes.len(), graph.0.edges.len(), graph.hosts());
            match args.json {
                true => print_json(
                    &json!({"format": 1, "ok": true, "graph": graph.name(), "nodes": nodes, "edges": edges, "hosts": hosts, "errors": []}),
                ),
                false => print(format_args!(
                    "{}: ok, {nodes} nodes and {edges} edges on {}\n",
                    graph.name(),
                    hosts.join(", ")
                )),
            }
        }
        failed => {
            let errors = failed.err().unwrap_or_default();
            if args.json {
                print_json(
                    &json!({"format": 1, "ok": false, "errors": errors.iter().map(as_json).collect::<Vec<_>>()}),
                )?;
            }
            Err(errors.into())
        }
    }
}

fn as_json(error: &Diagnostic) -> serde_json::Value {
    let place = error.place();
    json!({"file": place.map(|p| p.source().file().name()), "line": place.map(|p| p.line()), "message": error.message(), "help": error.advice()})
}
