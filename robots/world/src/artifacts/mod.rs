//! What a run leaves under `--out`: the paths, a picture and an animation.

mod animation;
mod axes;
mod font;
mod picture;

use ethogram_core::Artifacts;

use crate::bodies::World;

impl World {
    /// Hands over `path.csv`, `map.png` and the report's animation.
    pub fn write_artifacts(&self, artifacts: &mut Artifacts) {
        artifacts.file("path.csv", self.path_csv());
        artifacts.file("map.png", self.map_png());
        artifacts.section("Animation", self.animation_html());
    }
}
