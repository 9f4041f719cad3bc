//! Stands in for bags in a build without the feature `record`.

#[path = "reports.rs"]
mod reports;

use std::path::Path;
use std::time::Duration;

use ethogram_behaviors::messages::{Odometry, Scan};
use ethogram_core::files::Diagnostic;
use ethogram_core::{DynamicNode, Registry, Setup};
use ethogram_observe::recording::Recording;

pub use self::reports::{Exported, ExportedTopic, is_bag};

fn absent() -> Diagnostic {
    Diagnostic::new("this program was built without the feature `record`, which reads and writes ROS 2 bags")
        .help("build it with `--features record`")
}

pub(crate) fn register(registry: &mut Registry) {
    registry.add_kind("ros2.bag", "Plays a ROS 2 bag. This build cannot.", |setup: &mut Setup<DynamicNode<()>>| {
        setup.error(absent());
        setup.give_up();
        None
    });
}

/// Says that this build cannot export.
pub fn export(_: &Recording, _: &Path) -> Result<Exported, Diagnostic> {
    Err(absent())
}

/// The scans of a bag, of which this build has none.
pub enum Scans {}

impl Scans {
    /// Says that this build cannot read bags.
    pub fn open(_: &Path, _: Option<&str>, _: Option<&str>) -> Result<(Self, Vec<(Duration, Odometry)>), Diagnostic> {
        Err(absent())
    }

    /// Is never called.
    pub fn remarks(self) -> (Vec<String>, Vec<String>) {
        match self {}
    }
}

impl Iterator for Scans {
    type Item = Result<Scan, Diagnostic>;

    fn next(&mut self) -> Option<Self::Item> {
        match *self {}
    }
}
