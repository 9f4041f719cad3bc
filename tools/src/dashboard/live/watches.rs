//! Subscriptions, for the plots: they need every message, so that no pulse is lost.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};
use std::time::{Duration, Instant};

use ethogram_core::sync::lock;
use ethogram_middleware::files::Diagnostic;
use ethogram_middleware::{Remote, Subscription};
use serde_json::Value;

use crate::dashboard::time::{Point, around, compact, number};

/// An output that no page has asked for in this long is let go, and in the second time its points are.
const UNWATCHED: [Duration; 2] = [Duration::from_secs(15), Duration::from_secs(3600)];
/// The most points of a field that are kept.
const KEPT: usize = 40_000;

#[derive(Default)]
pub(super) struct Received {
    /// With its time.
    pub latest: Option<(f64, Value)>,
    /// With when a page last asked for each.
    fields: BTreeMap<String, (Instant, Vec<Point>)>,
}

struct Watch {
    subscription: Option<Subscription>,
    received: Arc<Mutex<Received>>,
    asked: Instant,
}

pub(super) struct Watches {
    /// When the time axis began.
    origin: Instant,
    all: Mutex<BTreeMap<String, Watch>>,
    /// Held while a subscription is made, which takes a round trip.
    subscribing: Mutex<()>,
}

impl Received {
    /// A field's points between two times and one to either side. From now on, the field is kept.
    pub(super) fn points(&mut self, field: &str, span: [f64; 2]) -> Vec<Point> {
        let first = || Vec::from_iter(self.latest.iter().map(|(at, message)| (*at, number(message, field))));
        let (asked, points) = self.fields.entry(field.to_owned()).or_insert_with(|| (Instant::now(), first()));
        *asked = Instant::now();
        around(points, span).to_vec()
    }

    fn take(&mut self, at: f64, message: Option<Value>) {
        self.fields.retain(|_, (asked, _)| asked.elapsed() < UNWATCHED[1]);
        for (field, (_, points)) in &mut self.fields {
            points.push((at, message.as_ref().map_or(f64::NAN, |message| number(message, field))));
            compact(points, KEPT);
        }
        self.latest = message.map(|message| (at, message));
    }
}

impl Watches {
    pub(super) fn new(origin: Instant) -> Self {
        Self { origin, all: Mutex::default(), subscribing: Mutex::default() }
    }

    /// What an output has sent. It is subscribed to if there is a `remote`.
    pub(super) fn watch(&self, port: &str, remote: Option<&Remote>) -> Result<Arc<Mutex<Received>>, Diagnostic> {
        let look = || {
            let (mut all, asked) = (lock(&self.all), Instant::now());
            let watch = all.entry(port.to_owned()).or_insert_with(|| Watch {
                subscription: None,
                received: Arc::default(),
                asked,
            });
            watch.asked = asked;
            (watch.received.clone(), watch.subscription.is_some())
        };
        let (received, is_subscribed) = look();
        if let Some(remote) = remote.filter(|_| !is_subscribed)
            && let _turn = lock(&self.subscribing)
            && !look().1
        {
            let (own, origin) = (received.clone(), self.origin);
            let subscription =
                remote.subscribe(port, move |it| lock(&own).take(origin.elapsed().as_secs_f64(), Some(it)))?;
            if let Some(watch) = lock(&self.all).get_mut(port) {
                watch.subscription = Some(subscription);
            }
        }
        Ok(received)
    }

    /// Ends the subscriptions that no page uses, or with `all` every one. Their plots are broken off there.
    pub(super) fn release(&self, all: bool) {
        let mut watches = lock(&self.all);
        watches.retain(|_, watch| watch.asked.elapsed() < UNWATCHED[1]);
        let unused = watches.values_mut().filter(|watch| all || watch.asked.elapsed() >= UNWATCHED[0]);
        let ended: Vec<_> = unused.filter_map(|it| Some((it.subscription.take()?, it.received.clone()))).collect();
        drop(watches);
        for (subscription, received) in ended {
            drop(subscription);
            let mut received = lock(&received);
            let last = received.latest.as_ref().map(|(at, _)| *at);
            last.into_iter().for_each(|at| received.take(at, None));
        }
    }

    /// A page is still open, and will want its plots when the link is back.
    pub(super) fn hold(&self) {
        lock(&self.all).values_mut().filter(|it| it.subscription.is_some()).for_each(|it| it.asked = Instant::now());
    }
}
