//! Teams that keep in step over a link that loses, delays and repeats messages: choosing a leader,
//! meeting at barriers, and noticing that a partner is gone. `docs/teams.md` states the guarantees.

pub use crate::automaton::team::Teammate;
