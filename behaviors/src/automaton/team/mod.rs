//! Automata in a team. `Member` is the protocol, with no I/O. [`Teammate`] gives it to an automaton.

mod member;
mod teammate;
#[cfg(test)]
mod tests;

pub use teammate::Teammate;
