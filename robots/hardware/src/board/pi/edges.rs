//! An input's edges, which the kernel times and queues, through its GPIO character device.
//!
//! rppal reads them on a thread that ends for good when a signal interrupts it, as Ctrl-Z and `fg` do. Here the driver
//! reads the kernel's queue itself, and there is no thread.

use std::time::Duration;

use gpiocdev::line::{Bias, EdgeDetection, EdgeKind};
use gpiocdev::{Chip, Request};

use super::claim::Claim;
use crate::board::backend::{Edge, Edges, Pull};
use crate::board::{Fault, Pin};

/// The chips behind the header: up to the Pi 3, on the Pi 4, and on the Pi 5.
const LABELS: [&str; 3] = ["pinctrl-bcm2835", "pinctrl-bcm2711", "pinctrl-rp1"];
/// The most edges that the kernel queues. Older ones are then dropped, which shows as a gap in the numbers.
const QUEUE: u32 = 1024;

struct Line {
    request: Request,
    _claim: Claim,
}

pub(super) fn open(pin: Pin, pull: Pull, _claim: Claim) -> Result<Box<dyn Edges>, Fault> {
    let is_header =
        |path: &_| Chip::from_path(path).and_then(|chip| chip.info()).is_ok_and(|it| LABELS.contains(&&*it.label));
    let chip = gpiocdev::chip::chips().unwrap_or_default().into_iter().find(|path| is_header(path.as_path()));
    let request = Request::builder()
        .on_chip(chip.ok_or_else(|| Fault::forbidden("/dev/gpiochip0", "gpio"))?)
        .with_consumer("ethogram")
        .with_line(pin.bcm().into())
        .with_bias(match pull {
            Pull::Up => Bias::PullUp,
            Pull::Down => Bias::PullDown,
            Pull::None => Bias::Disabled,
        })
        .with_edge_detection(EdgeDetection::BothEdges)
        .with_kernel_event_buffer_size(QUEUE)
        .request();
    let request = request.map_err(|error| {
        Fault::Setup(format!(
            "the kernel does not give {pin} ({error}): `gpioinfo` says whether a program or an overlay has it"
        ))
    })?;
    Ok(Box::new(Line { request, _claim }))
}

impl Edges for Line {
    fn next_edge(&mut self) -> Option<Edge> {
        let event = self.request.has_edge_event().ok()?.then(|| self.request.read_edge_event())?.ok()?;
        let (at, high) = (Duration::from_nanos(event.timestamp_ns), event.kind == EdgeKind::Rising);
        Some(Edge { at, high, number: event.line_seqno })
    }
}
