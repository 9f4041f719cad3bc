//! Finding the target with the camera, driving on to it, and stopping there.

use std::time::Duration;

use ethogram_behaviors::geometry::{Point, Pose};
use ethogram_behaviors::messages::{Drive, Scalar};
use ethogram_behaviors::vision::{Blobs, Pinhole};
use ethogram_middleware::units::Length;
use ethogram_middleware::{Context, Output, Rng, Setup};

use super::{Action, Behaviour, Layer, Moves, Percept};
use crate::rover::body;

/// The robot has arrived within this of the target's middle.
const ARRIVED: Length = Length::cm(3.0);
/// A sighting is forgotten after so much driving.
const SIGHTING_MAX_TRAVEL: Length = Length::m(1.0);
/// Two frames that place the target within this of each other confirm it.
const AGREEMENT: Length = Length::cm(25.0);

pub(super) struct FindTarget {
    colour: String,
    camera: Pinhole,
    range: Length,
    /// The latest odometry.
    robot: (Pose, Length),
    /// Where the last frame put the target.
    last_estimate: Option<Point>,
    /// Where the target is, and the travel at which it was last seen.
    sighting: Option<(Point, Length)>,
    approaching: bool,
    arrived: bool,
    distance: Output<Scalar>,
}

impl Behaviour for FindTarget {
    const KIND: &str = "rover.find_target";
    const ABOUT: &str = "Once the line has ended and the camera has seen the coloured mat, drives on to it and stays.";

    fn build(setup: &mut Setup<Layer<Self>>) -> Self {
        setup.input("blobs", "From `vision.blobs`.", |layer, blobs: Blobs, ctx| layer.behaviour.see(&blobs, ctx));
        // Each frame brings its own size.
        let camera = body::camera_params(setup, [1, 1]);
        Self {
            colour: setup.param("colour", "target".to_owned(), "The name of the target's colour among the blobs."),
            camera,
            range: setup.param("range", Length::m(1.2), "A blob that is farther is not taken for the target."),
            robot: Default::default(),
            last_estimate: None,
            sighting: None,
            approaching: false,
            arrived: false,
            distance: setup.output("distance", "Metres to the target, with each frame. No reading until it is seen."),
        }
    }

    fn retune(&mut self, fresh: Self) {
        (self.colour, self.camera, self.range) = (fresh.colour, fresh.camera, fresh.range);
    }

    fn act(&mut self, percept: &Percept, gait: Moves, _: Duration, _: &mut Rng) -> Option<Action> {
        self.robot = (percept.pose, percept.travelled);
        self.sighting = self.sighting.filter(|&(_, seen)| (percept.travelled - seen).abs() < SIGHTING_MAX_TRAVEL);
        let target = self.sighting.map(|(at, _)| percept.pose.to_local(at));
        self.approaching = target.is_some() && (self.approaching || percept.line == 0);
        self.arrived =
            target.is_some_and(|target| target.length() < if self.arrived { ARRIVED * 2.0 } else { ARRIVED });
        if self.arrived {
            return Some((Drive::STOP, "arrived"));
        }
        target.filter(|_| self.approaching).map(|target| (gait.towards(target.direction()), "approach"))
    }
}

impl FindTarget {
    fn see(&mut self, blobs: &Blobs, ctx: &mut Context) {
        let (camera, (pose, travelled)) =
            (Pinhole { width: blobs.width, height: blobs.height, ..self.camera }, self.robot);
        // With its near edge out of the frame, the mat would seem to retreat.
        let whole = |bottom| bottom < blobs.height || self.sighting.is_none();
        let blob = blobs.blobs.iter().find(|blob| blob.colour == self.colour).filter(|blob| whole(blob.bottom));
        let seen = blob.and_then(|blob| {
            let [near, far] = [blob.bottom, blob.top].map(|row| camera.floor_point(blob.x, row.into()));
            Some((near? + far?) * 0.5).filter(|middle| middle.length() < self.range).map(|middle| pose.to_outer(middle))
        });
        if let Some((now, _)) =
            seen.zip(self.last_estimate).filter(|&(now, before)| (now - before).length() < AGREEMENT)
        {
            self.sighting = Some((now, travelled));
        }
        self.last_estimate = seen;
        ctx.send(self.distance, Scalar { value: self.sighting.map(|(at, _)| pose.to_local(at).length().si()) });
    }
}
