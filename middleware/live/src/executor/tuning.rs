//! A live run's tuned values: those that it starts with, how they differ from the files, and how they are kept.

use ethogram_core::files::{Diagnostic, Diagnostics};
use ethogram_core::reload::{Loaded, Tuned, Tuning};
use serde_json::{Value, json};

use super::Live;
use super::coordinator::Coordinator;
use crate::control::Kept;

impl Live {
    /// The file of each of these hosts that runs in this process.
    fn kept<'a>(&self, hosts: &'a [String]) -> Vec<(&'a String, Kept)> {
        let hosts = hosts.iter().filter(|host| self.host.as_ref().is_none_or(|own| own == *host));
        hosts.filter_map(|host| Some((host, Kept::new(self.state_folder.as_ref()?, self.run_name(), host)))).collect()
    }

    /// The graph with the values that were kept for it, and a warning for each that no longer applies.
    pub(super) fn with_kept_values(&self) -> Result<Loaded, Diagnostic> {
        let (mut tuning, mut troubles) = (Tuning::of(&self.graph), Vec::new());
        for (_, kept) in self.kept(self.graph.hosts()) {
            tuning.tuned.extend(kept.load().map_err(|trouble| troubles.push(trouble)).into_iter().flatten());
        }
        if tuning.tuned.is_empty() {
            return Ok(Loaded { graph: self.graph.clone(), tuning, dropped: troubles });
        }
        let mut loaded = tuning.load(&self.graph.0.loader, self.graph.file()).map_err(|errors| errors[0].clone())?;
        for Tuned { setting, .. } in &loaded.tuning.tuned {
            ethogram_core::log!(INFO, "uses the kept value `{setting}`; `param --forget` drops it");
        }
        loaded.dropped = loaded.dropped.iter().map(|line| format!("the kept value {line}")).chain(troubles).collect();
        Ok(loaded)
    }
}

impl Coordinator<'_> {
    /// What differs from the files on this process's nodes, and the settings that lead there.
    pub(super) fn tuned(&self) -> Value {
        let is_here = |node: &str| self.graph.find_node(node).is_some_and(|node| self.worker_of(node).is_some());
        let differences = self.tuning.differences(&self.graph).into_iter().filter(|it| is_here(&it.node));
        let kept = self.live.kept(&self.graph.hosts).into_iter().flat_map(|(_, kept)| kept.load().unwrap_or_default());
        let kept: Vec<_> = kept.collect();
        let tuned = self.tuning.tuned.iter().map(|it| json!({ "setting": it.setting, "kept": kept.contains(it) }));
        json!({ "running": self.running(), "differences": Vec::from_iter(differences), "tuned": Vec::from_iter(tuned) })
    }

    /// Puts the tuned values, or with `forget` none, in the place of those that are kept.
    pub(super) fn keep_values(&self, forget: bool) -> Result<Value, Diagnostics> {
        if self.live.state_folder.is_none() {
            return Err(Diagnostic::new("this run has no state folder")
                .help("set ETHOGRAM_STATE_DIR, and start it again")
                .into());
        }
        let host_of = |tuned: &Tuned| {
            let node = self.graph.find_node(tuned.setting.split('.').next()?.trim())?;
            Some(&self.graph.nodes[node].spec.host)
        };
        let mut count = 0;
        for (host, kept) in self.live.kept(&self.graph.hosts) {
            let own: Vec<_> =
                self.tuning.tuned.iter().filter(|it| !forget && host_of(it) == Some(host)).cloned().collect();
            count += own.len();
            kept.save(own)?;
        }
        Ok(json!({ "host": self.live.host, "kept": count }))
    }
}
