//! One end of a hop between two dora nodes.
//!
//! `dora-end send BYTES PERIOD_US COUNT` sends messages that begin with their time.
//! `dora-end receive FILE` writes the nanoseconds that each took to FILE, as JSON.

use std::error::Error;
use std::time::{Duration, Instant};

use dora_node_api::{DoraNode, Event, EventStream, MetadataParameters};

type Outcome = Result<(), Box<dyn Error>>;

fn now() -> u64 {
    let time = rustix::time::clock_gettime(rustix::time::ClockId::Monotonic);
    time.tv_sec as u64 * 1_000_000_000 + time.tv_nsec as u64
}

fn send(mut node: DoraNode, bytes: usize, period: Duration, count: u32) -> Outcome {
    // The nodes find their direct route to each other in the first moments.
    let (mut message, start) = (vec![7; bytes], Instant::now() + Duration::from_secs(1));
    for number in 1..=count {
        std::thread::sleep((start + period * number).saturating_duration_since(Instant::now()));
        message[..8].copy_from_slice(&now().to_le_bytes());
        node.send_output_bytes("out".to_owned().into(), MetadataParameters::default(), bytes, &message)?;
    }
    // Shared memory goes with its owner, so the receiver gets time for the last message.
    std::thread::sleep(Duration::from_millis(200));
    Ok(())
}

fn receive(mut events: EventStream, file: &str) -> Outcome {
    let mut latencies = Vec::new();
    while let Some(event) = events.recv() {
        if let Event::Input { data, .. } = event {
            let stamp = <&[u8]>::try_from(&data)?.first_chunk().ok_or("no time in the message")?;
            latencies.push(now() - u64::from_le_bytes(*stamp));
        }
    }
    Ok(std::fs::write(file, format!("{latencies:?}"))?)
}

fn main() -> Outcome {
    let (node, events) = DoraNode::init_from_env()?;
    let arguments: Vec<_> = std::env::args().skip(1).collect();
    match &arguments.iter().map(String::as_str).collect::<Vec<_>>()[..] {
        ["send", bytes, period, count] => {
            send(node, bytes.parse()?, Duration::from_micros(period.parse()?), count.parse()?)
        }
        ["receive", file] => receive(events, file),
        _ => Err("write `send BYTES PERIOD_US COUNT` or `receive FILE`".into()),
    }
}
