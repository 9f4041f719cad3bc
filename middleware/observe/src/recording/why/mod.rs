//! Follows a message, or a behaviour, back to the reading that caused it.

mod chain;
mod crossing;
mod goals;
mod hosts;
mod step;
#[cfg(all(test, feature = "record"))]
mod tests;

use std::fmt;

use serde::Serialize;

pub use self::hosts::Recordings;
use super::reader::Sample;
use super::text::brief;

/// A chain of causes. It displays as `why` prints it.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Why {
    /// From what was asked about, back to a reading.
    pub chain: Vec<Link>,
    /// For each goal that a node of a chain was working on, the chain of its call.
    pub goals: Vec<GoalChain>,
    /// If there are several recordings, the one from whose start the chain's times count.
    pub clock: Option<String>,
    /// The host whose recording would lead further, if the chain ends at a process's edge.
    pub missing_host: Option<String>,
    /// What is doubtful about the recordings as a set, a sentence for each.
    pub remarks: Vec<String>,
}

/// Why a node was working on a goal.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct GoalChain {
    /// The goal, as `NODE.GOAL #ID`.
    pub goal: String,
    /// From the step that accepted it, back to what made its caller call.
    pub chain: Vec<Link>,
}

/// One step in a chain of causes.
#[derive(Clone, Debug, Default, Serialize)]
#[non_exhaustive]
pub struct Link {
    /// The node that took it.
    pub node: String,
    /// The node's kind.
    pub kind: String,
    /// The node's host.
    pub host: String,
    /// When it was taken, since the start of the recording that was asked. On another host that may be below zero.
    pub seconds: f64,
    /// Where it is recorded. `None` if no recording has it.
    pub recorded: Option<Recorded>,
    /// What it sent that led to the link before. A step that was asked about by its node has none.
    pub message: Option<Sample>,
    /// What the node was reacting to, in words.
    pub trigger: String,
    /// The behaviour that the node showed after the step, or an empty string.
    pub showing: String,
    /// What the node said of it, such as `winner` and `suppressed`.
    pub notes: Vec<(String, String)>,
    /// The last message on each of the node's edges, other than the one that the chain follows.
    pub held: Vec<Held>,
}

/// Where a step can be found.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Recorded {
    /// The recording's path.
    pub file: String,
    /// The step's time since the start of that recording.
    pub seconds: f64,
}

/// A message that a node had from earlier.
#[derive(Clone, Debug, Serialize)]
#[non_exhaustive]
pub struct Held {
    /// The message.
    pub message: Sample,
    /// Whether it is from a behaviour that the step names as suppressed or inhibited.
    pub lost: bool,
}

impl fmt::Display for Why {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        self.clock.iter().try_for_each(|file| writeln!(f, "times count from the start of {file}"))?;
        self.write_chain(&self.chain, f)?;
        self.goals.iter().try_for_each(|GoalChain { goal, chain }| {
            writeln!(f, "\nfor the goal {goal}:")?;
            self.write_chain(chain, f)
        })
    }
}

impl Why {
    fn write_chain(&self, chain: &[Link], f: &mut fmt::Formatter<'_>) -> fmt::Result {
        for (at, link) in chain.iter().enumerate() {
            write!(f, "{}", if at > 0 { "<- " } else { "" })?;
            match &link.message {
                Some(Sample { port, seq, seconds, value }) => {
                    writeln!(f, "{port} #{seq} at {seconds:.3} s: {}", brief(value))?
                }
                None => writeln!(f, "{} at {:.3} s", link.node, link.seconds)?,
            }
            writeln!(f, "     {} ({}), on {}", link.node, link.kind, link.trigger)?;
            if let Some(Recorded { file, seconds }) = link.recorded.as_ref().filter(|_| self.clock.is_some()) {
                writeln!(f, "     host: {}, at {seconds:.3} s in {file}", link.host)?;
            }
            if !link.showing.is_empty() && link.notes.iter().all(|(_, value)| *value != link.showing) {
                writeln!(f, "     showing: {}", link.showing)?;
            }
            link.notes.iter().try_for_each(|(key, value)| writeln!(f, "     {key}: {value}"))?;
            for Held { message: Sample { port, seq, seconds, value }, lost } in &link.held {
                let verb = if *lost { "overruled" } else { "also had" };
                writeln!(f, "     {verb} {port} #{seq} of {seconds:.3} s: {}", brief(value))?;
            }
        }
        Ok(())
    }
}
