//! A source of numbered messages.

use std::time::Duration;

use crate::blob::Blob;
use crate::message::codec::MAX_MESSAGE;
use crate::node::{Context, Node, Output, Setup, Timer};

/// What `util.ticker` sends.
#[derive(Clone, Debug, Default, PartialEq, serde::Serialize, serde::Deserialize, schemars::JsonSchema)]
pub struct Tick {
    /// Counts from 0.
    pub seq: u64,
    /// Filler, to give the message a size.
    #[serde(default)]
    pub payload: Blob,
}

pub(crate) struct Ticker {
    period: Duration,
    count: Option<u64>,
    burst: u32,
    bytes: usize,
    next: Tick,
    timer: Timer,
    out: Output<Tick>,
}

impl Ticker {
    fn tick(&mut self, ctx: &mut Context) {
        for _ in 0..self.burst {
            if self.count.is_none_or(|count| self.next.seq < count) {
                ctx.send(self.out, self.next.clone());
                self.next.seq += 1;
            }
        }
        if self.count.is_some_and(|count| self.next.seq >= count) {
            ctx.cancel(self.timer);
        }
    }
}

impl Node for Ticker {
    const KIND: &str = "util.ticker";
    const ABOUT: &str = "Sends a numbered message every period, the first after one period.";

    fn build(setup: &mut Setup<Self>) -> Option<Self> {
        let ticker = Self {
            period: setup.period("period", Duration::from_millis(100), "The time between messages."),
            count: setup.optional("count", "How many to send. Without it, there is no end."),
            bytes: setup.param("bytes", 0, "The size of each payload."),
            burst: setup.param("burst", 1, "How many to send each period."),
            next: Tick::default(),
            timer: setup.timer("tick", Self::tick),
            out: setup.output("out", "The ticks."),
        };
        setup.check(ticker.bytes <= MAX_MESSAGE - 16, "bytes", "under 64 MB, the limit of a message");
        setup.check((1..=1 << 20).contains(&ticker.burst), "burst", "from 1 to 1048576");
        Some(ticker)
    }

    fn start(&mut self, ctx: &mut Context) {
        if self.bytes > 0 {
            self.next.payload = (0..self.bytes).map(|at| at as u8).collect::<Vec<_>>().into();
        }
        ctx.every(self.timer, self.period);
    }

    fn retune(&mut self, fresh: Self, ctx: &mut Context) {
        *self = Self { next: Tick { seq: self.next.seq, ..fresh.next }, ..fresh };
        self.start(ctx);
    }
}
