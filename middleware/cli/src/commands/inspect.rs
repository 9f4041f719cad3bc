//! `pub`, and how a command finds the running graph that it acts on.

use std::collections::BTreeMap;
use std::path::PathBuf;

use ethogram_core::files::Diagnostic;
use ethogram_live::Remote;
use ethogram_live::control::Links;
use ethogram_live::net::{STARTING, StopClient, StopOutcome};

use crate::output::Failure;

/// The options by which a command finds a running graph.
#[derive(Clone, clap::Args, serde::Deserialize)]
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
    /// Connects to the graph. One that is just starting is waited for.
    pub fn connect(&self) -> Result<Remote, Diagnostic> {
        Remote::connect_within(STARTING, self.name.as_deref(), &self.connect, self.zenoh_config.as_deref())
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

    fn reach(&self) -> Result<StopClient, Diagnostic> {
        let Self { connect, name, zenoh_config } = self.clone();
        StopClient::new(&Links { name, connect, zenoh_config, ..Links::default() })
    }
}

#[derive(clap::Args)]
pub(crate) struct PubArgs {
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
