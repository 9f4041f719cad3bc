//! What the notes of a node's steps tell of its goals: which step a repeated message stands for, and which goals the
//! node was working on.

use ethogram_core::link::goal::{REQUEST_TYPE, STATUS_TYPE};
use ethogram_core::runtime::goal_note::{ACCEPTS, CALLS, CANCELS, ENDS, HEARS, REPORTS};

use crate::recording::format::{On, Step};
use crate::recording::reader::{Recording, Sample};

/// The goals of a step's notes with these keys, each as `PORT #ID`.
fn noted<'a>(step: &'a Step, keys: &'a [&str]) -> impl Iterator<Item = &'a str> {
    let values = step.notes.iter().filter(|(key, _)| keys.contains(&key.as_str())).map(|(_, value)| value.as_str());
    values.map(|value| value.match_indices(' ').nth(1).map_or(value, |(end, _)| &value[..end]))
}

impl Recording {
    /// A step and those of its node before it, latest first, back to the node's start.
    pub(super) fn back_from(&self, at: usize) -> impl Iterator<Item = (usize, &Step)> {
        let (life, restarts) = (&self.lives[self.steps[at].node], self.steps[at].restarts);
        let steps = life[..life.partition_point(|&other| other <= at)].iter().rev().map(|&at| (at, &self.steps[at]));
        steps.take_while(move |(other, step)| {
            step.restarts == restarts && (*other == at || !matches!(step.on, On::Remove))
        })
    }

    pub(super) fn is_goal_edge(&self, edge: usize) -> bool {
        let message = &self.manifest.outputs[self.manifest.edges[edge].output].message;
        [REQUEST_TYPE, STATUS_TYPE].contains(&message.as_str())
    }

    /// Whether a step took a poll, a repeat or another caller's status, of which the node's own code heard nothing.
    pub(super) fn is_routine(&self, step: &Step) -> bool {
        step.input().is_some_and(|input| self.is_goal_edge(input.edge))
            && noted(step, &[ACCEPTS, ENDS, HEARS]).next().is_none()
    }

    /// The step that decided what a goal's message says. That is an earlier one than the step `at` that sent it, if
    /// the message followed a handshake or was repeated.
    pub(super) fn decided_at(&self, at: usize, message: &Sample) -> Option<usize> {
        let output = &self.manifest.outputs[self.output_named(&message.port).ok()?];
        let keys: &[&str] = match output.message.as_str() {
            REQUEST_TYPE => &[CALLS, CANCELS],
            STATUS_TYPE => &[ACCEPTS, REPORTS, ENDS],
            _ => return None,
        };
        let goal = format!("{} #{}", message.port.rsplit('.').next()?, message.value["id"]);
        self.back_from(at).find(|(_, step)| noted(step, keys).any(|it| it == goal)).map(|(at, _)| at)
    }

    /// The goals that a step's node was working on, each with the step that accepted it.
    pub(super) fn goals_at(&self, at: usize) -> Vec<(&str, usize)> {
        let node = self.steps[at].node;
        if !self.manifest.edges.iter().enumerate().any(|(edge, it)| it.node == node && self.is_goal_edge(edge)) {
            return Vec::new();
        }
        let (mut ended, mut running) = (std::collections::HashSet::new(), Vec::new());
        for (earlier, step) in self.back_from(at) {
            ended.extend(noted(step, &[ENDS]).filter(|_| earlier != at));
            running.extend(noted(step, &[ACCEPTS]).filter(|goal| !ended.contains(goal)).map(|goal| (goal, earlier)));
        }
        running
    }
}
