//! Reads a map as ROS's map_server does: a YAML file that names an image.
//!
//! A cell is free exactly when map_server gives it the occupancy 0. Every other cell is solid.

use std::io::Cursor;

use ethogram_behaviors::geometry::{Point, Pose};
use ethogram_middleware::files::{Diagnostic, Diagnostics, File, Source};
use ethogram_middleware::units::{Angle, Length};
use image::{DynamicImage, ImageFormat, ImageReader};

use super::floor::Floor;
use super::grid::Grid;
use super::yaml::{Field, Mapping};

/// The most pixels in a map's image.
const MAX_PIXELS: u64 = 16_384 * 16_384;
/// No PNG or JPEG holds more pixels than this in a byte: deflate's 1032, at one bit a pixel.
const MAX_PIXELS_PER_BYTE: u64 = 8 * 1032;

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
    free: f64,
    occupied: f64,
}

impl Reading {
    /// `sum` is red + green + blue, and `full` is a channel's largest value.
    fn is_free(self, sum: u32, alpha: Option<u32>, full: u32) -> bool {
        let shade = match alpha {
            Some(alpha) if self.mode == Mode::Trinary => f64::from(sum + alpha) / 4.0,
            _ => f64::from(sum) / 3.0,
        } / f64::from(full);
        let occupancy = if self.negate { shade } else { 1.0 - shade };
        match self.mode {
            Mode::Raw => (shade * 255.0).round() == 0.0,
            _ if occupancy > self.occupied => false,
            Mode::Trinary => occupancy < self.free,
            Mode::Scale => {
                let percent = ((occupancy - self.free) / (self.occupied - self.free) * 100.0).round_ties_even();
                alpha.is_none_or(|alpha| alpha == full) && (occupancy < self.free || percent == 0.0)
            }
        }
    }
}

pub(super) fn read(source: &Source) -> Result<Floor, Diagnostics> {
    let yaml = Mapping::parse(source)?;
    let mut errors = Diagnostics::default();
    let number = |key, example| yaml.required(key, example).and_then(Field::number);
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
    let image = decode(&source.file().sibling(name)).map_err(|error| error.at(&field.place))?;
    let grid = cells(&image, Reading { mode, negate, free, occupied }, origin, cell);
    let advice = "check `negate`, `mode` and `free_thresh` against the image";
    Ok(Floor::from_grid(&grid).map_err(|error| error.at(&field.place).help(advice))?)
}

fn resolution(field: &Field) -> Result<Length, Diagnostic> {
    let metres = field.number()?;
    let error = || field.place.error(format!("a cell cannot be {metres} m wide")).help("write 0.0001 to 100");
    (1e-4..=100.0).contains(&metres).then_some(Length::m(metres)).ok_or_else(error)
}

fn origin(field: &Field) -> Result<Pose, Diagnostic> {
    match field.numbers()?[..] {
        [x, y, yaw] if x.abs().max(y.abs()) <= 1e8 => Ok(Pose::new(Point::m(x, y), Angle::rad(yaw))),
        [_, _, _] => Err(field.place.error("the origin is over 100,000 km away")),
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

fn decode(file: &File) -> Result<DynamicImage, Diagnostic> {
    let bytes = file.bytes()?;
    let broken = |cause: &dyn std::fmt::Display| {
        Diagnostic::new(format!("cannot read the image `{}`: {cause}", file.name()))
            .help("save the map as PGM, PNG, BMP or JPEG")
    };
    let format = image::guess_format(&bytes).map_err(|_| broken(&"it is not an image"))?;
    let reader = || ImageReader::with_format(Cursor::new(&bytes[..]), format);
    let (width, height) = reader().into_dimensions().map_err(|error| broken(&error))?;
    let pixels = u64::from(width) * u64::from(height);
    let per_byte = match (format, bytes.get(1)) {
        (ImageFormat::Pnm, Some(b'4')) => 8,
        (ImageFormat::Pnm, _) => 1,
        _ => MAX_PIXELS_PER_BYTE,
    };
    if pixels > bytes.len() as u64 * per_byte {
        return Err(broken(&format!("it is too short for its {width} x {height} pixels")));
    }
    if pixels > MAX_PIXELS {
        return Err(broken(&format!("it has {width} x {height} pixels, and the limit is {MAX_PIXELS} in all")));
    }
    reader().decode().map_err(|error| broken(&error))
}

fn cells(image: &DynamicImage, reading: Reading, origin: Pose, cell: Length) -> Grid {
    let (columns, rows) = (image.width() as usize, image.height() as usize);
    let color = image.color();
    let channels = usize::from(color.channel_count());
    // An image's first row is the map's last.
    let pixel = |column: usize, row: usize| (rows - 1 - row) * columns + column;
    let bytes = image.as_bytes();
    if color.bytes_per_pixel() == 1 {
        let free: Vec<bool> = (0..256).map(|grey| reading.is_free(3 * grey, None, 255)).collect();
        return Grid::new(origin, cell, columns, rows, |column, row| free[usize::from(bytes[pixel(column, row)])]);
    }
    let wide = usize::from(color.bytes_per_pixel()) > channels;
    let sample = |at: usize| match wide {
        true => u32::from(u16::from_ne_bytes([bytes[2 * at], bytes[2 * at + 1]])),
        false => u32::from(bytes[at]),
    };
    Grid::new(origin, cell, columns, rows, |column, row| {
        let at = pixel(column, row) * channels;
        let sum = if color.has_color() { sample(at) + sample(at + 1) + sample(at + 2) } else { 3 * sample(at) };
        reading.is_free(sum, color.has_alpha().then(|| sample(at + channels - 1)), if wide { 65_535 } else { 255 })
    })
}
