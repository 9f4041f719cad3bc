//! A camera: it holds a world's newest frame until the driver takes it.

use ethogram_behaviors::messages::Frame;
use ethogram_core::{Context, Node, Setup};

use super::lookup::{DriverLookup, InjectedFaults};
use crate::board::Fault;
use crate::board::hal::Capture;

/// The node.
pub(super) struct Camera {
    lookup: DriverLookup<Capture>,
    faults: InjectedFaults,
}

impl Camera {
    fn hold(&mut self, frame: Option<Frame>, ctx: &mut Context) {
        let Some((board, capture)) = self.lookup.find(ctx) else { return };
        let cameras = &mut board.state().cameras;
        if self.faults.is_unplugged(ctx.now()) {
            cameras.remove(&capture.device);
        } else {
            let damaged = self.faults.glitches().then(|| Fault::Malformed("the camera gave part of a frame".into()));
            cameras.insert(capture.device.clone(), frame.map(|frame| damaged.map_or(Ok(frame), Err)));
        }
    }
}

impl Node for Camera {
    const KIND: &str = "emulated.camera";
    const ABOUT: &str =
        "The camera of a `driver.camera`. Like a real one, it may give another size than was asked for.";

    fn build(setup: &mut Setup<Self>) -> Option<Self> {
        setup.input("frame", "What a world's camera sees.", |node, frame, ctx| node.hold(Some(frame), ctx));
        Some(Self {
            lookup: DriverLookup::new(setup),
            faults: InjectedFaults::read(setup, Some("The share of frames that are damaged.")),
        })
    }

    fn start(&mut self, ctx: &mut Context) {
        self.hold(None, ctx);
    }
}
