//! `nav.localiser`: finds the robot on a ROS map.

use std::sync::Arc;

use ethogram_behaviors::geometry::Pose;
use ethogram_behaviors::messages::{OccupancyGrid, Odometry, PoseEstimate, Scan};
use ethogram_core::files::{Diagnostic, Diagnostics, File};
use ethogram_core::{Context, Feed, Metrics, Node, Output, Rng, Setup};

use super::PARTICLES;
use super::cloud::FEWEST_PARTICLES;
use super::field::{BadMap, Field};
use super::filter::{Belief, Filter};
use crate::map_node::read_ros_map;
use crate::plane::Frame;
use crate::worker::Worker;

/// From this confidence on, the robot counts as localised.
const SURE: f64 = 0.95;
/// Without a scan, the confidence halves with each so many metres that the robot drives, beyond the first.
const BLIND_HALF_WAY: f64 = 2.0;

pub(crate) struct LocaliserNode {
    /// There is no filter until there is a map.
    worker: Worker<Option<Filter>>,
    field: Option<Arc<Field>>,
    /// Whether the filter is to begin anew with the next scan, and from where.
    begins: bool,
    start: Option<Frame>,
    rng: Rng,
    prepared: Feed<Result<Field, BadMap>>,
    particles: usize,
    recovers: bool,
    /// After the last scan, with the odometry then.
    belief: Option<(Belief, Frame)>,
    estimate: PoseEstimate,
    was_localised: bool,
    is_localised: bool,
    losses: u64,
    weighed: Feed<Option<(Belief, Frame)>>,
    pose: Output<PoseEstimate>,
}

fn read_map(file: &File) -> Result<Field, Diagnostics> {
    let (grid, image) = read_ros_map(file)?;
    Ok(Field::new(&grid).map_err(|error| image.error(format!("cannot localise on this map: {error}")))?)
}

impl LocaliserNode {
    fn work(&mut self, ctx: &mut Context) {
        if !self.worker.is_ready() {
            return;
        }
        let settings = (self.particles, self.recovers);
        let fresh = self
            .field
            .clone()
            .filter(|_| self.begins)
            .map(|field| Filter::new(field, self.start, self.particles, self.rng.clone()));
        let has_begun = self.worker.work(ctx, self.weighed, move |filter, scans| {
            *filter = fresh.or(filter.take());
            let filter = filter.as_mut()?;
            (filter.most_particles, filter.recovers) = settings;
            scans.iter().fold(None, |_, (time, scan)| Some((filter.update(*time, scan), scan.odometry)))
        });
        if has_begun && self.field.is_some() {
            (self.begins, self.start) = (false, None);
        }
    }

    /// On a new map the robot is first looked for where it was.
    fn on_prepared(&mut self, field: Result<Field, BadMap>, ctx: &mut Context) {
        match field {
            Ok(field) => {
                let last = self.estimate.pose.filter(|_| self.is_localised).map(Frame::from);
                (self.field, self.begins, self.start) = (Some(Arc::new(field)), true, self.start.or(last));
            }
            Err(error) => ctx.fail(format_args!("cannot localise on this map: {error}")),
        }
    }

    /// The last belief, moved on by the odometry since.
    fn carried_on(&self) -> Option<PoseEstimate> {
        let (Belief { estimate, .. }, odometry) = self.belief?;
        let then = Frame::from(estimate.pose?);
        let (measured, now) = self.worker.carried_on(&then, &odometry)?;
        let blind = ((now.at - then.at).length() - 1.0).max(0.0);
        let confidence = estimate.confidence.map(|confidence| confidence * libm::exp2(-blind / BLIND_HALF_WAY));
        Some(PoseEstimate { measured, pose: Some(now.into()), confidence, ..estimate })
    }

    fn on_odometry(&mut self, odometry: Odometry, ctx: &mut Context) {
        if !self.worker.take_odometry(&odometry, ctx) {
            return;
        }
        let unknown = PoseEstimate { measured: ctx.sent_at(), confidence: Some(0.0), ..PoseEstimate::default() };
        self.estimate = self.carried_on().unwrap_or(unknown);
        let confidence = self.estimate.confidence.unwrap_or(0.0);
        // Between one half and `SURE`, it stays as it was.
        let is_localised = confidence >= if self.is_localised { 0.5 } else { SURE };
        self.losses += u64::from(self.is_localised && !is_localised);
        (self.is_localised, self.was_localised) = (is_localised, self.was_localised || is_localised);
        ctx.show(match (is_localised, self.was_localised) {
            (true, _) => "localised",
            (false, true) => "lost",
            (false, false) => "searching",
        });
        if let Some((belief, _)) = self.belief {
            ctx.note("places", belief.places);
            ctx.note("last_scan_s", belief.estimate.measured.as_secs_f64());
        }
        ctx.send(self.pose, self.estimate);
    }
}

impl Node for LocaliserNode {
    const KIND: &str = "nav.localiser";
    const ABOUT: &str = "Finds the robot on a ROS map with an adaptive particle filter: from a known pose, from none, \
        and after it was carried away.";

    fn build(setup: &mut Setup<Self>) -> Option<Self> {
        setup.input("scan", "The lidar's scans.", |node, scan: Scan, ctx| {
            node.worker.take_scan(&scan, ctx);
            node.work(ctx);
        });
        setup.input("odometry", "From the wheels, or from a `nav.odometry`.", Self::on_odometry);
        let prepare = |node: &mut Self, grid: OccupancyGrid, ctx: &mut Context| {
            ctx.compute(node.prepared, move || Field::new(&grid))
        };
        setup.input("map", "From a `nav.map` or a `sim.map`, in the place of the parameter `map`.", prepare).optional();
        let begin = |node: &mut Self, pose: Pose, ctx: &mut Context| match Frame::from(pose).is_usable() {
            true => (node.begins, node.start) = (true, Some(pose.into())),
            false => ctx.warn("a start that is no pose is left out"),
        };
        setup.input("start", "Has it begin anew from a pose, as with the parameter `start`.", begin).optional();
        let prepared = setup.feed("prepared", Self::on_prepared);
        let pose = setup.output("pose", "On the map, for each odometry. Act on it only when its `confidence` is high.");
        let weighed = setup.feed("weighed", |node, belief, ctx| {
            node.belief = belief;
            node.worker.job_ended();
            node.work(ctx);
        });
        let file: Option<File> = setup.optional("map", "The .yaml file of a ROS map.");
        let field = file.as_ref().and_then(|file| setup.parse("map", file, read_map));
        if file.is_some() != setup.sources("map").is_empty() {
            let error = Diagnostic::new("a localiser needs one map").at(&setup.place("map"));
            setup.error(error.help("give either `params.map = \"map.yaml\"`, or `inputs.map`"));
        }
        let about = "The pose at the first scan, to about 20 cm and 6°. Without it, the whole map is searched.";
        let start = setup.optional::<Pose>("start", about).map(Frame::from);
        let particles = setup.param("particles", PARTICLES, "The most particles, but each possible place gets 100.");
        let recovers = setup.param("recovers", true, "Whether the map is searched again when the scans no longer fit.");
        setup.check((FEWEST_PARTICLES..=100_000).contains(&particles), "particles", "from 100 to 100,000");
        setup.fixed(&["start"], "it defines the start");
        setup.fixed(&["map"], "the particles are on the present one");
        let is_on_floor = |start: Frame| {
            start.is_usable() && field.as_ref().is_none_or(|field| field.is_floor(field.origin.local(start.at)))
        };
        setup.check(start.is_none_or(is_on_floor), "start", "on the map's free floor");
        let (worker, rng) = (Worker::new(None), setup.rng());
        let (belief, estimate, was_localised, is_localised, losses) = Default::default();
        Some(Self {
            worker,
            begins: true,
            start,
            rng,
            field,
            prepared,
            particles,
            recovers,
            belief,
            estimate,
            was_localised,
            is_localised,
            losses,
            weighed,
            pose,
        })
    }

    fn retune(&mut self, fresh: Self, _: &mut Context) {
        (self.particles, self.recovers) = (fresh.particles, fresh.recovers);
    }

    fn metrics(&self, metrics: &mut Metrics) {
        let belief = self.belief.map(|(belief, _)| belief).unwrap_or_default();
        self.estimate.report(metrics);
        self.worker.report(metrics);
        metrics.set("confidence", self.estimate.confidence.unwrap_or(0.0));
        metrics.set("fit", belief.fit.unwrap_or(f64::NAN));
        metrics.set("particles", belief.particles as f64);
        metrics.count("searches", belief.searches);
        metrics.count("losses", self.losses);
    }
}
