//! A camera: the Pi's own, or one on USB. The board reads it on a thread, and this passes the frames on.

use std::sync::Arc;
use std::time::Duration;

use ethogram_behaviors::messages::Frame;
use ethogram_core::{Context, Output, Setup};

use super::sensor::{self, Polled, Sensor};
use super::wiring;
use crate::board::backend::Camera;
use crate::board::capture::WITHHELD_FRAMES;
use crate::board::pixels::LARGEST_SIDE;
use crate::board::{Board, Capture, Fault};

/// How long a camera may take to start.
const STARTUP_TIMEOUT: Duration = Duration::from_secs(5);

/// The sensor.
pub(crate) struct CameraSensor {
    capture: Arc<Capture>,
    /// When to give up on the next frame.
    due: Duration,
    failing: bool,
    out: Output<Frame>,
}

impl CameraSensor {
    fn patience(&self) -> Duration {
        (self.capture.period.max(self.capture.sensor_period()) * 3).max(Duration::from_secs(1))
    }
}

impl Sensor for CameraSensor {
    const KIND: &str = "driver.camera";
    const ABOUT: &str = "Gives frames from the Pi's camera through rpicam-vid, or from a USB camera through V4L2.";
    const HANGS: bool = true;

    type Device = Box<dyn Camera>;
    type Reading = Frame;

    fn build(setup: &mut Setup<Polled<Self>>) -> Option<Self> {
        let out = setup.output("frame", "The pictures. One of no pixels is no reading.");
        let device: Option<String> =
            setup.optional("device", "A USB camera, such as `/dev/video0`. Without it, the Pi's own.");
        let [width, height] = setup.param("size", [320, 240], "The width and height to ask for, in pixels.");
        let period = sensor::period(setup, Duration::from_millis(200), Duration::from_millis(8), "Between frames.");
        let arguments = setup.param("arguments", Vec::new(), "More arguments for rpicam-vid, such as `--vflip`.");
        let place = setup.place("device");
        setup.claim(&format!("the camera {}", device.as_deref().unwrap_or("of the Pi")), &place);
        let fits = [width, height].iter().all(|side| (16..=LARGEST_SIDE).contains(side));
        setup.check(fits, "size", &format!("from 16 to {LARGEST_SIDE} pixels each way")).then(|| {
            let capture = wiring::share(setup, Capture { device, width, height, period, arguments });
            Self { capture, due: Duration::ZERO, failing: false, out }
        })
    }

    fn open(&mut self, board: &Board, now: Duration) -> Result<Self::Device, Fault> {
        self.due = now + STARTUP_TIMEOUT + self.capture.sensor_period() * WITHHELD_FRAMES + self.patience();
        board.backend.camera(&self.capture)
    }

    fn read(&mut self, camera: &mut Self::Device, now: Duration) -> Result<Option<Frame>, Fault> {
        let Some(frame) = camera.take().transpose() else {
            return if now > self.due { Err(Fault::Silent("the camera gave no frame")) } else { Ok(None) };
        };
        self.due = now + self.patience();
        frame.map(Some)
    }

    fn pause(&self) -> Duration {
        if self.failing { self.capture.period } else { self.capture.period / 4 }
    }

    fn publish(&mut self, frame: Option<Frame>, ctx: &mut Context) {
        self.failing = frame.is_none();
        ctx.send(self.out, frame.unwrap_or_default());
    }

    fn describe(&self, frame: &Frame) -> String {
        format!("a frame of {} by {} pixels", frame.width, frame.height)
    }
}
