//! What is asked of a camera, and how that is said to `rpicam-vid`.

use std::time::Duration;

/// libcamera withholds so many frames at the start, while exposure and white balance settle.
pub(crate) const WITHHELD_FRAMES: u32 = 8;
/// The sensor runs at least this often, so that those frames are soon over. The spare ones are skipped.
const LONGEST_SENSOR_PERIOD: Duration = Duration::from_millis(100);

/// Which camera to start, and what to ask of it.
#[derive(Clone, Debug, PartialEq)]
pub(crate) struct Capture {
    /// A V4L2 device. `None` means the Pi's own camera.
    pub device: Option<String>,
    /// In pixels.
    pub width: u32,
    /// In pixels.
    pub height: u32,
    /// From one frame to the next.
    pub period: Duration,
    /// More arguments for `rpicam-vid`.
    pub arguments: Vec<String>,
}

/// The value of an option among `arguments`, written as `--name VALUE` or `--name=VALUE`.
pub(crate) fn option<'a>(arguments: &'a [String], name: &str) -> Option<&'a str> {
    let mut words = arguments.iter().flat_map(|argument| argument.splitn(2, '='));
    words.find(|word| *word == name).and_then(|_| words.next())
}

impl Capture {
    /// From one exposure of the Pi's camera to the next.
    pub(crate) fn sensor_period(&self) -> Duration {
        let asked = option(&self.arguments, "--framerate").and_then(|rate| rate.parse::<f64>().ok());
        match asked.filter(|rate| (1e-4..=1e4).contains(rate)) {
            Some(rate) => Duration::from_secs_f64(rate.recip()),
            // A whole number of exposures to a frame keeps the frames even.
            None => self.period / self.period.div_duration_f64(LONGEST_SENSOR_PERIOD).ceil().max(1.0) as u32,
        }
    }

    /// The arguments that set the picture. One that the user gives takes the place of ours.
    ///
    /// `rpicam-vid` takes the sensor's mode that is nearest to `--mode`, or else to the picture's size, and the small
    /// modes are cropped. On Modules 1, 2 and 3 and the HQ camera, the nearest to these two have the full field.
    pub(crate) fn rpicam_arguments(&self) -> Vec<String> {
        let mode = if self.width <= 1640 && self.height <= 1232 { "1640:1232" } else { "4056:3040" };
        let ours = [
            ("--width", self.width.to_string()),
            ("--height", self.height.to_string()),
            ("--mode", mode.into()),
            ("--framerate", self.sensor_period().as_secs_f64().recip().to_string()),
        ];
        let ours = ours.into_iter().filter(|(name, _)| option(&self.arguments, name).is_none());
        ours.flat_map(|(name, value)| [name.into(), value]).chain(self.arguments.iter().cloned()).collect()
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_slow_camera_is_run_faster_and_the_users_own_options_are_not_doubled() {
        let period = Duration::from_secs(1);
        let mut capture = Capture { device: None, width: 160, height: 120, period, arguments: vec![] };
        assert_eq!(capture.rpicam_arguments().join(" "), "--width 160 --height 120 --mode 1640:1232 --framerate 10");
        capture.arguments = ["--mode=640:480", "--framerate", "2"].map(String::from).into();
        assert_eq!(capture.rpicam_arguments().join(" "), "--width 160 --height 120 --mode=640:480 --framerate 2");
        assert_eq!(capture.sensor_period(), period / 2);
    }
}
