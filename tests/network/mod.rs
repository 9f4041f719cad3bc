//! Graphs that span real processes, under real faults.

mod access;
mod cable;
mod dashboard;
mod frames;
mod hosts;
mod inspection;
mod library;
mod realtime;
mod recovery;
mod reliable;
mod reload;
mod silent_links;
mod slow_link;
mod stop;
mod tuned;
mod types;
mod viewer;
mod why;

use ethogram_middleware::Remote;
use serde_json::Value;

use crate::process::{Process, command, free_endpoint, until};

/// An endless ticker on `a`, and a probe on `b`.
const PAIR: &str = "nodes.ticker = { kind = 'util.ticker', host = 'a', params.period = '5 ms' }
    nodes.probe = { kind = 'util.probe', host = 'b', inputs.in = 'ticker.out' }";

/// A graph file, an endpoint for it, and a folder in which its processes list themselves.
struct Rig {
    folder: tempfile::TempDir,
    endpoint: String,
}

impl Rig {
    fn new(graph: &str) -> Self {
        let rig = Self { folder: tempfile::tempdir().unwrap(), endpoint: free_endpoint() };
        rig.write("graph.toml", graph);
        rig
    }

    fn write(&self, name: &str, text: &str) {
        std::fs::write(self.folder.path().join(name), text).unwrap();
    }

    fn start(&self, arguments: &[&str]) -> Process {
        Process::spawn(command(arguments).current_dir(&self.folder).env("ETHOGRAM_RUNTIME_DIR", self.folder.path()))
    }

    /// Runs a host that listens or connects, as `side` says.
    fn host(&self, host: &str, side: &str, more: &[&str]) -> Process {
        let wait: &[&str] = if more.contains(&"--wait") { &[] } else { &["--wait", "2min"] };
        self.start(&[&["run", "graph.toml", "--json", "--host", host, side, &self.endpoint], wait, more].concat())
    }

    fn remote(&self) -> Remote {
        until(|| Remote::connect(None, std::slice::from_ref(&self.endpoint), None).ok())
    }

    /// Waits until a counter of the edge into `input` has grown by `more`, and returns the edge.
    fn grown(&self, input: &str, counter: &str, more: u64) -> Value {
        let remote = self.remote();
        let edge = || remote.status().ok()?.edges().find(|edge| edge["to"] == input).cloned();
        let start = until(edge)[counter].as_u64().unwrap();
        until(|| edge().filter(|edge| edge[counter].as_u64().unwrap() >= start + more))
    }
}

/// The one run of a report, after checking that each of its edges adds up.
#[track_caller]
fn accounted(report: Value) -> Value {
    let run = report["runs"][0].clone();
    for edge in run["edges"].as_array().unwrap() {
        assert_eq!(
            edge["sent"],
            ["delivered", "dropped", "queued"].iter().map(|count| edge[count].as_u64().unwrap()).sum::<u64>(),
            "{edge}"
        );
    }
    run
}

/// A probe's `received`, `gaps` and `out_of_order`.
fn counts(run: &Value, probe: &str) -> [u64; 3] {
    ["received", "gaps", "out_of_order"].map(|metric| run["metrics"][format!("{probe}.{metric}")].as_u64().unwrap())
}

/// A plain Zenoh client, as any other program would open.
fn zenoh_client(endpoint: &str) -> zenoh::Session {
    use zenoh::Wait;
    let config = format!(
        "{{ mode: 'client', connect: {{ endpoints: ['{endpoint}'] }}, scouting: {{ multicast: {{ enabled: false }} }} }}"
    );
    zenoh::open(zenoh::Config::from_json5(&config).unwrap()).wait().unwrap()
}
