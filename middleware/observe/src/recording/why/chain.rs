//! Walks from step to cause, and from one recording into another where a message came from another host.

use std::ptr;
use std::time::Duration;

use ethogram_core::files::Diagnostic;
use ethogram_core::message::nanos;

use super::crossing::{self, Crossing};
use super::{GoalChain, Link, Why};
use crate::recording::reader::{Recording, Sample, Stored, seconds};
use crate::recording::text::brief;

impl Recording {
    /// Explains `subject` as it was at the time `at`. For an output or an input, `NODE.PORT`, that is
    /// its last message by then. For a `NODE`, it is the step that began the behaviour that it then
    /// showed, or its last step if it never showed one.
    ///
    /// The chain ends at a message from another process. [`Recordings`](super::Recordings) follows it further.
    pub fn why(&self, subject: &str, at: Duration) -> Result<Why, Diagnostic> {
        follow(self, std::slice::from_ref(self), subject, at)
    }

    /// Explains the step in which `node` changed to `behaviour`: of several, the one nearest to the second `at`. A time
    /// alone does not tell, as a node may change several times in one instant.
    #[doc(hidden)]
    pub fn why_shown(&self, node: &str, behaviour: &str, at: f64) -> Result<Why, Diagnostic> {
        let life = self.manifest.nodes.iter().position(|it| it.name == node).map_or(&[][..], |node| &self.lives[node]);
        let distance = |step: &usize| (seconds(self.steps[*step].t) - at).abs();
        let changes = life.iter().copied().filter(|&step| self.steps[step].shows() == Some(behaviour));
        let step = changes.min_by(|a, b| distance(a).total_cmp(&distance(b)));
        let step = step.ok_or_else(|| Diagnostic::new(format!("`{}` has no `{behaviour}` of `{node}`", self.path)))?;
        follow_from(self, std::slice::from_ref(self), (None, Some(step)), self.steps[step].t)
    }
}

/// The most goals whose calls are followed.
const MAX_GOALS: usize = 16;

/// The chain that starts in `asked`, which is one of `all`.
pub(super) fn follow(asked: &Recording, all: &[Recording], subject: &str, at: Duration) -> Result<Why, Diagnostic> {
    let t = nanos(at) as i64;
    follow_from(asked, all, asked.find(subject, t)?, t)
}

fn follow_from<'a>(
    asked: &'a Recording,
    all: &'a [Recording],
    (message, first_step): (Option<&'a Stored>, Option<usize>),
    t: i64,
) -> Result<Why, Diagnostic> {
    let mut walk = Walk { all, clocks: Clocks(vec![(asked, 0)]), missing_host: None, visited: Vec::new() };
    let (mut chain, mut goals) = (walk.chain(asked, message, first_step)?, Vec::new());
    if let Some((first, step)) = chain.first_mut().zip(first_step) {
        first.notes.extend(asked.stop_note(step, t));
        first.notes.extend(asked.gap_note(step, t));
        first.notes.extend(asked.reload_note(step, t));
    }
    let mut next = 0;
    while let Some(&(here, step)) = walk.visited.get(next) {
        next += 1;
        for (goal, accepted) in here.goals_at(step) {
            if goals.len() < MAX_GOALS && !walk.visited.iter().any(|it| ptr::eq(it.0, here) && it.1 == accepted) {
                let goal = format!("{}.{goal}", here.manifest.nodes[here.steps[step].node].name);
                goals.push(GoalChain { goal, chain: walk.chain(here, None, Some(accepted))? });
            }
        }
    }
    let clock = (all.len() > 1).then(|| asked.path.clone());
    Ok(Why { chain, goals, clock, missing_host: walk.missing_host, remarks: Vec::new() })
}

struct Walk<'a> {
    all: &'a [Recording],
    clocks: Clocks<'a>,
    missing_host: Option<String>,
    /// The steps of the chains so far.
    visited: Vec<(&'a Recording, usize)>,
}

impl<'a> Walk<'a> {
    /// The chain from a step, or from the message that it sent.
    fn chain(
        &mut self,
        mut here: &'a Recording,
        mut message: Option<&'a Stored>,
        mut step: Option<usize>,
    ) -> Result<Vec<Link>, Diagnostic> {
        let (mut chain, mut seen, clocks) = (Vec::new(), Vec::new(), &mut self.clocks);
        loop {
            let mut sample = message.map(|stored| clocks.sample(here, stored)).transpose()?;
            let mut received = None;
            let at = match (step, message) {
                (Some(at), _) => at,
                (None, None) => break,
                (None, Some(stored)) => match crossing::find(here, stored, self.all) {
                    Ok(crossing) => {
                        clocks.add(here, &crossing);
                        if let Some(sent) = crossing.sent {
                            let sent = clocks.sample(crossing.sender, sent)?;
                            received = sample.and_then(|got| replacement_note(here, &crossing, &sent, &got));
                            sample = Some(sent);
                        }
                        here = crossing.sender;
                        crossing.step
                    }
                    Err(trigger) => {
                        let node = &here.manifest.nodes[here.manifest.outputs[stored.written.output].node];
                        let (node, kind, host) = (node.name.clone(), node.kind.clone(), node.host.clone());
                        let is_remote = !here.steps.is_empty() && !here.is_carried(stored);
                        self.missing_host = self.missing_host.take().or(is_remote.then(|| host.clone()));
                        let seconds = clocks.seconds(here, stored.t);
                        chain.push(Link { node, kind, host, seconds, message: sample, trigger, ..Link::default() });
                        break;
                    }
                },
            };
            let (sent_at, at) = (at, sample.as_ref().and_then(|message| here.decided_at(at, message)).unwrap_or(at));
            let (mut link, next) = here.link(at, chain.is_empty())?;
            if at != sent_at {
                let decided = clocks.seconds(here, here.steps[at].t);
                link.notes.insert(0, ("decided".into(), format!("in this earlier step, at {decided:.3} s")));
            }
            (link.message, link.seconds) = (sample, clocks.seconds(here, here.steps[at].t));
            link.held.iter_mut().for_each(|held| held.message.seconds += seconds(clocks.shift(here)));
            link.notes.extend(received);
            chain.push(link);
            self.visited.push((here, at));
            // A feedback loop is followed once round. Hosts know an output by its name.
            let name = |stored: &Stored| &here.manifest.outputs[stored.written.output].name;
            message = next.filter(|next| !seen.contains(&name(next)));
            seen.extend(message.map(name));
            step = message.and_then(|stored| stored.step);
        }
        Ok(chain)
    }
}

/// Says what the receiver got, if that is not what was sent.
fn replacement_note(
    receiver: &Recording,
    crossing: &Crossing,
    sent: &Sample,
    got: &Sample,
) -> Option<(String, String)> {
    (sent.value != got.value).then(|| {
        let is_halted = receiver.stop_note(crossing.arrival, receiver.steps[crossing.arrival].t).is_some();
        let key = if is_halted { "replaced by the emergency stop with" } else { "received as" };
        (key.into(), brief(&got.value))
    })
}

/// The recordings that the chain has entered, each with what turns its times into those of the one that was asked.
struct Clocks<'a>(Vec<(&'a Recording, i64)>);

impl<'a> Clocks<'a> {
    /// The first entry counts, so a chain that comes back to a recording finds its times as it left them.
    fn shift(&self, recording: &Recording) -> i64 {
        self.0.iter().find(|(known, _)| ptr::eq(*known, recording)).map_or(0, |(_, shift)| *shift)
    }

    fn add(&mut self, receiver: &Recording, crossing: &Crossing<'a>) {
        self.0.push((crossing.sender, self.shift(receiver).saturating_add(crossing.shift)));
    }

    fn seconds(&self, recording: &Recording, t: i64) -> f64 {
        seconds(t.saturating_add(self.shift(recording)))
    }

    fn sample(&self, recording: &Recording, stored: &Stored) -> Result<Sample, Diagnostic> {
        Ok(Sample { seconds: self.seconds(recording, stored.t), ..recording.sample(stored)? })
    }
}
