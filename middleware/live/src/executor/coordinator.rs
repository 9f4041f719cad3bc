//! A live run from start to end, on the thread that asked for it: it starts the others, waits for
//! the hosts, watches for hangs, answers tools, and stops everything in order.

use std::collections::VecDeque;
use std::sync::{Arc, Mutex, mpsc};
use std::time::{Duration, Instant};

use ethogram_core::Graph;
use ethogram_core::engine::{Engine, Outcome};
use ethogram_core::files::Diagnostic;
use ethogram_core::graph::Plan;
use ethogram_core::message::{Nanos, nanos};
use ethogram_core::node::Environment;
use ethogram_core::reload::{Loaded, Tuning};
use ethogram_core::report::Run;
use ethogram_core::runtime::Ending;
use ethogram_core::units::format_duration;
use ethogram_observe::clock::now;
use ethogram_observe::observers::Observers;
use ethogram_observe::recording::Line;

use super::emergency::{Layout, because};
use super::placement::Placement;
use super::reload::Reloads;
use super::systemd::Systemd;
use super::worker::Worker;
use super::{Live, signals};
use crate::control::{EmergencyStop, Event};
use crate::guardian::Guardian;
use crate::net::Network;

/// How often threads are checked for a node that hangs.
const HANG_CHECK_PERIOD: Duration = Duration::from_millis(250);
/// How long queued messages are still delivered when a run comes to its own end.
const DRAIN: Duration = Duration::from_millis(100);
/// How long nodes get to stop.
const GRACE: Duration = Duration::from_secs(2);
/// How many of its own log lines a process keeps for tools.
const LINES: usize = 128;

#[derive(Clone, Copy, PartialEq)]
enum Stop {
    /// By a signal or a failure.
    Now,
    /// By a node, here or on another host.
    Finished,
}

pub(super) struct Coordinator<'a> {
    pub live: &'a Live,
    /// The graph as it was last loaded, and the same with the indices that the threads go by.
    pub loaded: Graph,
    pub graph: Arc<Plan>,
    pub tuning: Tuning,
    pub reloads: Reloads,
    pub host: Option<usize>,
    pub environment: Arc<Environment>,
    pub observers: Arc<Observers>,
    pub events: mpsc::Sender<Event>,
    pub placement: Arc<Placement>,
    pub workers: Vec<Worker>,
    pub network: Option<Network>,
    pub origin: Option<Nanos>,
    pub end: Nanos,
    pub emergency_stop: Option<EmergencyStop>,
    pub stop_layout: Arc<Mutex<Layout>>,
    pub guardian: Option<Guardian>,
    inbox: mpsc::Receiver<Event>,
    systemd: Option<Systemd>,
    stop: Option<Stop>,
    failure: Option<String>,
    pub warnings: Vec<String>,
    last_notice: String,
    /// Differs with each start.
    pub run: String,
    /// The process's own latest notices and warnings.
    pub lines: VecDeque<Line>,
    /// Made when a tool first asks.
    pub outline: Option<serde_json::Value>,
    /// A tool has asked for news, and so wants to know how the run ends.
    pub is_followed: bool,
}

pub(super) fn run(
    live: &Live,
    Loaded { graph: loaded, tuning, dropped }: Loaded,
    observers: Arc<Observers>,
) -> Result<Run, Diagnostic> {
    let (graph, began, epoch) = (&loaded.0.clone(), Instant::now(), crate::control::epoch());
    let host = live.host_index()?;
    let (events, inbox) = mpsc::channel();
    let _signals = live.owns_process.then(|| signals::listen(events.clone())).transpose()?;
    let placement = Arc::new(Placement::default().extended(graph, host));
    let mut environment = graph.environment(live.seed, true, live.keeps_history);
    (environment.epoch, environment.ros_network) = (epoch, live.links.ros_network);
    let environment = Arc::new(environment);
    let workers = (placement.threads.iter())
        .map(|(name, nodes)| Worker::spawn(name, nodes.clone(), &placement, graph, &environment, &events))
        .collect::<Result<_, _>>()?;
    let systemd = live.owns_process.then(Systemd::connect).flatten();
    let (network, origin, emergency_stop, guardian, stop, failure, warnings, last_notice) = Default::default();
    let mut coordinator = Coordinator {
        live,
        reloads: Reloads::new(&loaded),
        loaded,
        graph: graph.clone(),
        tuning,
        host,
        environment,
        observers,
        events: events.clone(),
        end: Nanos::MAX,
        stop_layout: Arc::new(Layout { graph: graph.clone(), hosts: Vec::new(), workers: Vec::new() }.into()),
        placement,
        workers,
        network,
        origin,
        emergency_stop,
        guardian,
        inbox,
        systemd,
        stop,
        failure,
        warnings,
        last_notice,
        run: format!("{epoch:016x}"),
        lines: VecDeque::new(),
        outline: None,
        is_followed: false,
    };
    while coordinator.stop.is_none() && coordinator.workers.iter().any(|worker| !worker.is_built()) {
        coordinator.handle_next(Nanos::MAX);
    }
    if let Err(error) = coordinator.prepare(epoch) {
        coordinator.conclude();
        return Err(error);
    }
    dropped.into_iter().for_each(|warning| coordinator.warn(warning));
    coordinator.workers.iter().for_each(|worker| coordinator.attach_thread(worker));
    coordinator.attach_outlets(|_| true);
    let _attachment = coordinator.emergency_stop.clone().map(|stop| live.handle.attach(events.clone(), stop));
    coordinator.await_hosts();
    let lasted = coordinator.run_nodes();
    let outcome = coordinator.conclude();
    let mut run = Run::new(&coordinator.graph, live.seed, lasted, outcome);
    run.marks.append(&mut coordinator.reloads.marks);
    run.wall_seconds = began.elapsed().as_secs_f64();
    run.warnings.extend(coordinator.warnings);
    run.garbage = coordinator.network.filter(|_| live.is_linked()).map(|network| network.garbage());
    Ok(run)
}

impl Coordinator<'_> {
    fn awaited(&self) -> Vec<String> {
        self.network.as_ref().map(Network::awaited).unwrap_or_default()
    }

    fn await_hosts(&mut self) {
        let deadline = now() + nanos(self.live.wait);
        if !self.awaited().is_empty() && self.live.owns_process {
            ethogram_core::log!(INFO, "waiting for host {}", self.awaited().join(", "));
            self.notify("READY=1");
        }
        while self.stop.is_none() && !self.awaited().is_empty() && now() < deadline {
            self.handle_next(deadline);
        }
        // What came with the last heartbeat, such as an emergency stop, holds from the first step.
        self.emergency_stop.iter().for_each(|stop| stop.flush(false));
        while let Ok(event) = self.inbox.try_recv() {
            self.handle(event);
        }
        for host in self.awaited().into_iter().filter(|_| self.stop.is_none()).collect::<Vec<_>>() {
            self.warn(format!(
                "host `{host}` is late: after {}, the nodes here start without it",
                format_duration(self.live.wait)
            ));
        }
        if self.stop.is_none()
            && !self.awaited().is_empty()
            && self.network.as_ref().is_some_and(Network::is_unconnected)
        {
            let hint = "check that a host listens there, and that both have credentials from the same deployment";
            ethogram_core::log!(INFO, "there is no link to {} yet: {hint}", self.live.links.connect.join(", "));
        }
    }

    /// Runs the nodes, and returns for how long.
    fn run_nodes(&mut self) -> Duration {
        // A run that another host has already finished still gets what that host sent.
        if self.stop == Some(Stop::Now) {
            return Duration::ZERO;
        }
        if let Some(stop) = self.emergency_stop.as_ref().map(EmergencyStop::state).filter(|stop| stop.is_engaged()) {
            let (because, release) = (because(&stop), self.way_to_release());
            ethogram_core::log!(
                INFO,
                "the emergency stop is engaged{because}, so the robot starts stopped\nto release it: {release}"
            );
        }
        let origin = *self.origin.insert(now());
        let end = self.live.duration.map_or(Nanos::MAX, |duration| origin + nanos(duration));
        self.end = end;
        let starts: Vec<_> = self.workers.iter().map(|worker| worker.start(origin, end)).collect();
        self.network.iter().for_each(Network::started);
        if self.live.owns_process
            && starts.iter().all(|started| started.recv_timeout(HANG_CHECK_PERIOD).unwrap_or(true))
        {
            ethogram_core::log!(INFO, "running {}; Ctrl-C stops it", self.name());
            self.notify("READY=1");
        }
        while self.stop.is_none() && now() < end {
            self.handle_next(end);
        }
        Duration::from_nanos(now().min(end) - origin)
    }

    pub(super) fn name(&self) -> &str {
        self.live.run_name()
    }

    /// Handles the next event, if one comes soon, and looks for hangs.
    fn handle_next(&mut self, until: Nanos) {
        if let Ok(event) =
            self.inbox.recv_timeout(HANG_CHECK_PERIOD.min(Duration::from_nanos(until.saturating_sub(now()))))
        {
            self.handle(event);
        }
        for hang in self.workers.iter_mut().filter_map(|worker| worker.report_hang(&self.graph)).collect::<Vec<_>>() {
            self.warn(hang);
        }
        if self.workers.iter().all(|worker| worker.stuck(&self.graph).is_none()) {
            self.notify("WATCHDOG=1");
        }
    }

    fn handle(&mut self, event: Event) {
        match event {
            Event::Stop | Event::Ended(false) => self.stop = Some(Stop::Now),
            Event::Ended(true) | Event::FinishedElsewhere => _ = self.stop.get_or_insert(Stop::Finished),
            Event::Built | Event::Wired => {}
            Event::Notice(notice) => self.notice(notice),
            // A robot that is under way is not stopped by a newcomer's mistake.
            Event::Disagreement(cause) if self.origin.is_none() => {
                self.failure = Some(self.failure.take().map_or(cause.clone(), |earlier| format!("{earlier}\n{cause}")));
                self.stop = Some(Stop::Now);
            }
            Event::Warning(warning) | Event::Disagreement(warning) => self.warn(warning),
            Event::Resolved(warning) => self.warnings.retain(|other| *other != warning),
            Event::NetworkDied(cause) => self.handle(Event::Failed(format!("the network has died: {cause}"))),
            Event::Failed(cause) => {
                self.failure.get_or_insert(cause);
                self.stop = Some(Stop::Now);
            }
            Event::Feed(output, _, done) if self.graph.outputs[output].is_removed => done(),
            Event::Feed(output, message, done) => {
                let feed = move |engine: &mut Engine| {
                    let _ = engine.inject(output, message.bytes(), false, now());
                    done();
                };
                self.worker_of(self.graph.outputs[output].node).map(|worker| worker.ask(feed));
            }
            Event::Request(request, reply) => self.answer(request, reply),
            Event::Tuned(setting) => self.tuning.add(&self.graph, &setting),
            Event::Checked(id) => self.finish_check(id),
            Event::Commit(edition) => _ = self.commit_reload(edition.reload, edition.accepts),
        }
    }

    pub(super) fn worker_of(&self, node: usize) -> Option<&Worker> {
        self.workers.get(self.placement.thread_of[node]?)
    }

    pub(super) fn notice(&mut self, notice: String) {
        if notice != self.last_notice {
            ethogram_core::log!(INFO, "{notice}");
            self.keep_line("info", &notice);
            self.last_notice = notice;
        }
    }

    pub(super) fn warn(&mut self, warning: String) {
        ethogram_core::log!(WARN, "{warning}");
        self.keep_line("warn", &warning);
        if !self.warnings.contains(&warning) && self.warnings.len() < 100 {
            self.warnings.push(warning);
        }
    }

    fn keep_line(&mut self, level: &str, text: &str) {
        self.lines.drain(..self.lines.len().saturating_sub(LINES - 1));
        self.lines.push_back(Line {
            seconds: self.seconds(),
            node: String::new(),
            level: level.into(),
            text: text.into(),
        });
    }

    /// Sends the tools that follow the run its last news, with how it `ended` and the `cause` of a failure.
    fn announce_end(&self, stopped: &[bool]) {
        let Some(network) = self.network.as_ref().filter(|_| self.is_followed) else { return };
        let failure = |(worker, stopped): (&Worker, &bool)| match stopped {
            true => match worker.ask(|engine| engine.runtime.ending.clone()).recv_timeout(GRACE) {
                Ok(Some(Ending::Failed(cause))) => Some(cause),
                _ => None,
            },
            false => Some(format!("`{}` hangs", worker.current_node(&self.graph))),
        };
        let cause = self.failure.clone().or_else(|| self.workers.iter().zip(stopped).find_map(failure));
        let mut news = self.status(Some(self.seconds() - 10.0));
        news["ended"] = match self.stop {
            _ if cause.is_some() => "failed",
            Some(Stop::Now) => "stopped",
            _ => "finished",
        }
        .into();
        news["cause"] = cause.into();
        network.announce_end(&news);
    }

    pub(super) fn notify(&self, state: &str) {
        self.systemd.iter().for_each(|systemd| systemd.notify(state));
    }

    /// Stops all threads, and only then gathers their reports: a node's files may tell of what another did in stopping.
    fn conclude(&mut self) -> Outcome {
        self.notify("STOPPING=1");
        self.abort_reload(None);
        self.network.iter().for_each(Network::stop_taking);
        let within = |deadline: Instant| deadline.saturating_duration_since(Instant::now());
        let (deadline, end) = (Instant::now() + DRAIN, now());
        // A message may pass from a thread that is yet to be asked to one that has been, so it takes two quiet rounds.
        let mut quiet_rounds = 0;
        while self.origin.is_some() && self.stop != Some(Stop::Now) && quiet_rounds < 2 && Instant::now() < deadline {
            let quiet = self.workers.iter().all(|worker| worker.drain(end).recv_timeout(within(deadline)) == Ok(true));
            quiet_rounds = if quiet { quiet_rounds + 1 } else { 0 };
        }
        let deadline = Instant::now() + GRACE;
        let stops: Vec<_> = self.workers.iter().map(Worker::stop).collect();
        let stopped: Vec<_> = stops.iter().map(|stop| stop.recv_timeout(within(deadline)).is_ok()).collect();
        // A driver whose thread hangs has not stopped, so the guardian is left to do that.
        if let Some(guardian) = self.guardian.take().filter(|_| !stopped.contains(&false)) {
            guardian.dismiss();
        }
        self.emergency_stop.iter().for_each(|stop| stop.flush(true));
        let is_news = |event: &Event| matches!(event, Event::NetworkDied(_) | Event::Warning(_) | Event::Notice(_));
        self.inbox.try_iter().filter(is_news).collect::<Vec<_>>().into_iter().for_each(|event| self.handle(event));
        self.announce_end(&stopped);
        let left = self.network.as_ref().map(|network| network.close(self.stop == Some(Stop::Finished)));
        left.into_iter().flatten().for_each(|warning| self.warn(warning));
        let mut outcome = Outcome { failure: self.failure.take(), ..Outcome::default() };
        for (worker, stopped) in self.workers.iter().zip(stopped).filter(|(worker, _)| worker.is_built()) {
            match stopped.then(|| worker.conclude()).flatten() {
                Some(share) => outcome.merge(share),
                None => {
                    outcome.failure = Some(format!(
                        "`{}` hangs, so the nodes of its thread could not be stopped",
                        worker.current_node(&self.graph)
                    ))
                }
            }
        }
        outcome
    }
}
