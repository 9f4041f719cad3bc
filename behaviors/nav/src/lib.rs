//! Mapping, localisation and navigation with a 2D lidar. [`register`] adds the `nav.*` kinds.
//!
//! A [`Log`] becomes a [`Map`] without a graph:
//!
//! ```no_run
//! use ethogram_core::files::File;
//! use ethogram_nav::{Log, LogOptions, Map, MapOptions};
//!
//! let log = Log::from_carmen(&File::on_disk("intel.clf"), &LogOptions::default())?;
//! let map = Map::of_log(&log, &MapOptions::default(), |_done, _of| {})?;
//! println!("{} x {} cells", map.grid.width, map.grid.height);
//! # Ok::<(), ethogram_core::files::Diagnostic>(())
//! ```

mod costmap;
mod covering;
mod docking;
mod driving;
mod localising;
mod logs;
mod map_node;
mod mapping;
mod matching;
mod matrix;
mod navigator;
mod observation;
mod odometry;
mod outline;
mod plane;
mod planning;
mod pose_graph;
mod relations;
mod route;
#[cfg(test)]
mod test_floor;
mod worker;

use ethogram_core::Registry;
#[doc(hidden)]
pub use localising::localise_log;
pub use logs::{Log, LogOptions};
pub use mapping::{Map, MapOptions};
pub use relations::{RelationErrors, Relations};

/// Adds every node kind of this crate.
pub fn register(registry: &mut Registry) {
    registry.add::<mapping::MapperNode>();
    registry.add::<localising::LocaliserNode>();
    registry.add::<odometry::OdometryNode>();
    registry.add::<map_node::MapNode>().add::<navigator::NavigatorNode>().add::<covering::CoverageNode>();
    registry.add::<docking::DocksNode>().add::<docking::DockerNode>();
}
