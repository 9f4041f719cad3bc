//! Reads a map's image as 8-bit shades of grey, with the same results as GraphicsMagick, which Nav2 reads it with.

use std::io::Cursor;

use ethogram_core::files::{Diagnostic, File};
use image::{DynamicImage, ImageFormat, ImageReader};

/// The most pixels in a map's image.
const MAX_PIXELS: u64 = 16_384 * 16_384;
/// No PNG or JPEG holds more pixels than this in a byte: deflate's 1032, at one bit a pixel.
const MAX_PIXELS_PER_BYTE: u64 = 8 * 1032;

pub(super) struct MapImage(DynamicImage);

impl MapImage {
    pub(super) fn read(file: &File) -> Result<Self, Diagnostic> {
        let bytes = file.bytes()?;
        let broken = |cause: &dyn std::fmt::Display| {
            Diagnostic::new(format!("cannot read the image `{}`: {cause}", file.name()))
                .help("save the map as PGM, PNG, BMP, JPEG, TIFF, GIF, WebP or TGA")
        };
        // A TGA file has no mark at its start.
        let format = if file.extension() == "tga" { Ok(ImageFormat::Tga) } else { image::guess_format(&bytes) };
        let format = format.map_err(|_| broken(&"it is not an image"))?;
        let reader = || ImageReader::with_format(Cursor::new(&bytes[..]), format);
        let (width, height) = reader().into_dimensions().map_err(|error| broken(&error))?;
        let pixels = u64::from(width) * u64::from(height);
        let per_byte = match (format, bytes.get(1)) {
            (ImageFormat::Pnm, Some(b'4')) => 8,
            (ImageFormat::Pnm, _) => 1,
            (ImageFormat::WebP | ImageFormat::Tiff, _) => MAX_PIXELS,
            _ => MAX_PIXELS_PER_BYTE,
        };
        if pixels > bytes.len() as u64 * per_byte {
            return Err(broken(&format!("it is too short for its {width} x {height} pixels")));
        }
        if pixels > MAX_PIXELS {
            return Err(broken(&format!("it has {width} x {height} pixels, and the limit is {MAX_PIXELS} in all")));
        }
        Ok(Self(match reader().decode().map_err(|error| broken(&error))? {
            floats @ (DynamicImage::ImageRgb32F(_) | DynamicImage::ImageRgba32F(_)) => floats.into_rgba16().into(),
            whole => whole,
        }))
    }

    /// Its columns and rows.
    pub(super) fn size(&self) -> (usize, usize) {
        (self.0.width() as usize, self.0.height() as usize)
    }

    /// Gives a pixel's grey, and whether it is opaque. Pixels are counted row by row from the top.
    pub(super) fn pixels(&self) -> impl Fn(usize) -> (u8, bool) {
        let (color, bytes) = (self.0.color(), self.0.as_bytes());
        let channels = usize::from(color.channel_count());
        let is_wide = usize::from(color.bytes_per_pixel()) > channels;
        // GraphicsMagick works in 16 bits, and rounds down to 8.
        let sample = move |at: usize| match is_wide {
            true => u32::from(u16::from_ne_bytes([bytes[2 * at], bytes[2 * at + 1]])),
            false => 257 * u32::from(bytes[at]),
        };
        move |pixel| {
            let at = pixel * channels;
            let grey = match color.has_color() {
                // The luma of Rec. 601.
                true => (299 * sample(at) + 587 * sample(at + 1) + 114 * sample(at + 2) + 500) / 1000,
                false => sample(at),
            };
            ((grey / 257) as u8, !color.has_alpha() || sample(at + channels - 1) == 65_535)
        }
    }
}
