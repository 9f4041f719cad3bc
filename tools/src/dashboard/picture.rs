//! A camera's picture as a JPEG no larger than the page shows it, with the blobs that were found in it.

use base64::Engine;
use base64::prelude::BASE64_STANDARD;
use ethogram_middleware::files::Diagnostic;
use image::RgbImage;
use image::codecs::jpeg::JpegEncoder;
use serde::Deserialize;
use serde_json::{Value, json};

use super::source::{Content, Message, Source};

const QUALITY: u8 = 85;
/// The seconds from a picture in which its blobs are looked for, in turn. A running graph's times are only estimates,
/// so they may seem to have come first.
const DETECTION: [[f64; 2]; 4] = [[-0.002, 0.002], [0.0, 0.03], [-0.03, 0.0], [0.0, 0.15]];

#[derive(Deserialize)]
pub(super) struct Request {
    /// An output of `Frame` or `CompressedImage`.
    port: String,
    at: Option<f64>,
    /// The stamp of the picture that the page has.
    known: u64,
    /// In pixels.
    width: u32,
    /// Outputs of `Blobs`.
    #[serde(default)]
    blobs: Vec<String>,
}

pub(super) fn answer(request: &Request, source: &dyn Source) -> Result<Value, Diagnostic> {
    // A running graph's blobs are kept from when they are first asked for, which must be before their picture.
    request.blobs.iter().try_for_each(|port| source.message(port, Some(0.0), 1).map(drop))?;
    let (stamp, Content { at, value }) = match source.message(&request.port, request.at, request.known)? {
        Some(Message { stamp, content: Some(content) }) => (stamp, content),
        unchanged => return Ok(json!(unchanged)),
    };
    let jpeg = match value["data"].as_str() {
        Some(file) => file.to_owned(),
        None => encode(&value, request.width).ok_or_else(|| {
            Diagnostic::new(format!("the picture of `{}` does not have the size that it states", request.port))
        })?,
    };
    let found_by = |port: &String| {
        let within = |&[from, to]: &[f64; 2]| {
            let content = source.message(port, Some(at + to), 0).ok()??.content?;
            (content.at >= at + from).then_some(content.value)
        };
        DETECTION.iter().find_map(within)
    };
    let blobs: Vec<_> = request.blobs.iter().filter_map(found_by).collect();
    Ok(
        json!({ "stamp": stamp, "at": at, "width": value["width"], "height": value["height"], "jpeg": jpeg, "blobs": blobs }),
    )
}

/// In base64. It is empty for a frame without pixels.
fn encode(frame: &Value, most: u32) -> Option<String> {
    let [width, height] = ["width", "height"].map(|side| u32::try_from(frame[side].as_u64()?).ok());
    let pixels = BASE64_STANDARD.decode(frame["pixels"].as_str()?).ok()?;
    if pixels.is_empty() {
        return Some(String::new());
    }
    let mut image = RgbImage::from_raw(width?, height?, pixels).filter(|it| it.width() > 0 && it.height() > 0)?;
    if let step @ 2.. = image.width() / most.max(16) {
        let [width, height] = [image.width(), image.height()].map(|side| side.div_ceil(step));
        image = RgbImage::from_fn(width, height, |x, y| *image.get_pixel(x * step, y * step));
    }
    let mut jpeg = Vec::new();
    JpegEncoder::new_with_quality(&mut jpeg, QUALITY).encode_image(&image).ok()?;
    Some(BASE64_STANDARD.encode(jpeg))
}
