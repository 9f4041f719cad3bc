//! The reloads in a recording: which graph each step belongs to, and those graphs built again.

use std::collections::HashMap;

use ethogram_core::Graph;
use ethogram_core::files::{Diagnostic, Diagnostics, content_hash};
use ethogram_core::report::Mark;

use super::format::{Manifest, On, Step};
use super::reader::{Recording, seconds};

impl Recording {
    /// The graph as it was after so many reloads.
    pub(super) fn manifest_after(&self, reloads: usize) -> &Manifest {
        reloads.checked_sub(1).map_or(&self.first_manifest, |at| &self.reloads[at].manifest)
    }

    pub(super) fn manifest_of(&self, step: &Step) -> &Manifest {
        self.manifest_after(step.reloads as usize)
    }

    /// The nodes, outputs and edges that there were at a time, in seconds. The others are `removed`, or not listed yet.
    #[doc(hidden)]
    pub fn manifest_at(&self, at: f64) -> &Manifest {
        self.manifest_after(self.reloads.partition_point(|reload| seconds(reload.t) <= at))
    }

    /// Whether any of its graphs has a node of this kind.
    #[doc(hidden)]
    pub fn has_had_kind(&self, kind: &str) -> bool {
        (0..=self.reloads.len()).any(|at| self.manifest_after(at).nodes.iter().any(|node| node.kind == kind))
    }

    /// A mark for each reload.
    #[doc(hidden)]
    pub fn reloads(&self) -> Vec<Mark> {
        self.reloads.iter().map(|reload| Mark::reload(&reload.summary, seconds(reload.t))).collect()
    }

    /// The graph of each reload, built again as `first` was.
    #[doc(hidden)]
    pub fn reloaded_graphs(&self, first: &Graph) -> Result<Vec<Graph>, Diagnostics> {
        let attached = self.files.iter().filter(|_| !self.reloads.is_empty());
        let mut known: HashMap<_, _> = attached.map(|(_, bytes)| (content_hash(bytes), bytes[..].into())).collect();
        let mut graphs = Vec::new();
        for reload in &self.reloads {
            let loader = first.0.loader.afresh().with_settings(reload.set.clone());
            for file in &reload.files {
                let lacks = || Diagnostic::new(format!("`{}` lacks the file `{}` of a reload", self.path, file.name));
                loader.store.insert(&file.name, &file.unpack(&mut known).ok_or_else(lacks)?);
            }
            graphs.push(loader.load_file(loader.store.file(&reload.graph))?);
        }
        Ok(graphs)
    }

    /// Says so if a reload has removed or replaced a step's node by the time `t`.
    pub(super) fn reload_note(&self, step: usize, t: i64) -> Option<(String, String)> {
        let life = &self.lives[self.steps[step].node];
        let mut later = life[life.partition_point(|&other| other < step)..].iter().map(|&at| &self.steps[at]);
        let removal = later.find(|other| matches!(other.on, On::Remove)).filter(|removal| removal.t <= t)?;
        let reload = self.reloads.get(removal.reloads as usize)?;
        Some(("reload".into(), format!("at {:.3} s: {}", seconds(reload.t), reload.summary)))
    }
}
