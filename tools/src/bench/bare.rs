//! The floor under a hop between processes: bare Zenoh, its router, and a raw TCP socket. Each end is this program, run again.

use std::error::Error;
use std::io::{Read, Write};
use std::net::{TcpListener, TcpStream};
use std::sync::mpsc;
use std::time::{Duration, Instant};

use serde::{Deserialize, Serialize};
use zenoh::Wait;
use zenoh::qos::CongestionControl;
use zenoh::shm::{BlockOn, GarbageCollect, ShmProviderBuilder};

use super::{Load, percentiles};

type Outcome<T> = Result<T, Box<dyn Error + Send + Sync>>;

/// What carries a message, and where its latency is taken.
#[derive(Clone, Copy, PartialEq, Serialize, Deserialize)]
pub(super) enum Transport {
    Socket,
    /// In Zenoh's own callback, which wakes no other thread.
    Callback,
    /// On a thread that reads a subscriber's channel, as Zenoh's default handler has it.
    Channel,
}

/// One end of a measure.
#[derive(Serialize, Deserialize)]
pub(super) struct End {
    pub transport: Transport,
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
            if !self.period.is_zero() {
                std::thread::sleep((start + self.period * number).saturating_duration_since(Instant::now()));
                message[..8].copy_from_slice(&now().to_le_bytes());
            }
            send(&message)
        })
    }
}

fn open(settings: &str) -> Outcome<zenoh::Session> {
    let config =
        format!("{{ {settings}, scouting: {{ multicast: {{ enabled: false }}, gossip: {{ enabled: false }} }} }}");
    zenoh::open(zenoh::Config::from_json5(&config)?).wait()
}

/// Is a stock Zenoh router for a few minutes, unless it is killed sooner.
pub(super) fn route(address: &str) -> Outcome<()> {
    let _router = open(&format!("mode: 'router', listen: {{ endpoints: ['tcp/{address}'] }}"))?;
    std::thread::sleep(Duration::from_secs(180));
    Ok(())
}

impl End {
    /// A receiver returns the median and the 99th percentile of its latencies, in microseconds.
    /// Under a load with no period, both are the time from its first message to its last.
    pub(super) fn run(&self) -> Outcome<[f64; 2]> {
        Ok(percentiles(if self.transport == Transport::Socket { self.socket()? } else { self.zenoh()? }))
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
        let session = open(&sides)?;
        if !self.sends && self.transport == Transport::Channel {
            let subscriber = session.declare_subscriber("bare").wait()?;
            let receive = |_| {
                let sample = subscriber.recv_timeout(Duration::from_secs(60))?.ok_or("no sender")?;
                Ok(age(sample.payload().slices().next().unwrap_or_default()))
            };
            return (0..self.load.count).map(receive).collect();
        }
        if !self.sends {
            let ((done, all), Load { count, period, .. }) = (mpsc::channel(), self.load);
            let (mut latencies, mut received, mut first) = (Vec::new(), 0, 0);
            let receive = move |sample: zenoh::sample::Sample| {
                received += 1;
                if !period.is_zero() {
                    latencies.push(age(sample.payload().slices().next().unwrap_or_default()));
                } else if received == 1 {
                    first = now();
                } else if received == count {
                    latencies.push(now() - first);
                }
                let _ = (received == count).then(|| done.send(latencies.clone()));
            };
            let _subscriber = session.declare_subscriber("bare").callback_mut(receive).wait()?;
            return Ok(all.recv_timeout(Duration::from_secs(60))?);
        }
        let publisher = session.declare_publisher("bare").congestion_control(CongestionControl::Block).wait()?;
        publisher.matching_listener().wait()?.recv_timeout(Duration::from_secs(20))?.ok_or("no receiver")?;
        let memory =
            (self.load.bytes > 100_000).then(|| ShmProviderBuilder::default_backend(4 << 20).wait()).transpose()?;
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
