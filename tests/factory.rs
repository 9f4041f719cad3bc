//! The factory.
