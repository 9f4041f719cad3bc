//! The kind `ros2.bag`: a bag's topics as a graph's sensors.

mod outputs;
mod source;
#[cfg(test)]
mod tests;

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use ethogram_core::files::Diagnostic;
use ethogram_core::message::nanos;
use ethogram_core::{Context, Metrics, Node, Setup, Timer};

use self::outputs::Played;
use self::source::Source;
use super::frames::Frames;
use super::read::{Bag, Message, Messages};
use crate::convert::Now;

/// So much of `/tf` is read before the first message that is sent.
const LEAD_IN: u64 = 2_000_000_000;
/// The run goes on for so long after the bag, for the last message to reach other threads and hosts.
const TAIL: Duration = Duration::from_millis(100);

pub(super) struct Player {
    source: Arc<Source>,
    outputs: Vec<Played>,
    frames: Frames,
    /// The bag's time at the start of the run.
    origin: u64,
    ends_run: bool,
    /// It outlives a restart of the node.
    has_started: Arc<AtomicBool>,
    messages: Option<Messages>,
    /// The messages that are sent next, the first one last.
    due: Vec<Message>,
    next: Timer,
    end: Timer,
    counts: Counts,
}

#[derive(Default)]
struct Counts {
    sent: u64,
    malformed: u64,
    damaged_blocks: u64,
    /// The topics of which a malformed message has been told.
    told: Vec<usize>,
}

impl Node for Player {
    const KIND: &str = "ros2.bag";
    const ABOUT: &str = "Plays topics of a ROS 2 bag, each message at the time at which it was recorded.";

    fn build(setup: &mut Setup<Self>) -> Option<Self> {
        setup.driver();
        setup.own_thread();
        setup.fixed_except(&[], "it defines what is played");
        let source = Source::open(setup);
        let start = setup.param("start", Duration::ZERO, "How much of the bag's beginning to skip.");
        let ends_run = setup.param("ends_run", true, "End the run when the bag ends.");
        let (next, end) = (setup.timer("next", Self::play), setup.timer("end", Self::end));
        let outputs = outputs::declare(setup, source.as_deref().map(Source::contents));
        let Some((source, outputs)) = source.zip(outputs) else {
            setup.give_up();
            return None;
        };
        let contents = source.contents();
        let length = Duration::from_nanos(contents.end - contents.start);
        setup.check(start <= length, "start", &format!("within the bag, which lasts {:.3} s", length.as_secs_f64()));
        Some(Self {
            frames: Frames::new(contents, &Vec::from_iter(outputs.iter().map(|output| output.topic))),
            origin: contents.start.saturating_add(nanos(start)),
            has_started: setup.shared(&format!("ros2.bag {}", setup.name()), AtomicBool::default),
            messages: None,
            due: Vec::new(),
            counts: Counts::default(),
            source,
            outputs,
            ends_run,
            next,
            end,
        })
    }

    fn start(&mut self, ctx: &mut Context) {
        let source = self.source.clone();
        let Source::Bag(bag) = &*source else { return ctx.fail("a recording does not carry its bag") };
        // After a crash it goes on with the present, as a sensor would.
        let is_late = self.has_started.swap(true, Ordering::Relaxed) || ctx.now() > Duration::from_secs(1);
        let from = self.origin.saturating_add(if is_late { nanos(ctx.now()) } else { 0 });
        match self.seek(bag, from) {
            Ok(()) => self.schedule(ctx),
            Err(error) => ctx.fail(error.message()),
        }
    }

    fn stop(&mut self, ctx: &mut Context) {
        let length = Duration::from_nanos(self.source.contents().end.saturating_sub(self.origin));
        if !self.due.is_empty() {
            ctx.log(format!(
                "the run ends after {:.1} s of the bag's {:.1} s",
                ctx.now().as_secs_f64(),
                length.as_secs_f64()
            ));
        }
    }

    fn metrics(&self, metrics: &mut Metrics) {
        metrics.count("sent", self.counts.sent);
        metrics.count("malformed", self.counts.malformed);
        metrics.count("damaged_blocks", self.counts.damaged_blocks);
    }
}

impl Player {
    /// Gathers what a node that joined at `from` would know: the transforms, and each latched topic's last message.
    fn seek(&mut self, bag: &Arc<Bag>, from: u64) -> Result<(), Diagnostic> {
        self.frames.read_static(bag, from)?;
        let before = |topics: &[usize], start| {
            bag.messages(topics, start).take_while(|it| !it.as_ref().is_ok_and(|it| it.time >= from))
        };
        let mut topics = Vec::from_iter(self.frames.topics());
        for message in before(&topics, from.saturating_sub(LEAD_IN)) {
            self.frames.take(&message?);
        }
        let played = || self.outputs.iter().map(|output| output.topic);
        for message in before(&Vec::from_iter(played().filter(|at| bag.contents.topics[*at].latched)), 0) {
            let message = message?;
            self.due.retain(|older| older.topic != message.topic);
            self.due.insert(0, message);
        }
        topics.extend(played());
        self.messages = Some(bag.messages(&topics, from));
        Ok(())
    }

    /// Reads up to the next message that is sent, and sets the timer for it.
    fn schedule(&mut self, ctx: &mut Context) {
        while self.due.is_empty() {
            let Some(messages) = &mut self.messages else { return };
            let next = messages.next();
            self.counts.damaged_blocks += messages.damage.len() as u64;
            messages.damage.drain(..).for_each(|damage| ctx.warn(damage));
            let message = match next {
                Some(Ok(message)) => message,
                Some(Err(error)) => return ctx.fail(error.message()),
                None => {
                    self.messages = None;
                    return ctx.after(self.end, self.until(self.source.contents().end, ctx) + TAIL);
                }
            };
            let is_played = self.outputs.iter().any(|output| output.topic == message.topic);
            if let (Some(Err(cause)), false) = (self.frames.take(&message), is_played) {
                self.malformed(&message, &cause, ctx);
            }
            self.due.extend(is_played.then_some(message));
        }
        let delay = self.due.last().map_or(Duration::ZERO, |message| self.until(message.time, ctx));
        ctx.after(self.next, delay);
    }

    fn until(&self, time: u64, ctx: &Context) -> Duration {
        Duration::from_nanos(time.saturating_sub(self.origin)).saturating_sub(ctx.now())
    }

    /// Each message has a step of its own, so that those of one time fill no queue.
    fn play(&mut self, ctx: &mut Context) {
        let Some(message) = self.due.pop() else { return };
        let run = Duration::from_nanos(message.time.saturating_sub(self.origin));
        let now = Now { run, epoch: Duration::from_nanos(self.origin), transforms: &self.frames.transforms };
        let mut failure = None;
        for output in self.outputs.iter_mut().filter(|output| output.topic == message.topic) {
            match output.send(&message.data, &now, ctx) {
                Ok(()) => self.counts.sent += 1,
                Err(cause) => failure = Some(cause),
            }
        }
        failure.into_iter().for_each(|cause| self.malformed(&message, &cause, ctx));
        self.schedule(ctx);
    }

    fn malformed(&mut self, message: &Message, cause: &str, ctx: &mut Context) {
        self.counts.malformed += 1;
        if !self.counts.told.contains(&message.topic) {
            self.counts.told.push(message.topic);
            let contents = self.source.contents();
            let (topic, seconds) =
                (&contents.topics[message.topic].name, message.time.saturating_sub(contents.start) as f64 / 1e9);
            ctx.warn(format!(
                "left out the message on `{topic}` at {seconds:.3} s of the bag: {cause}. `malformed` counts all such"
            ));
        }
    }

    fn end(&mut self, ctx: &mut Context) {
        if self.ends_run {
            ctx.finish();
        }
    }
}
