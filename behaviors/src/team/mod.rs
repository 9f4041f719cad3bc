//! Teams that keep in step over a link that loses, delays and repeats messages: choosing a leader,
//! meeting at barriers, and noticing that a partner is gone. `docs/teams.md` states the guarantees.
//!
//! `Member` is the protocol, with no I/O. [`Teammate`] gives it to an automaton.

mod member;
mod teammate;
#[cfg(test)]
mod tests;

pub use teammate::Teammate;
