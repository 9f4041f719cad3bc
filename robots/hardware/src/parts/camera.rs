//! A camera: it holds a world's newest frame until the driver takes it. The Pi's own is a Module 2 under `rpicam-vid`.

use ethogram_behaviors::messages::Frame;
use ethogram_core::{Context, Node, Setup};

use super::lookup::{DriverLookup, InjectedFaults};
use crate::board::capture::option;
use crate::board::{Capture, Fault};

/// A sensor's mode: its width and height, its most frames a second, and the share of the sensor's width that it reads.
type SensorMode = [f64; 4];

const MODULE_2: [SensorMode; 4] = [
    [640.0, 480.0, 103.3, 1280.0 / 3280.0],
    [1640.0, 1232.0, 41.8, 1.0],
    [1920.0, 1080.0, 47.5, 1920.0 / 3280.0],
    [3280.0, 2464.0, 21.2, 1.0],
];

/// The share of the field's width that `rpicam-vid` shows for these arguments, by the scores in its `selectMode`.
fn field(modes: &[SensorMode], arguments: &[String]) -> f64 {
    let number = |text: Option<&str>| text.and_then(|text| text.parse::<f64>().ok());
    let mut mode = option(arguments, "--mode").into_iter().flat_map(|mode| mode.split(':'));
    let [width, height] = [("--width", 640.0), ("--height", 480.0)]
        .map(|(name, default)| number(mode.next().or(option(arguments, name))).unwrap_or(default));
    let rate = number(option(arguments, "--framerate")).unwrap_or(0.0);
    let off =
        |wanted: f64, offered: f64| if wanted > offered { 2.0 * (wanted - offered) } else { (offered - wanted) / 4.0 };
    let score = |&[w, h, most, _]: &SensorMode| {
        off(width, w) + off(height, h) + 1500.0 * off(width / height, w / h) + 2000.0 * (rate - most).max(0.0)
    };
    modes.iter().min_by(|a, b| score(a).total_cmp(&score(b))).map_or(1.0, |mode| mode[3])
}

/// The middle of a frame, at the same size.
fn crop(frame: Frame, share: f64) -> Frame {
    let (width, height) = (frame.width as usize, frame.height as usize);
    if share == 1.0 || frame.pixels.len() != 3 * width * height {
        return frame;
    }
    let source = |at: usize, size: usize| ((at as f64 + 0.5) * share + size as f64 * (1.0 - share) / 2.0) as usize;
    let pixel = |at: usize| &frame.pixels[3 * (source(at / width, height) * width + source(at % width, width))..][..3];
    Frame { pixels: Vec::from_iter((0..width * height).flat_map(pixel).copied()).into(), ..frame }
}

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
            let share = if capture.device.is_none() { field(&MODULE_2, &capture.rpicam_arguments()) } else { 1.0 };
            let frame = frame.map(|frame| crop(frame, share));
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

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use super::*;

    #[test]
    fn our_arguments_give_the_full_field_on_each_module_where_a_small_size_alone_gives_26_degrees() {
        let small = ["--width", "160", "--height", "120"].map(String::from);
        let degrees = 2.0 * (field(&MODULE_2, &small) * (62.2_f64 / 2.0).to_radians().tan()).atan().to_degrees();
        assert!((26.0..27.0).contains(&degrees), "{degrees}");
        let module_1 = [
            [640.0, 480.0, 58.9, 1.0],
            [1296.0, 972.0, 43.2, 1.0],
            [1920.0, 1080.0, 30.6, 0.74],
            [2592.0, 1944.0, 15.6, 1.0],
        ];
        let module_3 = [[1536.0, 864.0, 120.1, 0.67], [2304.0, 1296.0, 56.0, 1.0], [4608.0, 2592.0, 14.3, 1.0]];
        let hq = [
            [1332.0, 990.0, 120.0, 0.66],
            [2028.0, 1080.0, 50.0, 1.0],
            [2028.0, 1520.0, 40.0, 1.0],
            [4056.0, 3040.0, 10.0, 1.0],
        ];
        for [width, height] in [[160, 120], [1280, 720], [1920, 1080]] {
            let capture =
                Capture { device: None, width, height, period: Duration::from_millis(200), arguments: vec![] };
            for modes in [&module_1[..], &MODULE_2, &module_3, &hq] {
                assert_eq!(field(modes, &capture.rpicam_arguments()), 1.0, "{width} on {modes:?}");
            }
        }
    }
}
