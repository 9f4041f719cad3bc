//! `check`: validates a graph.

use std::path::Path;

use ethogram_core::files::{Diagnostic, Diagnostics, File};
use ethogram_core::graph::ABSENT_ON_PI;
use ethogram_core::{Board, Graph};
use serde_json::json;

use super::App;
use super::options::GraphOptions;
use super::test::graph_files;
use crate::output::{Failure, print, print_json};

#[derive(clap::Args)]
pub(crate) struct Args {
    #[command(flatten)]
    graph: GraphOptions,
    /// Check it for this board alone [default: the emulated one, and the Pi if it has drivers for that]
    #[arg(long)]
    board: Option<Board>,
    /// List the built-in graphs instead
    #[arg(long)]
    list: bool,
    /// Print the result as JSON
    #[arg(long)]
    json: bool,
}

pub(super) fn run(app: &App, args: Args) -> Result<(), Failure> {
    if args.list {
        let graphs: Vec<_> = app.registry.graphs().into_iter().map(|name| name.trim_end_matches("/showcase")).collect();
        return if args.json {
            print_json(&graphs)
        } else {
            print(graphs.iter().map(|name| format!("{name}\n")).collect::<String>())
        };
    }
    let (name, mut notes) = (args.graph.name(app)?, Vec::new());
    let checked = check(app, &args, name, &mut notes).map(|graph| (graph, Vec::new()));
    let (graph, users) = match checked.or_else(|errors| check_part(app, &args, name).unwrap_or(Err(errors))) {
        Ok(checked) => checked,
        Err(errors) => {
            if args.json {
                let errors: Vec<_> = errors.iter().map(as_json).collect();
                print_json(&json!({"format": 1, "ok": false, "errors": errors}))?;
            }
            return Err(errors.into());
        }
    };
    let unrecordable = graph.0.unencodable(0..graph.0.outputs.len(), "cannot be recorded or echoed");
    notes.extend(
        unrecordable.iter().map(|it| format!("warning: {}; {}", it.message(), it.advice().unwrap_or_default())),
    );
    for note in &notes {
        match note.strip_prefix("warning: ") {
            Some(warning) => ethogram_core::log!(WARN, "{warning}"),
            None => ethogram_core::log!(INFO, "{note}"),
        }
    }
    let (nodes, edges, hosts) = (graph.0.nodes.len(), graph.0.edges.len(), graph.hosts());
    match (args.json, users.is_empty()) {
        (true, _) => print_json(&json!({
            "format": 1, "ok": true, "graph": graph.name(), "nodes": nodes, "edges": edges, "hosts": hosts, "errors": [],
            "notes": notes, "part_of": users,
        })),
        (_, true) => {
            print(format_args!("{}: ok, {nodes} nodes and {edges} edges on {}\n", graph.name(), hosts.join(", ")))
        }
        (_, false) => print(format_args!("{name}: ok, as a part of {}\n", users.join(" and "))),
    }
}

/// Without `--board`, a graph must be sound both with the emulated board's nodes and without them, unless it only
/// simulates.
fn check(app: &App, args: &Args, name: &str, notes: &mut Vec<String>) -> Result<Graph, Diagnostics> {
    let load = |board| args.graph.loader(app, board).load(name);
    if let Some(board) = args.board {
        return load(board);
    }
    match (load(Board::Sim), load(Board::Pi)) {
        (Ok(graph), Err(_)) if !graph.0.is_for_hardware() => {
            let emulated = graph.0.nodes.iter().filter(|node| node.spec.emulated).map(|node| node.spec.name.as_str());
            notes.push(format!(
                "note: this graph runs in `sim` and with `--board sim`, but not on a Pi, where `{}` is absent and no driver \
                 takes its place",
                emulated.take(8).collect::<Vec<_>>().join("`, `")
            ));
            Ok(graph)
        }
        (Ok(graph), on_pi) => on_pi.map(|_| graph),
        (Err(mut errors), on_pi) => {
            // Whether the graph is meant for a Pi shows only once it loads, so what is absent there waits.
            errors.add(
                on_pi
                    .err()
                    .unwrap_or_default()
                    .iter()
                    .filter(|it| !it.has_tag(ABSENT_ON_PI))
                    .cloned()
                    .collect::<Vec<_>>(),
            );
            Err(errors.sorted())
        }
    }
}

/// Checks a file under `parts`, which need not stand alone or be a graph, through the graphs beside that folder.
/// Gives the first of those that read it, and the names of all. `None` if none does.
fn check_part(app: &App, args: &Args, name: &str) -> Option<Result<(Graph, Vec<String>), Diagnostics>> {
    let path = Path::new(name).canonicalize().ok()?;
    let project = path.ancestors().skip(1).find(|folder| folder.ends_with("parts"))?.parent()?;
    let here = std::env::current_dir().and_then(std::fs::canonicalize).unwrap_or_default();
    let reads_it = |user: &String| {
        let loaders = [Board::Sim, Board::Pi].map(|board| args.graph.loader(app, board));
        loaders.iter().any(|loader| {
            let _ = loader.load(user);
            loader.store.contents().iter().any(|(read, _)| File::on_disk(read).identity() == path)
        })
    };
    let users = graph_files(project, false).into_iter().map(|file| {
        Path::new(file.name()).strip_prefix(&here).map_or(file.name().into(), |near| near.display().to_string())
    });
    let (users, mut errors): (Vec<_>, _) = (users.filter(reads_it).collect(), Diagnostics::default());
    let graphs: Vec<_> = users.iter().filter_map(|user| errors.keep(check(app, args, user, &mut Vec::new()))).collect();
    errors.or_ok(graphs.into_iter().next().map(|graph| (graph, users))).transpose()
}

fn as_json(error: &Diagnostic) -> serde_json::Value {
    let place = error.place();
    json!({"file": place.map(|p| p.source().file().name()), "line": place.map(|p| p.line()), "message": error.message(), "help": error.advice()})
}
