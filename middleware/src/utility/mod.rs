//! The `util.*` nodes, which every registry has: for trying out, measuring and testing a graph.

mod chaos;
mod inlet;
mod probe;
mod relay;
mod ticker;

pub use ticker::Tick;

pub(crate) const CHAOS: &str = <chaos::Chaos as crate::Node>::KIND;
#[cfg(feature = "zenoh")]
pub(crate) const INLET: &str = <inlet::Inlet as crate::Node>::KIND;

pub(crate) fn register(registry: &mut crate::Registry) {
    registry
        .add::<chaos::Chaos>()
        .add::<inlet::Inlet>()
        .add::<probe::Probe>()
        .add::<relay::Relay>()
        .add::<ticker::Ticker>();
}
