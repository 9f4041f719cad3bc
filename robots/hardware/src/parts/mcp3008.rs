//! An MCP3008 and its sensors: values become voltages, and the chip answers the bus bit by bit.

use ethogram_behaviors::messages::{Ranges, Scalar};
use ethogram_middleware::{Context, Node, Setup};

use super::hc_sr04::nearest;
use super::socket::{Socket, Trouble};
use crate::drivers::mcp3008::{Meaning, STEPS, Wiring};

/// Fills in what the chip puts on its data line, as figure 5-2 of its data sheet draws it.
fn answer(codes: &[u16; 8], request: &[u8], reply: &mut [u8]) {
    let asked = |bit: usize| request.get(bit / 8).is_some_and(|byte| byte & (0x80 >> (bit % 8)) != 0);
    let Some(start) = (0..8 * request.len()).find(|&bit| asked(bit)) else { return };
    let channel = (2..5).fold(0, |channel, bit| 2 * channel + usize::from(asked(start + bit)));
    let code = if asked(start + 1) { codes[channel] } else { codes[channel].saturating_sub(codes[channel ^ 1]) };
    // One clock to sample, a null bit, bits 9 down to 0, bits 1 up to 9, then zeros.
    let bits = (0..=10).rev().chain(1..=9).map(|bit| code >> bit & 1 == 1).chain(std::iter::repeat(false));
    for (bit, _) in (start + 6..8 * reply.len()).zip(bits).filter(|&(_, high)| !high) {
        reply[bit / 8] &= !(0x80 >> (bit % 8));
    }
}

/// The node.
pub(super) struct Mcp3008 {
    socket: Socket<Wiring>,
    trouble: Trouble,
    names: Vec<String>,
    codes: [u16; 8],
}

impl Mcp3008 {
    /// Sets each input that `value` knows of. A sensor with no value gives 0 V, and one beyond its curve saturates.
    fn set(&mut self, value: impl Fn(&Meaning) -> Option<Option<f64>>, ctx: &mut Context) {
        let Some((board, wiring)) = self.socket.find(ctx) else { return };
        for input in &wiring.inputs {
            let Some(value) = value(&input.meaning) else { continue };
            let volts = value.and_then(|value| {
                let curve = input.curve.inverse();
                let (least, most) = curve.span();
                let out_of_sight = value > most && matches!(input.meaning, Meaning::Ranger(_));
                curve.at(value.clamp(least, most)).filter(|_| !out_of_sight)
            });
            let code = volts.unwrap_or(0.0) / wiring.reference.si() * STEPS;
            self.codes[usize::from(input.channel)] = code.min(STEPS - 1.0) as u16;
        }
        let (codes, mut trouble) = (self.codes, self.trouble.fork());
        let chip = move |request: &[u8], reply: &mut [u8], now| {
            if !trouble.is_unplugged(now) {
                answer(&codes, request, reply);
                if let Some(byte) = reply.get_mut(2).filter(|_| trouble.glitches()) {
                    *byte ^= 0x10;
                }
            }
        };
        board.bench().chips.insert(wiring.select, Box::new(chip));
    }

    fn on_ranges(&mut self, Ranges { ranges }: Ranges, ctx: &mut Context) {
        let distance = |meaning: &Meaning| match meaning {
            Meaning::Ranger(pose) => Some(nearest(&ranges, *pose)?.distance.map(|distance| distance.si())),
            Meaning::Named(_) => None,
        };
        self.set(distance, ctx);
    }
}

impl Node for Mcp3008 {
    const KIND: &str = "emulated.mcp3008";
    const ABOUT: &str =
        "The chip and sensors of a `driver.mcp3008`. It takes a `Scalar` input for each of that driver's `sensors`.";

    fn build(setup: &mut Setup<Self>) -> Option<Self> {
        setup.input("ranges", "A world's ranges, for the rangers.", Self::on_ranges).optional();
        let mut names = setup.wired_inputs();
        names.retain(|name| name != "ranges");
        for name in &names {
            let own = Meaning::Named(name.clone());
            setup.input(name, "What the sensor of this name is exposed to.", move |node, scalar: Scalar, ctx| {
                node.set(|meaning| (*meaning == own).then_some(scalar.value), ctx);
            });
        }
        let trouble = Trouble::read(setup, Some("The share of conversions that have a flipped bit."));
        Some(Self { socket: Socket::new(setup), trouble, names, codes: [0; 8] })
    }

    fn retune(&mut self, fresh: Self, ctx: &mut Context) {
        self.trouble = fresh.trouble;
        self.start(ctx);
    }

    fn start(&mut self, ctx: &mut Context) {
        let Some((_, wiring)) = self.socket.find(ctx) else { return };
        let known = |name: &&String| wiring.inputs.iter().any(|input| input.meaning == Meaning::Named((*name).clone()));
        if let Some(name) = self.names.iter().find(|name| !known(name)) {
            return ctx.fail(format_args!("its driver has no sensor `{name}`: name each input after one of `sensors`"));
        }
        self.set(|_| None, ctx);
    }
}
