//! Image files in place of a camera.

use std::sync::Arc;
use std::time::Duration;

use ethogram_behaviors::messages::Frame;
use ethogram_core::files::{Diagnostic, File};
use ethogram_core::{Context, Metrics, Node, Output, Setup, Timer};

use super::sensor;
use crate::board::pixels;

const EXTENSIONS: [&str; 7] = ["jpg", "jpeg", "png", "bmp", "ppm", "pgm", "pnm"];

/// The node.
pub(super) struct Images {
    files: Vec<File>,
    repeat: bool,
    period: Duration,
    shown: u64,
    malformed: u64,
    out: Output<Frame>,
    timer: Timer,
}

fn read(file: &File) -> Result<Frame, Diagnostic> {
    pixels::decode(&file.bytes()?).map_err(|cause| Diagnostic::new(format!("{} is not an image: {cause}", file.name())))
}

/// A key by which `frame2.png` comes before `frame10.png`.
fn counting_order(name: &str) -> (String, Option<u64>) {
    let stem = name.rsplit_once('.').map_or(name, |(stem, _)| stem);
    let text = stem.trim_end_matches(|c: char| c.is_ascii_digit());
    (text.to_owned(), stem[text.len()..].parse().ok())
}

/// The images in a folder by name, or else the file itself.
fn list(file: &File) -> Result<Vec<File>, Diagnostic> {
    let Some(entries) = file.path().and_then(|path| path.read_dir().ok()) else {
        return read(file).map(|_| vec![file.clone()]);
    };
    let visible = entries.flatten().filter(|entry| !entry.file_name().to_string_lossy().starts_with('.'));
    let mut files: Vec<_> = visible.map(|entry| File::on_disk(entry.path())).collect();
    files.retain(|file| EXTENSIONS.contains(&file.extension().as_str()));
    files.sort_by_cached_key(|file| (counting_order(file.name()), file.name().to_owned()));
    if files.is_empty() { Err(Diagnostic::new(format!("{} holds no image", file.name()))) } else { Ok(files) }
}

impl Images {
    fn show(&mut self, ctx: &mut Context) {
        let count = self.files.len() as u64;
        if self.shown == count && !self.repeat {
            return ctx.finish();
        }
        let file = &self.files[(self.shown % count) as usize];
        self.shown += 1;
        ctx.note("file", file.name());
        let frame = read(file).unwrap_or_else(|error| {
            self.malformed += 1;
            ctx.log(error.message());
            Frame::default()
        });
        ctx.send(self.out, frame);
    }
}

impl Node for Images {
    const KIND: &str = "driver.images";
    const ABOUT: &str = "Gives JPEG, PNG, BMP or PNM files as a camera's frames, on any machine.";

    fn build(setup: &mut Setup<Self>) -> Option<Self> {
        setup.driver();
        setup.own_thread();
        let out = setup.output("frame", "The pictures. One of no pixels stands for a file that could not be read.");
        let timer = setup.timer("show", Self::show);
        let period = sensor::period(setup, Duration::from_millis(200), Duration::from_millis(1), "Between frames.");
        let repeat = setup.param("repeat", true, "Whether to start again after the last. Otherwise the run ends.");
        let named: Vec<File> =
            setup.required("files", "Images, or folders of them, which are shown in order of name.")?;
        setup.check(!named.is_empty(), "files", "a list of one or more");
        let listed: Vec<Option<Arc<Vec<File>>>> = named.iter().map(|file| setup.parse("files", file, list)).collect();
        let files = listed.iter().flatten().flat_map(|files| files.iter().cloned()).collect();
        Some(Self { files, repeat, period, shown: 0, malformed: 0, out, timer })
    }

    fn start(&mut self, ctx: &mut Context) {
        ctx.every(self.timer, self.period);
    }

    fn metrics(&self, metrics: &mut Metrics) {
        metrics.count("readings", self.shown - self.malformed);
        metrics.count("malformed", self.malformed);
    }
}
