//! `echo`, `pub` and `param`: they act on a running graph.

use std::collections::BTreeMap;
use std::path::PathBuf;
use std::sync::mpsc::{self, RecvTimeoutError};
use std::time::Duration;

use super::{Failure, print, print_json};
use crate::Remote;
use crate::files::Diagnostic;
use crate::live::Links;
use crate::net::{Reach, StopOutcome};
use crate::report::{columns, plain};

/// The options by which a command finds a running graph.
#[derive(Clone, clap::Args)]
pub struct RemoteOptions {
    /// Where the graph listens [default: one that you run on this machine]
    #[arg(long, value_name = "ENDPOINT")]
    connect: Vec<String>,
    /// The graph's name, if several run
    #[arg(long, value_name = "NAME")]
    name: Option<String>,
    /// A Zenoh configuration with credentials
    #[arg(long, value_name = "FILE")]
    zenoh_config: Option<PathBuf>,
}

impl RemoteOptions {
    /// Connects to the graph.
    pub fn connect(&self) -> Result<Remote, Diagnostic> {
        Remote::connect(self.name.as_deref(), &self.connect, self.zenoh_config.as_deref())
    }

    /// The same options, for the graph of this name alone.
    #[must_use]
    pub fn named(self, name: &str) -> Self {
        Self { name: Some(name.to_owned()), ..self }
    }

    /// Engages the emergency stop. Without a name, every graph that is found stops.
    pub fn engage(&self) -> Result<StopOutcome, Diagnostic> {
        Ok(self.reach()?.engage("an operator asked for it"))
    }

    /// Releases the engagements in `seen`, or else those that the hosts know of now.
    pub fn release(&self, seen: Option<BTreeMap<String, u64>>) -> Result<StopOutcome, Diagnostic> {
        self.reach()?.release(seen)
    }

    fn reach(&self) -> Result<Reach, Diagnostic> {
        let Self { connect, name, zenoh_config } = self.clone();
        Reach::new(&Links { name, connect, zenoh_config, ..Links::default() })
    }
}

#[derive(clap::Args)]
pub(super) struct EchoArgs {
    /// The output
    #[arg(value_name = "NODE.PORT")]
    port: String,
    /// Stop after so many messages
    #[arg(long, value_name = "N")]
    count: Option<u64>,
    /// Print one JSON array at the end, instead of a line of JSON for each message
    #[arg(long, requires = "count")]
    json: bool,
    #[command(flatten)]
    remote: RemoteOptions,
}

pub(super) fn echo(args: EchoArgs) -> Result<(), Failure> {
    let remote = args.remote.connect()?;
    let (sender, messages) = mpsc::sync_channel(4096);
    let _subscription = remote.subscribe(&args.port, move |message| _ = sender.try_send(message))?;
    let (mut seen, mut kept) = (0, Vec::new());
    while args.count != Some(seen) {
        match messages.recv_timeout(Duration::from_secs(2)) {
            Ok(message) if args.json => kept.push(message),
            // A reader that has left, as `head` does, has all that it wants.
            Ok(message) if !super::print_while_read(format_args!("{message}\n"))? => break,
            Ok(_) => {}
            Err(RecvTimeoutError::Timeout) if remote.status().is_ok() => continue,
            Err(_) if args.count.is_none() => break,
            Err(_) => return Err(Failure::Failed(format!("`{}` ended after {seen} messages", remote.name()))),
        }
        seen += 1;
    }
    if args.json { print_json(&kept) } else { Ok(()) }
}

#[derive(clap::Args)]
pub(super) struct PubArgs {
    /// The output in whose name it is sent
    #[arg(value_name = "NODE.PORT")]
    port: String,
    /// The message
    #[arg(value_name = "JSON", allow_negative_numbers = true)]
    message: String,
    #[command(flatten)]
    remote: RemoteOptions,
}

pub(super) fn publish(args: PubArgs) -> Result<(), Failure> {
    let message = serde_json::from_str(&args.message).map_err(|error| {
        Diagnostic::new(format!("the message is not JSON: {error}"))
            .help("write it in single quotes, as '{\"forward\": 0.1}'")
    })?;
    Ok(args.remote.connect()?.publish(&args.port, message)?)
}

#[derive(clap::Args)]
pub(super) struct ParamArgs {
    /// The parameter, or a node alone for all of its parameters
    #[arg(value_name = "NODE.PARAM")]
    target: String,
    /// Its new value, as a file would have it
    #[arg(allow_hyphen_values = true)]
    value: Option<String>,
    /// Print the value as JSON
    #[arg(long)]
    json: bool,
    #[command(flatten)]
    remote: RemoteOptions,
}

pub(super) fn param(args: ParamArgs) -> Result<(), Failure> {
    let remote = args.remote.connect()?;
    if let Some(value) = &args.value {
        for file in remote.set_and_list_files(&format!("{}={value}", args.target))? {
            crate::log(format_args!("read {file}"));
        }
    }
    let mut parts = args.target.split('.');
    let (node, wanted) = (parts.next().unwrap_or_default(), parts.next());
    let params = remote.params(node)?;
    let text = |param: &serde_json::Value| param["text"].as_str().unwrap_or("(not set)").to_owned();
    let Some(wanted) = wanted else {
        let rows: Vec<_> =
            params.iter().map(|param| vec![plain(&param["name"]), text(param), plain(&param["about"])]).collect();
        return if args.json { print_json(&params) } else { print(columns(&rows)) };
    };
    let param = params.iter().find(|param| param["name"] == wanted).ok_or_else(|| {
        Diagnostic::new(format!("`{node}` has no parameter `{wanted}`"))
            .suggest(wanted, params.iter().map(|param| plain(&param["name"])))
    })?;
    if args.json { print_json(param) } else { print(text(param) + "\n") }
}
