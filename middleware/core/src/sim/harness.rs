//! A simulation in progress, with its clock in the caller's hands.

use std::sync::Arc;
use std::time::Duration;

use super::faults::Fault;
use super::faults_file::check_target;
use super::injector::Injector;
use super::reload::Reloads;
use super::transport::Transport;
use super::{Faults, Simulation};
use crate::engine::Engine;
use crate::files::{Diagnostic, Diagnostics};
use crate::graph::FaultKind;
use crate::message::{Json, Message, MessageType, Nanos, Payload, codec, nanos};
use crate::reload::Tuning;
use crate::report::Run;
use crate::runtime::{Sent, Sink};

/// A simulation that a test drives: feed a port, advance time, cut a link, read an output.
///
/// ```
/// use ethogram_core::{Loader, Registry, Simulation, Tick};
/// use std::time::Duration;
///
/// let graph = Loader::new(&Registry::new()).parse(r#"
///     nodes.ticker = { kind = "util.ticker", host = "pi", params.period = "100 ms" }
///     nodes.relay = { kind = "util.relay", host = "base", inputs.in = "ticker.out" }
/// "#)?;
/// let mut robot = Simulation::new(&graph).start();
/// robot.watch("relay.out")?;
/// robot.advance(Duration::from_millis(250));
/// robot.partition("pi", "base")?;
/// robot.advance(Duration::from_secs(1));
/// assert_eq!(robot.take::<Tick>("relay.out")?.len(), 2);
/// # Ok::<(), Box<dyn std::error::Error>>(())
/// ```
pub struct Harness {
    #[doc(hidden)]
    pub engine: Engine,
    pub(super) transport: Transport,
    pub(super) injector: Injector,
    pub(super) reloads: Reloads,
    seed: u64,
    pub(super) now: Nanos,
    started: bool,
}

/// Time.
impl Harness {
    #[doc(hidden)]
    pub fn new(simulation: &Simulation, sinks: Vec<Box<dyn Sink>>) -> Self {
        let graph = &simulation.graph.0;
        let environment = Arc::new(graph.environment(simulation.seed, false, simulation.keeps_history));
        let mut engine = Engine::new(graph.clone(), environment, (0..graph.nodes.len()).collect(), |_| None);
        (engine.runtime.digest, engine.runtime.quiet, engine.sinks) = (Some(0), simulation.quiet, sinks);
        engine.runtime.log_lines = simulation.log_lines;
        let transport = Transport::new(&mut engine, simulation.seed);
        let scheduled = simulation.reloads.iter().rev().map(|(at, graph)| (nanos(*at), graph.clone())).collect();
        let mut harness = Self {
            engine,
            transport,
            injector: Injector::new(simulation.seed),
            reloads: Reloads { scheduled, tuning: Tuning::of(&simulation.graph), ..Reloads::default() },
            seed: simulation.seed,
            now: 0,
            started: false,
        };
        harness.inject(&simulation.faults);
        harness
    }

    /// The virtual time.
    pub fn now(&self) -> Duration {
        Duration::from_nanos(self.now)
    }

    /// Whether a node has ended the run. Time then stands still.
    pub fn is_over(&self) -> bool {
        self.engine.runtime.ending.is_some()
    }

    /// Runs all that happens in the next `time`, its last instant included.
    pub fn advance(&mut self, time: Duration) {
        let end = self.now.saturating_add(nanos(time));
        while self.next_event(end) {}
        if !self.is_over() {
            self.now = end;
        }
    }

    /// Runs until `done`, which is asked whenever the graph has settled, but for no longer than
    /// `limit`. Returns whether it came true.
    pub fn advance_until(&mut self, limit: Duration, mut done: impl FnMut(&mut Self) -> bool) -> bool {
        let end = self.now.saturating_add(nanos(limit));
        self.settle();
        while !done(self) {
            if !self.next_event(end) {
                self.advance(Duration::from_nanos(end - self.now));
                return false;
            }
        }
        true
    }

    /// Runs to `end`, or with `may_rest` only until nothing more is to come.
    pub(super) fn play(&mut self, end: Nanos, may_rest: bool, mut look: impl FnMut(&mut Self, Nanos)) {
        self.settle();
        while !self.is_over() {
            let next = self.next_due().into_iter().flatten().min();
            let until = next.map_or(if may_rest { self.now } else { end }, |next| next.min(end));
            if until > self.now {
                look(self, until);
            }
            if !self.next_event(end) {
                self.now = until;
                break;
            }
        }
        look(self, self.now + 1);
    }

    /// When the next fault, arrival, timer and reload are.
    #[inline]
    fn next_due(&mut self) -> [Option<Nanos>; 4] {
        [self.injector.next_due(), self.transport.next_due(), self.engine.runtime.timers.next_due(), self.next_reload()]
    }

    /// Moves to the next of those, if there is one by `end`, and does all that follows at once.
    fn next_event(&mut self, end: Nanos) -> bool {
        if !self.started {
            self.settle();
        }
        let due = self.next_due();
        let Some(next) = due.into_iter().flatten().min().filter(|&next| next <= end && !self.is_over()) else {
            return false;
        };
        self.now = self.now.max(next);
        match due.map(|due| due == Some(next)) {
            [true, ..] => self.injector.switch_next(&mut self.engine, &mut self.transport),
            [_, true, ..] => self.transport.step(&mut self.engine, self.now),
            [_, _, true, _] => _ = self.engine.release_timer(self.now),
            _ => self.reload_as_scheduled(),
        }
        self.settle();
        true
    }

    /// Does all the work that takes no time. The nodes start here, so that a test can watch their first messages.
    pub(crate) fn settle(&mut self) {
        if !std::mem::replace(&mut self.started, true) {
            while self.injector.next_due() == Some(0) {
                self.injector.switch_next(&mut self.engine, &mut self.transport);
            }
            self.engine.start(0, 0, |_| ());
        }
        while !self.is_over()
            && let Some(node) = self.engine.next_node()
        {
            self.engine.work(node, self.now);
        }
        self.transport.collect(&mut self.engine, self.now);
    }

    /// Stops the nodes, and reports.
    pub fn finish(mut self) -> Run {
        self.settle();
        self.engine.stop(self.now, |_| ());
        self.transport.collect(&mut self.engine, self.now);
        let mut outcome = self.engine.conclude(self.now);
        self.transport.complete(outcome.edges.iter_mut().map(|(edge, counts, _)| (*edge, counts)));
        outcome.warnings.append(&mut self.transport.warnings);
        outcome.warnings.append(&mut self.reloads.warnings);
        outcome.warnings.extend(self.transport.undelivered(self.now));
        let unaltered = self.engine.runtime.unaltered.iter();
        outcome.warnings.extend(unaltered.map(|(port, cause)| {
            format!(
                "a fault left some messages of `{port}` as they were, since the changed ones cannot be encoded: {cause}"
            )
        }));
        let mut run = Run::new(&self.engine.graph, self.seed, self.now(), outcome);
        run.marks.append(&mut self.reloads.marks);
        run.digest = self.engine.runtime.digest.map(|digest| format!("{digest:016x}"));
        run
    }
}

/// Messages, parameters and figures.
impl Harness {
    fn output_of<T: Message>(&self, port: &str) -> Result<usize, Diagnostic> {
        let output = self.engine.graph.output_named(port)?;
        match &self.engine.graph.outputs[output].message {
            message if *message == MessageType::of::<T>() => Ok(output),
            message if message.name() == T::schema_name() => {
                let [one, other] = message.shape().difference(MessageType::of::<T>().shape());
                let error = Diagnostic::new(format!("`{port}` carries another `{}`", message.name()));
                Err(error.help(format!("that has {one} where this has {other}")))
            }
            message => {
                Err(Diagnostic::new(format!("`{port}` carries `{}`, not `{}`", message.name(), T::schema_name())))
            }
        }
    }

    /// Sends `message` now, as if the output `NODE.PORT` had. A `util.inlet` is a node made for this.
    pub fn feed<T: Message>(&mut self, port: &str, message: T) -> Result<(), Diagnostic> {
        let mut bytes = Vec::new();
        // A port whose type nothing settles takes any message, as JSON.
        let (output, encoded) = match self.output_of::<Json>(port) {
            Ok(output) => (output, Json(message.json()).encode(&mut bytes)),
            Err(_) => (self.output_of::<T>(port)?, message.encode(&mut bytes)),
        };
        encoded.map_err(|error| Diagnostic::new(error.to_string()))?;
        self.feed_bytes(output, &bytes.into()).map_err(Diagnostic::new)
    }

    /// As [`feed`](Self::feed), for a port of any type. A quantity is a number in SI units, or text with a unit.
    pub fn feed_json(&mut self, port: &str, message: &serde_json::Value) -> Result<(), Diagnostic> {
        let output = self.engine.graph.output_named(port)?;
        let message = self.engine.graph.outputs[output].message.read_json(message)?;
        self.feed_bytes(output, message.bytes()).map_err(Diagnostic::new)
    }

    fn feed_bytes(&mut self, output: usize, bytes: &bytes::Bytes) -> Result<(), String> {
        self.settle();
        self.engine.inject(output, bytes, true, self.now)?;
        self.settle();
        Ok(())
    }

    /// Keeps what the output `NODE.PORT` sends from now on, for [`take`](Self::take).
    pub fn watch(&mut self, port: &str) -> Result<(), Diagnostic> {
        let output = self.engine.graph.output_named(port)?;
        self.engine.runtime.outputs[output].tap.get_or_insert_default();
        Ok(())
    }

    /// What a watched output has sent since this was last asked, and when.
    pub fn take<T: Message>(&mut self, port: &str) -> Result<Vec<(Duration, T)>, Diagnostic> {
        self.take_with(self.output_of::<T>(port)?, codec::decode)
    }

    /// As [`take`](Self::take), for a port of any type.
    pub fn take_json(&mut self, port: &str) -> Result<Vec<(Duration, serde_json::Value)>, Diagnostic> {
        let output = self.engine.graph.output_named(port)?;
        let message = self.engine.graph.outputs[output].message.clone();
        self.take_with(output, |bytes| message.to_json(bytes))
    }

    fn take_with<T>(
        &mut self,
        output: usize,
        decode: impl Fn(&bytes::Bytes) -> Result<T, codec::CodecError>,
    ) -> Result<Vec<(Duration, T)>, Diagnostic> {
        self.settle();
        let (port, tap) = (&self.engine.graph.outputs[output].name, self.engine.runtime.outputs[output].tap.as_mut());
        let tap = tap.ok_or_else(|| Diagnostic::new(format!("`{port}` is not watched")).help("call `watch` first"))?;
        let decode = |sent: Sent| decode(&sent.bytes).map(|value| (Duration::from_nanos(sent.header.time), value));
        tap.drain(..).map(decode).collect::<Result<_, _>>().map_err(|error| Diagnostic::new(error.to_string()))
    }

    /// Changes a parameter of a running node: `NODE.PARAM=VALUE`. A change that is refused changes nothing.
    pub fn set(&mut self, setting: &str) -> Result<(), Diagnostics> {
        let node = self.engine.graph.node_named(setting.split('.').next().unwrap_or_default().trim())?;
        self.settle();
        let (setting, _) = self.engine.retune(node, setting, self.now)?;
        self.reloads.tuning.add(&self.engine.graph, &setting);
        self.settle();
        Ok(())
    }

    /// A node's parameters as they stand, each as `{name, value, text, about, fixed}`.
    pub fn params(&self, node: &str) -> Result<Vec<serde_json::Value>, Diagnostic> {
        Ok(self.engine.params(self.engine.graph.node_named(node)?))
    }

    /// The present value of `NODE.METRIC`.
    pub fn metric(&self, name: &str) -> Result<f64, Diagnostic> {
        let metrics = self.engine.metrics_of(self.engine.graph.node_named(name.split('.').next().unwrap_or_default())?);
        let found = metrics.iter().find(|(own, _)| own == name).map(|(_, value)| *value);
        found.ok_or_else(|| {
            Diagnostic::new(format!("there is no metric `{name}`")).suggest(name, metrics.iter().map(|(name, _)| name))
        })
    }

    /// The behaviour that a node shows as active.
    pub fn shown(&self, node: &str) -> Result<&str, Diagnostic> {
        Ok(&self.engine.runtime.states[self.engine.graph.node_named(node)?].shown)
    }
}

/// Faults.
impl Harness {
    /// Schedules faults. Their times count from the start of the run.
    pub fn inject(&mut self, faults: &Faults) {
        for fault in &faults.0 {
            let fault = Fault { at: fault.at.max(self.now()), ..fault.clone() };
            self.injector.schedule(&fault, self.now, &mut self.engine, &mut self.transport);
        }
    }

    fn switch(&mut self, kind: FaultKind, names: &[&str], on: bool) -> Result<(), Diagnostic> {
        names.iter().try_for_each(|name| check_target(kind, name, &self.engine.graph))?;
        let mut target: Vec<_> = names.iter().map(|&name| name.to_owned()).collect();
        target.sort();
        let fault = Fault::new(kind, target);
        self.settle();
        self.injector.switch(&fault, on, self.now, &mut self.engine, &mut self.transport);
        self.settle();
        Ok(())
    }

    /// Engages or releases the emergency stop on every host. It stays engaged while a node
    /// [demands](crate::Context::demand_halt) it.
    pub fn halt(&mut self, engaged: bool) {
        self.settle();
        self.engine.halt(engaged, self.now);
        if self.is_halted() == engaged {
            self.transport.set_halt(engaged);
        }
        self.settle();
    }

    /// Whether the emergency stop is engaged on any host.
    pub fn is_halted(&self) -> bool {
        self.engine.runtime.halt.engaged
    }

    /// Cuts the link between two hosts.
    pub fn partition(&mut self, a: &str, b: &str) -> Result<(), Diagnostic> {
        self.switch(FaultKind::Partition, &[a, b], true)
    }

    /// Mends what [`partition`](Self::partition) cut.
    pub fn repair(&mut self, a: &str, b: &str) -> Result<(), Diagnostic> {
        self.switch(FaultKind::Partition, &[a, b], false)
    }

    /// Kills a host or a node.
    pub fn crash(&mut self, target: &str) -> Result<(), Diagnostic> {
        self.switch(FaultKind::Crash, &[target], true)
    }

    /// Starts afresh what [`crash`](Self::crash) killed.
    pub fn restart(&mut self, target: &str) -> Result<(), Diagnostic> {
        self.switch(FaultKind::Crash, &[target], false)
    }

    /// Holds a host or a node still, as SIGSTOP would.
    pub fn freeze(&mut self, target: &str) -> Result<(), Diagnostic> {
        self.switch(FaultKind::Freeze, &[target], true)
    }

    /// Lets go on what [`freeze`](Self::freeze) held.
    pub fn thaw(&mut self, target: &str) -> Result<(), Diagnostic> {
        self.switch(FaultKind::Freeze, &[target], false)
    }
}
