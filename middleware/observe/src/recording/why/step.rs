//! What one recording tells of one step: which step is asked about, what its node knew, and which input it acted on.

use ethogram_core::files::Diagnostic;

use super::{Held, Link, Recorded};
use crate::recording::format::{Input, On, Step};
use crate::recording::reader::{Recording, Stored, seconds};
use crate::recording::text::brief;

impl Recording {
    /// Says since when and why the emergency stop held for a step's node at the time `t`, unless the step says so
    /// itself.
    pub(super) fn stop_note(&self, step: usize, t: i64) -> Option<(String, String)> {
        let mut life = self.lives[self.steps[step].node].iter().rev().map(|&at| (at, &self.steps[at]));
        let Some((at, change)) = life.find(|(_, other)| other.t <= t && matches!(other.on, On::Halt(_))) else {
            let piece = self.later_piece().filter(|piece| piece.halted)?;
            return Some(("emergency stop".into(), format!("holds since before {:.3} s", seconds(piece.t))));
        };
        let cause = change.notes.iter().find(|(key, _)| key == "cause").map(|(_, cause)| format!(" ({cause})"));
        let note = format!("holds since {:.3} s{}", seconds(change.t), cause.unwrap_or_default());
        (at != step && matches!(change.on, On::Halt(true))).then(|| ("emergency stop".into(), note))
    }

    /// Says so if the recording may lack steps of the same node between a step and the time `t`.
    pub(super) fn gap_note(&self, step: usize, t: i64) -> Option<(String, String)> {
        let life = &self.lives[self.steps[step].node];
        let pairs = life[life.partition_point(|&other| other < step)..].windows(2);
        let pairs = pairs.map(|pair| (&self.steps[pair[0]], &self.steps[pair[1]]));
        let (before, after) = pairs.take_while(|(before, _)| before.t < t).find(|(_, after)| after.after_gap)?;
        let (from, to) = (seconds(before.t), seconds(after.t));
        Some((
            "gap".into(),
            format!("steps are missing between {from:.3} s and {to:.3} s, so this may have changed since"),
        ))
    }

    /// The message that is asked about, and the step behind it.
    pub(super) fn find(&self, subject: &str, t: i64) -> Result<(Option<&Stored>, Option<usize>), Diagnostic> {
        let manifest = &self.manifest;
        let until = |node: usize| {
            let life = &self.lives[node];
            life[..life.partition_point(|&step| self.steps[step].t <= t)].iter().rev().copied()
        };
        let nothing = |what: &str| {
            let error = Diagnostic::new(format!("`{subject}` has no {what} by {:.3} s", seconds(t)));
            match manifest.node_of(subject).filter(|&node| !manifest.has_run(node)) {
                Some(node) => error.help(format!("give the recording of its host, `{}`", manifest.nodes[node].host)),
                None if self.later_piece().is_some() => {
                    error.help(format!("the recording begins at {:.3} s of its run", self.start().as_secs_f64()))
                }
                None => error,
            }
        };
        if let Some(node) = manifest.nodes.iter().position(|node| node.name == subject) {
            let step = until(node).find(|&step| self.steps[step].shows().is_some()).or_else(|| until(node).next());
            return Ok((None, Some(step.ok_or_else(|| nothing("recorded step"))?)));
        }
        let (stored, first) = if let Ok(output) = self.output_named(subject) {
            let channel = &self.channels[output];
            (channel[..channel.partition_point(|stored| stored.t <= t)].last(), channel.first())
        } else if let Some(edge) = manifest.edges.iter().find(|edge| edge.input == subject) {
            let mut inputs = until(edge.node).filter_map(|step| Some((step, self.steps[step].input()?)));
            match inputs.find(|(_, input)| manifest.edges[input.edge].input == subject) {
                Some((step, input)) if input.instead.is_some() => return Ok((None, Some(step))),
                last => (last.and_then(|(_, input)| self.handled(input)), None),
            }
        } else {
            let ports = manifest.outputs.iter().map(|output| &output.name);
            let names = ports
                .chain(manifest.edges.iter().map(|edge| &edge.input))
                .chain(manifest.nodes.iter().map(|n| &n.name));
            return Err(
                Diagnostic::new(format!("`{}` has no port or node `{subject}`", self.path)).suggest(subject, names)
            );
        };
        let stored = stored.ok_or_else(|| match first {
            Some(first) => nothing("message").help(format!("its first is at {} s", seconds(first.t))),
            None if self.missing().is_empty() || self.later_piece().is_some() => nothing("message"),
            None => nothing("message").help("the file has been filtered: ask the original"),
        })?;
        Ok((Some(stored), stored.step))
    }

    /// A step's link, and the message that the chain goes on with.
    pub(super) fn link(&self, at: usize, is_first: bool) -> Result<(Link, Option<&Stored>), Diagnostic> {
        let (step, manifest) = (&self.steps[at], self.manifest_of(&self.steps[at]));
        let (node, earlier) = (&manifest.nodes[step.node], || self.back_from(at).map(|(_, step)| step));
        // Whatever a sensor or the world was told before, what it sends is a reading.
        let is_reading = (node.driver || node.physics) && !(is_first && step.input().is_some());
        let edges = manifest.edges.iter().filter(|edge| edge.node == step.node && !edge.removed && !is_reading).count();
        let mut inputs: Vec<&Input> = Vec::new();
        let acted = self.back_from(at).filter(|(other, step)| *other == at || !self.is_routine(step));
        for input in acted.filter_map(|(_, step)| step.input()).filter(|it| !manifest.edges[it.edge].removed) {
            if inputs.len() == edges {
                break;
            }
            if inputs.iter().all(|newer| newer.edge != input.edge) {
                inputs.push(input);
            }
        }
        let mut notes = self.notes(at);
        let is_named = |input: &Input, keys: &[&str]| {
            let lists = notes.iter().filter(|(key, _)| keys.contains(&key.as_str()));
            lists.flat_map(|(_, list)| list.split(", ")).any(|name| self.is_named(input.edge, name))
        };
        // An arbiter that another layer woke still passes on its winner's command.
        let is_own_doing =
            matches!(step.on, On::Start | On::Halt(_) | On::Inject | On::Stop | On::Crash | On::Retire | On::Remove)
                || step.input().is_some_and(|input| input.by_stop);
        let winner = inputs.iter().find(|input| is_named(input, &["winner"]));
        // The result of slow work may come after newer inputs than the one that it was worked out from.
        let answers = step.notes.iter().filter(|(key, _)| key == "answers").find_map(|(_, message)| {
            let (name, seq) = message.rsplit_once(" #")?;
            Some((name, seq.parse::<u64>().ok()?))
        });
        let followed = match answers {
            Some((name, seq)) => {
                earlier().filter_map(Step::input).find(|input| input.seq == seq && self.is_named(input.edge, name))
            }
            None => winner.or(inputs.first()).copied().filter(|_| !is_own_doing),
        };
        let mut held = Vec::new();
        for input in inputs.iter().filter(|input| followed.is_none_or(|followed| followed.edge != input.edge)) {
            let lost = is_named(input, &["suppressed", "inhibited"]);
            held.extend(
                self.handled(input)
                    .map(|stored| self.sample(stored))
                    .transpose()?
                    .map(|message| Held { message, lost }),
            );
        }
        let next = followed.and_then(|input| self.handled(input));
        notes.extend(step.panic.iter().map(|panic| ("panic".into(), panic.clone())));
        // The messages that are shown are those that were sent.
        notes.extend(inputs.iter().filter_map(|input| self.fault_note(input)));
        if followed.is_some_and(|input| input.instead.is_some() && input.fault.is_none()) {
            notes.push(("input".into(), "replaced by the emergency stop".into()));
        } else if (followed.is_some() || answers.is_some()) && next.is_none() {
            notes.push(("input".into(), "missing from the recording".into()));
        }
        let at_start = || Some(self.shown_at_start(step.node)?.1);
        let link = Link {
            node: node.name.clone(),
            kind: node.kind.clone(),
            host: node.host.clone(),
            seconds: seconds(step.t),
            recorded: Some(Recorded { file: self.path.clone(), seconds: seconds(step.t) }),
            message: None,
            trigger: manifest.describe(step),
            showing: earlier().find_map(|step| step.shows()).or_else(at_start).unwrap_or_default().into(),
            notes,
            held,
        };
        Ok((link, next))
    }

    /// Says what a node got in the place of a message, if a fault on its edge changed that.
    fn fault_note(&self, input: &Input) -> Option<(String, String)> {
        let (fault, edge) = (input.fault.as_ref()?, &self.manifest.edges[input.edge]);
        let (from, got) =
            (&self.manifest.outputs[edge.output].name, serde_json::from_str(&fault.got).unwrap_or_default());
        Some((
            "fault".into(),
            format!("{} on {} changed {from} #{} to {}", fault.kind, edge.input, input.seq, brief(&got)),
        ))
    }

    /// Whether an arbiter may know an edge by this name: its source's, its output's or its input's.
    fn is_named(&self, edge: usize, name: &str) -> bool {
        let (manifest, input) = (&self.manifest, &self.manifest.edges[edge].input);
        let names = [&manifest.nodes[manifest.source(edge)].name, &manifest.outputs[manifest.edges[edge].output].name];
        names.iter().any(|own| *own == name || own.rsplit('/').next() == Some(name))
            || input.rsplit('.').next() == Some(name)
    }
}
