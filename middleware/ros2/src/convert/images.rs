//! Cameras' pictures.

use std::time::Duration;

use bytes::Bytes;
use ethogram_behaviors::messages::{self as ours, Frame};
use ethogram_core::Blob;

use super::pairs::Conversion;
use super::{Result, Step};
use crate::interface::{Primitive, RosValue};

/// The most pixels of a picture, which as a `Frame` then stays under the limit of a message.
const MAX_PIXELS: u64 = 20 << 20;

/// Shares a blob's bytes.
pub(super) fn shared(each: Primitive, blob: &Blob) -> RosValue {
    struct Owner(Blob);
    impl AsRef<[u8]> for Owner {
        fn as_ref(&self) -> &[u8] {
            &self.0
        }
    }
    RosValue::Numbers(each, Bytes::from_owner(Owner(blob.clone())))
}

/// The `data` of a message.
pub(super) fn data(value: &RosValue) -> &[u8] {
    value.get("data").and_then(RosValue::as_bytes).map_or(&[], |bytes| bytes)
}

#[derive(Clone, Copy)]
enum Layout {
    /// The bytes of a pixel, and which of them are red, green and blue.
    Channels(usize, [usize; 3]),
    /// Two pixels in four bytes: which are the first luma, U, the second luma and V.
    Yuv([usize; 4]),
}

impl Layout {
    fn of(encoding: &str, is_big_endian: bool) -> Option<Self> {
        let high = usize::from(!is_big_endian);
        Some(match encoding {
            "rgb8" => Self::Channels(3, [0, 1, 2]),
            "bgr8" | "8UC3" => Self::Channels(3, [2, 1, 0]),
            "rgba8" => Self::Channels(4, [0, 1, 2]),
            "bgra8" | "8UC4" => Self::Channels(4, [2, 1, 0]),
            "mono8" | "8UC1" => Self::Channels(1, [0; 3]),
            "mono16" => Self::Channels(2, [high; 3]),
            "rgb16" => Self::Channels(6, [high, 2 + high, 4 + high]),
            "bgr16" => Self::Channels(6, [4 + high, 2 + high, high]),
            "yuv422" | "uyvy" => Self::Yuv([1, 0, 3, 2]),
            "yuv422_yuy2" | "yuyv" => Self::Yuv([0, 1, 2, 3]),
            _ => return None,
        })
    }

    fn row_bytes(self, width: u64) -> u64 {
        match self {
            Self::Channels(size, _) => width * size as u64,
            Self::Yuv(_) => width.div_ceil(2) * 4,
        }
    }

    fn convert(self, row: &[u8], into: &mut [[u8; 3]]) {
        match self {
            Self::Channels(3, [0, 1, 2]) => into.as_flattened_mut().copy_from_slice(row),
            Self::Channels(size, [r, g, b]) => {
                into.iter_mut().zip(row.chunks_exact(size)).for_each(|(rgb, it)| *rgb = [it[r], it[g], it[b]]);
            }
            Self::Yuv([first, u, second, v]) => {
                for (pair, it) in into.chunks_mut(2).zip(row.chunks_exact(4)) {
                    pair.iter_mut().zip([first, second]).for_each(|(pixel, y)| *pixel = rgb(it[y], it[u], it[v]));
                }
            }
        }
    }
}

/// By BT.601, with luma from 16 to 235.
fn rgb(y: u8, u: u8, v: u8) -> [u8; 3] {
    let (luma, u, v) = (298 * (i32::from(y) - 16) + 128, i32::from(u) - 128, i32::from(v) - 128);
    [luma + 409 * v, luma - 100 * u - 208 * v, luma + 516 * u].map(|channel| (channel >> 8).clamp(0, 255) as u8)
}

pub(super) struct Image;

impl Conversion for Image {
    type Ours = Frame;
    const ROS: &[&str] = &["sensor_msgs/msg/Image"];

    fn receive(value: &RosValue, _: &mut Step) -> Result<Frame> {
        let [width, height, stride] = ["width", "height", "step"].map(|name| value.number(name) as u64);
        let (encoding, data) = (value.text("encoding"), data(value));
        match width * height {
            0 => return Ok(Frame::default()),
            1..=MAX_PIXELS => {}
            _ => return Err(format!("{width} x {height} pixels are past the limit of 20 megapixels").into()),
        }
        let layout = Layout::of(encoding, value.number("is_bigendian") != 0.0);
        let layout = layout.ok_or_else(|| format!("the encoding `{encoding:.40}` does not convert to a `Frame`"))?;
        let row = layout.row_bytes(width);
        // Some senders leave `step` at zero.
        let stride = if stride == 0 { row } else { stride };
        if stride < row || (data.len() as u64) < stride * (height - 1) + row {
            let size = format!("{width} x {height} pixels of `{encoding}`");
            return Err(format!("{} bytes in rows of {stride} are not {size}", data.len()).into());
        }
        let mut pixels = vec![[0; 3]; (width * height) as usize];
        for (into, from) in pixels.chunks_exact_mut(width as usize).zip(data.chunks(stride as usize)) {
            layout.convert(&from[..row as usize], into);
        }
        Ok(Frame { width: width as u32, height: height as u32, pixels: pixels.into_flattened().into() })
    }

    fn send(Frame { width, height, pixels }: &Frame, step: &mut Step) -> Result<Option<RosValue>> {
        if pixels.is_empty() {
            return Ok(None);
        }
        if pixels.len() as u128 != 3 * u128::from(*width) * u128::from(*height) {
            return Err(format!("{} bytes are not {width} x {height} pixels", pixels.len()).into());
        }
        let value = step.begin(Duration::ZERO, "camera").with("width", *width).with("height", *height);
        let value = value.with("encoding", "rgb8").with("step", 3 * u64::from(*width));
        Ok(Some(value.with("data", shared(Primitive::UInt8, pixels))))
    }
}

pub(super) struct CompressedImage;

impl Conversion for CompressedImage {
    type Ours = ours::CompressedImage;
    const ROS: &[&str] = &["sensor_msgs/msg/CompressedImage"];

    fn receive(value: &RosValue, step: &mut Step) -> Result<Self::Ours> {
        let (format, data) = (value.text("format").to_owned(), data(value).to_vec().into());
        Ok(ours::CompressedImage { measured: step.measured(value), format, data, ..<_>::default() })
    }

    fn send(image: &Self::Ours, step: &mut Step) -> Result<Option<RosValue>> {
        let value = step.begin(image.measured, "camera").with("format", image.format.as_str());
        Ok((!image.data.is_empty()).then(|| value.with("data", shared(Primitive::UInt8, &image.data))))
    }
}
