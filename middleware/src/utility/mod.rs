//! The `util.*` nodes, which every registry has: for trying out, measuring and testing a graph.

mod chaos;
mod inlet;
mod probe;
mod relay;
mod ticker;

pub use ticker::Tick;

pub(crate) fn register(registry: &mut crate::Registry) {
    registry
        .add::<chaos::Chaos>()
        .add::<inlet::Inlet>()
        .add::<probe::Probe>()
        .add::<relay::Relay>()
        .add::<ticker::Ticker>();
}
