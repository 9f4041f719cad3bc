//! The 2D world that every simulated robot lives in: a floor, bodies that drive and collide, range
//! sensing, and pictures of what happened. [`register`] adds `sim.world`, which is set up in TOML.
//! The rest is a plain library, which a world node of your own can wrap.
//!
//! ```
//! use ethogram_behaviors::geometry::{Point, Pose};
//! use ethogram_behaviors::messages::Drive;
//! use ethogram_core::Rng;
//! use ethogram_core::units::{Angle, Length, Speed, TurnRate};
//! use ethogram_world::{Chassis, Floor, Shape, World};
//! use std::time::Duration;
//!
//! let floor = Floor::room(Point::m(0.0, 0.0), Point::m(4.0, 3.0), Vec::new());
//! let mut world = World::new(floor, Rng::new(1, "world"));
//! let chassis = Chassis::differential(Shape::disc(Length::cm(10.0)), Length::cm(15.0));
//! let robot = world.add_robot("robot", chassis, Pose::new(Point::m(1.0, 1.0), Angle::ZERO));
//!
//! let ahead = Drive::new(Speed::m_per_s(0.5), TurnRate::ZERO).lasting(Duration::from_secs(2));
//! world.drive(robot, ahead, Duration::ZERO, Duration::ZERO);
//! world.advance(Duration::from_secs(60));
//! assert!((world.pose(robot).x.si() - 2.0).abs() < 1e-9);
//! ```

mod artifacts;
mod bodies;
mod buckets;
pub mod camera;
mod coverage;
mod fan;
mod floor;
mod lidar;
mod node;
mod outline;
mod scanline;
mod shape;
mod sim;
mod tape;
mod views;

pub use bodies::{BodyId, Chassis, Contact, Hit, Imperfections, MarkId, Steering, World};
#[doc(hidden)]
pub use coverage::Coverage;
pub use floor::{Floor, Grid, Region, Solid};
#[doc(hidden)]
pub use lidar::Lidar;
pub use node::Observers;
#[doc(hidden)]
pub use node::{declare_world, load_map, noisy_range};
pub use shape::Shape;
#[doc(hidden)]
pub use shape::{Transform, bounds, cross, dot, left_of, nearest_on};
pub use sim::register;
#[doc(hidden)]
pub use tape::{NearestTape, nearest_tape};
pub use views::{Color, Figure, FloorPlan, Mark, Placed, Poses};
