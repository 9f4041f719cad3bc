//! Asks which of a robot's hosts answer.

use std::path::PathBuf;

use ethogram_core::Graph;
use ethogram_live::Remote;

use super::Finding;

const CHECK: &str = "peers";

#[derive(clap::Args)]
pub(super) struct Options {
    /// Where the other hosts listen [default: look for a graph on this machine]
    #[arg(long, value_name = "ENDPOINT")]
    connect: Vec<String>,
    /// The robot's name [default: the graph's]
    #[arg(long, value_name = "NAME")]
    name: Option<String>,
    /// A Zenoh configuration with credentials
    #[arg(long, value_name = "FILE")]
    zenoh_config: Option<PathBuf>,
}

impl Options {
    /// `own` is this machine's host, which need not be running.
    pub(super) fn finding(&self, graph: Option<&Graph>, own: Option<&str>) -> Finding {
        let was_asked = !self.connect.is_empty() || self.zenoh_config.is_some();
        let trouble = if was_asked { Finding::fail } else { Finding::note };
        let name = self.name.as_deref().or(graph.map(Graph::name));
        let answers = Remote::connect(name, &self.connect, self.zenoh_config.as_deref())
            .and_then(|remote| Ok((remote.name().to_owned(), remote.status()?.processes().to_vec())));
        let (name, processes) = match answers {
            Ok(answers) => answers,
            Err(_) if !was_asked && graph.is_some_and(|graph| graph.hosts().len() == 1) => {
                return Finding::ok(CHECK, "the graph has one host, so it needs none");
            }
            Err(error) => {
                let fix = error.advice().unwrap_or("give --connect ENDPOINT");
                return trouble(CHECK, error.message().to_owned(), fix.to_owned());
            }
        };
        // A process with no host runs them all.
        let Some(hosts) = processes.iter().map(|process| process["host"].as_str()).collect::<Option<Vec<_>>>() else {
            return Finding::ok(CHECK, format!("`{name}` answers, with all of its hosts in one process"));
        };
        let expected = graph.map_or(&[][..], Graph::hosts).iter().map(String::as_str);
        let missing: Vec<_> = expected.filter(|host| Some(*host) != own && !hosts.contains(host)).collect();
        let found = format!("`{name}` answers from {}", hosts.join(", "));
        match missing.first() {
            None => Finding::ok(CHECK, found),
            Some(host) => trouble(
                CHECK,
                format!("{found}, but not from {}", missing.join(", ")),
                format!("start it with `run --host {host} --connect ENDPOINT`, and open that port in any firewall"),
            ),
        }
    }
}
