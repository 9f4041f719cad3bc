//! A ROS node's part in tf: the transforms that it has heard, and the fixed frames that it publishes.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex, MutexGuard};
use std::time::Duration;

use ethogram_behaviors::geometry::Pose;
use ethogram_core::Context;
use ethogram_core::sync::lock;

use super::bridge::Link;
use super::outlet::Outlet;
use crate::interface::{RosType, RosValue, builtin};
use crate::transforms::Transforms;
use crate::transport::{Endpoint, Qos};

/// As tf2_ros has them.
pub(super) const MOVING: Qos = Qos { depth: 100, ..Qos::DEFAULT };
const FIXED: Qos = Qos { transient_local: true, depth: 1, ..Qos::DEFAULT };

pub(super) fn message_type() -> RosType {
    builtin("tf2_msgs/msg/TFMessage")
}

#[derive(Default)]
pub(super) struct TfTree {
    known: Arc<Mutex<Transforms>>,
    /// The first mistake in what was heard, until a node reports it.
    mistake: Arc<Mutex<Option<String>>>,
    subscriptions: Mutex<Option<[Endpoint; 2]>>,
    /// Each fixed frame's place on the robot. One message holds them all, since a late joiner gets only the last.
    mounts: Mutex<(BTreeMap<String, Pose>, Option<Outlet>)>,
}

impl TfTree {
    pub(super) fn known(&self) -> MutexGuard<'_, Transforms> {
        lock(&self.known)
    }

    /// Subscribes to `/tf` and `/tf_static`, if no other node has, and reports what is wrong with them.
    pub(super) fn listen(&self, ctx: &mut Context, link: &Link) {
        link.establish(ctx, &mut lock(&self.subscriptions), |transport, _| {
            let subscribe = |name, qos: Qos| {
                let (known, mistake, ros) = (self.known.clone(), self.mistake.clone(), message_type());
                let on_message = move |bytes| {
                    let value = ros.decode(&bytes).map_err(|error| error.to_string());
                    if let Err(cause) = value.and_then(|value| lock(&known).insert(&value, qos.transient_local)) {
                        lock(&mistake).get_or_insert(format!("a message on `{name}` is left out: {cause}"));
                    }
                };
                transport.subscription(&link.topic(name, &message_type()), qos, Box::new(on_message))
            };
            // Best effort hears every publisher.
            Ok([
                subscribe("/tf", Qos { reliable: false, ..MOVING })?,
                subscribe("/tf_static", Qos { depth: 100, ..FIXED })?,
            ])
        });
        lock(&self.mistake).take().into_iter().for_each(|mistake| ctx.warn(mistake));
    }

    /// Takes in what we publish ourselves, which a transport need not bring back.
    pub(super) fn note_own(&self, ctx: &mut Context, message: &RosValue, is_static: bool) {
        if let Err(cause) = self.known().insert(message, is_static) {
            ctx.warn(format_args!("a transform is unsound: {cause}"));
        }
    }

    /// Publishes where a frame is on the robot, if that is news.
    pub(super) fn mount(&self, ctx: &mut Context, link: &Link, frame: &str, pose: Pose) {
        let (mounts, outlet) = &mut *lock(&self.mounts);
        if mounts.get(frame) != Some(&pose) {
            mounts.insert(frame.to_owned(), pose);
            let (base, time): (_, Duration) = (link.frames().base, link.epoch(ctx) + ctx.now());
            let message = Transforms::message(mounts.iter().map(|(frame, pose)| (&*base, &**frame, *pose, time)));
            self.note_own(ctx, &message, true);
            outlet.get_or_insert_with(|| Outlet::new("/tf_static", message_type(), FIXED)).publish(ctx, link, &message);
        }
    }

    /// Sends the fixed frames if they had to wait for the transport.
    pub(super) fn check(&self, ctx: &mut Context, link: &Link) {
        lock(&self.mounts).1.iter_mut().for_each(|outlet| outlet.check(ctx, link));
    }
}
