//! The rover.
