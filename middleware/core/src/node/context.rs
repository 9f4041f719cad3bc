//! What a node is handed while it reacts.

use std::fmt::Display;
use std::marker::PhantomData;
use std::time::Duration;

use super::{AnyOutput, Feed, Output, Sender, Timer};
use crate::blob::Blob;
use crate::log::Level;
use crate::message::{DynamicMessage, Message, Nanos, nanos};
use crate::random::Rng;
use crate::runtime::{Ending, Runtime};
use crate::topology::Wired;

/// A node's whole view of the outside: time, random numbers, its outputs and its timers.
pub struct Context<'a> {
    pub(crate) runtime: &'a mut Runtime,
}

impl Context<'_> {
    /// The time since the run started, on this host's clock. It stands still while a handler runs.
    #[inline]
    pub fn now(&self) -> Duration {
        self.local(self.runtime.step.now)
    }

    /// When the message being handled was sent, on this host's clock. Count a command's lifetime
    /// from here, so that one that was held up on the way is not obeyed for longer.
    #[inline]
    pub fn sent_at(&self) -> Duration {
        self.local(self.runtime.step.sent_at.min(self.runtime.step.now))
    }

    /// How long ago the timer or reading that began this chain of messages was handled.
    pub fn age(&self) -> Duration {
        Duration::from_nanos(self.runtime.step.now.saturating_sub(self.runtime.step.lineage.origin))
    }

    #[inline]
    fn local(&self, time: Nanos) -> Duration {
        Duration::from_nanos(time.saturating_add_signed(self.runtime.state().clock_offset))
    }

    /// Which of the outputs wired to the input sent the message, or went stale, counted from 0.
    #[inline]
    pub fn source(&self) -> usize {
        self.runtime.step.edge.map_or(0, |edge| self.runtime.graph.edges[edge].source)
    }

    /// The types that the node's ports carry.
    #[doc(hidden)]
    pub fn wired(&self) -> Wired<'_> {
        Wired::of(&self.runtime.graph, self.runtime.step.node)
    }

    #[doc(hidden)]
    pub fn graph_name(&self) -> &str {
        &self.runtime.graph.name
    }

    /// The node's own random numbers.
    #[inline]
    pub fn rng(&mut self) -> &mut Rng {
        &mut self.runtime.state_mut().rng
    }

    /// Sends a message. It never waits.
    #[inline]
    pub fn send<T: Message>(&mut self, output: Output<T>, value: T) {
        self.runtime.send(self.runtime.state().outputs.at(output.0), value);
    }

    /// Sends on a [`view`](super::Setup::view). `value` is made only if someone is looking, so
    /// making it must change nothing.
    #[inline]
    pub fn display<T: Message>(&mut self, view: Output<T>, value: impl FnOnce() -> T) {
        if self.runtime.is_watched(self.runtime.state().outputs.at(view.0)) {
            self.send(view, value());
        }
    }

    /// Sends JSON as the type that the output carries, or says why it does not fit. A Rust type passes over an unknown
    /// field, as serde does, and a type that was put together at run time refuses it.
    pub fn send_json(&mut self, output: AnyOutput, json: &serde_json::Value) -> Result<(), String> {
        let output = self.runtime.state().outputs.at(output.0);
        let bytes = self.runtime.graph.outputs[output].message.encode_json(json)?;
        self.runtime.send_bytes(output, &bytes).map_err(|error| error.to_string())
    }

    /// As [`send_json`](Self::send_json), with blobs that were set [aside](Blob::aside).
    #[doc(hidden)]
    pub fn send_json_with(
        &mut self,
        output: AnyOutput,
        json: &serde_json::Value,
        blobs: Vec<Blob>,
    ) -> Result<(), String> {
        let output = self.runtime.state().outputs.at(output.0);
        self.runtime.send_read(output, |slot, message| {
            let read = || match slot.read_json(json) {
                true => Ok(()),
                false => slot.decode(message, &message.encode_json(json)?).map_err(|error| error.to_string()),
            };
            Blob::aside(blobs, read).0
        })
    }

    /// Sends a message that was read at run time, or says why the output does not carry its type.
    pub fn send_dynamic(&mut self, output: AnyOutput, message: &DynamicMessage) -> Result<(), String> {
        let output = self.runtime.state().outputs.at(output.0);
        let (port, own) = (&self.runtime.graph.outputs[output], message.message_type());
        if port.message != *own {
            return Err(format!("`{}` sends `{}`, not this `{}`", port.name, port.message.name(), own.name()));
        }
        self.runtime.send_bytes(output, message.bytes()).map_err(|error| error.to_string())
    }

    /// Passes on the message of an [`any_input`](super::Setup::any_input). It is then gone.
    #[inline]
    pub fn forward(&mut self, output: AnyOutput) {
        let output = self.runtime.state().outputs.at(output.0);
        self.runtime.forward(output);
    }

    /// The message of an [`any_input`](super::Setup::any_input), as JSON.
    pub fn json(&self) -> serde_json::Value {
        self.runtime.current().map(|message| message.json()).unwrap_or_default()
    }

    /// The message of an [`any_input`](super::Setup::any_input), if it is a `T`.
    pub fn peek<T: Message>(&self) -> Option<&T> {
        self.runtime.peek_current()
    }

    /// The sequence number of the message being handled: how many its output sent before it.
    pub fn seq(&self) -> u64 {
        self.runtime.step.seq
    }

    /// Fires `timer` once, after `delay`.
    #[inline]
    pub fn after(&mut self, timer: Timer, delay: Duration) {
        self.runtime.set_timer(timer.0, nanos(delay), None);
    }

    /// Fires `timer` every `period`, first after one period. It does not drift.
    pub fn every(&mut self, timer: Timer, period: Duration) {
        self.runtime.set_timer(timer.0, nanos(period), Some(nanos(period)));
    }

    /// Stops `timer`.
    #[inline]
    pub fn cancel(&mut self, timer: Timer) {
        self.runtime.timers.cancel(self.runtime.state().first_timer + timer.0);
    }

    /// For [`Node::retune`](super::Node::retune): does what a restart does around the node. Its timers are
    /// cancelled, its [`Sender`]s are closed, its jobs and calls are dropped, its goals fail, and it gets each
    /// latched input's last value again.
    pub fn start_afresh(&mut self) {
        self.runtime.give_up_goals("its node started afresh, as a parameter changed");
        self.runtime.forget_goals(self.runtime.step.node);
        self.runtime.end_generation(self.runtime.step.node);
        self.repeat_latched();
        self.show("");
    }

    /// For [`Node::retune`](super::Node::retune): has each latched input's last value delivered again.
    pub fn repeat_latched(&mut self) {
        self.runtime.relatch(self.runtime.step.node);
    }

    /// In [`Node::retune`](super::Node::retune), the name of the parameter that changed.
    pub fn changed_param(&self) -> Option<&str> {
        self.runtime.changed_param.as_deref()
    }

    /// Whether the emergency stop is engaged, so that the robot does not follow commands.
    #[inline]
    pub fn is_halted(&self) -> bool {
        self.runtime.state().halted
    }

    /// Engages the emergency stop on every host. It cannot be released until this node
    /// [allows](Self::allow_release) that, or restarts.
    pub fn demand_halt(&mut self, cause: impl Display) {
        self.runtime.demand_halt(self.runtime.step.node, Some(cause.to_string()));
    }

    /// Withdraws the node's [demand](Self::demand_halt). The stop stays engaged until someone releases it.
    pub fn allow_release(&mut self) {
        self.runtime.demand_halt(self.runtime.step.node, None);
    }

    /// Says which behaviour is active, for the ethogram. A path such as `carry/lift` shows nested
    /// states, and an empty name shows none. Repeating the name costs a comparison.
    #[inline]
    pub fn show(&mut self, behaviour: &str) {
        if self.runtime.state().shown != behaviour {
            self.runtime.show(behaviour);
        }
    }

    /// Says why this step acts as it does, for traces and `why`: `winner`, `suppressed`, `state`,
    /// `rule`. `value` is formatted only if someone is looking.
    #[inline]
    pub fn note(&mut self, key: &'static str, value: impl Display) {
        if self.takes_notes() {
            self.keep_note(key.into(), &value);
        }
    }

    #[cold]
    #[doc(hidden)]
    pub fn keep_note(&mut self, key: std::borrow::Cow<'static, str>, value: &dyn Display) {
        if let Some(entry) = &mut self.runtime.entry {
            entry.notes.push((key, value.to_string()));
        }
    }

    /// Whether notes are kept, for one that is costly to prepare. It must change nothing else.
    #[inline]
    pub fn takes_notes(&self) -> bool {
        self.runtime.entry.is_some()
    }

    /// Tells the user something, as a `tracing` event of the level `INFO`. A node's lines are limited to a few a
    /// second.
    pub fn log(&mut self, line: impl Display) {
        self.runtime.log(self.runtime.step.node, Level::INFO, &line);
    }

    /// As [`log`](Self::log), at the level `WARN`.
    pub fn warn(&mut self, line: impl Display) {
        self.runtime.log(self.runtime.step.node, Level::WARN, &line);
    }

    /// As [`log`](Self::log), at the level `DEBUG`, and with no limit. `line` is formatted only if that level is asked
    /// for.
    pub fn debug(&mut self, line: impl Display) {
        self.runtime.log(self.runtime.step.node, Level::DEBUG, &line);
    }

    /// Runs slow `work`, and hands its result to `feed`. Live, it runs on another thread; in a
    /// simulation it takes no time.
    ///
    /// Up to 1,024 jobs wait, or 16 once the oldest has waited for a second. A job beyond that is dropped, logged,
    /// and counted in the metric `jobs_dropped`.
    pub fn compute<T: Send + 'static>(&mut self, feed: Feed<T>, work: impl FnOnce() -> T + Send + 'static) {
        if !self.try_compute(feed, work) {
            self.warn("dropped a job, as slow work is asked for faster than it is done");
        }
    }

    /// As [`compute`](Self::compute), for a node that handles a dropped job itself. Returns whether there was room.
    pub fn try_compute<T: Send + 'static>(&mut self, feed: Feed<T>, work: impl FnOnce() -> T + Send + 'static) -> bool {
        self.runtime.compute(feed.0, Box::new(move || Box::new(work())))
    }

    /// The sending end of `feed`, for a driver's thread or interrupt handler.
    pub fn sender<T>(&mut self, feed: Feed<T>) -> Sender<T> {
        Sender(self.runtime.address(feed.0), PhantomData)
    }

    /// Takes `time` over this step, as a slow node would. Live, it holds up its thread.
    pub(crate) fn stay_busy(&mut self, time: Duration) {
        self.runtime.stay_busy(nanos(time));
    }

    /// Fails this step once the handler returns. The error is logged and recorded, and the node goes down as after a
    /// panic: its `restart` key says what follows. A handler that returns a [`HandlerResult`](super::HandlerResult)
    /// ends up here.
    pub fn raise(&mut self, error: impl Display) {
        self.runtime.error.get_or_insert_with(|| error.to_string());
    }

    /// Ends the run, because its work is done.
    pub fn finish(&mut self) {
        self.runtime.end(Ending::Finished);
    }

    /// Ends the run as failed, for a cause that a restart cannot cure.
    pub fn fail(&mut self, cause: impl Display) {
        let name = &self.runtime.graph.nodes[self.runtime.step.node].spec.name;
        self.runtime.end(Ending::Failed(format!("{name}: {cause}")));
    }
}
