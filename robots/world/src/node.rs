//! What every world node gives to people: two outputs for the dashboard, and the files of `--out`.

use std::time::Duration;

use ethogram_middleware::{Context, Node, Output, Setup};

use crate::bodies::World;
use crate::views::{FloorPlan, Poses};

/// Poses go out no more often than this while anything moves.
const PERIOD: Duration = Duration::from_millis(45);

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
