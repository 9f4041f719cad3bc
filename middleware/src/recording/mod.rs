//! Recordings in MCAP, their replay, and the chain of causes in one.
