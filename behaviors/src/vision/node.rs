//! The node that turns frames into blobs.

use std::collections::BTreeMap;

use ethogram_core::config::Located;
use ethogram_core::{Context, Metrics, Node, Output, Setup};
use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

use super::{Colour, ColourBlob, Detector, VisionError};
use crate::messages::Frame;

/// What was found in one frame.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize, JsonSchema)]
pub struct Blobs {
    /// The frame's, in pixels. Zero when there was no picture.
    pub width: u32,
    /// The frame's, in pixels.
    pub height: u32,
    /// By the colour's name, and then the largest first.
    pub blobs: Vec<ColourBlob>,
}

pub(super) struct FindBlobs {
    detector: Detector,
    out: Output<Blobs>,
    frames: u64,
    bad_frames: u64,
}

impl Node for FindBlobs {
    const KIND: &str = "vision.blobs";
    const ABOUT: &str = "Finds the connected blobs of named colours in each frame.";

    fn build(setup: &mut Setup<Self>) -> Option<Self> {
        setup.input("frame", "The camera's pictures. Only the newest waits.", Self::look).queue(1);
        let out = setup.output("blobs", "One message for each frame.");
        let height = setup.param("min_height", 4, "The fewest rows of a blob. The search costs less as it grows.");
        let area = setup.param("min_area", 12, "The fewest pixels of a blob.");
        let outlines = setup.param("outlines", false, "Whether each blob comes with its convex outline.");
        let about = "Ranges of colour by name, such as `colours.ball = { hue = \"0 deg\" }`.";
        let colours: BTreeMap<String, Located<Colour>> = setup.required("colours", about)?;
        setup.check((1..=32).contains(&colours.len()), "colours", "a table of 1 to 32 colours");
        let detector = Detector::new(colours.iter().map(|(name, colour)| (name, colour.value))).map_err(|error| {
            let place = match &error {
                VisionError::Colour { name, .. } => colours[name].place.clone(),
                _ => setup.place("colours"),
            };
            setup.error(place.error(error.to_string()));
        });
        let detector = detector.ok()?.at_least(height, area);
        Some(Self {
            detector: if outlines { detector.with_outlines() } else { detector },
            out,
            frames: 0,
            bad_frames: 0,
        })
    }

    fn retune(&mut self, fresh: Self, _: &mut Context) {
        self.detector = fresh.detector;
    }

    fn metrics(&self, metrics: &mut Metrics) {
        metrics.count("frames", self.frames);
        metrics.count("bad_frames", self.bad_frames);
    }
}

impl FindBlobs {
    fn look(&mut self, frame: Frame, ctx: &mut Context) {
        self.frames += 1;
        let found = self.detector.detect(&frame).map(|blobs| Blobs { width: frame.width, height: frame.height, blobs });
        let found = found.unwrap_or_else(|error| {
            self.bad_frames += 1;
            ctx.log(error);
            Blobs::default()
        });
        ctx.send(self.out, found);
    }
}
