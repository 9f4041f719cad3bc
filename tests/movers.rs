//! The movers.
