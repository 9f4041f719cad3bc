//! Turns what cameras and image files hold into frames.

use std::io::Cursor;

use ethogram_behaviors::messages::Frame;
use image::{DynamicImage, ImageDecoder};

use super::Fault;

/// The most pixels along either side of a frame.
pub(crate) const LARGEST_SIDE: u32 = 4608;

/// Decodes a JPEG, PNG, BMP or PNM image, whatever its file is called, and turns a photo upright.
pub(crate) fn decode(bytes: &[u8]) -> Result<Frame, Fault> {
    let malformed = |error: &dyn std::fmt::Display| Fault::Malformed(error.to_string().into());
    let mut reader = image::ImageReader::new(Cursor::new(bytes)).with_guessed_format().map_err(|e| malformed(&e))?;
    let mut limits = image::Limits::default();
    limits.max_image_width = Some(LARGEST_SIDE);
    limits.max_image_height = Some(LARGEST_SIDE);
    reader.limits(limits);
    let mut decoder = reader.into_decoder().map_err(|e| malformed(&e))?;
    let orientation = decoder.orientation().map_err(|e| malformed(&e))?;
    let mut image = DynamicImage::from_decoder(decoder).map_err(|e| malformed(&e))?;
    image.apply_orientation(orientation);
    let image = image.into_rgb8();
    Ok(Frame { width: image.width(), height: image.height(), pixels: image.into_raw().into() })
}

/// Converts YUYV in the studio range of ITU-R BT.601. Rows are `stride` bytes apart.
#[cfg(target_os = "linux")]
pub(crate) fn from_yuyv(bytes: &[u8], width: u32, height: u32, stride: u32) -> Result<Frame, Fault> {
    if !(2..=LARGEST_SIDE).contains(&width) || !(1..=LARGEST_SIDE).contains(&height) || !width.is_multiple_of(2) {
        return Err(Fault::Impossible("the camera's frames have an impossible size"));
    }
    let row_bytes = 2 * width as usize;
    let rows = bytes.chunks(row_bytes.max(stride as usize)).take(height as usize).filter(|row| row.len() >= row_bytes);
    if rows.clone().count() < height as usize {
        return Err(Fault::Malformed("the camera gave part of a frame".into()));
    }
    let mut pixels = Vec::with_capacity(3 * width as usize * height as usize);
    for pair in rows.flat_map(|row| row[..row_bytes].chunks_exact(4)) {
        let (u, v) = (i32::from(pair[1]) - 128, i32::from(pair[3]) - 128);
        for luma in [pair[0], pair[2]] {
            let y = 298 * (i32::from(luma) - 16) + 128;
            pixels.extend([y + 409 * v, y - 100 * u - 208 * v, y + 516 * u].map(|c| (c >> 8).clamp(0, 255) as u8));
        }
    }
    Ok(Frame { width, height, pixels: pixels.into() })
}

#[cfg(all(test, target_os = "linux"))]
mod tests {
    use super::*;

    #[test]
    fn the_colour_bars_of_bt_601_come_out_as_red_black_and_white() {
        let padded_rows = [81, 90, 81, 240, 9, 9, 16, 128, 235, 128];
        let frame = from_yuyv(&padded_rows, 2, 2, 6).unwrap();
        assert_eq!(*frame.pixels, [255, 0, 0, 255, 0, 0, 0, 0, 0, 255, 255, 255]);
        assert!(matches!(from_yuyv(&padded_rows[..9], 2, 2, 6), Err(Fault::Malformed(_))));
    }

    #[test]
    fn a_photo_that_was_taken_on_its_side_is_turned_upright() {
        let mut jpeg = Cursor::new(Vec::new());
        image::RgbImage::new(32, 16).write_to(&mut jpeg, image::ImageFormat::Jpeg).unwrap();
        // An Exif segment whose one entry is orientation 6.
        let exif = b"\xff\xe1\x00\x22Exif\0\0MM\0\x2a\0\0\0\x08\0\x01\x01\x12\0\x03\0\0\0\x01\0\x06\0\0\0\0\0\0";
        let frame = decode(&[&jpeg.get_ref()[..2], exif, &jpeg.get_ref()[2..]].concat()).unwrap();
        assert_eq!((frame.width, frame.height), (16, 32));
    }

    #[test]
    fn an_image_whose_header_claims_too_much_is_refused() {
        assert!(decode(b"P6 2 1 255 abcdef").is_ok());
        assert!(decode(b"P6 60000 60000 255 abcdef").is_err());
    }
}
