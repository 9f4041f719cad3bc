//! One topic that we publish, with its counts.

use bytes::Bytes;
use ethogram_core::{Context, Metrics};

use super::bridge::Link;
use super::watch::Watch;
use crate::interface::{RosType, RosValue};
use crate::transport::{Publisher, Qos, Role};

pub(super) struct Outlet {
    name: String,
    ros: RosType,
    qos: Qos,
    publisher: Option<Box<dyn Publisher>>,
    /// The newest message of a transient local topic, if it could not be sent yet.
    unsent: Option<Bytes>,
    watch: Watch,
    published: u64,
    dropped: u64,
}

impl Outlet {
    pub(super) fn new(name: &str, ros: RosType, qos: Qos) -> Self {
        let (publisher, unsent, watch) = Default::default();
        Self { name: name.to_owned(), ros, qos, publisher, unsent, watch, published: 0, dropped: 0 }
    }

    pub(super) fn ros(&self) -> &RosType {
        &self.ros
    }

    /// Announces the topic, and reports subscribers that do not fit.
    pub(super) fn check(&mut self, ctx: &mut Context, link: &Link) {
        self.establish(ctx, link);
        if let Some(bytes) = self.unsent.take() {
            self.send(ctx, bytes);
        }
        if let Some(transport) = link.transport() {
            self.watch.look(ctx, transport, &link.topic(&self.name, &self.ros), self.qos, Role::Subscription);
        }
    }

    fn establish(&mut self, ctx: &mut Context, link: &Link) {
        link.establish(ctx, &mut self.publisher, |ros, _| ros.publisher(&link.topic(&self.name, &self.ros), self.qos));
    }

    /// In a simulation the message is only encoded and counted.
    pub(super) fn publish(&mut self, ctx: &mut Context, link: &Link, value: &RosValue) {
        self.establish(ctx, link);
        match self.ros.encode(value) {
            Ok(bytes) if link.is_live() => self.send(ctx, bytes),
            Ok(_) => self.published += 1,
            Err(error) => self.refuse(ctx, error),
        }
    }

    fn send(&mut self, ctx: &mut Context, bytes: Bytes) {
        match self.publisher.as_mut().map(|publisher| publisher.publish(bytes.clone())) {
            Some(Ok(())) => (self.published, self.unsent) = (self.published + 1, None),
            _ if self.qos.transient_local => self.dropped += u64::from(self.unsent.replace(bytes).is_some()),
            Some(Err(error)) => self.refuse(ctx, error),
            None => self.dropped += 1,
        }
    }

    /// Counts and reports a message that is not sent.
    pub(super) fn refuse(&mut self, ctx: &mut Context, cause: impl std::fmt::Display) {
        self.dropped += 1;
        ctx.warn(format_args!("a message for `{}` is dropped: {cause}", self.name));
    }

    pub(super) fn close(&mut self) {
        self.publisher = None;
    }

    /// Also for a node that has none yet.
    pub(super) fn report(outlet: Option<&Self>, metrics: &mut Metrics) {
        metrics.count("published", outlet.map_or(0, |outlet| outlet.published));
        metrics.count("dropped", outlet.map_or(0, |outlet| outlet.dropped));
        outlet.map_or(&Watch::default(), |outlet| &outlet.watch).report(metrics);
    }
}
