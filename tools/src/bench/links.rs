//! A hop between processes on loopback: a real graph through `run`, beside bare Zenoh and a raw socket.

use std::time::Duration;

use ethogram_middleware::program::{Failure, print_json};

use super::bare::{End, Load};
use super::{Bench, Row};
use crate::child::{Child, free_address};

/// The median and the 99th percentile, in microseconds.
fn ours(load: Load) -> Result<[f64; 2], Failure> {
    let endpoint = format!("tcp/{}", free_address()?);
    let settings = [
        format!("ticker.bytes={}", load.bytes),
        format!("ticker.period={}us", load.period.as_micros()),
        format!("ticker.count={}", load.count),
        format!("probe.until={}", load.count),
    ];
    // Like bare Zenoh, we get shared memory.
    let config = tempfile::NamedTempFile::new()
        .and_then(|file| std::fs::write(&file, "{ transport: { shared_memory: { enabled: true } } }").map(|()| file));
    let config = config.map_err(|error| Failure::Failed(error.to_string()))?;
    let config = config.path().to_string_lossy();
    let host = |host, side| {
        let arguments = [
            "run",
            "builtin:examples/two-hosts",
            "--json",
            "--for",
            "60s",
            "--host",
            host,
            side,
            &endpoint,
            "--zenoh-config",
            &config,
        ];
        Child::start(arguments.into_iter().chain(settings.iter().flat_map(|setting| ["--set", setting])))
    };
    let (receiver, sender) = (host("b", "--listen")?, host("a", "--connect")?);
    let (metrics, _) = (receiver.report()?["runs"][0]["metrics"].take(), sender.report()?);
    if metrics["probe.received"] != load.count {
        return Err(Failure::Failed(format!("only {} of {} messages arrived", metrics["probe.received"], load.count)));
    }
    Ok(["probe.latency_p50_us", "probe.latency_p99_us"].map(|name| metrics[name].as_f64().unwrap_or(f64::NAN)))
}

fn bare(raw: bool, load: Load) -> Result<[f64; 2], Failure> {
    let address = free_address()?;
    let end = |sends| {
        Child::start([
            "bench",
            "--bare",
            &serde_json::json!(End { raw, sends, address: address.clone(), load }).to_string(),
        ])
    };
    let (receiver, sender) = (end(false)?, end(true)?);
    let (latencies, _) = (receiver.report()?, sender.report()?);
    Ok([0, 1].map(|index| latencies[index].as_f64().unwrap_or(f64::NAN)))
}

/// Plays one end of a bare measure.
pub(super) fn play_bare(end: &str) -> Result<(), Failure> {
    let latencies = serde_json::from_str::<End>(end).map_err(Into::into).and_then(|end| end.run());
    print_json(&latencies.map_err(|error| Failure::Failed(error.to_string()))?)
}

pub(super) fn rows(bench: &Bench) -> Result<Vec<Row>, Failure> {
    let small = Load { bytes: 64, period: Duration::from_millis(1), count: 2000 };
    let frame = Load { bytes: 640 * 480 * 3, period: Duration::from_millis(10), count: 150 };
    let [median, tail, zenoh_median, zenoh_tail, raw_median, frame_median, zenoh_frame] = bench.rounds(|_| {
        let ([median, tail], [zenoh_median, zenoh_tail]) = (ours(small)?, bare(false, small)?);
        Ok([median, tail, zenoh_median, zenoh_tail, bare(true, small)?[0], ours(frame)?[0], bare(false, frame)?[0]])
    })?;
    Ok(vec![
        Row::new("between processes, 64 B at 1 kHz, median", "µs", &median)
            .beside("bare Zenoh", &zenoh_median)
            .at_most(1.5),
        Row::new("the same, p99", "µs", &tail).beside("bare Zenoh", &zenoh_tail),
        Row::new("the same, median", "µs", &median).beside("a raw TCP socket", &raw_median),
        Row::new("a 640 x 480 frame between processes at 100 Hz, median", "µs", &frame_median)
            .beside("bare Zenoh with shared memory", &zenoh_frame),
    ])
}
