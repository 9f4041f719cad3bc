//! A thread of nodes, as the rest of the process sees it.

use std::sync::atomic::Ordering::Relaxed;
use std::sync::atomic::{AtomicU64, AtomicUsize};
use std::sync::{Arc, OnceLock, mpsc};

use actix::{Addr, System};
use ethogram_core::engine::{Engine, Outcome};
use ethogram_core::files::Diagnostic;
use ethogram_core::graph::Plan;
use ethogram_core::message::Nanos;
use ethogram_core::node::Environment;
use ethogram_core::reload::Revision;
use ethogram_observe::clock::now;

use super::actors::{Call, Pump, Rewire, Thread};
use super::alarm::Alarm;
use super::jobs::JobThreads;
use super::placement::Placement;
use crate::control::Event;

/// A step that has taken this long is reported as hanging.
const HANG: Nanos = 1_000_000_000;

/// Which node a thread is in, and since when. Others read it while the thread cannot answer.
#[derive(Default)]
pub(super) struct Activity {
    pub node: AtomicUsize,
    /// 0 while it is idle.
    pub since: AtomicU64,
}

impl Activity {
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
    /// Set once the thread has built its nodes.
    pump: Arc<OnceLock<Addr<Pump>>>,
    activity: Arc<Activity>,
    /// The start of the step that was last reported as hanging.
    reported: Nanos,
}

impl Worker {
    /// The thread builds its nodes itself, so they need not be `Send`. Then it sends [`Event::Built`].
    pub(super) fn spawn(
        name: &str,
        nodes: Vec<usize>,
        placement: &Arc<Placement>,
        graph: &Arc<Plan>,
        environment: &Arc<Environment>,
        events: &mpsc::Sender<Event>,
    ) -> Result<Self, Diagnostic> {
        let names = nodes.iter().map(|&node| graph.nodes[node].spec.name.as_str());
        ethogram_core::log!(DEBUG, "the thread `{name}` runs {}", names.collect::<Vec<_>>().join(", "));
        let refused = |error| Diagnostic::new(format!("cannot start the thread `{name}`: {error}"));
        let tokio = tokio::runtime::Builder::new_current_thread().enable_all().build().map_err(refused)?;
        let alarm = {
            let _inside = tokio.enter();
            Alarm::new().map_err(refused)?
        };
        let worker = Self { pump: Arc::default(), activity: Arc::default(), reported: 0 };
        let (graph, environment, placement) = (graph.clone(), environment.clone(), placement.clone());
        let (events, activity, built) = (events.clone(), worker.activity.clone(), worker.pump.clone());
        let tokio = std::sync::Mutex::new(Some(tokio));
        let body = move || {
            let system = System::with_tokio_rt(|| {
                ethogram_core::sync::lock(&tokio).take().expect("actix asks for the runtime once")
            });
            let mut engine = Engine::new(graph, environment, nodes, |edge| placement.mailboxes[edge].clone());
            engine.runtime.executor = Some(Box::new(JobThreads::default()));
            placement.mark_remote(&mut engine);
            let (alarm_at, end, stretch, scheduling, step_times) = Default::default();
            let mut thread = Thread {
                engine,
                activity,
                events: events.clone(),
                alarm,
                alarm_at,
                end,
                stretch,
                scheduling,
                step_times,
            };
            thread.follow_graph();
            let pump = system.block_on(async { Pump::launch(thread, &placement) });
            let _ = built.set(pump);
            let _ = events.send(Event::Built);
            let _ = system.run();
        };
        std::thread::Builder::new()
            .name(name.to_owned())
            .stack_size(ethogram_core::engine::NODE_STACK)
            .spawn(body)
            .map_err(refused)?;
        Ok(worker)
    }

    pub(super) fn is_built(&self) -> bool {
        self.pump.get().is_some()
    }

    fn call(&self, call: impl FnOnce(&mut Thread) + Send + 'static) {
        if let Some(pump) = self.pump.get() {
            pump.do_send(Call(Box::new(call)));
        }
    }

    pub(super) fn request<T: Send + 'static>(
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
            thread.engine.start(origin, origin, |node| thread.activity.enter(node));
            thread.engine.runtime.ending.is_none()
        })
    }

    pub(super) fn retire(&self, revision: &Arc<Revision>) -> mpsc::Receiver<()> {
        let revision = revision.clone();
        self.request(move |thread| thread.engine.retire(&revision, now(), |node| thread.activity.enter(node)))
    }

    /// Makes it the thread of this number in `placement`.
    pub(super) fn rewire(
        &self,
        revision: &Arc<Revision>,
        placement: &Arc<Placement>,
        index: usize,
    ) -> mpsc::Receiver<()> {
        let (revision, own, (done, answered)) = (revision.clone(), placement.clone(), mpsc::channel());
        let rewire = move |thread: &mut Thread| {
            let engine = &mut thread.engine;
            engine.rewire(&revision, &own.threads[index], &|edge| own.mailboxes[edge].clone(), now());
            own.mark_remote(engine);
            engine.feed_latched(&revision);
            thread.follow_graph();
            let _ = done.send(());
        };
        if let Some(pump) = self.pump.get() {
            pump.do_send(Rewire(Call(Box::new(rewire)), placement.clone()));
        }
        answered
    }

    /// Answers with why any new node has failed.
    pub(super) fn launch(&self, revision: &Arc<Revision>) -> mpsc::Receiver<Vec<String>> {
        let revision = revision.clone();
        self.request(move |thread| {
            thread.engine.launch(&revision, now(), |_| false, |node| thread.activity.enter(node))
        })
    }

    /// Fires no timer that is due after `end`. Answers whether all that can be done has been.
    pub(super) fn drain(&self, end: Nanos) -> mpsc::Receiver<bool> {
        self.request(move |thread| {
            thread.end = thread.end.min(end);
            let events = thread.engine.runtime.events;
            thread.pump();
            let runtime = &thread.engine.runtime;
            runtime.ending.is_some() || runtime.events == events && !thread.engine.has_deliverable()
        })
    }

    pub(super) fn stop(&self) -> mpsc::Receiver<()> {
        self.request(|thread| thread.engine.stop(now(), |node| thread.activity.enter(node)))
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
    pub(super) fn current_node<'a>(&self, graph: &'a Plan) -> &'a str {
        graph.nodes.get(self.activity.node.load(Relaxed)).map_or("a new node", |node| &node.spec.name)
    }

    /// When the step began that the thread hangs in, if it does.
    pub(super) fn hanging(&self) -> Option<Nanos> {
        Some(self.activity.since.load(Relaxed)).filter(|&since| since != 0 && now().saturating_sub(since) >= HANG)
    }

    /// As [`hanging`](Self::hanging), unless the node is a script, which has a limit of its own.
    pub(super) fn stuck(&self, graph: &Plan) -> Option<Nanos> {
        self.hanging().filter(|_| graph.nodes[self.activity.node.load(Relaxed)].declared.script.is_none())
    }

    /// Reports a step that hangs, once.
    pub(super) fn report_hang(&mut self, graph: &Plan) -> Option<String> {
        self.reported = self.stuck(graph).filter(|&since| since != self.reported)?;
        Some(format!("`{}` hangs: it has held its thread for over a second", self.current_node(graph)))
    }
}
