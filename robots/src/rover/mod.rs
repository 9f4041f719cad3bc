//! The line-following rover of Padukka's thesis: its world, and the behaviours of Robots I to V.

mod body;
mod gauges;
mod layers;
mod senses;
mod wheels;
mod world;

use ethogram_middleware::Registry;

pub(crate) fn register(registry: &mut Registry) {
    registry.add::<world::RoverWorld>().add::<senses::Senses>().add::<gauges::Gauges>().add::<wheels::Wheels>();
    layers::register(registry);
}
