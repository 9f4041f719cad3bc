//! `nav.map`: sends a ROS map from a file.

use std::sync::Arc;

use ethogram_behaviors::messages::OccupancyGrid;
use ethogram_behaviors::ros_map;
use ethogram_core::files::{Diagnostic, Diagnostics, File, Place};
use ethogram_core::{Context, Node, Output, Setup};

/// With more cells a map does not fit in a message.
const MAX_CELLS: usize = 60_000_000;

pub(crate) struct MapNode {
    grid: Arc<OccupancyGrid>,
    map: Output<OccupancyGrid>,
}

/// The map, and the place where it names its image.
pub(crate) fn read_ros_map(file: &File) -> Result<(OccupancyGrid, Place), Diagnostics> {
    if !["yaml", "yml"].contains(&file.extension().as_str()) {
        let error = Diagnostic::new(format!("`{}` is not a ROS map", file.name()));
        return Err(error.help("name the .yaml file beside a map's image; `nav.mapper` makes one of a room").into());
    }
    ros_map::read(&file.text()?)
}

fn read(file: &File) -> Result<OccupancyGrid, Diagnostics> {
    let (grid, image) = read_ros_map(file)?;
    if grid.cells.len() > MAX_CELLS {
        return Err(image.error(format!("this map has over {MAX_CELLS} cells")).help("crop its image").into());
    }
    Ok(grid)
}

impl Node for MapNode {
    const KIND: &str = "nav.map";
    const ABOUT: &str = "Sends a ROS map, for a localiser and a navigator.";

    fn build(setup: &mut Setup<Self>) -> Option<Self> {
        let map = setup.latched_output("map", "Sent at the start, and when `file` changes.");
        Some(Self { grid: setup.load("file", None, "The .yaml file of a ROS map.", read)?, map })
    }

    fn start(&mut self, ctx: &mut Context) {
        ctx.send(self.map, OccupancyGrid::clone(&self.grid));
    }
}
