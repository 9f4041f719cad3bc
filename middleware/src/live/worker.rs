//! A thread of nodes, as the rest of the process sees it.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU64, AtomicUsize};
use std::sync::{Arc, mpsc};

use actix::{Addr, System};

use super::Event;
use super::actors::{Call, Pump, Thread};
use super::clock::{Alarm, now};
use super::placement::Placement;
use crate::engine::{Engine, Outcome};
use crate::files::Diagnostic;
use crate::graph::Plan;
use crate::message::Nanos;
use crate::node::Surroundings;

/// A step that has taken this long is reported as hanging.
const HANG: Nanos = 1_000_000_000;

/// Which node a thread is in, and since when. Others read it while the thread cannot answer.
#[derive(Default)]
pub(super) struct Pulse {
    pub node: AtomicUsize,
    /// 0 while it is idle.
    pub since: AtomicU64,
}

impl Pulse {
    pub(super) fn idle(&self) {
        self.since.store(0, Relaxed);
    }

    pub(super) fn enter(&self, node: usize) {
        self.node.store(node, Relaxed);
        self.since.store(now(), Relaxed);
    }
}

#[derive(Clone)]
pub(crate) struct Worker {
    pump: Option<Addr<Pump>>,
    pulse: Arc<Pulse>,
    /// The start of the step that was last reported as hanging.
    reported: Nanos,
}

impl Worker {
    /// The thread builds its nodes itself, so they need not be `Send`. Then it sends [`Event::Built`].
    pub(super) fn spawn(
        index: usize,
        placement: &Arc<Placement>,
        graph: &Arc<Plan>,
        surroundings: &Arc<Surroundings>,
        events: &mpsc::Sender<Event>,
    ) -> Result<Self, Diagnostic> {
        let name = placement.threads.keys()[index].clone();
        let refused = |error| Diagnostic::new(format!("cannot start the thread `{name}`: {error}"));
        let runtime = tokio::runtime::Builder::new_current_thread().enable_all().build().map_err(refused)?;
        let alarm = {
            let _inside = runtime.enter();
            Alarm::new().map_err(refused)?
        };
        let worker = Self { pump: None, pulse: Arc::default(), reported: 0 };
        let (graph, surroundings, placement) = (graph.clone(), surroundings.clone(), placement.clone());
        let (events, pulse) = (events.clone(), worker.pulse.clone());
        let runtime = std::sync::Mutex::new(Some(runtime));
        let body = move || {
            let system =
                System::with_tokio_rt(|| crate::lock(&runtime).take().expect("actix asks for the runtime once"));
            let (nodes, mailboxes) = (placement.threads[index].clone(), &placement.mailboxes);
            let mut engine = Engine::new(graph.clone(), surroundings, nodes, |edge| mailboxes[edge].clone());
            for (edge, state) in graph.edges.iter().zip(&mut engine.core.edges) {
                state.remote = placement.thread_of[graph.outputs[edge.output].node].is_none();
            }
            let thread =
                Thread { engine, pulse, events: events.clone(), alarm, alarm_at: None, end: 0, stretch: (0, 0) };
            let pump = system.block_on(async { Pump::launch(thread, mailboxes) });
            let _ = events.send(Event::Built(index, pump));
            let _ = system.run();
        };
        std::thread::Builder::new().name(name.clone()).stack_size(crate::sim::STACK).spawn(body).map_err(refused)?;
        Ok(worker)
    }

    pub(super) fn built(&mut self, pump: Addr<Pump>) {
        self.pump = Some(pump);
    }

    pub(super) fn is_built(&self) -> bool {
        self.pump.is_some()
    }

    fn call(&self, call: impl FnOnce(&mut Thread) + Send + 'static) {
        if let Some(pump) = &self.pump {
            pump.do_send(Call(Box::new(call)));
        }
    }

    fn request<T: Send + 'static>(
        &self,
        question: impl FnOnce(&mut Thread) -> T + Send + 'static,
    ) -> mpsc::Receiver<T> {
        let (answer, answered) = mpsc::channel();
        self.call(move |thread| _ = answer.send(question(thread)));
        answered
    }

    /// Runs `question` on the thread, between two steps.
    pub(crate) fn ask<T: Send + 'static>(
        &self,
        question: impl FnOnce(&mut Engine) -> T + Send + 'static,
    ) -> mpsc::Receiver<T> {
        self.request(|thread| question(&mut thread.engine))
    }

    /// Answers whether the nodes started well.
    pub(super) fn start(&self, origin: Nanos, end: Nanos) -> mpsc::Receiver<bool> {
        self.request(move |thread| {
            thread.end = end;
            thread.engine.start(origin, origin, |node| thread.pulse.enter(node));
            thread.engine.core.ending.is_none()
        })
    }

    /// Fires no timer that is due after `end`. Answers whether all that can be done has been.
    pub(super) fn drain(&self, end: Nanos) -> mpsc::Receiver<bool> {
        self.request(move |thread| {
            thread.end = thread.end.min(end);
            let events = thread.engine.core.events;
            thread.pump();
            let core = &thread.engine.core;
            core.ending.is_some() || core.events == events && !thread.engine.has_deliverable()
        })
    }

    pub(super) fn stop(&self) -> mpsc::Receiver<()> {
        self.request(|thread| thread.engine.stop(now(), |node| thread.pulse.enter(node)))
    }

    /// The thread's report. Its nodes are dropped, and it ends.
    pub(super) fn conclude(&self) -> Option<Outcome> {
        let conclude = |thread: &mut Thread| {
            let outcome = thread.engine.conclude(now());
            thread.engine.release();
            System::current().stop();
            outcome
        };
        self.request(conclude).recv().ok()
    }

    /// The node that the thread is in.
    pub(super) fn culprit<'a>(&self, graph: &'a Plan) -> &'a str {
        &graph.nodes[self.pulse.node.load(Relaxed)].spec.name
    }

    /// When the step began that the thread hangs in, if it does.
    pub(super) fn hanging(&self) -> Option<Nanos> {
        Some(self.pulse.since.load(Relaxed)).filter(|&since| since != 0 && now().saturating_sub(since) >= HANG)
    }

    /// Reports a step that hangs, once.
    pub(super) fn patrol(&mut self, graph: &Plan) -> Option<String> {
        self.reported = self.hanging().filter(|&since| since != self.reported)?;
        Some(format!("`{}` hangs: it has held its thread for over a second", self.culprit(graph)))
    }
}
