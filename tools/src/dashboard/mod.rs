//! `dashboard`: serves one page that shows a running graph, or a recording.

mod gate;
mod live;
mod recorded;
mod server;

use std::collections::BTreeMap;
use std::net::{IpAddr, SocketAddr};
use std::path::PathBuf;

use ethogram_middleware::Registry;
use ethogram_middleware::files::Diagnostic;
use ethogram_middleware::program::{Failure, RemoteOptions, print};
use serde::Deserialize;
use serde_json::Value;

/// The most points of one plotted series.
const MAX_POINTS: usize = 800;

#[derive(clap::Args)]
pub(crate) struct Args {
    /// A recording to open, instead of a running graph
    #[arg(value_name = "FILE.mcap")]
    recording: Option<PathBuf>,
    /// The port to serve on; 0 takes a free one
    #[arg(long, value_name = "N", default_value_t = 7440)]
    port: u16,
    /// The address to serve on; beyond loopback the page needs a token
    #[arg(long, value_name = "ADDRESS", default_value = "127.0.0.1")]
    bind: IpAddr,
    /// The token to ask for [default: beyond loopback, a random one]
    #[arg(long, value_name = "TEXT")]
    token: Option<String>,
    /// Feed this inlet four times a second while a page is open, for the `link` of a safety.stop node
    #[arg(long, value_name = "NODE.PORT", conflicts_with = "recording")]
    heartbeat: Option<String>,
    #[command(flatten)]
    remote: RemoteOptions,
}

/// What the page wants to show.
#[derive(Deserialize)]
struct View {
    /// The time in a recording.
    #[serde(default)]
    at: f64,
    /// How many seconds before it the ethogram and the plots cover.
    window: f64,
    /// The outputs whose latest message is wanted.
    ports: Vec<String>,
    /// An output and a field for each plot.
    plots: Vec<(String, String)>,
}

/// Where the page's data comes from.
trait Source: Sync {
    /// The graph's description, and a recording's `duration`.
    fn graph(&self) -> Value;
    /// `seconds`, `nodes`, `edges` with rates, `tracks`, `messages` and `series`.
    fn state(&self, view: &View) -> Result<Value, Diagnostic>;
    fn act(&self, action: Action) -> Result<Value, Diagnostic>;
}

#[derive(Deserialize)]
#[serde(tag = "do", rename_all = "lowercase")]
enum Action {
    Params {
        node: String,
    },
    Set {
        setting: String,
    },
    Halt {
        engaged: bool,
        /// The engagements that the page showed, for a release.
        seen: Option<BTreeMap<String, u64>>,
    },
    Why {
        node: String,
        at: f64,
    },
}

/// A field as a number to plot.
fn number(message: &Value, field: &str) -> Option<f64> {
    ethogram_middleware::field(message, field).and_then(|value| value.as_f64().or(value.as_bool().map(f64::from)))
}

/// The changes of a track that show between two times: the last one before `from` too.
fn during<T>(changes: &[(f64, T)], from: f64, to: f64) -> &[(f64, T)] {
    let after = |time: f64| changes.partition_point(|(at, _)| *at <= time);
    &changes[after(from).saturating_sub(1).min(after(to))..after(to)]
}

/// Empties what is too long to be anything but pixels.
fn without_blobs(mut message: Value) -> Value {
    for value in message.as_object_mut().into_iter().flat_map(|fields| fields.values_mut()) {
        if value.as_str().is_some_and(|text| text.len() > 2000) {
            *value = "".into();
        }
    }
    message
}

pub(crate) fn run(registry: &Registry, args: Args) -> Result<(), Failure> {
    let gate = gate::AccessControl::new(args.bind, args.token)?;
    let source: Box<dyn Source> = match args.recording {
        Some(path) => Box::new(recorded::Recorded::open(&path, registry)?),
        None => Box::new(live::Live::connect(args.remote, args.heartbeat)?),
    };
    let address = SocketAddr::new(args.bind, args.port);
    let server = tiny_http::Server::http(address).map_err(|error| {
        Diagnostic::new(format!("cannot serve on {address}: {error}")).help("choose another with --port")
    })?;
    print(format_args!("http://{}/{}\n", server.server_addr(), gate.query()))?;
    server::serve(&server, &gate, &*source);
    Ok(())
}
