//! `ros2.subscribe`: a ROS topic as an output.

use std::time::Duration;

use ethogram_behaviors::geometry::Pose;
use ethogram_core::config::Located;
use ethogram_core::files::Diagnostic;
use ethogram_core::{AnyOutput, Context, Feed, Metrics, Node, Setup, Timer};

use super::bridge::Link;
use super::inbox::{Inbox, Payload};
use super::params::{self, QosParams};
use super::watch::{PATIENCE, Watch};
use crate::convert::{Converter, Options};
use crate::interface::RosType;
use crate::transport::{Endpoint, Qos, Role};

pub(super) struct Subscribe {
    link: Link,
    topic: String,
    ros: RosType,
    qos: Qos,
    options: Options,
    converter: Converter,
    out: AnyOutput,
    feed: Feed<((), Payload)>,
    check: Timer,
    subscription: Option<Endpoint>,
    inbox: Inbox,
    watch: Watch,
    refused: u64,
    /// When to ask whether tf has the sensor's place, unless the graph gives one.
    doubt_at: Option<Duration>,
}

impl Node for Subscribe {
    const KIND: &str = "ros2.subscribe";
    const ABOUT: &str = "Sends what a ROS 2 topic carries, as the message of ours that is usual for its type. Any other \
        type keeps its own fields.";

    fn build(setup: &mut Setup<Self>) -> Option<Self> {
        let topic = params::ros_name(setup, "topic", "Such as `/cmd_vel`.");
        let name: Option<Located<String>> = setup.required("type", "Such as `geometry_msgs/msg/Twist`.");
        let ours: Option<String> = setup.optional("message", "The type of `out`, in place of the usual one.");
        let (interfaces, options) = (params::interfaces(setup), params::incoming(setup));
        let qos = QosParams::read(
            setup,
            [
                "By default `best_effort` for odometry and `sensor_msgs`, and otherwise `reliable`.",
                "By default `transient_local` for an `OccupancyGrid`, and otherwise `volatile`. The first latches `out`.",
            ],
        );
        let (link, feed, check) =
            (Link::new(setup), setup.feed("ros", Self::receive), setup.timer("check", Self::check));
        let typed = name.zip(interfaces).and_then(|(name, interfaces)| {
            let ros = params::found(setup, &name, interfaces.message(&name))?;
            let ours = if let Some(ours) = &ours { Some(setup.message_type(ours)?) } else { None };
            let converter = Converter::new(&ros, ours.as_ref(), options.clone()).map_err(Diagnostic::new);
            Some((params::found(setup, &name, converter)?, ros))
        });
        let Some((converter, ros)) = typed else {
            setup.any_output("out", "Each message.");
            return None;
        };
        let is_reading = ros.name().starts_with("sensor_msgs/") || ros.name() == "nav_msgs/msg/Odometry";
        let qos = qos.or(!is_reading, ros.name() == "nav_msgs/msg/OccupancyGrid");
        let out = setup.dynamic_output("out", "Each message.", converter.message_type());
        if qos.transient_local {
            setup.latch(out);
        }
        let doubt_at = (converter.is_mounted() && options.sensor == Pose::default()).then_some(PATIENCE);
        let (subscription, inbox, watch) = Default::default();
        Some(Self {
            link,
            topic: topic?,
            ros,
            qos,
            options,
            converter,
            out,
            feed,
            check,
            subscription,
            inbox,
            watch,
            refused: 0,
            doubt_at,
        })
    }

    fn start(&mut self, ctx: &mut Context) {
        self.link.start_checking(ctx, self.check);
        self.converter.set_options(self.link.with_frames(&self.options));
        self.check(ctx);
    }

    fn stop(&mut self, _: &mut Context) {
        self.subscription = None;
        self.link.stop();
    }

    fn metrics(&self, metrics: &mut Metrics) {
        self.inbox.report(metrics);
        metrics.count("refused", self.refused);
        self.watch.report(metrics);
    }
}

impl Subscribe {
    fn check(&mut self, ctx: &mut Context) {
        let topic = self.link.topic(&self.topic, &self.ros);
        if self.converter.uses_transforms() {
            self.link.tf().inspect(|tf| tf.listen(ctx, &self.link));
        }
        self.link.establish(ctx, &mut self.subscription, |transport, ctx| {
            let deliver = self.inbox.sender(ctx, self.feed);
            transport.subscription(&topic, self.qos, Box::new(move |bytes| deliver((), bytes)))
        });
        if let Some(transport) = self.link.transport() {
            self.watch.look(ctx, transport, &topic, self.qos, Role::Publisher);
        }
    }

    fn check_sensor(&mut self, frame: &str, ctx: &mut Context) {
        if let Some(tf) = self.link.tf().filter(|_| !frame.is_empty())
            && self.doubt_at.take_if(|at| ctx.now() >= *at).is_some()
            && let Err(cause) = tf.known().lookup(&self.link.frames().base, frame, None)
        {
            let topic = &self.topic;
            ctx.warn(format_args!(
                "the sensor of `{topic}` is taken to be at the robot's origin while {cause}. Give `sensor` if it is not"
            ));
        }
    }

    fn receive(&mut self, ((), payload): ((), Payload), ctx: &mut Context) {
        self.watch.hear(ctx);
        let Some(value) = self.inbox.decode(ctx, &self.ros, &payload) else { return };
        self.check_sensor(value.text("header.frame_id"), ctx);
        let message = self.link.convert(ctx, |now| self.converter.receive(&value, now));
        if let Err(cause) = message.map_err(|error| error.0).and_then(|message| ctx.send_dynamic(self.out, &message)) {
            self.refused += 1;
            ctx.warn(format_args!("a message on `{}` is dropped: {cause}", self.topic));
        }
    }
}
