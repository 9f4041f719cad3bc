//! Feeds an engine the steps of a recording.
