//! `param`: reads or changes the parameters of a running graph.

use std::path::PathBuf;

use ethogram_core::files::Diagnostic;
use ethogram_core::graph::matches_node;
use ethogram_core::report::{columns, plain};
use ethogram_live::Remote;
use serde_json::Value;

use super::{App, RemoteOptions, tuned};
use crate::output::{Failure, print, print_json};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// The parameter, or a node alone for all of its parameters. A `*` stands for any one group or node name
    /// [default: list what differs from the files]
    #[arg(value_name = "NODE.PARAM[=VALUE]")]
    target: Option<String>,
    /// Its new value, as a file would have it
    #[arg(allow_hyphen_values = true)]
    value: Option<String>,
    /// Write what differs from the files as a graph that includes the original
    #[arg(long, value_name = "FILE", conflicts_with = "target")]
    save: Option<PathBuf>,
    /// Your own copy of the original, if the robot is on another machine
    #[arg(long, value_name = "GRAPH", requires = "save")]
    include: Option<String>,
    /// Have the robot keep the values that were tuned, over restarts and new releases
    #[arg(long, conflicts_with_all = ["target", "save", "forget"])]
    keep: bool,
    /// Have it drop the values that it keeps, from its next start on
    #[arg(long, conflicts_with_all = ["target", "save"])]
    forget: bool,
    /// Print the value as JSON
    #[arg(long, conflicts_with_all = ["save", "keep", "forget"])]
    json: bool,
    #[command(flatten)]
    remote: RemoteOptions,
}

pub(super) fn run(app: &App, args: Args) -> Result<(), Failure> {
    match (&args.target, &args.save) {
        (Some(target), _) => read_or_change(target, &args),
        (None, Some(file)) => tuned::save(app, &args.remote.connect()?, file, args.include.as_deref()),
        _ if args.keep || args.forget => tuned::keep(&args.remote.connect()?, args.forget),
        _ => tuned::list(&args.remote.connect()?, args.json),
    }
}

fn read_or_change(target: &str, args: &Args) -> Result<(), Failure> {
    let (target, value) = match (target.split_once('='), &args.value) {
        (Some(_), Some(_)) => {
            return Err(Diagnostic::new("the value is given twice")
                .help("write NODE.PARAM=VALUE, in quotes if it has a space")
                .into());
        }
        (Some((target, value)), None) => (target.trim(), Some(value)),
        (None, value) => (target, value.as_deref()),
    };
    let (remote, (pattern, path)) = (args.remote.connect()?, target.split_once('.').unwrap_or((target, "")));
    if !pattern.contains('*') {
        let shown = show(&remote, pattern, path, value)?;
        return match (args.json, &shown) {
            (true, _) => print_json(&shown),
            (_, Value::Array(params)) => print(columns(
                &params.iter().map(|it| vec![plain(&it["name"]), text(it), plain(&it["about"])]).collect::<Vec<_>>(),
            )),
            _ => print(text(&shown) + "\n"),
        };
    }
    let graph = remote.describe()?;
    let names = || graph["nodes"].as_array().into_iter().flatten().filter_map(|node| node["name"].as_str());
    if path.is_empty() || !names().any(|node| matches_node(pattern, node)) {
        return Err(Diagnostic::new(format!("`{target}` names no node's parameter")).suggest(pattern, names()).into());
    }
    let mut all = serde_json::Map::new();
    for node in names().filter(|node| matches_node(pattern, node)) {
        let shown = show(&remote, node, path, value)?;
        // Each is printed at once, so that those before a refusal are known to have changed.
        if !args.json {
            print(format_args!("{node}.{path}  {}\n", text(&shown)))?;
        }
        all.insert(node.to_owned(), shown);
    }
    if args.json { print_json(&all) } else { Ok(()) }
}

fn text(param: &Value) -> String {
    param["text"].as_str().unwrap_or("(not set)").to_owned()
}

/// Sets a node's parameter if there is a value, and gives it as it then stands. With no `path` it gives a list of all.
fn show(remote: &Remote, node: &str, path: &str, value: Option<&str>) -> Result<Value, Diagnostic> {
    if let Some(value) = value {
        let dot = if path.is_empty() { "" } else { "." };
        for file in remote.set_and_list_files(&format!("{node}{dot}{path}={value}"))? {
            ethogram_core::log!(INFO, "read {file}");
        }
    }
    let (params, wanted) = (remote.params(node)?, path.split('.').next().unwrap_or(path));
    if wanted.is_empty() {
        return Ok(params.into());
    }
    params.iter().find(|param| param["name"] == wanted).cloned().ok_or_else(|| {
        Diagnostic::new(format!("`{node}` has no parameter `{wanted}`"))
            .suggest(wanted, params.iter().map(|param| plain(&param["name"])))
    })
}
