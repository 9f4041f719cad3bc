//! Steering by attractor dynamics: the rate of turning is a sum of terms that pull the heading towards
//! some directions and push it from others. The repellers follow Bicho, Mallet and Schöner's form.

mod heading;
mod node;

pub use heading::{Attractor, Repellers};

use ethogram_core::Registry;

pub(crate) fn register(registry: &mut Registry) {
    registry.add::<node::Steer>();
}
