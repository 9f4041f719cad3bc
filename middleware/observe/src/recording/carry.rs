//! Follows a run, for what a piece needs of the time before it and for the incidents that save a black box.

use std::collections::BTreeMap;

use super::black_box::{PANIC, STOP};
use super::format::{Manifest, On, Piece, Step, Written};
use super::store::{Carried, Head, Incident};

#[derive(Default)]
pub(super) struct Carry {
    pub run: u64,
    pub reloads: Vec<Carried>,
    /// By output, the last message of each latched one, and its numbers for viewers.
    pub latched: BTreeMap<usize, (Written, Vec<Carried>)>,
    /// By node.
    shown: BTreeMap<usize, String>,
    halted: bool,
}

impl Carry {
    pub(super) fn follow(&mut self, step: &Step, manifest: &Manifest) -> Option<Incident> {
        match step.shows().or(matches!(step.on, On::Remove).then_some("")) {
            Some("") => _ = self.shown.remove(&step.node),
            Some(name) => _ = self.shown.insert(step.node, name.into()),
            None => {}
        }
        // Each node takes a step for the stop.
        let engages = matches!(step.on, On::Halt(engaged) if !std::mem::replace(&mut self.halted, engaged) && engaged);
        if engages {
            let cause = step.notes.iter().find(|(key, _)| key == "cause").map(|(_, cause)| format!(" ({cause})"));
            let text = format!("the emergency stop was engaged{}", cause.unwrap_or_default());
            return Some(Incident { label: STOP, text });
        }
        let panic = step.panic.as_ref()?;
        Some(Incident { label: PANIC, text: format!("`{}` failed: {panic}", manifest.nodes[step.node].name) })
    }

    /// For a piece that begins after so many `steps`.
    pub(super) fn head(&self, t: i64, time: u64, steps: u64) -> Head {
        let (latched, messages): (Vec<_>, Vec<_>) = self.latched.values().cloned().unzip();
        let shown = self.shown.clone().into_iter().collect();
        let piece = Piece { run: self.run, t, time, steps, halted: self.halted, shown, latched };
        Head { piece, carried: [self.reloads.clone(), messages.concat()].concat() }
    }
}
