//! Cameras, each read by a thread of its own: USB ones through V4L2, the Pi's own through `rpicam-vid`.

use std::io::{self, BufRead, BufReader};
use std::process::Command;
use std::sync::{Arc, Mutex, Weak};
use std::thread;
use std::time::{Duration, Instant};

use ethogram_behaviors::messages::Frame;
use linux_video::Device;
use linux_video::types::{BufferFlag, BufferType, CaptureParm, ContentType, FourCc, Fract, In, Mmap, PixFormat};

use super::rpicam::{self, Program};
use crate::board::backend::Camera;
use crate::board::{Capture, Fault, lock, pixels};

/// The most bytes that one JPEG of a stream may have.
const LARGEST_JPEG: usize = 16 << 20;

/// The newest result that nobody has taken.
type Slot = Mutex<Option<Result<Frame, Fault>>>;

struct Running {
    slot: Arc<Slot>,
    _program: Option<Program>,
}

impl Camera for Running {
    fn take(&mut self) -> Result<Option<Frame>, Fault> {
        lock(&self.slot).take().transpose()
    }
}

/// Hands over a result, and says whether anyone still wants more.
fn publish(slot: &Weak<Slot>, result: Result<Frame, Fault>) -> bool {
    slot.upgrade().map(|slot| *lock(&slot) = Some(result)).is_some()
}

/// Runs `read` on a thread. The fault that ends it is the last result.
fn spawn(
    program: Option<Program>,
    read: impl FnOnce(&Weak<Slot>) -> Result<(), Fault> + Send + 'static,
) -> Result<Box<dyn Camera>, Fault> {
    let running = Running { slot: Arc::default(), _program: program };
    let slot = Arc::downgrade(&running.slot);
    let thread = thread::Builder::new().name("camera".into());
    thread
        .spawn(move || read(&slot).map_err(|fault| publish(&slot, Err(fault))))
        .map_err(|error| Fault::Unplugged(format!("no thread for the camera: {error}").into()))?;
    Ok(Box::new(running))
}

/// Starts the camera that `capture` names.
pub(super) fn start(capture: &Capture) -> Result<Box<dyn Camera>, Fault> {
    let capture = capture.clone();
    let Some(device) = capture.device.clone() else { return start_program(rpicam::command(&capture), capture.period) };
    spawn(None, move |slot| read_v4l2(&device, &capture, slot).map_err(|e| Fault::reaching(&device, "video", &e)))
}

/// Picks one frame for each period, from a camera that gives more.
struct FramePicker {
    period: Duration,
    due: Option<Instant>,
}

impl FramePicker {
    fn picks(&mut self, now: Instant) -> bool {
        let due = *self.due.get_or_insert(now);
        let is_due = now + Duration::from_millis(10) >= due;
        if is_due {
            self.due = Some((due + self.period).max(now));
        }
        is_due
    }
}

fn start_program(command: Command, period: Duration) -> Result<Box<dyn Camera>, Fault> {
    let (program, output) = Program::start(&command).map_err(|error| {
        Fault::Setup(format!(
            "cannot start rpicam-vid ({error}): on a Pi, run `sudo apt install rpicam-apps`; \
             for a USB camera, set `device`; with no camera, add `--board sim`"
        ))
    })?;
    let ended = || Fault::Unplugged("rpicam-vid ended: `rpicam-hello --list-cameras` says why".into());
    let mut stream = BufReader::new(output);
    spawn(Some(program), move |slot| {
        let mut picker = FramePicker { period, due: None };
        loop {
            let jpeg = next_jpeg(&mut stream).ok_or_else(ended)?;
            if picker.picks(Instant::now()) && !publish(slot, pixels::decode(&jpeg)) {
                return Ok(());
            }
        }
    })
}

/// The bytes from the next start-of-image marker to its end-of-image marker, or to the size limit.
fn next_jpeg(stream: &mut impl BufRead) -> Option<Vec<u8>> {
    let mut jpeg = Vec::new();
    let mut previous = 0;
    for byte in io::Read::bytes(stream) {
        let byte = byte.ok()?;
        match (std::mem::replace(&mut previous, byte), byte) {
            (0xff, 0xd8) => jpeg = vec![0xff, 0xd8],
            _ if jpeg.is_empty() => {}
            pair => {
                jpeg.push(byte);
                if pair == (0xff, 0xd9) || jpeg.len() >= LARGEST_JPEG {
                    return Some(jpeg);
                }
            }
        }
    }
    None
}

/// Asks for YUYV at the capture's size and rate, and returns the nearest format that the device has.
fn negotiate(device: &Device, capture: &Capture) -> io::Result<PixFormat> {
    let mut format = device.format(BufferType::VideoCapture)?;
    if let Some(picture) = format.try_mut::<PixFormat>() {
        picture.set_width(capture.width).set_height(capture.height).set_pixel_format(FourCc::Yuyv);
        // Zero leaves the padding to the driver.
        picture.set_bytes_per_line(0);
    }
    device.set_format(&mut format)?;
    // Many cameras have one rate only. Their spare frames are skipped.
    if let Ok(mut stream) = device.param(BufferType::VideoCapture) {
        let period = *Fract::default().set_numerator(capture.period.as_millis() as u32).set_denominator(1000);
        stream.try_mut::<CaptureParm>().map(|timing| timing.set_time_per_frame(period));
        let _ = device.set_param(&mut stream);
    }
    device.format(BufferType::VideoCapture)?.try_ref().copied().ok_or_else(|| io::Error::other("it is not a camera"))
}

fn read_v4l2(path: &str, capture: &Capture, slot: &Weak<Slot>) -> io::Result<()> {
    let device = Device::open(path)?;
    let format = negotiate(&device, capture)?;
    let coding = format.pixel_format();
    if ![FourCc::Yuyv, FourCc::Mjpeg, FourCc::Jpeg].contains(&coding) {
        return Err(io::Error::other("it gives neither YUYV nor JPEG"));
    }
    let stream = device.stream::<In, Mmap>(ContentType::Video, 2)?;
    let mut picker = FramePicker { period: capture.period, due: None };
    while slot.strong_count() > 0 {
        let buffer = stream.next()?;
        if picker.picks(Instant::now()) {
            let buffer = buffer.lock();
            let frame = if buffer.flags().contains(BufferFlag::Error) {
                Err(Fault::Malformed("the camera marked a frame as damaged".into()))
            } else if coding == FourCc::Yuyv {
                pixels::from_yuyv(buffer.as_ref(), format.width(), format.height(), format.bytes_per_line())
            } else {
                pixels::decode(buffer.as_ref())
            };
            publish(slot, frame);
        }
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use super::*;

    /// Waits for a camera's next result.
    fn next(camera: &mut dyn Camera) -> Result<Frame, Fault> {
        loop {
            match camera.take().transpose() {
                Some(result) => return result,
                None => thread::sleep(Duration::from_millis(1)),
            }
        }
    }

    fn shell(script: &str, argument: &std::path::Path) -> Command {
        let mut command = Command::new("sh");
        command.args(["-c", script]).arg(argument);
        command
    }

    #[test]
    fn a_programs_jpeg_stream_becomes_frames_after_noise_and_a_cut_frame() {
        let folder = tempfile::tempdir().unwrap();
        let red = folder.path().join("red.jpg");
        image::RgbImage::from_pixel(32, 16, image::Rgb([200, 0, 0])).save(&red).unwrap();
        let script = r#"echo noise; head -c 100 "$0"; cat "$0"; exec sleep 60"#;
        let frame = next(&mut *start_program(shell(script, &red), Duration::ZERO).unwrap()).unwrap();
        assert_eq!((frame.width, frame.height), (32, 16));
        assert!(frame.pixels[0].abs_diff(200) < 5 && frame.pixels[1] < 5, "{:?}", &frame.pixels[..3]);
    }

    #[test]
    fn of_ten_frames_a_second_one_is_picked() {
        let (start, mut picker) = (Instant::now(), FramePicker { period: Duration::from_secs(1), due: None });
        let picked = (0..25).filter(|tenth| picker.picks(start + Duration::from_millis(100 * tenth)));
        assert_eq!(Vec::from_iter(picked), [0, 10, 20]);
    }

    #[test]
    fn a_program_that_ends_and_a_missing_device_count_as_unplugged() {
        let folder = tempfile::tempdir().unwrap();
        assert!(matches!(
            next(&mut *start_program(shell("true", folder.path()), Duration::ZERO).unwrap()),
            Err(Fault::Unplugged(_))
        ));
        let device = Some(folder.path().join("video0").display().to_string());
        let capture = Capture { device, width: 64, height: 48, period: Duration::from_secs(1), arguments: vec![] };
        assert!(matches!(next(&mut *start(&capture).unwrap()), Err(Fault::Unplugged(_))));
    }
}
