//! `ros2.publish`: an input as a ROS topic.

use std::time::Duration;

use ethogram_behaviors::messages::Drive;
use ethogram_core::config::Located;
use ethogram_core::files::{Diagnostic, Diagnostics, Place};
use ethogram_core::topology::Wired;
use ethogram_core::{Context, Json, MessageType, Metrics, Node, Setup, Timer};
use serde::Deserialize;
use serde_json::Value;

use super::bridge::Link;
use super::outlet::Outlet;
use super::params::{self, QosParams};
use crate::convert::{ConvertError, Converter, Options};
use crate::interface::{RosType, RosValue, builtin};

/// How often a `Drive` is repeated while it holds. ROS's bases stop after about half a second without a command.
const REPEAT: Duration = Duration::from_millis(100);

/// What the graph's parameters say of the conversion. The rest follows from what is wired.
#[derive(Clone)]
struct Wanted {
    ros: Option<RosType>,
    options: Options,
    place: Place,
}

impl Wanted {
    /// Also says whether the source has no type of its own. `None` if there is no source, which is reported elsewhere.
    fn converter(&self, wired: &Wired) -> Result<Option<(RosType, Converter, bool)>, Diagnostics> {
        let sources = wired.sources("in");
        let Some(first) = sources.first() else { return Ok(None) };
        let (ours, name) = (&first.message, &first.name);
        let error = |cause: String| Diagnostics::from(Diagnostic::new(cause).at(&self.place));
        if let Some(other) = sources.iter().find(|other| other.message != *ours) {
            let types =
                format!("`{name}` sends `{}`, and `{}` sends `{}`", ours.name(), other.name, other.message.name());
            return Err(error(format!("a topic has one type, but {types}")));
        }
        let ros = self.ros.clone().or_else(|| Converter::usual_ros_type(ours).map(builtin)).ok_or_else(|| {
            let error = self.place.error(format!("`{name}` sends `{}`, for which no ROS type is usual", ours.name()));
            error.help("give a `type` with the same fields, and its file in `definitions`")
        })?;
        let is_untyped = *ours == MessageType::of::<Json>();
        let converter = Converter::new(&ros, (!is_untyped).then_some(ours), self.options.clone()).map_err(error)?;
        Ok(Some((ros, converter, is_untyped)))
    }
}

struct Started {
    converter: Converter,
    is_untyped: bool,
    is_drive: bool,
    outlet: Outlet,
}

pub(super) struct Publish {
    link: Link,
    topic: String,
    wanted: Wanted,
    qos: QosParams,
    started: Option<Started>,
    /// The command in force, and when it lapses.
    drive: Option<(Drive, Duration)>,
    check: Timer,
    repeat: Timer,
}

impl Node for Publish {
    const KIND: &str = "ros2.publish";
    const ABOUT: &str = "Publishes messages on a ROS 2 topic. A `Drive` is repeated for its lifetime, and then followed \
        by a zero `Twist`. A sensor's place on the robot goes on `/tf_static`.";

    fn build(setup: &mut Setup<Self>) -> Option<Self> {
        let topic = params::ros_name(setup, "topic", "Such as `/scan`.");
        let name: Option<Located<String>> =
            setup.optional("type", "Such as `sensor_msgs/msg/LaserScan`. By default, the usual one for what is wired.");
        let (interfaces, options) = (params::interfaces(setup), params::outgoing(setup));
        let qos = QosParams::read(
            setup,
            [
                "By default `reliable`.",
                "By default `transient_local` if the source is latched, and otherwise `volatile`.",
            ],
        );
        setup.any_input("in", "What to publish.", Self::on_message);
        let (link, check, repeat) =
            (Link::new(setup), setup.timer("check", Self::check), setup.timer("repeat", Self::repeat));
        let interfaces = interfaces?;
        let ros =
            if let Some(name) = &name { Some(params::found(setup, name, interfaces.message(name))?) } else { None };
        let wanted = Wanted { ros, options, place: setup.place(if name.is_some() { "type" } else { "topic" }) };
        let rule = wanted.clone();
        setup.when_wired(move |wired| rule.converter(wired).map(drop));
        Some(Self { link, topic: topic?, wanted, qos, started: None, drive: None, check, repeat })
    }

    fn start(&mut self, ctx: &mut Context) {
        self.link.start_checking(ctx, self.check);
        self.wanted.options = self.link.with_frames(&self.wanted.options);
        let is_latched = ctx.wired().sources("in").iter().any(|source| source.latched);
        self.started = self.wanted.converter(&ctx.wired()).ok().flatten().map(|(ros, converter, is_untyped)| {
            let is_drive = *converter.message_type() == MessageType::of::<Drive>();
            // A late joiner must not be given an old command.
            let outlet = Outlet::new(&self.topic, ros, self.qos.or(true, is_latched && !is_drive));
            Started { converter, is_untyped, is_drive, outlet }
        });
        self.check(ctx);
    }

    fn on_halt(&mut self, _: bool, ctx: &mut Context) {
        self.repeat(ctx);
    }

    fn stop(&mut self, ctx: &mut Context) {
        if let Some((_, until)) = &mut self.drive {
            *until = Duration::ZERO;
            self.repeat(ctx);
        }
        self.started.iter_mut().for_each(|started| started.outlet.close());
        self.link.stop();
    }

    fn metrics(&self, metrics: &mut Metrics) {
        Outlet::report(self.started.as_ref().map(|started| &started.outlet), metrics);
    }
}

impl Publish {
    fn check(&mut self, ctx: &mut Context) {
        if let Some(started) = &mut self.started {
            started.outlet.check(ctx, &self.link);
            if started.converter.mount().is_some() {
                self.link.tf().inspect(|tf| tf.check(ctx, &self.link));
            }
        }
    }

    fn on_message(&mut self, ctx: &mut Context) {
        let Some(Started { converter, is_untyped, is_drive, outlet }) = &mut self.started else { return };
        if !*is_untyped && !*is_drive {
            let value = self.link.convert(ctx, |now| converter.send(ctx, now));
            return self.publish(ctx, value);
        }
        let json = match converter.message_type().read_json(&ctx.json()) {
            Ok(message) => message.to_json(),
            Err(error) => return outlet.refuse(ctx, error.message()),
        };
        match Drive::deserialize(&json).ok().filter(|_| *is_drive) {
            Some(drive) => {
                self.drive = Some((drive, ctx.sent_at().saturating_add(drive.lifetime)));
                self.repeat(ctx);
            }
            None => self.publish_json(ctx, &json),
        }
    }

    fn repeat(&mut self, ctx: &mut Context) {
        let Some((drive, until)) = self.drive else { return };
        let left = until.saturating_sub(ctx.now());
        // The stop guards only an input whose type it knows.
        let holds = !left.is_zero() && !ctx.is_halted();
        self.drive = self.drive.filter(|_| holds);
        if holds {
            ctx.after(self.repeat, left.min(REPEAT));
        }
        self.publish_json(ctx, &serde_json::json!(if holds { drive } else { Drive::STOP }));
    }

    fn publish_json(&mut self, ctx: &mut Context, json: &Value) {
        if let Some(Started { converter, .. }) = &mut self.started {
            let value = self.link.convert(ctx, |now| converter.send_json(json, now));
            self.publish(ctx, value);
        }
    }

    fn publish(&mut self, ctx: &mut Context, value: Result<Option<RosValue>, ConvertError>) {
        let Some(Started { converter, outlet, .. }) = &mut self.started else { return };
        match value {
            Ok(Some(value)) => outlet.publish(ctx, &self.link, &value),
            Ok(None) => {}
            Err(cause) => outlet.refuse(ctx, cause),
        }
        if let Some(((frame, pose), tf)) = converter.mount().zip(self.link.tf()) {
            tf.mount(ctx, &self.link, frame, pose);
        }
    }
}
