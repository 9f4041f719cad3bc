//! The latest messages of the outputs that pages show, and some of their past.
//!
//! They are asked for, one answer at a time, and never pushed. An answer's size follows what the link carries in a
//! moment, so however large the frames are, the emergency stop waits behind one small answer at most.

use std::collections::BTreeMap;
use std::time::{Duration, Instant};

use ethogram_middleware::program::Held;
use serde_json::Value;

use crate::dashboard::source::{Content, Message};
use crate::dashboard::time::Trail;

const PERIOD: Duration = Duration::from_millis(100);
/// An output that no page has asked for in this long is no longer sampled, and in the second time it is forgotten.
const UNWANTED: [Duration; 2] = [Duration::from_secs(5), Duration::from_secs(3600)];
/// The least and the most bytes of one answer.
const BUDGET: [usize; 2] = [4 << 10, 1 << 20];
/// How much longer than the quickest answer one may take.
const DELAY: Duration = Duration::from_millis(100);
/// The bytes of one output's past. Beyond that, every second message of it is dropped.
const KEPT_BYTES: usize = 8 << 20;
/// What a kept message is reckoned to take besides its text.
const OVERHEAD: usize = 64;

#[derive(Default)]
pub(super) struct Samples {
    ports: BTreeMap<String, Port>,
    /// By output. These are sampled whether or not a page is open.
    pub trails: BTreeMap<String, Trail>,
    pace: Pace,
    count: u64,
}

struct Port {
    asked: Instant,
    held: Held,
    /// When the message that is coming was sent, and its pieces so far.
    coming: (f64, String),
    /// Time, stamp and JSON.
    past: Vec<(f64, u64, String)>,
    bytes: usize,
}

/// Finds the size of an answer that the link carries without a queue.
#[derive(Default)]
struct Pace {
    budget: usize,
    quickest: Option<Duration>,
    /// How many answers in a row were late. One or two may only have waited for a processor.
    late: u32,
}

impl Pace {
    fn budget(&self) -> usize {
        self.budget.clamp(BUDGET[0], BUDGET[1])
    }

    /// Returns how long the link was busy with an answer.
    fn learn(&mut self, bytes: usize, took: Duration) -> Duration {
        let busy = took - *self.quickest.insert(self.quickest.map_or(took, |quickest| quickest.min(took)));
        self.late = if busy > DELAY { self.late.saturating_add(1) } else { 0 };
        self.budget = match self.budget() {
            budget if self.late > 2 => budget / 2,
            budget if busy < DELAY / 2 && bytes > budget / 2 => budget * 2,
            budget => budget,
        };
        busy
    }
}

impl Port {
    fn keep(&mut self, at: f64, stamp: u64, json: String) {
        self.bytes += json.len() + OVERHEAD;
        self.past.push((self.past.last().map_or(at, |last| last.0.max(at)), stamp, json));
        if self.bytes > KEPT_BYTES {
            let mut left = self.past.len();
            self.past.retain(|_| (left % 2 == 1, left -= 1).0);
            self.bytes = self.past.iter().map(|(.., json)| json.len() + OVERHEAD).sum();
        }
    }
}

impl Samples {
    fn want(&mut self, port: &str) -> &mut Port {
        let (asked, (held, coming, past, bytes)) = (Instant::now(), Default::default());
        let port = self.ports.entry(port.to_owned()).or_insert(Port { asked, held, coming, past, bytes });
        port.asked = asked;
        port
    }

    /// A new run has begun, with paths of its own and perhaps over another link.
    pub(super) fn begin_run<'a>(&mut self, trails: impl Iterator<Item = &'a str>) {
        self.count += 1;
        self.trails = trails.map(|port| (port.to_owned(), Trail::numbered(self.count))).collect();
        self.pace = Pace::default();
    }

    /// The last message by `at`, or the latest. From now on the output is sampled for a while.
    pub(super) fn message(&mut self, port: &str, at: Option<f64>, known: u64) -> Option<Message> {
        let past = &self.want(port).past;
        let (at, stamp, json) = past[..past.partition_point(|it| at.is_none_or(|at| it.0 <= at))].last()?;
        let content =
            (*stamp != known).then(|| Content { at: *at, value: serde_json::from_str(json).unwrap_or_default() });
        Some(Message { stamp: *stamp, content })
    }

    pub(super) fn latest_time(&self, port: &str) -> Option<f64> {
        Some(self.ports.get(port)?.past.last()?.0)
    }

    /// The outputs to ask for, and for how many bytes.
    pub(super) fn request(&mut self) -> (BTreeMap<String, Held>, usize) {
        for port in self.trails.keys().cloned().collect::<Vec<_>>() {
            self.want(&port);
        }
        self.ports.retain(|_, port| port.asked.elapsed() < UNWANTED[1]);
        let wanted = self.ports.iter().filter(|(_, port)| port.asked.elapsed() < UNWANTED[0]);
        (wanted.map(|(name, port)| (name.clone(), port.held)).collect(), self.pace.budget())
    }

    /// Takes a whole message.
    pub(super) fn keep(&mut self, port: &str, at: f64, json: String) {
        if let Some((trail, message)) =
            self.trails.get_mut(port).and_then(|it| Some((it, serde_json::from_str(&json).ok()?)))
        {
            trail.add(at, &message);
        }
        self.count += 1;
        self.ports.get_mut(port).into_iter().for_each(|port| port.keep(at, self.count, json.clone()));
    }

    /// Takes the answer to a request that was made at the time `asked`, and returns how long to wait before the next.
    pub(super) fn take(&mut self, pieces: Vec<(String, Value)>, asked: f64, took: Duration) -> Duration {
        let (mut bytes, mut is_unfinished) = (0, false);
        let spent = pieces.iter().filter_map(|(_, it)| Duration::try_from_secs_f64(it["spent"].as_f64()?).ok()).max();
        let spent = spent.unwrap_or_default().min(took);
        let answered = asked + self.pace.quickest.unwrap_or(took).min(took).as_secs_f64() / 2.0 + spent.as_secs_f64();
        for (name, sample) in pieces {
            let (Some(port), Some(piece)) = (self.ports.get_mut(&name), sample["piece"].as_str()) else { continue };
            let number = |key: &str| sample[key].as_u64().unwrap_or_default();
            if number("offset") == 0 {
                port.coming = (answered - sample["age"].as_f64().unwrap_or_default(), String::new());
            }
            port.coming.1.push_str(piece);
            bytes += piece.len();
            let partly = Some(port.coming.1.len()).filter(|&length| (length as u64) < number("length"));
            port.held = Held { stamp: number("stamp"), partly };
            is_unfinished |= partly.is_some();
            if partly.is_none() {
                let (at, json) = std::mem::take(&mut port.coming);
                self.keep(&name, at, json);
            }
        }
        // The link, and the robot's processor, stay free for half of the time.
        let busy = (self.pace.learn(bytes, took - spent) + spent).min(Duration::from_secs(1));
        if is_unfinished { busy } else { busy.max(PERIOD.saturating_sub(took)) }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_answer_holds_a_link_for_a_moment_whatever_its_rate() {
        for bytes_per_second in [60e3, 1e6, 100e6] {
            let mut pace = Pace::default();
            let time = |bytes: usize| Duration::from_secs_f64(0.04 + bytes as f64 / bytes_per_second);
            pace.learn(0, time(0));
            let busy: Vec<_> = (0..50).map(|_| pace.learn(pace.budget(), time(pace.budget()))).collect();
            assert!(busy.iter().all(|busy| *busy <= DELAY), "{busy:?}");
            assert!(busy[49] >= DELAY / 2 || pace.budget() == BUDGET[1], "the link is also used");
        }
    }

    #[test]
    fn answers_shrink_when_the_link_slows_down_and_not_for_one_that_is_late() {
        let mut pace = Pace { budget: BUDGET[1], quickest: Some(Duration::ZERO), late: 0 };
        let budgets = [5, 0, 5, 5, 5, 5].map(|late| (pace.learn(0, late * DELAY), BUDGET[1] / pace.budget()).1);
        assert_eq!(budgets, [1, 1, 1, 1, 2, 4]);
    }

    #[test]
    fn an_hour_of_messages_stays_within_its_bound_and_keeps_the_latest() {
        let mut samples = Samples::default();
        samples.want("a.out");
        for step in 0..36_000 {
            samples.keep("a.out", f64::from(step) / 10.0, format!("{step:<2000}"));
            assert!(samples.ports["a.out"].bytes <= KEPT_BYTES);
        }
        assert_eq!(samples.message("a.out", None, 0).unwrap().content.unwrap().value, 35_999);
    }
}
