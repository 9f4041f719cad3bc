//! `ros2.lookup`: reads a frame's pose from tf.

use std::time::Duration;

use ethogram_behaviors::messages::PoseEstimate;
use ethogram_core::{Context, Metrics, Node, Output, Setup, Timer};

use super::bridge::Link;
use super::watch::PATIENCE;

pub(super) struct Lookup {
    link: Link,
    frame: Option<String>,
    within: Option<String>,
    period: Duration,
    timeout: Duration,
    pose: Output<PoseEstimate>,
    tick: Timer,
    started: Duration,
    /// The newest stamp that links the two frames, and when it was first seen.
    newest: Option<(Duration, Duration)>,
    is_reported: bool,
    found: u64,
}

impl Node for Lookup {
    const KIND: &str = "ros2.lookup";
    const ABOUT: &str = "Looks up in `/tf` and `/tf_static` where one frame is in another, such as the robot on the map \
        by ROS's localiser.";

    fn build(setup: &mut Setup<Self>) -> Option<Self> {
        Some(Self {
            link: Link::new(setup),
            frame: setup.optional("frame", "The frame to find. By default, the robot's."),
            within: setup.optional("in", "The frame to find it in. By default, the map's."),
            period: setup.period("period", Duration::from_millis(100), "How often it looks."),
            timeout: setup.period("timeout", Duration::from_secs(1), "After so long without news, a pose is unknown."),
            pose: setup.output("pose", "As seen from above. It has no pose while tf cannot tell."),
            tick: setup.timer("tick", Self::tick),
            started: Duration::ZERO,
            newest: None,
            is_reported: false,
            found: 0,
        })
    }

    fn start(&mut self, ctx: &mut Context) {
        self.started = ctx.now();
        if self.link.start(ctx) {
            self.link.tf().inspect(|tf| tf.listen(ctx, &self.link));
            ctx.every(self.tick, self.period);
        }
    }

    fn stop(&mut self, _: &mut Context) {
        self.link.stop();
    }

    fn metrics(&self, metrics: &mut Metrics) {
        metrics.count("found", self.found);
    }
}

impl Lookup {
    fn tick(&mut self, ctx: &mut Context) {
        let (Some(tf), frames, now) = (self.link.tf(), self.link.frames(), ctx.now()) else { return };
        tf.listen(ctx, &self.link);
        let (frame, within) =
            (self.frame.as_ref().unwrap_or(&frames.base), self.within.as_ref().unwrap_or(&frames.map));
        let latest = tf.known().latest(within, frame).map_err(|error| error.to_string());
        // Staleness goes by arrival, since the publisher's clock may not be ours.
        let fresh = latest.and_then(|(transform, stamp)| {
            let Some(stamp) = stamp else { return Ok((transform, now)) };
            let (_, arrived) = *self.newest.insert(self.newest.filter(|it| it.0 == stamp).unwrap_or((stamp, now)));
            let is_fresh = now <= arrived + self.timeout;
            is_fresh.then_some((transform, arrived)).ok_or("its transforms have stopped coming".to_owned())
        });
        match &fresh {
            Ok(_) => (self.found, self.is_reported) = (self.found + 1, false),
            Err(cause) if !self.is_reported && now >= self.started + PATIENCE => {
                self.is_reported = true;
                ctx.warn(format_args!("`{frame}` is not found in `{within}`: {cause}"));
            }
            Err(_) => {}
        }
        let (pose, measured) = fresh.map_or((None, now), |(transform, arrived)| (Some(transform.planar()), arrived));
        ctx.send(self.pose, PoseEstimate { measured, pose, ..PoseEstimate::default() });
    }
}
