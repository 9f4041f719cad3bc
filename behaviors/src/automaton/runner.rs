//! Runs a machine: one stack of active states, moved on by outcomes, guards and watchdogs.

use std::time::Duration;

use super::frame::{Active, Frame, Latch, holds};
use super::machine::{Arc, Machine, Run, State, Target};
use crate::bindings::Outcome;
use crate::expression::Term;

/// More moves than this at one instant are a loop that takes no time.
const MAX_MOVES: usize = 10_000;

/// Why a state is left.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Exit<'a> {
    Ended(Outcome),
    /// A guard with this condition pre-empted it.
    Guard(&'a str),
    /// What it is inside of is being left.
    Cut,
}

/// What a machine acts on.
pub(super) trait Host {
    fn fact(&self, index: usize) -> Option<Term>;
    /// A state is entered. If it runs a behaviour, that starts now.
    fn enter(&mut self, state: &State, args: &[Term]);
    /// Lets the running behaviour act.
    fn step(&mut self) -> Option<Outcome>;
    fn exit(&mut self, state: &State, why: Exit<'_>);
    /// A state fails without being entered.
    fn refuse(&mut self, _state: &State, _why: &str) {}
}

/// How far a step got.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) enum Progress {
    /// A behaviour is running, or no machine is.
    Waiting,
    Ended(Outcome),
    /// States follow one another endlessly, with no time passing.
    Spinning,
}

fn text(guard: &Arc) -> &str {
    guard.when.as_ref().map_or("", |when| &when.text)
}

/// The state of one running machine and of those inside it. It reads no clock.
#[derive(Debug)]
pub(super) struct Runner<'m> {
    pub(super) machines: &'m [Machine],
    pub(super) stack: &'m mut Stack,
    pub(super) now: Duration,
}

/// The active machines, outermost first.
#[derive(Debug, Default)]
pub(super) struct Stack(Vec<Frame>);

impl Stack {
    /// The names of the active states, outermost first.
    pub(super) fn path<'a>(&'a self, machines: &'a [Machine]) -> impl Iterator<Item = &'a str> {
        self.0
            .iter()
            .filter_map(|frame| Some(machines[frame.machine].states[frame.active.as_ref()?.state].name.as_str()))
    }

    /// The outermost machine, while one runs.
    pub(super) fn root(&self) -> Option<usize> {
        self.0.first().map(|frame| frame.machine)
    }

    /// When a timer next needs a step.
    pub(super) fn deadline(&self) -> Option<Duration> {
        let state = |frame: &Frame| frame.active.as_ref().and_then(|active| active.due).map(|(time, _)| time);
        self.0.iter().flat_map(|frame| [frame.deadline, state(frame)]).flatten().min()
    }
}

impl<'m> Runner<'m> {
    /// Leaves whatever is running, and makes `machine` the one that the next step starts.
    pub(super) fn start(&mut self, machine: usize, args: Vec<Term>, host: &mut dyn Host) {
        self.stop(host);
        self.push(machine, args, host);
    }

    /// Leaves every active state, innermost first.
    pub(super) fn stop(&mut self, host: &mut dyn Host) {
        if !self.stack.0.is_empty() {
            self.leave(0, Exit::Cut, host);
            self.stack.0.clear();
        }
    }

    /// Moves on until a behaviour has to wait or the outermost machine ends.
    pub(super) fn step(&mut self, host: &mut dyn Host) -> Progress {
        for _ in 0..MAX_MOVES {
            let Some(top) = self.stack.0.len().checked_sub(1) else { return Progress::Waiting };
            self.sample(host);
            let expired = self.stack.0.iter().position(|frame| frame.deadline.is_some_and(|time| time <= self.now));
            if (0..expired.unwrap_or(top + 1)).any(|depth| self.interrupt(depth, host)) {
                continue;
            }
            let frame = &self.stack.0[top];
            let (depth, outcome) = match (expired, frame.at) {
                (Some(depth), _) => (depth, Outcome::Timeout),
                (_, Target::End(Outcome::Success)) => {
                    (top, Outcome::of(frame.holds(&self.machines[frame.machine].limits.post, host)))
                }
                (_, Target::End(outcome)) => (top, outcome),
                (_, Target::History) => {
                    self.resume(top, host);
                    continue;
                }
                (_, Target::State(state)) if frame.active.is_none() => {
                    self.enter(top, state, host);
                    continue;
                }
                (_, Target::State(_)) => match host.step() {
                    Some(outcome) => (top + 1, outcome),
                    None => {
                        self.sample(host);
                        match (0..=top).any(|depth| self.interrupt(depth, host)) {
                            true => continue,
                            false => return Progress::Waiting,
                        }
                    }
                },
            };
            match depth.checked_sub(1) {
                Some(outer) => self.finish(outer, outcome, host),
                None => {
                    self.stop(host);
                    return Progress::Ended(outcome);
                }
            }
        }
        Progress::Spinning
    }

    fn push(&mut self, index: usize, args: Vec<Term>, host: &dyn Host) {
        let machine = &self.machines[index];
        let admitted = holds(&machine.limits.pre, &args, host);
        let mut frame = Frame {
            machine: index,
            args,
            deadline: None,
            // A machine that may not start has no guards to turn it from its failure.
            latches: vec![Latch::default(); if admitted { machine.limits.guards.len() } else { 0 }],
            at: if admitted { Target::State(machine.start) } else { Target::End(Outcome::Failure) },
            by_guard: None,
            failures: 0.0,
            successes: 0.0,
            active: None,
            history: Vec::new(),
        };
        frame.deadline = frame.value(&machine.limits.within).map(|within| self.now.saturating_add(within));
        self.stack.0.push(frame);
    }

    /// Looks at every active guard, and remembers those that have just become true.
    fn sample(&mut self, host: &dyn Host) {
        for frame in &mut self.stack.0 {
            let machine = &self.machines[frame.machine];
            let of_state = frame
                .active
                .iter_mut()
                .flat_map(|it| it.latches.iter_mut().zip(&machine.states[it.state].limits.guards));
            for (latch, guard) in frame.latches.iter_mut().zip(&machine.limits.guards).chain(of_state) {
                let before = std::mem::replace(&mut latch.holds, holds(&guard.when, &frame.args, host));
                latch.pending |= latch.holds && !before;
            }
        }
    }

    /// Acts on the first guard, `until` or timer that is due in one machine.
    fn interrupt(&mut self, depth: usize, host: &mut dyn Host) -> bool {
        let Some((frame, inner)) = self.stack.0[depth..].split_first_mut() else { return false };
        let machine: &'m Machine = &self.machines[frame.machine];
        for (index, guard) in machine.limits.guards.iter().enumerate().take(frame.latches.len()) {
            let latch = &mut frame.latches[index];
            if frame.by_guard.is_some_and(|urgent| urgent < index) {
                // It waits for the more urgent guard's state to end, for as long as it stays true.
                latch.pending &= latch.holds;
            } else if std::mem::take(&mut latch.pending) {
                if frame.at == guard.to {
                    frame.by_guard = Some(index);
                    continue;
                }
                if machine.has_history && guard.to != Target::History {
                    frame.remember(inner, self.now);
                }
                frame.head_for(guard.to, Some(index));
                self.leave(depth, Exit::Guard(text(guard)), host);
                return true;
            }
        }
        let Some(active) = &frame.active else { return false };
        let state = &machine.states[active.state];
        if let Some((guard, _)) = state.limits.guards.iter().zip(&active.latches).find(|(_, latch)| latch.pending) {
            frame.head_for(guard.to, None);
            self.leave(depth, Exit::Guard(text(guard)), host);
            return true;
        }
        let reached = (state.until.is_some() && frame.holds(&state.until, host)).then_some(Outcome::Success);
        let due = active.due.filter(|(time, _)| *time <= self.now).map(|(_, outcome)| outcome);
        reached.or(due).map(|outcome| self.finish(depth, outcome, host)).is_some()
    }

    fn enter(&mut self, depth: usize, index: usize, host: &mut dyn Host) {
        let frame = &mut self.stack.0[depth];
        let state = &self.machines[frame.machine].states[index];
        let args: Option<Vec<Term>> =
            state.with.iter().map(|arg| arg.value(&frame.args, &|it| host.fact(it))).collect();
        frame.forget(index);
        let unmet = state.limits.pre.as_ref().filter(|_| !frame.holds(&state.limits.pre, host));
        let Some(args) = args.filter(|_| unmet.is_none()) else {
            let why =
                unmet.map_or("one of its arguments is unknown".into(), |pre| format!("`{}` does not hold", pre.text));
            host.refuse(state, &why);
            return frame.follow(state, Outcome::Failure, host);
        };
        let timers = [(&state.lasts, Outcome::Success), (&state.limits.within, Outcome::Timeout)].into_iter();
        let timers = timers.filter_map(|(time, outcome)| Some((self.now.saturating_add(frame.value(time)?), outcome)));
        let due = timers.min_by_key(|(time, _)| *time);
        let latches = vec![Latch::default(); state.limits.guards.len()];
        frame.active = Some(Active { state: index, args: args.clone(), latches, due });
        host.enter(state, &args);
        if let Run::Machine(inner) = state.run {
            self.push(inner, args, host);
        }
    }

    /// Enters the states that were last interrupted again, outermost first, or else heads for the machine's start.
    fn resume(&mut self, depth: usize, host: &mut dyn Host) {
        let frame = &mut self.stack.0[depth];
        match frame.resume(self.now) {
            Some(inner) => self.stack.0.extend(inner),
            None => frame.head_for(Target::State(self.machines[frame.machine].start), None),
        }
        for frame in &self.stack.0[depth..] {
            frame.active.iter().for_each(|it| host.enter(&self.machines[frame.machine].states[it.state], &it.args));
        }
    }

    /// Ends the active state at `depth` with an outcome.
    fn finish(&mut self, depth: usize, outcome: Outcome, host: &mut dyn Host) {
        let frame = &self.stack.0[depth];
        let Some(active) = &frame.active else { return };
        let state = &self.machines[frame.machine].states[active.state];
        let outcome =
            if outcome == Outcome::Success { Outcome::of(frame.holds(&state.limits.post, host)) } else { outcome };
        self.leave(depth, Exit::Ended(outcome), host);
        self.stack.0[depth].follow(state, outcome, host);
    }

    /// Leaves the states inside the one at `depth`, and then that one.
    fn leave(&mut self, depth: usize, why: Exit<'_>, host: &mut dyn Host) {
        for level in (depth..self.stack.0.len()).rev() {
            self.sample(host);
            self.stack.0.truncate(level + 1);
            let frame = &mut self.stack.0[level];
            if let Some(active) = frame.active.take() {
                host.exit(
                    &self.machines[frame.machine].states[active.state],
                    if level == depth { why } else { Exit::Cut },
                );
            }
        }
    }
}
