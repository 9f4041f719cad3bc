//! From a downward camera's blobs to sightings, with no patch of ground counted twice.

use ethogram_behaviors::geometry::Point;
use ethogram_behaviors::messages::Odometry;
use ethogram_behaviors::vision::Blobs;
use ethogram_middleware::units::Length;
use ethogram_middleware::{Context, Node, Output, Setup};

use super::Sighting;

pub(super) struct Spotter {
    view: [Length; 2],
    position: Option<Point>,
    counted_at: Option<Point>,
    out: Output<Sighting>,
}

impl Node for Spotter {
    const KIND: &str = "monitor.spotter";
    const ABOUT: &str = "Counts the blobs in a frame as pests, each time the robot has moved on by a whole view.";

    fn build(s: &mut Setup<Self>) -> Option<Self> {
        s.input("blobs", "Blobs of the pests' colour.", Self::on_blobs);
        s.input("odometry", "Where the robot is.", |node, odometry: Odometry, _| {
            node.position = Some(odometry.pose.position())
        });
        let view = s.param(
            "view",
            [Length::cm(22.5), Length::cm(30.0)],
            "The ground in a frame: along the robot, and across.",
        );
        s.check(view.iter().all(|&side| side > Length::ZERO), "view", "two lengths above zero");
        Some(Self {
            view,
            position: None,
            counted_at: None,
            out: s.output("out", "One sighting for each counted frame."),
        })
    }

    fn retune(&mut self, fresh: Self, _: &mut Context) {
        self.view = fresh.view;
    }
}

impl Spotter {
    fn on_blobs(&mut self, blobs: Blobs, ctx: &mut Context) {
        let Some(here) = self.position.filter(|_| blobs.width > 0) else { return };
        if self.counted_at.is_none_or(|last| (here - last).length() >= self.view[0]) {
            self.counted_at = Some(here);
            let pests = u32::try_from(blobs.blobs.len()).unwrap_or(u32::MAX);
            ctx.send(self.out, Sighting { pests, area: self.view[0].si() * self.view[1].si() });
        }
    }
}
