//! Reads a map as Nav2's map_server does, from Jazzy on: a YAML file that names an image.

mod map_image;
mod yaml;

use ethogram_core::files::{Diagnostic, Diagnostics, File, Place, Source, note};
use ethogram_core::units::{Angle, Length};

use self::map_image::MapImage;
use self::yaml::{Field, Mapping};
use crate::geometry::{Point, Pose};
use crate::messages::OccupancyGrid;

/// The occupancy of a cell that is not known.
const UNKNOWN: u8 = 255;
/// What the map savers of ROS write where the robot has not seen.
const UNKNOWN_GREY: u8 = 205;
const KEYS: [&str; 7] = ["image", "resolution", "origin", "negate", "occupied_thresh", "free_thresh", "mode"];

#[derive(Clone, Copy, Debug, PartialEq)]
enum Mode {
    Trinary,
    Scale,
    Raw,
}

/// How a pixel becomes a cell.
#[derive(Clone, Copy, Debug)]
struct Reading {
    mode: Mode,
    negate: bool,
    /// map_server compares in single precision, which decides a pixel that lies on a threshold.
    free: f32,
    occupied: f32,
}

impl Reading {
    /// The percent of occupancy of a pixel that is opaque.
    fn percent(self, grey: u8) -> u8 {
        let shade = f32::from(grey) / 255.0;
        let occupancy = if self.negate { shade } else { 1.0 - shade };
        let percent = (occupancy - self.free) / (self.occupied - self.free) * 100.0;
        match self.mode {
            Mode::Raw if grey <= 100 => grey,
            Mode::Raw => UNKNOWN,
            _ if occupancy <= self.free => 0,
            _ if occupancy >= self.occupied => 100,
            Mode::Trinary => UNKNOWN,
            Mode::Scale if percent < 0.5 => 0,
            Mode::Scale => (percent.round() as u8).max(1),
        }
    }
}

/// The map of a YAML file, and the place where that names its image.
pub fn read(source: &Source) -> Result<(OccupancyGrid, Place), Diagnostics> {
    let yaml = Mapping::parse(source, &KEYS)?;
    let mut errors = Diagnostics::default();
    let number = |key, example| yaml.required(key, example).and_then(threshold);
    let image = errors.keep(yaml.required("image", "map.pgm").and_then(|field| Ok((field.text()?, field))));
    let cell = errors.keep(yaml.required("resolution", "0.05").and_then(resolution));
    let origin = errors.keep(yaml.required("origin", "[0.0, 0.0, 0.0]").and_then(origin));
    let negate = errors.keep(yaml.required("negate", "0").and_then(Field::truth));
    let occupied = errors.keep(number("occupied_thresh", "0.65"));
    let free = errors.keep(number("free_thresh", "0.196"));
    let mode = errors.keep(yaml.get("mode").map_or(Ok(Mode::Trinary), mode));
    let (Some((name, field)), Some(cell), Some(origin), Some(negate), Some(occupied), Some(free), Some(mode)) =
        (image, cell, origin, negate, occupied, free, mode)
    else {
        return Err(errors);
    };
    let image = MapImage::read(&image_file(source, name, field)).map_err(|error| error.at(&field.place))?;
    let grid = cells(&image, Reading { mode, negate, free, occupied }, origin, cell, &yaml);
    Ok((grid, field.place.clone()))
}

/// The file that `image` names. A map saver writes the path on its own machine, so failing that it is the one of that name
/// beside the YAML file.
fn image_file(source: &Source, name: &str, field: &Field) -> File {
    let (named, beside) =
        (source.file().sibling(name), source.file().sibling(name.rsplit(['/', '\\']).next().unwrap_or(name)));
    if named.bytes().is_ok() || beside.bytes().is_err() {
        return named;
    }
    note(format!("{}: `{name}` cannot be read, so `{}` is used", field.place, beside.name()));
    beside
}

fn threshold(field: &Field) -> Result<f32, Diagnostic> {
    let error = || field.place.error("a threshold must be a number").help("write one from 0 to 1");
    Some(field.number()? as f32).filter(|number| !number.is_nan()).ok_or_else(error)
}

fn resolution(field: &Field) -> Result<Length, Diagnostic> {
    let metres = field.number()?;
    let error = || field.place.error(format!("a cell cannot be {metres} m wide")).help("write 0.0001 to 100");
    (1e-4..=100.0).contains(&metres).then_some(Length::m(metres)).ok_or_else(error)
}

fn origin(field: &Field) -> Result<Pose, Diagnostic> {
    match field.numbers()?[..] {
        [x, y, yaw] if x.is_nan() || y.is_nan() || yaw.is_infinite() => {
            Err(field.place.error("the origin is not finite"))
        }
        [x, y, _] if x.abs().max(y.abs()) > 1e8 => Err(field.place.error("the origin is over 100,000 km away")),
        // A saver writes this for a map whose orientation was never set.
        [x, y, yaw] if yaw.is_nan() => {
            note(format!("{}: the origin's yaw is not a number, and is taken as 0", field.place));
            Ok(Pose::new(Point::m(x, y), Angle::ZERO))
        }
        [x, y, yaw] => Ok(Pose::new(Point::m(x, y), Angle::rad(yaw))),
        _ => Err(field.place.error("the origin is not three numbers").help("write `origin: [x, y, yaw]`")),
    }
}

fn mode(field: &Field) -> Result<Mode, Diagnostic> {
    match field.text()?.to_ascii_lowercase().as_str() {
        "trinary" => Ok(Mode::Trinary),
        "scale" => Ok(Mode::Scale),
        "raw" => Ok(Mode::Raw),
        other => Err(field.place.error(format!("`{other}` is not a mode")).suggest(other, ["trinary", "scale", "raw"])),
    }
}

fn cells(image: &MapImage, reading: Reading, origin: Pose, cell: Length, yaml: &Mapping) -> OccupancyGrid {
    let ((columns, rows), pixel) = (image.size(), image.pixels());
    let percent: Vec<u8> = (0..=u8::MAX).map(|grey| reading.percent(grey)).collect();
    if let Some(field) = yaml.get("free_thresh").filter(|_| percent[usize::from(UNKNOWN_GREY)] == 0 && !reading.negate)
        && let unknown @ 1.. = (0..columns * rows).filter(|&at| pixel(at) == (UNKNOWN_GREY, true)).count()
    {
        let area = unknown as f64 * cell.si() * cell.si();
        note(format!(
            "{}: this `free_thresh` makes floor of {area:.2} m² of the grey that stands for unknown ({UNKNOWN_GREY}), as it \
             does in Nav2. Write 0.196{} to keep the robot out of it",
            field.place,
            if reading.mode == Mode::Scale { " and `mode: trinary`" } else { "" }
        ));
    }
    // An image's first row is the map's last.
    let pixels = (0..rows).rev().flat_map(|row| row * columns..(row + 1) * columns).map(pixel);
    let known =
        |(grey, is_opaque)| if is_opaque || reading.mode == Mode::Raw { percent[usize::from(grey)] } else { UNKNOWN };
    let (width, height, cells) = (columns as u32, rows as u32, pixels.map(known).collect::<Vec<_>>().into());
    OccupancyGrid { origin, resolution: cell, width, height, cells, ..OccupancyGrid::default() }
}
