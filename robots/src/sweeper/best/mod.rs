//! Our own strategy, on the same sensors: go once round each wall, and fill the rest with lanes.
//! Walls also serve as a compass, which keeps the lanes parallel though the odometry drifts.

mod coverage_map;
mod edge;
mod heading_filter;
mod lanes;
mod locate;
mod route;
mod tiles;
mod wall_fit;

use ethogram_middleware::Registry;

pub(super) fn register(registry: &mut Registry) {
    registry.add::<edge::Edge>().add::<lanes::Lanes>().add::<locate::Locate>();
}
