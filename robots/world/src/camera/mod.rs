//! The simulated camera: it renders a scene of coloured solids into the frames that a real one gives.
//!
//! ```
//! use ethogram_behaviors::geometry::{Point, Pose};
//! use ethogram_behaviors::vision::{Colour, Detector, Pinhole};
//! use ethogram_core::units::Length;
//! use ethogram_world::camera::Scene;
//!
//! let mut scene = Scene::default();
//! scene.post(Point::m(2.0, 0.0), Length::cm(5.0), Length::ZERO..Length::cm(30.0), [220, 30, 30]);
//! let frame = scene.render(&Pinhole::default(), Pose::default());
//! let blobs = Detector::new([("post", Colour::RED)])?.detect(&frame)?;
//! assert!((blobs[0].x - 320.0).abs() < 1.0);
//! # Ok::<(), ethogram_behaviors::vision::VisionError>(())
//! ```

mod raster;
mod scene;

pub use scene::{Rgb, Scene, with_grain};
