//! Each robot's frames: `map` -> `odom` -> `base_link`. The nodes of one group are one robot.

use std::collections::BTreeMap;
use std::io;

use ethogram_behaviors::geometry::{Point, Pose};
use ethogram_core::files::Diagnostic;
use ethogram_observe::recording::{Manifest, Recording};
use serde::Deserialize;
use serde_json::Value;

use super::names;
use super::sink::Sink;

#[derive(Default)]
struct Robot {
    /// The outputs that give its odometry, and its pose on the map.
    odometry: Option<usize>,
    estimate: Option<usize>,
    last_odometry: Option<Pose>,
    /// Where its frame `odom` is on the map, once that is known.
    odom: Option<Pose>,
}

pub(super) struct Robots {
    /// By output: its robot's group.
    groups: Vec<String>,
    /// By group.
    robots: BTreeMap<String, Robot>,
    /// The output on which a simulated world gives the true poses.
    truth: Option<usize>,
}

fn group(node: &str) -> &str {
    node.rsplit_once('/').map_or("", |(group, _)| group)
}

/// A world that serves several robots has outputs for each, which only that one's nodes take.
fn owner(manifest: &Manifest, output: usize) -> &str {
    let node = &manifest.nodes[manifest.outputs[output].node];
    let mut takers =
        manifest.edges.iter().filter(|edge| edge.output == output).map(|edge| group(&manifest.nodes[edge.node].name));
    match takers.next() {
        Some(first) if node.physics && group(&node.name).is_empty() && takers.all(|other| other == first) => first,
        _ => group(&node.name),
    }
}

fn prefix(group: &str) -> String {
    if group.is_empty() { String::new() } else { format!("{}/", names::path(group)) }
}

fn pose(value: &Value) -> Option<Pose> {
    Pose::deserialize(&value["pose"]).ok()
}

impl Robots {
    pub(super) fn new(recording: &Recording) -> Result<Self, Diagnostic> {
        let manifest = recording.manifest();
        let groups: Vec<_> = (0..manifest.outputs.len()).map(|at| owner(manifest, at).to_owned()).collect();
        let (mut robots, mut truth, mut outputs) = (BTreeMap::<_, Robot>::new(), None, Vec::new());
        for (at, output) in manifest.outputs.iter().enumerate() {
            outputs.extend((recording.messages(&output.name, ..)?.len() > 0).then_some((at, output)));
        }
        // Of several, the one that most nodes go by is taken. One that only passes on or fuses another does not count.
        let sends_odometry =
            |node: usize| manifest.outputs.iter().any(|it| it.node == node && it.message == "Odometry");
        let takers = |at: usize| manifest.edges.iter().filter(|it| it.output == at && !sends_odometry(it.node)).count();
        outputs.sort_by_key(|(at, _)| std::cmp::Reverse(takers(*at)));
        for (at, output) in outputs {
            match output.message.as_str() {
                "Odometry" => _ = robots.entry(groups[at].clone()).or_default().odometry.get_or_insert(at),
                "PoseEstimate"
                    if recording.messages(&output.name, ..)?.flatten().any(|it| pose(&it.value).is_some()) =>
                {
                    robots.entry(groups[at].clone()).or_default().estimate.get_or_insert(at);
                }
                "Scan" | "Range" | "Ranges" => _ = robots.entry(groups[at].clone()).or_default(),
                "Poses" if output.view => _ = truth.get_or_insert(at),
                _ => {}
            }
        }
        Ok(Self { groups, robots, truth })
    }

    /// What the names of the frames of an output's robot start with, such as `r1/`.
    pub(super) fn prefix(&self, output: usize) -> String {
        prefix(&self.groups[output])
    }

    /// Writes the transforms that follow from a message.
    pub(super) fn see(&mut self, output: usize, value: &Value, sink: &mut Sink) -> io::Result<()> {
        if Some(output) == self.truth {
            let bodies: Vec<_> =
                value["bodies"].as_array().into_iter().flatten().filter(|it| it["robot"] == true).collect();
            let is_alone = bodies.len() == 1 && self.robots.len() == 1;
            for (own, robot) in self.robots.iter_mut().filter(|(_, robot)| robot.estimate.is_none()) {
                let is_own = |name: &str| is_alone || name == own || !own.is_empty() && group(name) == own;
                let body = bodies.iter().find(|body| body["name"].as_str().is_some_and(is_own));
                body.and_then(|body| pose(body)).map_or(Ok(()), |pose| robot.place(&prefix(own), pose, sink))?;
            }
            return Ok(());
        }
        let Some(robot) = self.robots.get_mut(&self.groups[output]) else { return Ok(()) };
        let Some(pose) = [robot.odometry, robot.estimate].contains(&Some(output)).then(|| pose(value)).flatten() else {
            return Ok(());
        };
        let prefix = prefix(&self.groups[output]);
        if robot.estimate == Some(output) {
            return robot.place(&prefix, pose, sink);
        }
        robot.last_odometry = Some(pose);
        let (odom, base) = (format!("{prefix}odom"), format!("{prefix}base_link"));
        // With nothing to say otherwise, the robot starts at the map's origin.
        sink.transforms(&[("map", &odom, robot.odom.unwrap_or_default()), (&odom, &base, pose)])
    }
}

impl Robot {
    /// Takes its pose on the map.
    fn place(&mut self, prefix: &str, pose: Pose, sink: &mut Sink) -> io::Result<()> {
        if self.odometry.is_none() {
            return sink.transforms(&[("map", &format!("{prefix}base_link"), pose)]);
        }
        let odometry = self.last_odometry.unwrap_or_default();
        let odom = pose.then(Pose::new(odometry.to_local(Point::default()), -odometry.heading));
        // Later ones go with the next odometry.
        match self.odom.replace(odom) {
            None => sink.transforms(&[("map", &format!("{prefix}odom"), odom)]),
            Some(_) => Ok(()),
        }
    }
}
