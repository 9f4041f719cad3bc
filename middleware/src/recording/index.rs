//! What one pass over a file finds, and the check that its parts fit together.

use std::collections::HashMap;

use super::format::{FORMAT, GAPS, Gap, Manifest, On, STEPS, Step, Written};

/// No time in a recording is further than this from its start: 36 years.
pub(super) const MAX_TIME: i64 = 1 << 60;

/// Where a message's JSON is in the file.
#[derive(Clone, Copy)]
pub(super) struct Extent {
    pub start: u64,
    pub length: usize,
}

#[derive(Default)]
pub(super) struct Index {
    pub manifest: Option<String>,
    pub files: Vec<(String, Vec<u8>)>,
    /// Whether the file was closed, and not cut off.
    pub finished: bool,
    pub lost_steps: u64,
    pub steps: Vec<Step>,
    /// By topic.
    pub extents: HashMap<String, Vec<Extent>>,
    /// Held back, because the manifest may show that the format is newer.
    unreadable_step: Option<String>,
}

impl Index {
    pub(super) fn message(&mut self, topic: &str, extent: Extent, json: &[u8]) -> Result<(), String> {
        match topic {
            STEPS => match serde_json::from_slice(json) {
                Ok(step) => self.steps.push(step),
                Err(error) => _ = self.unreadable_step.get_or_insert_with(|| error.to_string()),
            },
            GAPS => {
                let gap: Gap = serde_json::from_slice(json).map_err(|error| format!("a gap is damaged: {error}"))?;
                self.lost_steps = self.lost_steps.saturating_add(gap.lost_steps);
            }
            _ => match self.extents.get_mut(topic) {
                Some(extents) => extents.push(extent),
                None => _ = self.extents.insert(topic.to_owned(), vec![extent]),
            },
        }
        Ok(())
    }

    /// The manifest. After this, every number in it and in the steps can be used as an index.
    pub(super) fn check(&self) -> Result<Manifest, String> {
        let missing = if self.finished { "Ethogram did not record it" } else { "it ends before its graph is named" };
        let damaged = |error| format!("its manifest is damaged: {error}");
        let json: serde_json::Value = serde_json::from_str(self.manifest.as_ref().ok_or(missing)?).map_err(damaged)?;
        if json["format"] != FORMAT {
            return Err(format!("it has format {}, and this program reads up to format {FORMAT}", json["format"]));
        }
        let manifest: Manifest = serde_json::from_value(json).map_err(damaged)?;
        let Manifest { nodes, outputs, edges, .. } = &manifest;
        if outputs.iter().any(|output| output.node >= nodes.len())
            || edges.iter().any(|edge| edge.node >= nodes.len() || edge.output >= outputs.len())
        {
            return Err("its manifest names a node or an output that it does not list".into());
        }
        if let Some(error) = &self.unreadable_step {
            return Err(format!("a step is damaged: {error}"));
        }
        match self.steps.iter().position(|step| !self.fits(step, &manifest)) {
            Some(step) => Err(format!("step {step} names something that the file does not hold")),
            None => Ok(manifest),
        }
    }

    fn fits(&self, step: &Step, manifest: &Manifest) -> bool {
        let Some(node) = manifest.nodes.get(step.node) else { return false };
        let ends_here = |edge: usize| manifest.edges.get(edge).is_some_and(|edge| edge.node == step.node);
        let is_held = |written: &Written, node: usize| {
            let output = manifest.outputs.get(written.output).filter(|output| output.node == node);
            output.and_then(|output| self.extents.get(&output.name)).is_some_and(|all| written.index < all.len())
        };
        let trigger = match &step.on {
            On::Input(input) => {
                ends_here(input.edge) && input.remote.iter().all(|remote| is_held(remote, manifest.source(input.edge)))
            }
            On::Stale(edge) => ends_here(*edge),
            On::Timer(timer) => *timer < node.timers.len(),
            On::Feed(feed) => *feed < node.feeds.len(),
            _ => true,
        };
        trigger
            && (0..MAX_TIME).contains(&step.t)
            && step.restarts < u64::from(u32::MAX)
            && step.sent.iter().all(|sent| is_held(sent, step.node))
    }
}
