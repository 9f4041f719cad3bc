//! The world, the priority arbiters and the sweeper.

mod arbiters;
mod maps;
mod physics;
mod runs;
mod strategies;
