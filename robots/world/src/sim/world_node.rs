//! The node `sim.world`.

use std::time::Duration;

use ethogram_behaviors::geometry::Point;
use ethogram_behaviors::messages::Scalar;
use ethogram_core::files::{Diagnostics, File};
use ethogram_core::{Artifacts, Context, Metrics, Node, Rng, Setup, Timer};

use super::arena::{Arena, Role, SharedArena};
use super::doors::{Door, WrittenDoor};
use super::layout::WrittenLayout;
use super::markings::WrittenMarkings;
use super::objects::{Object, WrittenObject};
use super::people::{Person, WrittenPerson};
use super::written::{MAX_THINGS, Named, named};
use crate::bodies::World;
use crate::floor::{Floor, Maze};
use crate::node::{Observers, declare_world, load_map};

/// Poses are shown no more often than this.
const VIEW_PERIOD: Duration = Duration::from_millis(50);

pub(super) struct WorldNode {
    arena: SharedArena,
    step: Duration,
    ends_run: bool,
    observers: Observers,
    next_view: Duration,
    tick: Timer,
}

/// The things that have bodies, as written.
struct Bodies {
    doors: Named<WrittenDoor>,
    objects: Named<WrittenObject>,
    people: Named<WrittenPerson>,
}

impl Node for WorldNode {
    const KIND: &str = "sim.world";
    const ABOUT: &str = "A floor with things on it, for any number of `sim.robot`s. Its metrics are those of them all. \
        It has an input for each of its doors, which opens it on a `Scalar` other than 0.";

    fn build(setup: &mut Setup<Self>) -> Option<Self> {
        declare_world(setup, &["ends_run"]);
        let about = "A room (.toml) or a ROS map (.yaml). By default, an empty room of 4 x 3 m.";
        let map: Option<File> = setup.optional("map", about);
        let about = "In the place of `map`, a new maze for each seed. It has the place `start` and the zone `exit`.";
        let maze: Option<Maze> = setup.optional("maze", about);
        let (layout, markings) = (WrittenLayout::read(setup), WrittenMarkings::read(setup));
        let bodies = Bodies {
            doors: named(setup, "doors", "By name: `from`, `to`, `open`, `open_for`, `shut_for`, `opens_within`."),
            objects: named(setup, "objects", "What robots can push, by name: `start`, an outline, `color`, `goal`."),
            people: named(setup, "people", "By name: `route`, `closed`, `start`, `speed`, `pause`, `berth`, `count`."),
        };
        let step = setup.period("step", Duration::from_millis(20), "How often everything moves and is judged.");
        let ends_run = setup.param("ends_run", false, "End the run when all goals are reached, and all laps driven.");
        let (observers, tick) = (Observers::declare(setup), setup.timer("step", Self::step));
        for (index, name) in bodies.doors.keys().enumerate() {
            let open = move |node: &mut Self, wish: Scalar, ctx: &mut Context| {
                node.arena.with(|arena| {
                    arena.advance(ctx);
                    wish.value.inspect(|value| arena.doors[index].is_held_open = *value != 0.0);
                });
            };
            setup.input(name, "Opens or shuts the door of this name.", open).optional();
        }
        let people = bodies.people.values().fold(0, |count, person| person.count().saturating_add(count));
        let is_sound = [
            setup.check((1..=1000).contains(&step.as_millis()), "step", "from 1 ms to 1 s"),
            setup.check(maze.is_none_or(|maze| maze.is_valid()), "maze", Maze::RULE),
            setup.check(maze.is_none() || map.is_none(), "maze", "left out where there is a `map`"),
            setup.check(people <= MAX_THINGS, "people", &format!("at most {MAX_THINGS}")),
        ];
        let arena = SharedArena::of(setup, setup.name());
        // After a restart or a change, the world goes on as it was.
        if arena.with(|_| ()).is_none() && !is_sound.contains(&false) {
            let (seed, mut errors) = (setup.rng().bits(), Diagnostics::default());
            let floor = match (&map, maze) {
                (Some(map), _) => load_map(setup, map)?,
                (_, Some(maze)) => maze.floor(&mut Rng::new(seed, "maze")),
                _ => Floor::room(Point::default(), Point::m(4.0, 3.0), Vec::new()),
            };
            let mut world = World::for_node(setup, floor, Rng::new(seed, "wheels"));
            let markings = markings.lay_out(&mut world, &mut errors);
            let layout = layout.lay_out(maze, &mut world, &mut errors);
            let mut fresh = Arena::new(world, layout, markings, step, Rng::new(seed, "starts"));
            bodies.add_to(&mut fresh, &setup.wired_inputs(), seed, &mut errors);
            fresh.mistakes = errors;
            arena.fill(fresh);
        }
        setup.error(arena.with(|arena| arena.mistakes.clone()).unwrap_or_default());
        Some(Self { arena, step, ends_run, observers, next_view: Duration::ZERO, tick })
    }

    fn start(&mut self, ctx: &mut Context) {
        self.arena.with(|arena| {
            arena.advance(ctx);
            self.observers.start(&arena.world, ctx);
            if self.ends_run && arena.is_finished().is_none() {
                ctx.warn(
                    "`ends_run` has no effect, since no robot has `goals`, `laps` or errands, and no object a `goal`",
                );
            }
        });
        ctx.every(self.tick, self.step);
    }

    fn retune(&mut self, fresh: Self, _: &mut Context) {
        self.ends_run = fresh.ends_run;
    }

    fn metrics(&self, metrics: &mut Metrics) {
        self.arena.with(|arena| Arena::report(Some(arena), metrics)).unwrap_or_else(|| Arena::report(None, metrics));
    }

    fn artifacts(&self, artifacts: &mut Artifacts) {
        self.arena.with(|arena| arena.world.write_artifacts(artifacts));
    }
}

impl WorldNode {
    fn step(&mut self, ctx: &mut Context) {
        self.arena.with(|arena| {
            arena.advance(ctx);
            if ctx.now() >= self.next_view {
                self.next_view = ctx.now() + VIEW_PERIOD;
                self.observers.update(&arena.world, ctx);
            }
            if self.ends_run && arena.is_finished() == Some(true) {
                ctx.finish();
            }
        });
    }
}

impl Bodies {
    fn add_to(&self, arena: &mut Arena, inputs: &[String], seed: u64, errors: &mut Diagnostics) {
        for (name, written) in &self.doors {
            let Some(door) = errors.keep(Door::new(name, written, inputs.contains(name), &mut arena.world)) else {
                continue;
            };
            arena.roles.push(Role::Door);
            arena.doors.push(door);
        }
        for (name, written) in &self.objects {
            let Some(object) = errors.keep(Object::new(name, written, &arena.layout, &mut arena.world)) else {
                continue;
            };
            errors.keep(arena.admit(object.body, Role::Object(object.height), written.start.as_ref()));
            arena.objects.push(object);
        }
        for (name, written) in &self.people {
            for number in 1..=written.count() {
                let name = if written.count() == 1 { name.clone() } else { format!("{name} {number}") };
                let person = Person::new(
                    &name,
                    written,
                    &arena.layout,
                    &mut arena.world,
                    Rng::new(seed, &format!("person {name}")),
                );
                let Some(person) = errors.keep(person) else { break };
                errors.keep(arena.admit(person.body, Role::Person, written.start()));
                arena.people.push(person);
            }
        }
    }
}
