//! The node kinds and built-in files that a program knows.

/// The node kinds and built-in files that a program knows.
#[derive(Default)]
pub struct Registry;
