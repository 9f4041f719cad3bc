//! The faults that are on at an output or an edge of a simulation. A port that has none takes no step through here.

use std::any::Any;

use bytes::Bytes;

use super::distortion::{Distorted, Distortion, distort};
use super::{Packet, Route, Runtime, Work};
use crate::message::{Header, Nanos, Request, Slot};
use crate::random::Rng;

/// One fault that loses or delays messages.
pub(crate) struct Hindrance {
    /// Tells its fault from the others of the run.
    pub id: usize,
    /// The one edge that it strikes. Without it, it strikes all of the output's edges alike.
    pub edge: Option<usize>,
    /// The share that is lost.
    pub rate: f64,
    pub delay: Nanos,
    pub rng: Rng,
}

#[derive(Default)]
pub(crate) struct OutputFaults {
    /// How many faults keep it stuck.
    pub stuck: u32,
    /// Whether it remembers its last value, to get stuck at.
    pub may_stick: bool,
    last: Option<Box<dyn Any>>,
    pub distortions: Vec<Distortion>,
    pub hindrances: Vec<Hindrance>,
    /// Whether the message that is being sent is not what the node gave.
    pub(super) is_altered: bool,
    /// How many messages were lost to all of its edges.
    pub(super) withheld: u64,
    /// By edge on the same host: when its last delayed message arrives.
    held_until: std::collections::BTreeMap<usize, Nanos>,
}

#[derive(Default)]
pub(crate) struct EdgeFaults {
    pub distortions: Vec<Distortion>,
    /// The kinds of fault that changed the message that is being handled.
    pub(crate) altered_by: Option<String>,
}

impl Runtime {
    #[cold]
    pub(super) fn send_under_faults(&mut self, output: usize, slot: &mut dyn Slot) {
        self.alter(output, slot);
        let port = &mut self.outputs[output];
        let header = Header { seq: port.sent, time: self.step.now, lineage: self.step.lineage };
        port.sent += 1;
        if !slot.payload().is_some_and(|message| self.observe(output, &header, message)) {
            return;
        }
        let Some(faults) = &mut self.outputs[output].faults else { return };
        let fates: Vec<_> =
            faults.hindrances.iter_mut().map(|it| (it.edge, it.rng.chance(it.rate), it.delay)).collect();
        faults.withheld += u64::from(fates.iter().any(|&(edge, is_lost, _)| edge.is_none() && is_lost));
        for route in 0..self.outputs[output].routes.len() {
            let (edge, is_local) = match self.outputs[output].routes[route] {
                Route::Local(edge) => (edge, true),
                Route::Link(edge) => (edge, false),
                // A simulation has one thread.
                Route::Thread(..) => continue,
            };
            let own = || fates.iter().filter(|(struck, ..)| struck.is_none_or(|struck| struck == edge));
            if own().any(|&(_, is_lost, _)| is_lost) {
                self.edges[edge].queue.as_mut().map(|queue| queue.manage(Request::Lose(1)));
                self.ready.extend(self.edges[edge].is_reliable.then_some(Work::Input(edge)));
                self.note_fault(|graph| {
                    format!("dropout kept {} from {}", graph.outputs[output].name, graph.input_name(edge))
                });
                continue;
            }
            let delay = own().fold(0, |sum: Nanos, &(.., delay)| sum.saturating_add(delay)).min(1 << 62);
            let held = if is_local { self.hold(output, edge, header.time, delay) } else { Some(delay) };
            if let Some(delay @ 1..) = held {
                let seconds = delay as f64 / 1e9;
                self.note_fault(|graph| {
                    format!(
                        "delay held {} back from {} for {seconds} s",
                        graph.outputs[output].name,
                        graph.input_name(edge)
                    )
                });
            }
            match held.or(self.step.late.then_some(0)) {
                Some(delay) => {
                    self.outbound.push(Packet { edge, header, bytes: Bytes::copy_from_slice(&self.scratch), delay })
                }
                None => self.push(edge, &header, slot, false),
            }
        }
    }

    /// Puts a false or an old value in the place of the node's.
    fn alter(&mut self, output: usize, slot: &mut dyn Slot) {
        let (port, Some(faults)) = (&self.graph.outputs[output], &mut self.outputs[output].faults) else { return };
        let distorted =
            slot.payload().map_or(Ok(None), |it| distort(&mut faults.distortions, it, &port.message, self.step.now));
        let mut altered_by = match distorted {
            Ok(distorted) => distorted.filter(|it| slot.decode(&port.message, &it.bytes).is_ok()).map(|it| it.by),
            Err(cause) => {
                self.unaltered.entry(port.name.clone()).or_insert(cause);
                None
            }
        };
        if faults.may_stick {
            altered_by = (faults.stuck > 0 && faults.last.is_some()).then(|| "stuck".to_owned()).or(altered_by);
            slot.repeat_or_keep(&mut faults.last, faults.stuck > 0);
        }
        faults.is_altered = altered_by.is_some();
        if let Some(kinds) = altered_by {
            self.note_fault(|graph| format!("{} was changed by {kinds}", graph.outputs[output].name));
        }
    }

    /// How long a message waits, if it does. It overtakes none that a delay still holds.
    fn hold(&mut self, output: usize, edge: usize, now: Nanos, delay: Nanos) -> Option<Nanos> {
        let held_until = &mut self.outputs[output].faults.as_mut()?.held_until;
        let behind = held_until.get(&edge).and_then(|until| until.checked_sub(now));
        let wait = behind.max(Some(delay).filter(|&delay| delay > 0))?;
        held_until.insert(edge, now + wait);
        Some(wait)
    }

    /// Falsifies the message that the edge's node is about to handle.
    #[cold]
    pub(crate) fn alter_current(&mut self, edge: usize, now: Nanos) {
        let state = &mut self.edges[edge];
        let (Some(faults), Some(queue)) = (&mut state.faults, &mut state.queue) else { return };
        faults.altered_by = None;
        // No fault comes between the emergency stop and an actuator.
        let Some(message) = queue.current().filter(|_| state.stop.is_none()) else { return };
        match distort(&mut faults.distortions, message, &self.graph.edges[edge].message, now) {
            Ok(Some(Distorted { bytes, by })) => {
                queue.replace_current(&bytes);
                faults.altered_by = Some(by);
            }
            Ok(None) => {}
            Err(cause) => _ = self.unaltered.entry(self.graph.input_name(edge)).or_insert(cause),
        }
    }

    fn note_fault(&mut self, note: impl FnOnce(&crate::topology::Topology) -> String) {
        if let Some(entry) = &mut self.entry {
            entry.notes.push(("fault".into(), note(&self.graph)));
        }
    }
}
