//! What every world node does alike: its declarations, commands, metrics and views.

use std::time::Duration;

use ethogram_behaviors::messages::Drive;
use ethogram_core::files::File;
use ethogram_core::units::Length;
use ethogram_core::{Context, Metrics, Node, Output, Rng, Setup};

use crate::bodies::{BodyId, World};
use crate::floor::Floor;
use crate::views::{FloorPlan, Poses};

/// Poses go out no more often than this while anything moves.
const PERIOD: Duration = Duration::from_millis(45);

/// Declares a node to be a world. Of its parameters, only `tunable` may change while it runs.
#[doc(hidden)]
pub fn declare_world<N: Node>(setup: &mut Setup<N>, tunable: &'static [&'static str]) {
    setup.physics();
    setup.fixed_except(tunable, "it defines the world");
}

/// Reads the room or ROS map that the parameter `map` names. `None` if it has errors, which `setup` then holds.
#[doc(hidden)]
pub fn load_map<N: Node>(setup: &mut Setup<N>, map: &File) -> Option<Floor> {
    setup.parse("map", map, Floor::load).map(|floor| Floor::clone(&floor))
}

/// A range reading, with Gaussian noise whose standard deviation is the share `noise` of the distance.
#[inline]
#[doc(hidden)]
pub fn noisy_range(distance: Length, noise: f64, rng: &mut Rng) -> Length {
    distance * rng.normal(1.0, noise).max(0.0)
}

#[doc(hidden)]
impl World {
    /// A node's world, which logs paths only if the run keeps a history.
    pub fn for_node<N: Node>(setup: &Setup<N>, floor: Floor, rng: Rng) -> Self {
        let mut world = Self::new(floor, rng);
        world.keep_paths(setup.keeps_history());
        world
    }

    /// Gives a robot the command that the node is handling. Its lifetime counts from when it was sent.
    #[inline]
    pub fn on_drive(&mut self, robot: BodyId, command: Drive, ctx: &Context) {
        self.drive(robot, command, ctx.sent_at(), ctx.now());
    }

    /// Reports `distance_m`, `collisions` and `speed` of a world's only robot.
    pub fn robot_metrics(&self, robot: BodyId, metrics: &mut Metrics) {
        self.fleet_metrics([robot], metrics);
        metrics.set("speed", self.speed(robot).si());
    }

    /// Reports `distance_m` and `collisions`, summed over `robots`.
    pub fn fleet_metrics(&self, robots: impl IntoIterator<Item = BodyId> + Clone, metrics: &mut Metrics) {
        metrics.total("distance_m", robots.clone().into_iter().map(|robot| self.distance(robot).si()).sum());
        metrics.count("collisions", robots.into_iter().map(|robot| self.collisions(robot)).sum());
    }
}

/// The views `plan` and `poses` of a world node. They cost nothing while nobody looks.
#[derive(Debug)]
pub struct Observers {
    plan: Output<FloorPlan>,
    poses: Output<Poses>,
    due: Duration,
}

impl Observers {
    /// Declares the two views.
    pub fn declare<N: Node>(setup: &mut Setup<N>) -> Self {
        let plan = setup.view("plan", "The floor plan.", true);
        Self { plan, poses: setup.view("poses", "Where everything truly is.", false), due: Duration::ZERO }
    }

    /// Shows the plan and the first poses.
    pub fn start(&mut self, world: &World, ctx: &mut Context) {
        ctx.display(self.plan, || world.plan());
        self.update(world, ctx);
    }

    /// Shows the poses if they are due. Call it after each step.
    #[inline]
    pub fn update(&mut self, world: &World, ctx: &mut Context) {
        if ctx.now() >= self.due || world.at_rest() {
            self.due = ctx.now().saturating_add(PERIOD);
            ctx.display(self.poses, || world.poses());
        }
    }
}
