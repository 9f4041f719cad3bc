//! Loads and checks the graph of a reload. That may take long, so it has a thread of its own.

use std::collections::BTreeMap;
use std::path::Path;
use std::sync::Arc;

use ethogram_core::files::{Diagnostic, Diagnostics, content_hash};
use ethogram_core::graph::Plan;
use ethogram_core::reload::{Loaded, Revision, Tuning};
use ethogram_core::topology::Retuned;
use ethogram_core::{Graph, Loader};
use tempfile::TempDir;

use crate::control::{Checked, Prepare, Unpacked};
use crate::executor::guard::Guard;
use crate::guardian::Guardian;

/// All that a check needs of the run.
pub(super) struct Check {
    pub request: Prepare,
    /// It has read nothing yet.
    pub loader: Loader,
    pub running: Arc<Plan>,
    pub retuned: Vec<(usize, Retuned)>,
    pub tuning: Tuning,
    pub own_file: String,
    pub host: Option<String>,
    pub guard: Guard,
}

/// A reload that this process can take.
pub(super) struct Prepared {
    pub revision: Arc<Revision>,
    pub tuning: Tuning,
    pub dropped: Vec<String>,
    /// Whether its files are on this machine's disk.
    pub is_own: bool,
    pub folder: Option<TempDir>,
    /// The hosts that take it too.
    pub hosts: Vec<String>,
    /// If the drivers change, what is to guard them from now on.
    pub guardian: Option<Standby>,
}

/// A guardian that leaves the hardware alone if its reload is given up.
pub(super) struct Standby(pub Option<Guardian>);

impl Drop for Standby {
    fn drop(&mut self) {
        self.0.take().into_iter().for_each(Guardian::dismiss);
    }
}

impl Check {
    pub(super) fn run(self) -> Result<Prepared, Diagnostics> {
        let own = || Unpacked { file: self.loader.store.file(&self.own_file), is_own: true, folder: None };
        let sent = self.request.bundle.as_ref().map(|bundle| bundle.unpack(&self.loader, &self.running.loader));
        let Unpacked { file, is_own, folder } = sent.transpose()?.unwrap_or_else(own);
        let Loaded { graph, tuning, dropped } = self.tuning.load(&self.loader, &file)?;
        if let Some(host) = self.host.as_ref().filter(|host| !graph.hosts().contains(host)) {
            let error = Diagnostic::new(format!("the new graph has no node on the host `{host}`, which is running"));
            return Err(error.help("end that host's process first").into());
        }
        let revision = Arc::new(Revision::new(&self.running, &self.retuned, &graph)?);
        let is_changed_driver = |(index, node): (usize, &ethogram_core::topology::PlannedNode)| {
            let was_driver = revision.before.nodes.get(index).is_some_and(|node| node.declared.driver);
            let is_named = revision.changes.iter().any(|change| change.node == node.spec.name);
            (was_driver || node.declared.driver)
                && self.host.as_ref().is_none_or(|it| *it == node.spec.host)
                && is_named
        };
        let is_needed = !self.request.dry_run && revision.after.nodes.iter().enumerate().any(is_changed_driver);
        let guardian = is_needed.then(|| self.guard.start(&graph.0).map(Standby)).transpose()?;
        Ok(Prepared { revision, tuning, dropped, is_own, folder, hosts: self.request.hosts, guardian })
    }
}

impl Prepared {
    pub(super) fn answer(&self, host: Option<String>) -> Checked {
        let graph = &self.revision.graph;
        let (own, folder) = (graph.file().name(), Path::new(graph.file().name()).parent().unwrap_or(Path::new("")));
        let files = hashes(&graph.0.loader).into_iter().filter_map(|(name, hash)| {
            let near = Path::new(&name).strip_prefix(folder).ok()?.to_string_lossy().into_owned();
            Some((if name == own { String::new() } else { near }, hash))
        });
        let (hosts, changes, dropped) = (graph.hosts().into(), self.revision.changes.clone(), self.dropped.clone());
        Checked { host, file: own.into(), hosts, changes, dropped, edition: edition(graph), files: files.collect() }
    }
}

/// The hash of each file that a loader has read, by name.
pub(super) fn hashes(loader: &Loader) -> BTreeMap<String, String> {
    let files = loader.store.contents().into_iter().filter(|(name, _)| !loader.store.file(name).is_derived());
    files.map(|(name, bytes)| (name, content_hash(&bytes))).collect()
}

/// One hash of a graph's files, wherever they are.
pub(in crate::executor) fn edition(graph: &Graph) -> u64 {
    let all: std::collections::BTreeSet<_> = hashes(&graph.0.loader).into_values().collect();
    xxhash_rust::xxh3::xxh3_64(String::from_iter(all).as_bytes())
}
