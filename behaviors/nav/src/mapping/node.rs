//! `nav.mapper`: maps while the robot drives.

use std::time::Duration;

use ethogram_behaviors::geometry::Pose;
use ethogram_behaviors::messages::{OccupancyGrid, Odometry, PoseEstimate, Scan};
use ethogram_core::units::Length;
use ethogram_core::{Artifacts, Context, Feed, Metrics, Node, Output, Setup};

use super::canvas::Canvas;
use super::mapper::{Anchor, Mapper};
use super::{Map, MapOptions};
use crate::plane::Frame;
use crate::worker::{Timed, Worker};

/// What the jobs work on.
struct Survey {
    mapper: Mapper,
    canvas: Canvas,
    /// Each scan's seconds and place, if there will be a trajectory to write.
    anchors: Option<Vec<(f64, Anchor)>>,
    /// When the last map was drawn, and of how many keyframes.
    drawn: Option<(Duration, usize)>,
}

/// What a job found.
#[derive(Default)]
struct Progress {
    /// The robot's pose at the last scan that was mapped, and its odometry then.
    located: Option<(Frame, Frame)>,
    grid: Option<OccupancyGrid>,
    keyframes: usize,
    loops: usize,
    jumps: u64,
    trouble: Option<String>,
}

impl Survey {
    /// Maps `scans`, and draws the map if it has changed and the last drawing is a `period` old.
    fn extend(&mut self, scans: &[Timed], period: Duration) -> Progress {
        let mut progress = Progress::default();
        for (time, scan) in scans {
            match self.mapper.add(scan) {
                Ok(anchor) => {
                    self.anchors.iter_mut().for_each(|anchors| anchors.push((time.as_secs_f64(), anchor)));
                    progress.located = Some((self.mapper.pose(&anchor), scan.odometry));
                }
                Err(full) => progress.trouble = Some(format!("{full}, so the pose follows the odometry alone")),
            }
        }
        let (measured, keyframes) = (scans.last().map(|(time, _)| *time).unwrap_or_default(), self.mapper.keyframes());
        if self.drawn.is_none_or(|(then, drawn)| drawn != keyframes && measured.abs_diff(then) >= period) {
            self.drawn = Some((measured, keyframes));
            match self.mapper.draw(&mut self.canvas) {
                Ok(()) => progress.grid = Some(OccupancyGrid { measured, ..self.canvas.grid() }),
                Err(error) => progress.trouble = Some(error.to_string()),
            }
        }
        Progress { keyframes, loops: self.mapper.loops(), jumps: self.mapper.jumps(), ..progress }
    }
}

pub(crate) struct MapperNode {
    worker: Worker<Survey>,
    resolution: Length,
    period: Duration,
    /// What the names of its files begin with.
    prefix: String,
    progress: Progress,
    estimate: PoseEstimate,
    mapped: Feed<Progress>,
    pose: Output<PoseEstimate>,
    map: Output<OccupancyGrid>,
}

impl MapperNode {
    fn work(&mut self, ctx: &mut Context) {
        let period = self.period;
        self.worker.work(ctx, self.mapped, move |survey, scans| survey.extend(scans, period));
    }

    fn on_odometry(&mut self, odometry: Odometry, ctx: &mut Context) {
        if self.worker.take_odometry(&odometry, ctx) {
            let now = self.progress.located.and_then(|(pose, then)| self.worker.carried_on(&pose, &then));
            let pose = now.map(|(_, pose)| pose.into());
            self.estimate = PoseEstimate { measured: ctx.sent_at(), pose, ..PoseEstimate::default() };
            ctx.send(self.pose, self.estimate);
        }
    }

    fn on_mapped(&mut self, mut progress: Progress, ctx: &mut Context) {
        self.worker.job_ended();
        ctx.note("keyframes", progress.keyframes);
        ctx.note("loops", progress.loops);
        if let Some(grid) = progress.grid.take() {
            ctx.send(self.map, grid);
        }
        if let Some(trouble) = progress.trouble.as_ref().filter(|_| progress.trouble != self.progress.trouble) {
            ctx.warn(trouble);
        }
        if progress.jumps > self.progress.jumps {
            ctx.warn("the odometry jumped by over 10 m, and the robot is taken to have stood still");
        }
        self.progress = Progress { located: progress.located.or(self.progress.located), ..progress };
        self.work(ctx);
    }
}

impl Node for MapperNode {
    const KIND: &str = "nav.mapper";
    const ABOUT: &str = "Builds a map from a lidar and odometry, and says where the robot is on it. \
        With `--out` it saves a ROS map, as NODE-map.yaml.";

    fn build(setup: &mut Setup<Self>) -> Option<Self> {
        setup.input("scan", "The lidar's scans.", |node, scan: Scan, ctx| {
            node.worker.take_scan(&scan, ctx);
            node.work(ctx);
        });
        setup.input("odometry", "From the wheels, or from a `nav.odometry`.", Self::on_odometry);
        let pose = setup.output("pose", "On the map so far, for each odometry. It jumps when a loop is closed.");
        let map = setup.latched_output("map", "The map so far.");
        let defaults = MapOptions::default();
        let start =
            Frame::from(setup.param("start", Pose::default(), "The pose in the map's frame at the first scan."));
        let resolution = setup.param("resolution", defaults.resolution, "The side of a cell.");
        let close_loops =
            setup.param("close_loops", defaults.close_loops, "Whether places seen before correct the drift.");
        let period = setup.period("period", Duration::from_secs(2), "The least time between two maps.");
        setup.check(start.is_usable() && start.at.length() <= 1e7, "start", "within 10,000 km");
        setup.check(MapOptions::RESOLUTIONS.contains(&resolution), "resolution", "from 2 cm to 1 m");
        setup.fixed_except(&["period"], "the map so far was made with it");
        let (mapper, canvas) = (Mapper::new(start, close_loops), Canvas::new(resolution.si()));
        Some(Self {
            worker: Worker::new(Survey { mapper, canvas, anchors: setup.keeps_history().then(Vec::new), drawn: None }),
            resolution,
            period,
            prefix: format!("{}-", setup.name().replace('/', ".")),
            progress: Progress::default(),
            estimate: PoseEstimate::default(),
            mapped: setup.feed("mapped", Self::on_mapped),
            pose,
            map,
        })
    }

    fn retune(&mut self, fresh: Self, _: &mut Context) {
        self.period = fresh.period;
    }

    fn metrics(&self, metrics: &mut Metrics) {
        self.estimate.report(metrics);
        self.worker.report(metrics);
        metrics.set("keyframes", self.progress.keyframes as f64);
        metrics.set("loops", self.progress.loops as f64);
    }

    fn artifacts(&self, artifacts: &mut Artifacts) {
        let (survey, waiting) = self.worker.remains();
        let (mut mapper, mut anchors) = (survey.mapper.clone(), survey.anchors.clone().unwrap_or_default());
        anchors.extend(waiting.filter_map(|(time, scan)| Some((time.as_secs_f64(), mapper.add(scan).ok()?))));
        match Map::finish(mapper, &anchors, self.resolution) {
            Ok(map) if map.keyframes == 0 => {
                artifacts.section("Map", "<p>No map is saved, as no scan could be used.</p>")
            }
            Ok(map) => map.files(&self.prefix).into_iter().for_each(|(name, bytes)| artifacts.file(&name, bytes)),
            Err(error) => artifacts.section("Map", format!("<p>No map is saved: {error}.</p>")),
        }
    }
}
