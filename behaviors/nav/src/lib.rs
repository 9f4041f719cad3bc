//! Mapping and localisation with a 2D lidar.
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

mod logs;
mod mapping;
mod matching;
mod matrix;
mod observation;
mod plane;
mod pose_graph;
mod relations;
#[cfg(test)]
mod test_floor;

pub use logs::{Log, LogOptions};
pub use mapping::{Map, MapOptions};
pub use relations::{RelationErrors, Relations};
