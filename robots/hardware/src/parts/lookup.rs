//! How a part finds its driver, and the faults that a graph can inject into it.

use std::any::Any;
use std::marker::PhantomData;
use std::sync::Arc;
use std::time::Duration;

use ethogram_core::{Context, Node, Rng, Setup};

use crate::board::emulated::{Directory, EmulatedBoard, Wiring};

/// Finds a part's driver.
pub(super) struct DriverFinder {
    directory: Arc<Directory>,
    group: String,
    driver: Option<String>,
    live: bool,
    warned: bool,
}

impl DriverFinder {
    /// Makes the node a part.
    pub(super) fn new<N: Node>(setup: &mut Setup<N>) -> Self {
        // It shares the board with a driver, so a replay cannot run it either.
        setup.driver();
        setup.physics();
        let driver = setup.optional("driver", "Its driver's name, if its group has several of that kind.");
        setup.fixed(&["driver"], "it says what the part is wired to");
        let (directory, group) = (Directory::of(setup), setup.group().to_owned());
        Self { directory, group, driver, live: setup.is_live(), warned: false }
    }

    /// Whether the graph names the driver.
    pub(super) fn is_named(&self) -> bool {
        self.driver.is_some()
    }

    pub(super) fn look_up(&self, fits: impl Fn(&Wiring) -> bool) -> Result<(EmulatedBoard, Arc<Wiring>), String> {
        self.directory.find(&self.group, self.driver.as_deref(), fits)
    }

    /// The board, brought to the run's time, and the wiring of the driver that `fits`.
    ///
    /// Without them a simulation fails. A live run goes on, since the driver may be in another process.
    pub(super) fn find(
        &mut self,
        ctx: &mut Context,
        fits: impl Fn(&Wiring) -> bool,
    ) -> Option<(EmulatedBoard, Arc<Wiring>)> {
        let found = self.look_up(fits);
        match &found {
            Ok((board, _)) => board.keep_time(self.live, ctx),
            Err(cause) if !self.live => ctx.fail(cause),
            Err(cause) if !std::mem::replace(&mut self.warned, true) => ctx.log(cause),
            Err(_) => {}
        }
        found.ok()
    }
}

/// Finds the driver whose configuration is a `W`.
pub(super) struct DriverLookup<W>(DriverFinder, PhantomData<W>);

impl<W: Any + Send + Sync> DriverLookup<W> {
    pub(super) fn new<N: Node>(setup: &mut Setup<N>) -> Self {
        Self(DriverFinder::new(setup), PhantomData)
    }

    /// As [`DriverFinder::find`].
    pub(super) fn find(&mut self, ctx: &mut Context) -> Option<(EmulatedBoard, Arc<W>)> {
        let (board, wiring) =
            self.0.find(ctx, |wiring| wiring.config.as_ref().is_some_and(|config| config.is::<W>()))?;
        Some((board, wiring.config()?))
    }
}

/// What goes wrong with a sensor, and when.
#[derive(Clone)]
pub(super) struct InjectedFaults {
    unplugged: Option<[Duration; 2]>,
    glitches: f64,
    rng: Rng,
}

impl InjectedFaults {
    /// Reads the parameter `unplugged`, and `glitches` if the part has a way to garble an answer.
    pub(super) fn read<N: Node>(setup: &mut Setup<N>, glitch: Option<&'static str>) -> Self {
        let unplugged: Option<[Duration; 2]> = setup.optional("unplugged", "From when to when it is unplugged.");
        let glitches = glitch.map_or(0.0, |about| setup.param("glitches", 0.0, about));
        setup.check(unplugged.is_none_or(|[from, to]| from <= to), "unplugged", "a time and a later one");
        if glitch.is_some() {
            setup.check((0.0..=1.0).contains(&glitches), "glitches", "from 0 to 1");
        }
        Self { unplugged, glitches, rng: setup.rng() }
    }

    /// Whether the part is unplugged.
    pub(super) fn is_unplugged(&self, now: Duration) -> bool {
        self.unplugged.is_some_and(|[from, to]| (from..to).contains(&now))
    }

    /// Whether the part is pulled out after `from`, and up to `to`.
    pub(super) fn is_unplugged_within(&self, from: Duration, to: Duration) -> bool {
        self.unplugged.is_some_and(|[out, back]| out < back && from < out && out <= to)
    }

    pub(super) fn has_glitches(&self) -> bool {
        self.glitches > 0.0
    }

    pub(super) fn is_ever_unplugged(&self) -> bool {
        self.unplugged.is_some()
    }

    /// Random numbers of their own.
    pub(super) fn rng(&mut self) -> Rng {
        Rng::new(self.rng.bits(), "fork")
    }

    /// Whether the next answer is garbled.
    pub(super) fn glitches(&mut self) -> bool {
        self.rng.chance(self.glitches)
    }

    /// The same faults with their own random numbers, for an answer that the board gives by itself.
    pub(super) fn fork(&mut self) -> Self {
        Self { rng: self.rng(), ..self.clone() }
    }
}
