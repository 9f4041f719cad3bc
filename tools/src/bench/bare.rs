//! The floor under a hop between processes: bare Zenoh, and a raw TCP socket. Each end is this program, run again.

use std::error::Error;
use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::mpsc;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};
use zenoh::Wait;
use zenoh::qos::CongestionControl;
use zenoh::shm::{BlockOn, GarbageCollect, ShmProviderBuilder};

type Outcome<T> = Result<T, Box<dyn Error + Send + Sync>>;

/// What is sent.
#[derive(Clone, Copy, Serialize, Deserialize)]
pub(super) struct Load {
    pub bytes: usize,
    pub period: Duration,
    pub count: usize,
}

/// One end of a measure.
#[derive(Serialize, Deserialize)]
pub(super) struct End {
    pub raw: bool,
    pub sends: bool,
    pub address: String,
    pub load: Load,
}

/// The clock that processes share, in nanoseconds.
fn now() -> u64 {
    let time = rustix::time::clock_gettime(rustix::time::ClockId::Monotonic);
    time.tv_sec as u64 * 1_000_000_000 + time.tv_nsec as u64
}

fn age(message: &[u8]) -> u64 {
    now() - message.first_chunk().map_or(0, |stamp| u64::from_le_bytes(*stamp))
}

impl Load {
    /// Hands `send` each message at its time, stamped with that time.
    fn play(self, mut send: impl FnMut(&[u8]) -> Outcome<()>) -> Outcome<()> {
        let (mut message, start) = (vec![7; self.bytes], Instant::now());
        (1..=self.count as u32).try_for_each(|number| {
            std::thread::sleep((start + self.period * number).saturating_duration_since(Instant::now()));
            message[..8].copy_from_slice(&now().to_le_bytes());
            send(&message)
        })
    }
}

impl End {
    /// A receiver returns the median and the 99th percentile of its latencies, in microseconds.
    pub(super) fn run(&self) -> Outcome<[f64; 2]> {
        let mut latencies = if self.raw { self.socket()? } else { self.zenoh()? };
        latencies.sort_unstable();
        Ok([50, 99]
            .map(|percent| latencies.get(latencies.len() * percent / 100).map_or(0.0, |&nanos| nanos as f64 / 1e3)))
    }

    fn socket(&self) -> Outcome<Vec<u64>> {
        if self.sends {
            let attempt = |_| {
                TcpStream::connect(&self.address).inspect_err(|_| std::thread::sleep(Duration::from_millis(20))).ok()
            };
            let mut stream = (0..500).find_map(attempt).ok_or("no receiver")?;
            stream.set_nodelay(true)?;
            return self.load.play(|message| Ok(stream.write_all(message)?)).map(|()| Vec::new());
        }
        let (mut stream, mut message) = (TcpListener::bind(&self.address)?.accept()?.0, vec![0; self.load.bytes]);
        (0..self.load.count).map(|_| Ok(stream.read_exact(&mut message).map(|()| age(&message))?)).collect()
    }

    fn zenoh(&self) -> Outcome<Vec<u64>> {
        let endpoints = format!("{{ endpoints: ['tcp/{}'], retry: {{ period_init_ms: 20 }} }}", self.address);
        let sides = if self.sends {
            format!("connect: {endpoints}, listen: {{ endpoints: [] }}")
        } else {
            format!("listen: {endpoints}")
        };
        let config =
            format!("{{ {sides}, scouting: {{ multicast: {{ enabled: false }}, gossip: {{ enabled: false }} }} }}");
        let session = zenoh::open(zenoh::Config::from_json5(&config)?).wait()?;
        if !self.sends {
            // The latency is taken in Zenoh's own callback, and no other thread is woken until the end.
            let ((done, all), count, mut latencies) = (mpsc::channel(), self.load.count, Vec::new());
            let receive = move |sample: zenoh::sample::Sample| {
                latencies.push(age(sample.payload().slices().next().unwrap_or_default()));
                let _ = (latencies.len() == count).then(|| done.send(latencies.clone()));
            };
            let _subscriber = session.declare_subscriber("bare").callback_mut(receive).wait()?;
            return Ok(all.recv_timeout(Duration::from_secs(60))?);
        }
        let publisher = session.declare_publisher("bare").congestion_control(CongestionControl::Block).wait()?;
        publisher.matching_listener().wait()?.recv_timeout(Duration::from_secs(20))?.ok_or("no receiver")?;
        let memory =
            (self.load.bytes > 100_000).then(|| ShmProviderBuilder::default_backend(7 << 20).wait()).transpose()?;
        self.load.play(|message| match &memory {
            None => publisher.put(message).wait(),
            Some(memory) => {
                let mut buffer = memory.alloc(message.len()).with_policy::<BlockOn<GarbageCollect>>().wait()?;
                buffer.copy_from_slice(message);
                publisher.put(buffer).wait()
            }
        })?;
        // Shared memory goes with its owner, so the receiver gets time for the last message.
        std::thread::sleep(Duration::from_millis(200));
        session.close().wait().map(|()| Vec::new())
    }
}
