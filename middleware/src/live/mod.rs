//! The live executor: an engine for each thread, driven by actix under the monotonic clock.

mod actors;
mod clock;
mod signals;
mod worker;

use std::sync::{Arc, mpsc};
use std::time::{Duration, Instant};

use indexmap::IndexMap;

pub(crate) use clock::now;
pub(crate) use worker::Worker;

use crate::engine::{AnyMailbox, Outcome};
use crate::files::Diagnostic;
use crate::graph::{Graph, Plan};
use crate::message::{Nanos, nanos};
use crate::report::Run;

/// How often threads are checked for a node that hangs.
const PATROL: Duration = Duration::from_millis(250);
/// How long nodes get to stop.
const GRACE: Duration = Duration::from_secs(2);

/// A run of a graph in real time.
#[derive(Clone)]
pub struct Live {
    graph: Graph,
    seed: u64,
    duration: Option<Duration>,
    keeps_history: bool,
    pub(crate) handles_signals: bool,
    pub(crate) watcher: Option<Arc<dyn crate::engine::Watcher>>,
}

/// What the thread that called [`Live::run`] waits for.
pub(crate) enum Event {
    Built(usize, actix::Addr<actors::Pump>),
    /// A node ended the run, or a signal came.
    End,
}

impl Live {
    /// A run of all nodes in this process, until one ends it.
    pub fn new(graph: &Graph) -> Self {
        Self {
            graph: graph.clone(),
            seed: 1,
            duration: None,
            keeps_history: false,
            handles_signals: false,
            watcher: None,
        }
    }

    /// Chooses the seed of the nodes' random numbers.
    #[must_use]
    pub fn seed(self, seed: u64) -> Self {
        Self { seed, ..self }
    }

    /// Stops after so long.
    #[must_use]
    pub fn duration(self, duration: Duration) -> Self {
        Self { duration: Some(duration), ..self }
    }

    /// Keeps what `--out` needs, so that the run has [artifacts](Run::artifacts).
    #[must_use]
    pub fn keep_history(self) -> Self {
        Self { keeps_history: true, ..self }
    }

    /// Runs to the end. An error means that nothing was started.
    pub fn run(&self) -> Result<Run, Diagnostic> {
        let (graph, began) = (&self.graph.0, Instant::now());
        let (events, inbox) = mpsc::channel();
        let _signals = self.handles_signals.then(|| signals::listen(events.clone())).transpose()?;
        let threads = threads(graph, (0..graph.nodes.len()).collect());
        let mailboxes = Arc::new(mailboxes(graph, &threads));
        let mut surroundings = graph.surroundings(self.seed, true, self.keeps_history);
        surroundings.epoch = clock::epoch();
        let surroundings = Arc::new(surroundings);
        let mut workers = Vec::new();
        for (index, (name, nodes)) in threads.into_iter().enumerate() {
            workers.push(Worker::spawn(index, name, nodes, graph, &surroundings, &mailboxes, &events)?);
        }
        let mut ended = false;
        while workers.iter().any(|worker| !worker.is_built()) {
            match inbox.recv() {
                Ok(Event::Built(index, pump)) => workers[index].built(pump),
                _ => ended = true,
            }
        }
        for (worker, watcher) in workers.iter().filter_map(|worker| Some((worker, self.watcher.clone()?))) {
            worker.ask(move |engine| engine.sinks = watcher.sinks());
        }
        let origin = now();
        let end = self.duration.map_or(Nanos::MAX, |duration| origin + nanos(duration));
        if !ended {
            workers.iter().for_each(|worker| worker.start(origin, end));
            if self.handles_signals {
                crate::log(format_args!("running {}; Ctrl-C stops it", graph.name));
            }
        }
        let mut warnings = Vec::new();
        while !ended && now() < end {
            ended = inbox.recv_timeout(PATROL.min(Duration::from_nanos(end.saturating_sub(now())))).is_ok();
            for hang in workers.iter_mut().filter_map(|worker| worker.patrol(graph)) {
                crate::log(format_args!("warning: {hang}"));
                if !warnings.contains(&hang) {
                    warnings.push(hang);
                }
            }
        }
        let lasted = Duration::from_nanos(now().min(end) - origin);
        let mut run = Run::new(graph, self.seed, lasted, stop(graph, &workers));
        (run.wall_seconds, run.warnings) = (began.elapsed().as_secs_f64(), warnings);
        Ok(run)
    }
}

/// The nodes of each thread, by its name. Hosts share no thread, as they would not if they were apart.
fn threads(graph: &Plan, nodes: Vec<usize>) -> IndexMap<String, Vec<usize>> {
    let mut threads = IndexMap::<_, Vec<_>>::new();
    for index in nodes {
        let node = &graph.nodes[index];
        let name = match &node.spec.thread {
            Some(thread) => format!("{}:{thread}", node.spec.host),
            None if node.declared.own_thread => format!("{}.", node.spec.name),
            None => node.spec.host.clone(),
        };
        threads.entry(name).or_default().push(index);
    }
    threads
}

/// A queue for each edge that ends in this process, and starts on another thread or in another process.
fn mailboxes(graph: &Plan, threads: &IndexMap<String, Vec<usize>>) -> Vec<Option<Arc<dyn AnyMailbox>>> {
    let mut thread_of = vec![None; graph.nodes.len()];
    for (thread, nodes) in threads.values().enumerate() {
        nodes.iter().for_each(|&node| thread_of[node] = Some(thread));
    }
    let mailbox = |edge: &crate::graph::Edge| {
        let (output, thread) = (&graph.outputs[edge.output], thread_of[edge.node]);
        (thread.is_some() && thread != thread_of[output.node]).then(|| (output.message.mailbox)(edge))
    };
    graph.edges.iter().map(mailbox).collect()
}

/// Stops all threads, then gathers their reports: a node's files may tell of what another did in stopping.
fn stop(graph: &Plan, workers: &[Worker]) -> Outcome {
    let deadline = Instant::now() + GRACE;
    let waits: Vec<_> = workers.iter().map(Worker::stop).collect();
    let stopped: Vec<_> = waits
        .iter()
        .map(|wait| wait.recv_timeout(deadline.saturating_duration_since(Instant::now())).is_ok())
        .collect();
    let mut outcome = Outcome::default();
    for (worker, stopped) in workers.iter().zip(stopped) {
        match stopped.then(|| worker.conclude()).flatten() {
            Some(share) => outcome.merge(share),
            None => {
                outcome.failure =
                    Some(format!("{} hangs, so the nodes of its thread could not be stopped", worker.culprit(graph)))
            }
        }
    }
    outcome
}
