//! The node that emulated chips share: it finds the driver, plugs the part in at the other end of its wires, and
//! injects faults.

use std::collections::VecDeque;
use std::error::Error;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use ethogram_core::{Context, Input, Message, Node, Rng, Setup, Timer};

use super::lookup::{DriverFinder, InjectedFaults};
use crate::board::emulated::{Connection, DriverSide, EmulatedBoard, Plug, Wiring};
use crate::board::{Board, Fault, lock};
use crate::drivers::i2c_scan;

/// How many unread bytes a serial port keeps.
const BACKLOG: usize = 4096;

/// One kind of emulated device. Register it as [`Emulated<Self>`].
///
/// It is connected wherever its driver's [`wiring`](crate::wiring) says, so it needs only the methods of that bus. The
/// times that they are given never run backwards.
#[allow(unused_variables, reason = "the names document the methods")]
pub trait Part: Sized + Send + 'static {
    /// As [`Node::KIND`].
    const KIND: &str;
    /// As [`Node::ABOUT`].
    const ABOUT: &str;
    /// The kind of its driver. With the parameter `driver`, a graph connects it to one of any kind.
    const DRIVER: &str;

    /// As [`Node::build`]. Declare inputs from the world with [`Emulated::input`].
    fn build(setup: &mut Setup<Emulated<Self>>) -> Option<Self>;
    /// It has found its driver, or that has changed. An error ends the run.
    fn connect(&mut self, driver: &Wiring) -> Result<(), String> {
        Ok(())
    }
    /// Goes back to how it is when it gets power. That is at the start, and when it is unplugged and plugged in.
    fn reset(&mut self, now: Duration) {}

    /// I2C: whether it acknowledges its address.
    fn answers(&self, now: Duration) -> bool {
        true
    }
    /// I2C and serial: takes the bytes of one write.
    fn write(&mut self, bytes: &[u8], now: Duration) {}
    /// I2C: fills in the bytes of one read.
    fn read(&mut self, bytes: &mut [u8], now: Duration) {}
    /// SPI: answers all that is sent while it is selected. `reply` holds the level of the idle line.
    fn transfer(&mut self, sent: &[u8], reply: &mut [u8], now: Duration) {}
    /// Serial: adds the bytes that it has sent since the last call.
    fn transmit(&mut self, bytes: &mut Vec<u8>, now: Duration) {}
    /// Serial: its speed, if that is fixed. A driver with another gets garbage.
    fn baud(&self) -> Option<u32> {
        None
    }
    /// Serial: the DTR line has changed.
    fn set_dtr(&mut self, asserted: bool) {}

    /// How often [`update`](Self::update) is called, if at all.
    fn period(&self) -> Option<Duration> {
        None
    }
    /// Reads and drives pins, and sends to the world what it does there.
    fn update(&mut self, pins: &mut Pins, ctx: &mut Context) {}
}

/// The pins that a part's driver has read with [`wiring::pin`](crate::wiring::pin), by the names of their parameters.
pub struct Pins<'a> {
    board: &'a EmulatedBoard,
    wiring: &'a Wiring,
    is_plugged_in: bool,
}

impl Pins<'_> {
    /// A pin's level, or its duty from 0 to 1. `None` if the driver has no such pin, or the part is unplugged.
    pub fn level(&self, name: &str) -> Option<f64> {
        self.wiring.pins.get(name).filter(|_| self.is_plugged_in).map(|&pin| self.board.state().lines.value(pin))
    }

    /// Drives a pin, if the driver has one of this name. A part that is unplugged leaves it to its resistor.
    pub fn drive(&mut self, name: &str, high: bool) {
        if let Some(&pin) = self.wiring.pins.get(name) {
            let mut state = self.board.state();
            let now = state.now;
            state.lines.drive(pin, self.is_plugged_in.then_some(u8::from(high).into()), now);
        }
    }
}

/// A part, and what has befallen it.
struct Socket<P> {
    part: P,
    faults: InjectedFaults,
    stuck: Option<[Duration; 2]>,
    rng: Rng,
    has_power: bool,
    /// The latest time at which it was used.
    now: Duration,
    unread: VecDeque<u8>,
}

impl<P: Part> Socket<P> {
    /// Brings it to `now`, and says whether it is plugged in.
    fn reach(&mut self, now: Duration) -> bool {
        let was_cut = self.faults.is_unplugged_within(self.now, now);
        self.now = self.now.max(now);
        let has_power = !self.faults.is_unplugged(self.now);
        if std::mem::replace(&mut self.has_power, has_power) != has_power || was_cut {
            self.part.reset(self.now);
            self.unread.clear();
        }
        has_power
    }

    fn is_stuck(&self, now: Duration) -> bool {
        self.stuck.is_some_and(|[from, to]| (from..to).contains(&now))
    }

    fn garble(&mut self, bytes: &mut [u8]) {
        if !bytes.is_empty() && self.faults.glitches() {
            bytes[self.rng.below(bytes.len())] ^= 1 << self.rng.below(8);
        }
    }

    /// Takes in what the part has sent on its serial port up to `now`.
    fn listen(&mut self, now: Duration) -> Result<(), Fault> {
        if !self.reach(now) {
            return Err(Fault::no_port());
        }
        let mut bytes = Vec::new();
        self.part.transmit(&mut bytes, self.now);
        if !bytes.is_empty() && self.faults.glitches() {
            // Some bytes are lost, and noise takes their place.
            let from = self.rng.below(bytes.len());
            let to = (from + 1 + self.rng.below(16)).min(bytes.len());
            bytes.splice(from..to, Vec::from_iter((0..1 + self.rng.below(16)).map(|_| self.rng.bits() as u8 | 0x80)));
        }
        let room = if self.is_stuck(self.now) { 0 } else { BACKLOG - self.unread.len() };
        self.unread.extend(bytes.into_iter().take(room));
        Ok(())
    }

    fn understands(&self, baud: u32) -> bool {
        self.part.baud().is_none_or(|own| own == baud)
    }
}

impl<P: Part> Plug for Mutex<Socket<P>> {
    fn is_stuck(&self, now: Duration) -> bool {
        lock(self).is_stuck(now)
    }

    fn exchange(&self, write: &[u8], read: &mut [u8], now: Duration) -> bool {
        let socket = &mut *lock(self);
        if !(socket.reach(now) && socket.part.answers(socket.now)) {
            return false;
        }
        if !write.is_empty() {
            socket.part.write(write, socket.now);
        }
        if !read.is_empty() {
            read.fill(0xff);
            socket.part.read(read, socket.now);
            socket.garble(read);
        }
        true
    }

    fn transfer(&self, sent: &[u8], reply: &mut [u8], now: Duration) {
        let socket = &mut *lock(self);
        if socket.is_stuck(now) {
            reply.fill(0);
        } else if socket.reach(now) {
            socket.part.transfer(sent, reply, socket.now);
            // The first bytes usually come before the chip answers, and would garble nothing.
            let last = reply.len().saturating_sub(1);
            socket.garble(&mut reply[last..]);
        }
    }

    fn open_port(&self, now: Duration) -> Result<(), Fault> {
        let mut socket = lock(self);
        socket.listen(now)?;
        socket.unread.clear();
        socket.part.set_dtr(true);
        Ok(())
    }

    fn read_port(&self, buffer: &mut [u8], baud: u32, now: Duration) -> Result<usize, Fault> {
        let socket = &mut *lock(self);
        socket.listen(now)?;
        let (count, understands) = (socket.unread.len().min(buffer.len()), socket.understands(baud));
        for (slot, byte) in buffer.iter_mut().zip(socket.unread.drain(..count)) {
            *slot = if understands { byte } else { socket.rng.bits() as u8 };
        }
        Ok(count)
    }

    fn write_port(&self, bytes: &[u8], baud: u32, now: Duration) -> Result<(), Fault> {
        let socket = &mut *lock(self);
        socket.listen(now)?;
        if socket.understands(baud) && !socket.is_stuck(socket.now) {
            socket.part.write(bytes, socket.now);
        }
        Ok(())
    }

    fn set_dtr(&self, asserted: bool, now: Duration) -> Result<(), Fault> {
        let mut socket = lock(self);
        socket.listen(now).map(|()| socket.part.set_dtr(asserted))
    }
}

/// A [`Part`] as a node. It has the parameters `driver`, `unplugged`, `stuck` and `glitches`.
pub struct Emulated<P> {
    socket: Arc<Mutex<Socket<P>>>,
    finder: DriverFinder,
    /// The wiring that the part has been told of.
    wiring: Option<Arc<Wiring>>,
    timer: Timer,
}

impl<P: Part> Emulated<P> {
    /// Declares an input, on which the world says what the part is exposed to.
    pub fn input<'a, T: Message>(
        setup: &'a mut Setup<Self>,
        name: &str,
        about: &'static str,
        handler: impl Fn(&mut P, T) + 'static,
    ) -> Input<'a, Self> {
        setup.input(name, about, move |node, message, ctx| {
            node.find(ctx);
            let mut socket = lock(&node.socket);
            // What it has sent so far is of the world as it was. Unplugged, it has sent nothing.
            let _ = socket.listen(ctx.now());
            handler(&mut socket.part, message);
        })
    }

    fn plug_in(&mut self, board: &EmulatedBoard, wiring: &Arc<Wiring>) -> Result<(), String> {
        if self.wiring.replace(wiring.clone()).is_some_and(|known| Arc::ptr_eq(&known, wiring)) {
            return Ok(());
        }
        let mut socket = lock(&self.socket);
        if wiring.connection.is_none() && (socket.stuck.is_some() || socket.faults.has_glitches()) {
            return Err("`stuck` and `glitches` are for a part on a bus or a serial port".into());
        }
        socket.part.connect(wiring)?;
        board.state().plugs.extend(wiring.connection.clone().map(|at| (at, self.socket.clone() as Arc<dyn Plug>)));
        Ok(())
    }

    /// Which drivers it may be wired to: any that the graph names, and otherwise those of its own kind.
    fn fits(&self) -> impl Fn(&Wiring) -> bool + use<P> {
        let is_named = self.finder.is_named();
        move |wiring| is_named || wiring.kind == P::DRIVER
    }

    fn find(&mut self, ctx: &mut Context) -> Option<(EmulatedBoard, Arc<Wiring>)> {
        let (board, wiring) = self.finder.find(ctx, self.fits())?;
        self.plug_in(&board, &wiring).map_err(|cause| ctx.fail(cause)).ok().map(|()| (board, wiring))
    }

    fn update(&mut self, ctx: &mut Context) {
        let Some((board, wiring)) = self.find(ctx) else { return };
        let mut socket = lock(&self.socket);
        let is_plugged_in = socket.reach(ctx.now());
        socket.part.update(&mut Pins { board: &board, wiring: &wiring, is_plugged_in }, ctx);
    }
}

impl<P: Part> Node for Emulated<P> {
    const KIND: &str = P::KIND;
    const ABOUT: &str = P::ABOUT;

    fn build(setup: &mut Setup<Self>) -> Option<Self> {
        let (finder, timer, part) = (DriverFinder::new(setup), setup.timer("update", Self::update), P::build(setup));
        let mut faults = InjectedFaults::read(setup, Some("The share of its answers that are garbled."));
        let about = "From when to when it holds its I2C bus or SPI line low, or is silent on its serial port.";
        let stuck: Option<[Duration; 2]> = setup.optional("stuck", about);
        setup.check(stuck.is_none_or(|[from, to]| from <= to), "stuck", "a time and a later one");
        let (rng, unread) = (faults.rng(), VecDeque::new());
        let socket = Socket { part: part?, faults, stuck, rng, has_power: false, now: Duration::ZERO, unread };
        Some(Self { socket: Arc::new(Mutex::new(socket)), finder, wiring: None, timer })
    }

    fn start(&mut self, ctx: &mut Context) {
        self.find(ctx);
        let mut socket = lock(&self.socket);
        socket.reach(ctx.now());
        socket.part.period().into_iter().for_each(|period| ctx.every(self.timer, period));
    }

    /// A change of its faults leaves the part as it is. Any other puts a new one in its place.
    fn retune(&mut self, fresh: Self, ctx: &mut Context) {
        if ctx.changed_param().is_some_and(|name| ["unplugged", "stuck", "glitches"].contains(&name)) {
            let (mut own, fresh) = (lock(&self.socket), lock(&fresh.socket));
            own.reach(ctx.now());
            (own.faults, own.stuck, self.wiring) = (fresh.faults.clone(), fresh.stuck, None);
        } else {
            self.restart_as(fresh, ctx);
        }
    }

    /// Says what a scan of its I2C bus finds at its address.
    fn examine(&mut self, _: bool) -> Option<Result<String, Box<dyn Error>>> {
        let (board, wiring) = self.finder.look_up(self.fits()).ok()?;
        let Some(Connection::I2c(at)) = wiring.connection else { return None };
        self.plug_in(&board, &wiring).ok()?;
        let found = i2c_scan::probe(&Board::new(DriverSide::new(&board)), at)
            .and_then(|found| found.ok_or(Fault::no_answer(at)));
        Some(found.map(|what| format!("{:#04x} is {what}", at.address)).map_err(Into::into))
    }
}
