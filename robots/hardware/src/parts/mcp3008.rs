//! An MCP3008 and its sensors: values become voltages, and the chip answers the bus bit by bit.

use ethogram_behaviors::messages::{Ranges, Scalar};
use ethogram_core::{Context, Node, Setup};

use super::hc_sr04::nearest;
use super::lookup::{DriverLookup, InjectedFaults};
use crate::drivers::mcp3008::{InputRole, Mcp3008Config, STEPS};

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
    lookup: DriverLookup<Mcp3008Config>,
    faults: InjectedFaults,
    names: Vec<String>,
    codes: [u16; 8],
}

impl Mcp3008 {
    /// Sets each input that `value` knows of. A sensor with no value gives 0 V, and one beyond its curve saturates.
    fn set(&mut self, value: impl Fn(&InputRole) -> Option<Option<f64>>, ctx: &mut Context) {
        let Some((board, config)) = self.lookup.find(ctx) else { return };
        for input in &config.inputs {
            let Some(value) = value(&input.role) else { continue };
            let volts = value.and_then(|value| {
                let curve = input.curve.inverse();
                let (least, most) = curve.span();
                let out_of_sight = value > most && matches!(input.role, InputRole::Ranger(_));
                curve.at(value.clamp(least, most)).filter(|_| !out_of_sight)
            });
            let code = volts.unwrap_or(0.0) / config.reference.si() * STEPS;
            self.codes[usize::from(input.channel)] = code.min(STEPS - 1.0) as u16;
        }
        let (codes, mut faults) = (self.codes, self.faults.fork());
        let chip = move |request: &[u8], reply: &mut [u8], now| {
            if !faults.is_unplugged(now) {
                answer(&codes, request, reply);
                if let Some(byte) = reply.get_mut(2).filter(|_| faults.glitches()) {
                    *byte ^= 0x10;
                }
            }
        };
        board.state().chips.insert(config.select, Box::new(chip));
    }

    fn on_ranges(&mut self, Ranges { ranges }: Ranges, ctx: &mut Context) {
        let distance = |role: &InputRole| match role {
            InputRole::Ranger(pose) => Some(nearest(&ranges, *pose)?.distance.map(|distance| distance.si())),
            InputRole::Named(_) => None,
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
            let own = InputRole::Named(name.clone());
            setup.input(name, "What the sensor of this name is exposed to.", move |node, scalar: Scalar, ctx| {
                node.set(|role| (*role == own).then_some(scalar.value), ctx);
            });
        }
        let faults = InjectedFaults::read(setup, Some("The share of conversions that have a flipped bit."));
        Some(Self { lookup: DriverLookup::new(setup), faults, names, codes: [0; 8] })
    }

    fn retune(&mut self, fresh: Self, ctx: &mut Context) {
        self.faults = fresh.faults;
        self.start(ctx);
    }

    fn start(&mut self, ctx: &mut Context) {
        let Some((_, config)) = self.lookup.find(ctx) else { return };
        let known = |name: &&String| config.inputs.iter().any(|input| input.role == InputRole::Named((*name).clone()));
        if let Some(name) = self.names.iter().find(|name| !known(name)) {
            return ctx.fail(format_args!("its driver has no sensor `{name}`: name each input after one of `sensors`"));
        }
        self.set(|_| None, ctx);
    }
}
