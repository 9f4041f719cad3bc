//! The node `glue.keyboard`.

use std::time::Duration;

use ethogram_core::units::{Angle, Speed, TurnRate};
use ethogram_core::{Context, Feed, Metrics, Node, Output, Setup};

use super::terminal::{self, Cbreak};
use crate::messages::Drive;

const ESCAPE: u8 = 0x1b;

/// Turns a terminal's bytes into letters. An arrow comes as `ESC [ A` or `ESC O A`.
#[derive(Default)]
enum Decoder {
    #[default]
    Plain,
    Escaped,
    InSequence,
}

impl Decoder {
    fn push(&mut self, byte: u8) -> Option<u8> {
        let key;
        (*self, key) = match (&*self, byte) {
            (_, ESCAPE) => (Self::Escaped, None),
            (Self::Escaped, b'[' | b'O') | (Self::InSequence, b'0'..=b'?') => (Self::InSequence, None),
            (Self::InSequence, b'A'..=b'D') => (Self::Plain, Some(b"wsda"[usize::from(byte - b'A')])),
            (Self::InSequence, _) => (Self::Plain, None),
            _ => (Self::Plain, Some(byte.to_ascii_lowercase())),
        };
        key
    }
}

pub(super) struct Keyboard {
    speed: Speed,
    turn: TurnRate,
    hold: Duration,
    live: bool,
    decoder: Decoder,
    terminal: Option<Cbreak>,
    keys: u64,
    bytes: Feed<u8>,
    out: Output<Drive>,
}

impl Node for Keyboard {
    const KIND: &str = "glue.keyboard";
    const ABOUT: &str = "Drives by the arrow keys or W, A, S and D. Q and E curve, Z and C slide, and space stops. \
                         In a simulation it is silent.";

    fn build(setup: &mut Setup<Self>) -> Option<Self> {
        setup.driver();
        setup.claim("the keyboard", &setup.place(""));
        let about = "How long a key press drives. A terminal does not say when a key is let go, so this must \
                     outlast its delay before repeating.";
        Some(Self {
            speed: setup.param("speed", Speed::m_per_s(0.15), "Ahead, back and sideways."),
            turn: setup.param("turn", TurnRate::rad_per_s(Angle::deg(60.0).si()), "On the spot. A curve has half."),
            hold: setup.period("hold", Duration::from_millis(600), about),
            live: setup.is_live(),
            decoder: Decoder::default(),
            terminal: None,
            keys: 0,
            bytes: setup.feed("keys", Self::on_byte),
            out: setup.output("out", "A command for each key press."),
        })
    }

    fn start(&mut self, ctx: &mut Context) {
        if !self.live {
            return;
        }
        self.terminal = Cbreak::open();
        match terminal::listen(ctx.sender(self.bytes), self.terminal.is_some()) {
            Ok(()) if self.terminal.is_some() => ctx.log("drive with the arrow keys or W, A, S and D; space stops"),
            Ok(()) => {}
            Err(error) => ctx.fail(format_args!("cannot read the keyboard: {error}")),
        }
    }

    fn retune(&mut self, fresh: Self, _: &mut Context) {
        (self.speed, self.turn, self.hold) = (fresh.speed, fresh.turn, fresh.hold);
    }

    fn stop(&mut self, _: &mut Context) {
        self.terminal = None;
    }

    fn metrics(&self, metrics: &mut Metrics) {
        metrics.count("keys", self.keys);
    }
}

impl Keyboard {
    fn on_byte(&mut self, byte: u8, ctx: &mut Context) {
        let Some(key) = self.decoder.push(byte) else { return };
        let [forward, sideways, turn] = match key {
            b'w' => [1.0, 0.0, 0.0],
            b's' => [-1.0, 0.0, 0.0],
            b'a' => [0.0, 0.0, 1.0],
            b'd' => [0.0, 0.0, -1.0],
            b'q' => [1.0, 0.0, 0.5],
            b'e' => [1.0, 0.0, -0.5],
            b'z' => [0.0, 1.0, 0.0],
            b'c' => [0.0, -1.0, 0.0],
            b' ' => [0.0; 3],
            _ => return,
        };
        self.keys += 1;
        ctx.note("key", char::from(key));
        let (forward, sideways, turn) = (self.speed * forward, self.speed * sideways, self.turn * turn);
        ctx.send(self.out, Drive { forward, sideways, turn, lifetime: self.hold });
    }
}
