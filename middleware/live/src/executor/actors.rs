//! The actors of one thread: one for each node, and the pump that keeps their time.
//!
//! Actix's mailboxes have no bound, so a node's messages wait in our own queues, and its mailbox
//! only wakes it. A message for a node on the same thread does not even need that.

use std::cell::RefCell;
use std::collections::HashMap;
use std::pin::Pin;
use std::rc::Rc;
use std::sync::atomic::Ordering::Relaxed;
use std::sync::{Arc, mpsc};
use std::task::Poll;

use actix::{Actor, ActorFuture, Addr, AsyncContext, Context, Handler, Message};
use ethogram_core::engine::Engine;
use ethogram_core::message::Nanos;
use ethogram_core::runtime::{Ending, Work};
use ethogram_core::topology::Scheduling;
use ethogram_observe::clock::now;

use super::alarm::Alarm;
use super::placement::Placement;
use super::realtime::schedule;
use super::worker::Activity;
use crate::control::Event;

/// How long queued messages may keep due timers, and the mailboxes, waiting.
const SLICE: Nanos = 1_000_000;
/// A thread that has done nothing for this long has had its mailboxes empty.
const REST: Nanos = 50_000;
/// The most overdue timers that fire in one go.
const MAX_OVERDUE: usize = 1024;

pub(super) struct Thread {
    pub engine: Engine,
    pub activity: Arc<Activity>,
    pub events: mpsc::Sender<Event>,
    pub alarm: Alarm,
    pub alarm_at: Option<Nanos>,
    /// No timer that is due after this fires.
    pub end: Nanos,
    /// When its present stretch of unbroken work began, and when it last did any.
    pub stretch: (Nanos, Nanos),
    pub scheduling: Scheduling,
    /// By node.
    pub step_times: Vec<StepTimes>,
}

/// How long a node's steps have taken.
#[derive(Clone, Copy, Default)]
pub(super) struct StepTimes {
    pub count: u64,
    pub total: Nanos,
    pub longest: Nanos,
}

impl Thread {
    /// Takes up the engine's graph: makes room for its nodes' times, and applies the settings that it has for this thread.
    pub(super) fn follow_graph(&mut self) {
        let graph = &self.engine.graph;
        self.step_times.resize(graph.nodes.len(), StepTimes::default());
        let node = self.engine.nodes.iter().map(|&node| &graph.nodes[node]).find(|node| !node.is_removed);
        let settings = node.map(|node| node.spec.scheduling).unwrap_or_default();
        if std::mem::replace(&mut self.scheduling, settings) != settings {
            let refusals = schedule(node.and_then(|node| node.spec.thread.as_deref()).unwrap_or_default(), settings);
            refusals.into_iter().for_each(|warning| _ = self.events.send(Event::Warning(warning)));
        }
    }

    /// Pumps from an actor's handler. Actix leaves an actor only once its mailbox is empty, so after
    /// a slice the work goes to the alarm: a busy node must not keep a stop or a question waiting.
    fn pump_soon(&mut self) {
        let time = now();
        if time - self.stretch.1 > REST {
            self.stretch.0 = time;
        }
        if time - self.stretch.0 < SLICE {
            self.pump();
        } else {
            self.stretch.1 = time;
            self.set_alarm(time);
        }
    }

    fn set_alarm(&mut self, due: Nanos) {
        if self.alarm_at.is_none_or(|set| due < set) {
            self.alarm_at = Some(due);
            self.alarm.set(due);
        }
    }

    /// Works until nothing is left, or for a slice.
    pub(super) fn pump(&mut self) {
        let mut time = now();
        let (slice_end, mut caught_up) = (time + SLICE, time);
        // One timer at a time, and all that follows from it before the next, as in a simulation.
        while self.engine.runtime.ending.is_none() {
            if self.engine.next_node().is_none() {
                caught_up = time;
                if !self.engine.release_timer(time.min(self.end)) {
                    break;
                }
            }
            time = self.work(time);
            if time >= slice_end {
                break;
            }
        }
        let behind = self.engine.next_node().is_some();
        // A node that cannot keep up must overflow its own queue, not slow its source's clock.
        for _ in 0..if behind && time - caught_up >= SLICE { MAX_OVERDUE } else { 0 } {
            if self.engine.runtime.ending.is_some() || !self.engine.release_timer(time.min(self.end)) {
                break;
            }
            self.work(now());
        }
        self.stretch.1 = time;
        self.activity.idle();
        if let Some(ending) = &self.engine.runtime.ending {
            let _ = self.events.send(Event::Ended(*ending == Ending::Finished));
            return;
        }
        let due =
            if behind { Some(time) } else { self.engine.runtime.timers.next_due().filter(|&due| due <= self.end) };
        due.into_iter().for_each(|due| self.set_alarm(due));
    }

    #[inline]
    fn work(&mut self, time: Nanos) -> Nanos {
        let Some(node) = self.engine.next_node() else { return now() };
        self.activity.node.store(node, Relaxed);
        self.activity.since.store(time, Relaxed);
        self.engine.work(node, time);
        let (end, times) = (now(), &mut self.step_times[node]);
        *times = StepTimes {
            count: times.count + 1,
            total: times.total + (end - time),
            longest: times.longest.max(end - time),
        };
        end
    }
}

/// A node, as other threads and processes reach it.
struct NodeActor(Rc<RefCell<Thread>>);

/// Messages have come on an edge.
struct Wake {
    edge: usize,
    count: usize,
}

impl Message for Wake {
    type Result = ();
}

impl Actor for NodeActor {
    type Context = Context<Self>;
}

impl Handler<Wake> for NodeActor {
    type Result = ();

    fn handle(&mut self, Wake { edge, count }: Wake, _: &mut Context<Self>) {
        let mut thread = self.0.borrow_mut();
        thread.engine.runtime.ready.extend((0..count).map(|_| Work::Input(edge)));
        // With older work in line the alarm is already set, and this waits its turn.
        if thread.engine.runtime.ready.len() == count {
            thread.pump_soon();
        }
    }
}

pub(crate) struct Pump {
    thread: Rc<RefCell<Thread>>,
    /// An actor lives as long as its address does.
    nodes: HashMap<usize, Addr<NodeActor>>,
}

/// Something to do on the pump's thread, between two steps.
pub(super) struct Call(pub Box<dyn FnOnce(&mut Thread) + Send>);

impl Message for Call {
    type Result = ();
}

/// A [`Call`] that gives the thread other nodes and edges.
pub(super) struct Rewire(pub Call, pub Arc<Placement>);

impl Message for Rewire {
    type Result = ();
}

impl Pump {
    pub(super) fn launch(thread: Thread, placement: &Placement) -> Addr<Self> {
        let feeds = thread.engine.runtime.feeds.clone();
        let mut pump = Self { thread: Rc::new(RefCell::new(thread)), nodes: HashMap::new() };
        pump.listen(placement);
        let pump = pump.start();
        let address = pump.clone();
        let _ = feeds.waker.set(Box::new(move || address.do_send(Call(Box::new(|_| ())))));
        pump
    }

    /// Gives each node an actor, and has each of its mailboxes wake that.
    fn listen(&mut self, Placement { mailboxes, .. }: &Placement) {
        let engine = &self.thread.borrow().engine;
        for &node in &engine.nodes {
            let actor = self.nodes.entry(node).or_insert_with(|| NodeActor(self.thread.clone()).start());
            let edges = engine.graph.nodes[node].edges.clone();
            for (edge, mailbox) in edges.filter_map(|edge| Some((edge, mailboxes[edge].as_ref()?))) {
                let actor = actor.clone();
                mailbox.set_waker(Box::new(move |count| actor.do_send(Wake { edge, count })));
                mailbox.wake();
            }
        }
    }
}

impl Handler<Rewire> for Pump {
    type Result = ();

    fn handle(&mut self, Rewire(call, placement): Rewire, context: &mut Context<Self>) {
        self.handle(call, context);
        self.listen(&placement);
    }
}

impl Actor for Pump {
    type Context = Context<Self>;

    fn started(&mut self, context: &mut Context<Self>) {
        context.spawn(AlarmLoop);
    }
}

impl Handler<Call> for Pump {
    type Result = ();

    fn handle(&mut self, Call(call): Call, _: &mut Context<Self>) {
        let mut thread = self.thread.borrow_mut();
        call(&mut thread);
        thread.activity.idle();
        thread.pump_soon();
    }
}

/// Pumps each time that the alarm rings.
struct AlarmLoop;

impl ActorFuture<Pump> for AlarmLoop {
    type Output = ();

    fn poll(
        self: Pin<&mut Self>,
        pump: &mut Pump,
        _: &mut Context<Pump>,
        task: &mut std::task::Context<'_>,
    ) -> Poll<()> {
        let mut thread = pump.thread.borrow_mut();
        while thread.alarm.poll(task).is_ready() {
            thread.alarm_at = None;
            thread.pump();
        }
        Poll::Pending
    }
}

#[cfg(test)]
mod tests {
    use ethogram_core::Loader;

    use super::*;

    #[test]
    fn a_small_message_passes_through_a_thread_with_no_allocation() {
        let text = "nodes.ticker = { kind = 'util.ticker', params.period = '1 ms' }
            nodes.first = { kind = 'util.relay', inputs.in = 'ticker.out' }
            nodes.second = { kind = 'util.relay', inputs.in = ['ticker.out', 'first.out'] }";
        let graph = Loader::new(&ethogram_core::Registry::new()).parse(text).unwrap().0;
        let mut engine = Engine::new(graph.clone(), graph.environment(1, true, false).into(), vec![0, 1, 2], |_| None);
        engine.start(0, 0, |_| ());
        let mut run = |ticks: std::ops::Range<Nanos>| {
            for time in ticks.map(|tick| tick * 1_000_000) {
                engine.release_timer(time);
                while let Some(node) = engine.next_node() {
                    engine.work(node, time);
                }
            }
        };
        run(1..11);
        let allocations = allocation_counter::measure(|| run(11..1001));
        assert_eq!((allocations.count_total, engine.runtime.events), (0, 4 * 1000));
    }
}
