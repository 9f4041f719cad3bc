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
/// Blobs that were sent within so many seconds after a picture are taken to be of it, if none came with it.
const DETECTION: f64 = 0.15;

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
    let found_by = |port: &String, delay: f64| {
        let content = source.message(port, Some(at + delay), 0).ok()??.content?;
        (content.at >= at - 0.002).then_some(content.value)
    };
    let blobs = request
        .blobs
        .iter()
        .filter_map(|port| [0.002, 0.03, DETECTION].iter().find_map(|delay| found_by(port, *delay)));
    let blobs: Vec<_> = blobs.collect();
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
