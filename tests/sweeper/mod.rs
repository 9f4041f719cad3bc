//! The world and the sweeper.

mod maps;
mod physics;
