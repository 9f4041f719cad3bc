//! `top`: a running graph's rates, latencies, queues, drops, restarts and active behaviours.

use std::io::IsTerminal;
use std::time::Duration;

use ethogram_core::report::{columns, figure, plain};
use ethogram_core::units::parse_duration;
use ethogram_live::Status;
use serde_json::{Value, json};

use super::{RemoteOptions, outage};
use crate::output::{Failure, print_json, print_while_read};

#[derive(clap::Args)]
pub(crate) struct Args {
    /// Show it once [default: when stdout is no terminal]
    #[arg(long)]
    once: bool,
    /// The time that rates are taken over
    #[arg(long, value_name = "TIME", default_value = "1s", value_parser = parse_duration)]
    interval: Duration,
    /// Print it once, as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    remote: RemoteOptions,
}

pub(super) fn run(args: Args) -> Result<(), Failure> {
    let remote = args.remote.connect()?;
    let once = args.once || !std::io::stdout().is_terminal();
    let patience = if once || args.json { Duration::ZERO } else { outage::PATIENCE };
    let mut before = remote.status()?;
    loop {
        std::thread::sleep(args.interval.max(Duration::from_millis(50)));
        let status = outage::status(&remote, patience)
            .map_err(|_| Failure::Failed(format!("`{}` does not answer", remote.name())))?;
        let view = view(remote.name(), &status, &before);
        if args.json {
            return print_json(&view);
        }
        let clear = if once { "" } else { "\x1b[H\x1b[2J" };
        if !print_while_read(format_args!("{clear}{}", screen(&view)))? || once {
            return Ok(());
        }
        before = status;
    }
}

/// All processes as one, with each edge's rate and mean latency since `before`.
fn view(name: &str, status: &Status, before: &Status) -> Value {
    let host = |p: &Value| json!({ "host": p["host"], "pid": p["pid"], "seconds": p["seconds"], "garbage": p["garbage"], "reloads": p["reloads"] });
    let warnings = status.processes().iter().filter_map(|process| process["warnings"].as_array()).flatten();
    json!({
        "warnings": warnings.filter_map(Value::as_str).collect::<indexmap::IndexSet<_>>().into_iter().collect::<Vec<_>>(),
        "format": 1, "graph": name, "halted": status.is_halted(),
        "processes": status.processes().iter().map(host).collect::<Vec<_>>(),
        "nodes": status.nodes_since(before), "edges": status.edges_since(before),
    })
}

fn screen(view: &Value) -> String {
    let cell = |value: &Value| match value {
        Value::Null => "-".to_owned(),
        Value::Number(number) => figure(number.as_f64().unwrap_or_default(), 3),
        other => plain(other).replace(char::is_control, " "),
    };
    let table = |of: &str, fields: &[(&str, &str)]| {
        let header = fields.iter().map(|(_, title)| (*title).to_owned()).collect();
        let rows = view[of]
            .as_array()
            .into_iter()
            .flatten()
            .map(|item| fields.iter().map(|(key, _)| cell(&item[key])).collect());
        columns(&std::iter::once(header).chain(rows).collect::<Vec<_>>())
    };
    let halted = if view["halted"] == true { ": EMERGENCY STOP" } else { "" };
    let edges = [
        ("from", "from"),
        ("to", "to"),
        ("rate_hz", "rate (Hz)"),
        ("latency_us", "latency (us)"),
        ("queued", "queued"),
        ("dropped", "dropped"),
        ("missed_deadlines", "missed deadlines"),
    ];
    let warnings = view["warnings"].as_array().into_iter().flatten();
    let warnings: String = warnings.map(|warning| format!("warning: {}\n", cell(warning))).collect();
    format!(
        "{}{halted}\n{warnings}\n{}\n{}\n{}",
        cell(&view["graph"]),
        table(
            "processes",
            &[("host", "host"), ("pid", "pid"), ("seconds", "up (s)"), ("garbage", "garbage"), ("reloads", "reloads")]
        ),
        table(
            "nodes",
            &[
                ("name", "node"),
                ("status", "status"),
                ("restarts", "restarts"),
                ("step_us", "step (us)"),
                ("longest_step_us", "longest (us)"),
                ("shown", "active behaviour")
            ]
        ),
        table("edges", &edges),
    )
}
