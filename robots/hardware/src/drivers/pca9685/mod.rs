//! A PCA9685: sixteen PWM channels on the I2C bus, for servos and for the H-bridges of a motor HAT.
//!
//! The chip goes on with its pulses when its driver dies. So every way of stopping has to reach it over the bus.

mod chip;
pub(crate) mod config;

use std::error::Error;
use std::sync::{Arc, Mutex};
use std::time::Duration;

use chip::Chip;
use config::{Motor, Pca9685Config};
use ethogram_behaviors::messages::ServoAngle;
use ethogram_core::units::Angle;
use ethogram_core::{Artifacts, Context, Metrics, Node, Setup, Timer};

use super::link::{BoardLink, REFRESH};
use super::motors::{Bridges, HasWheels, WheelPorts, Wheels};
use super::servo::{PULSES, Travel};
use super::wiring;
use crate::board::{Board, Fault, lock};

/// The motors' share of the chip.
struct ChipBridges(Arc<Mutex<Chip>>, Vec<Motor>);

impl Bridges for ChipBridges {
    fn set(&mut self, duties: &[f64]) -> Result<(), Fault> {
        let mut chip = lock(&self.0);
        for motor in &self.1 {
            let duty = duties[motor.wheel];
            let level = if motor.enable.is_some() { 1.0 } else { duty.abs() };
            let levels = [duty > 0.0, duty < 0.0].map(|is_active| if is_active { level } else { 0.0 });
            for (channel, value) in
                motor.direction.into_iter().zip(levels).chain(motor.enable.map(|it| (it, duty.abs())))
            {
                chip.duties[usize::from(channel)] = value;
            }
        }
        let channels = || self.1.iter().flat_map(Motor::channels);
        let sent = chip.send(channels().min().zip(channels().max()).map(|(first, last)| first..=last));
        if sent.is_err() {
            // A servo's write must not deliver a command that has failed.
            channels().for_each(|channel| chip.duties[usize::from(channel)] = 0.0);
        }
        sent
    }

    fn keep_their_outputs(&self) -> bool {
        true
    }
}

/// Where a servo was last told to stand, and its way there.
#[derive(Clone, Copy)]
struct ServoState {
    target: Option<Angle>,
    travel: Travel,
}

/// The node.
pub(crate) struct Pca9685 {
    config: Arc<Pca9685Config>,
    chip: Arc<Mutex<Chip>>,
    wheels: Option<Wheels>,
    servos: Vec<ServoState>,
    link: BoardLink,
    refresh: Timer,
    servo_commands: u64,
}

fn opener(chip: Arc<Mutex<Chip>>, motors: Vec<Motor>) -> impl Fn(&Board) -> Result<Box<dyn Bridges>, Fault> {
    move |board| lock(&chip).connect(board).map(|()| Box::new(ChipBridges(chip.clone(), motors.clone())) as _)
}

impl Pca9685 {
    /// Sends the servos' pulses, or only sees that the chip is still set up.
    fn send_servos(&self, only: Option<usize>) -> Result<(), Fault> {
        let mut chip = lock(&self.chip);
        chip.connect(self.link.board()?)?;
        let scale = config::frequency(self.config.oscillator, self.config.prescale) / PULSES;
        for (servo, state) in self.config.servos.iter().zip(&self.servos) {
            chip.duties[usize::from(servo.channel)] = state.travel.to.map_or(0.0, |to| servo.model.duty(to) * scale);
        }
        match only.map_or(&self.config.servos[..], |index| &self.config.servos[index..=index]) {
            [] => chip.send(None),
            servos => servos.iter().try_for_each(|servo| chip.send(Some(servo.channel..=servo.channel))),
        }
    }

    fn update(&mut self, only: Option<usize>, ctx: &mut Context) {
        self.link.keep_time(ctx);
        match self.send_servos(only) {
            Ok(()) => self.link.worked(ctx),
            Err(fault) => self.link.failed(&fault, ctx),
        }
    }

    fn on_angle(&mut self, index: usize, angle: Angle, ctx: &mut Context) {
        self.servo_commands += 1;
        if !angle.si().is_finite() {
            return ctx.note("refused", "it is not finite");
        }
        self.servos[index].target = Some(angle);
        self.servos[index].travel.aim(Some(angle), &self.config.servos[index].model, ctx.now());
        self.update(Some(index), ctx);
    }

    /// Under the emergency stop each servo is held where it has got to, with its power on, so that no load falls.
    fn aim_servos(&mut self, halted: bool, now: Duration) {
        for (servo, state) in self.config.servos.iter().zip(&mut self.servos) {
            let angle = if halted { state.travel.position(&servo.model, now) } else { state.target };
            state.travel.aim(angle, &servo.model, now);
        }
    }

    fn try_out(&mut self, may_move: bool) -> Result<String, Fault> {
        self.send_servos(None)?;
        let wheels = self.wheels.as_mut().map(|wheels| wheels.examine(&self.link, may_move)).transpose()?.flatten();
        let mut found = Vec::from_iter([Some("it answers"), wheels].into_iter().flatten());
        if may_move && !self.servos.is_empty() {
            self.servos.iter_mut().for_each(|servo| _ = servo.target.get_or_insert_default());
            self.aim_servos(false, Duration::ZERO);
            self.send_servos(None)?;
            let times = self.config.servos.iter().map(|servo| servo.model.time_for(servo.model.travel));
            std::thread::sleep(times.max().unwrap_or_default());
            found.push("each servo was turned to its start");
        }
        Ok(found.join("; "))
    }
}

impl HasWheels for Pca9685 {
    fn wheels(&mut self) -> Option<(&mut Wheels, &mut BoardLink)> {
        Some((self.wheels.as_mut()?, &mut self.link))
    }
}

impl Node for Pca9685 {
    const KIND: &str = "driver.pca9685";
    const ABOUT: &str = "Drives a motor HAT's wheels, and servos, through a PCA9685. A watchdog stops the wheels when a \
                         command lapses.";

    fn build(setup: &mut Setup<Self>) -> Option<Self> {
        let (link, config) = (BoardLink::new(setup), Pca9685Config::read(setup));
        let has_motors = config.as_ref().is_some_and(|config| !config.motors.is_empty());
        let ports = WheelPorts::declare(setup, has_motors);
        let refresh = setup.timer("refresh", |node, ctx| {
            node.update(None, ctx);
            ctx.after(node.refresh, REFRESH);
        });
        let Some(config) = config else {
            // Otherwise each servo's wire would be named as a mistake too.
            for name in setup.wired_inputs().iter().filter(|name| *name != "drive" && *name != "odometry") {
                setup.input(name, "A servo.", |_, _: ServoAngle, _| {});
            }
            return None;
        };
        let config = wiring::share(setup, config);
        let is_driven = setup.wired_inputs().iter().any(|name| name == "drive" || name == "odometry");
        setup.check(has_motors || !is_driven, "motors", "given, since `drive` or `odometry` is wired");
        for (index, servo) in config.servos.iter().enumerate() {
            setup.input(
                &servo.name,
                "Where the servo of this name is to stand.",
                move |node, ServoAngle { angle }, ctx| {
                    node.on_angle(index, angle, ctx);
                },
            );
        }
        let chip = Arc::new(Mutex::new(Chip::new(config.at, config.standby, config.prescale)));
        let wheels = config.drivetrain.clone().map(|drivetrain| {
            let trims = vec![0.0; if drivetrain.base.wheelbase.is_some() { 4 } else { 2 }];
            Wheels::new(ports, drivetrain, trims, Box::new(opener(chip.clone(), config.motors.clone())))
        });
        let servos = config.servos.iter().map(|servo| ServoState { target: servo.start, travel: Travel::default() });
        Some(Self { servos: servos.collect(), config, chip, wheels, link, refresh, servo_commands: 0 })
    }

    fn start(&mut self, ctx: &mut Context) {
        self.link.start(ctx);
        self.wheels().into_iter().for_each(|(wheels, link)| wheels.start(link, ctx));
        self.aim_servos(ctx.is_halted(), ctx.now());
        // An emulated chip is there once all nodes have started.
        ctx.after(self.refresh, Duration::ZERO);
    }

    /// The channels are the same, so the commands in force go on with the new values.
    fn retune(&mut self, fresh: Self, ctx: &mut Context) {
        lock(&self.chip).retune(&lock(&fresh.chip));
        self.config = fresh.config;
        let opener = Box::new(opener(self.chip.clone(), self.config.motors.clone()));
        if let Some((wheels, fresh)) = self.wheels.as_mut().zip(fresh.wheels) {
            wheels.retune(fresh.opened_by(opener), true, &mut self.link, ctx);
        }
        self.update(None, ctx);
    }

    fn on_halt(&mut self, engaged: bool, ctx: &mut Context) {
        self.aim_servos(engaged, ctx.now());
        self.update(None, ctx);
    }

    fn stop(&mut self, ctx: &mut Context) {
        self.link.keep_time(ctx);
        self.wheels.iter().for_each(|wheels| wheels.halt(ctx.now()));
        if let Err(fault) = lock(&self.chip).close() {
            ctx.warn(format_args!("its outputs could not be switched off, and may still be on: {fault}"));
        }
        self.link.stop();
    }

    fn metrics(&self, metrics: &mut Metrics) {
        Wheels::metrics(self.wheels.as_ref(), metrics);
        metrics.count("servo_commands", self.servo_commands);
        metrics.count("faults", self.link.faults());
    }

    fn artifacts(&self, artifacts: &mut Artifacts) {
        self.link.artifacts(artifacts);
    }

    fn make_safe(&mut self) -> Result<Vec<String>, Box<dyn Error>> {
        // The pin goes first, as a stuck bus takes its time to fail.
        let (at, pin) = (self.config.at, self.link.make_low(self.config.standby));
        let mut bus = self.link.board()?.i2c_to_stop(at)?;
        // One disturbed transfer must not leave the motors on.
        let switched = (1..3).fold(chip::switch_off(&mut bus, at.address), |result, _| {
            result.or_else(|_| chip::switch_off(&mut bus, at.address))
        });
        match switched {
            // Emulated chips live and die with the process that runs the graph.
            Err(Fault::Unplugged(_)) if !self.link.is_real() => pin,
            Err(fault) => Err(fault.into()),
            Ok(()) => Ok([pin?, vec![format!("all channels of the PCA9685 at {at} are off")]].concat()),
        }
    }

    fn examine(&mut self, may_move: bool) -> Option<Result<String, Box<dyn Error>>> {
        Some(self.try_out(may_move).map_err(Into::into))
    }
}
