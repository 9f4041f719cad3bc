//! `nav.docks`: gives each dock to one robot at a time.
//!
//! A reservation is a goal that runs for as long as the dock is held. So the dock of a robot that has died comes free by itself.

use std::collections::BTreeMap;

use ethogram_behaviors::geometry::{Point, Pose};
use ethogram_core::config::Located;
use ethogram_core::goal::{Goal, WhenBusy};
use ethogram_core::{Context, Metrics, Node, Setup};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use crate::navigator::{PointOrPose, unknown};

/// Which dock a robot wants.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub(super) struct DockWish {
    /// Only this one will do.
    pub dock: Option<String>,
    /// Otherwise the nearest to this point.
    pub near: Option<Point>,
    /// This one only if no other is free.
    pub avoid: Option<String>,
}

/// What a robot has been given.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
#[serde(default)]
pub(super) struct DockGrant {
    /// No value while it waits for one.
    pub dock: Option<String>,
    /// The robot's pose on that dock, or else where to wait.
    pub pose: Option<Pose>,
}

struct Reservation {
    goal: Goal<DockGrant>,
    wish: DockWish,
    grant: DockGrant,
}

pub(crate) struct DocksNode {
    docks: BTreeMap<String, Pose>,
    queue: Vec<Pose>,
    /// In the order in which they came.
    reservations: Vec<Reservation>,
    waits: u64,
}

impl DocksNode {
    /// The best that is free for a wish: a dock, or else a place to wait.
    fn best_for(&self, wish: &DockWish) -> DockGrant {
        let is_free = |pose: &Pose| self.reservations.iter().all(|other| other.grant.pose != Some(*pose));
        let distance = |pose: &Pose| wish.near.map_or(0.0, |near| (pose.position() - near).length().si());
        let cost = |(name, pose): &(&String, &Pose)| {
            distance(pose) + if wish.avoid.as_ref() == Some(name) { 1e9 } else { 0.0 }
        };
        let docks = self
            .docks
            .iter()
            .filter(|(name, pose)| is_free(pose) && wish.dock.as_ref().is_none_or(|wanted| wanted == *name));
        match docks.min_by(|a, b| cost(a).total_cmp(&cost(b))) {
            Some((name, pose)) => DockGrant { dock: Some(name.clone()), pose: Some(*pose) },
            None => DockGrant {
                dock: None,
                pose: self.queue.iter().copied().filter(is_free).min_by(|a, b| distance(a).total_cmp(&distance(b))),
            },
        }
    }

    /// Gives what is free to those that have waited longest.
    fn share_out(&mut self, ctx: &mut Context) {
        for at in 0..self.reservations.len() {
            let (best, Reservation { goal, grant, .. }) =
                (self.best_for(&self.reservations[at].wish), &mut self.reservations[at]);
            if grant.dock.is_none() && (best.dock.is_some() || grant.pose.is_none() && best.pose.is_some()) {
                *grant = best.clone();
                goal.progress(ctx, best);
            }
        }
    }
}

impl Node for DocksNode {
    const KIND: &str = "nav.docks";
    const ABOUT: &str =
        "Knows the docks, and gives each to one `nav.docker` at a time, in the order in which they ask.";

    fn build(setup: &mut Setup<Self>) -> Option<Self> {
        let reserve = |node: &mut Self, goal, wish, ctx: &mut Context| {
            node.reservations.push(Reservation { goal, wish, grant: DockGrant::default() });
            node.share_out(ctx);
            node.waits += u64::from(node.reservations.last().is_some_and(|it| it.grant.dock.is_none()));
        };
        let release = |node: &mut Self, goal, ctx: &mut Context| {
            node.reservations.retain(|it| it.goal != goal);
            node.share_out(ctx);
        };
        let is_known =
            |node: &Self, wish: &DockWish| match wish.dock.as_ref().filter(|name| !node.docks.contains_key(*name)) {
                Some(name) => Err(unknown("dock", name, node.docks.keys())),
                None => Ok(()),
            };
        let about = "Holds a dock until it is cancelled. Its progress says which.";
        setup.offer("reserve", about, reserve, release).when_busy(WhenBusy::Share).admit(is_known);
        let docks: Option<BTreeMap<String, Located<PointOrPose>>> =
            setup.required("docks", "By name: the pose on the map of a robot that is docked.");
        let about = "Poses at which robots wait for a dock. When all are taken, a robot waits where it is.";
        let queue: Vec<Pose> = setup.optional("queue", about).unwrap_or_default();
        setup.fixed(&["docks", "queue"], "robots may be standing on them");
        let read = |(name, dock): (String, Located<PointOrPose>)| {
            if dock.heading.is_none() {
                setup.error(
                    dock.error("a dock needs a heading")
                        .help("add the way that a docked robot faces, such as \"90 deg\""),
                );
            }
            (name, Pose { x: dock.x, y: dock.y, heading: dock.heading.unwrap_or_default() })
        };
        let docks: BTreeMap<_, _> = docks?.into_iter().map(read).collect();
        setup.check((1..=1000).contains(&docks.len()), "docks", "from 1 to 1,000 docks");
        setup.check(queue.len() <= 1000, "queue", "at most 1,000 poses");
        Some(Self { docks, queue, reservations: Vec::new(), waits: 0 })
    }

    fn metrics(&self, metrics: &mut Metrics) {
        metrics.set("taken", self.reservations.iter().filter(|it| it.grant.dock.is_some()).count() as f64);
        metrics.count("waits", self.waits);
    }
}
