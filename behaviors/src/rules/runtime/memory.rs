//! Keeps a running program's memory within its limit.

use std::sync::Weak;

use super::{Machine, Outcome};
use crate::rules::Value;

/// So few values are not worth a look at which of them are still held.
const FEW: usize = 1024;

/// An account of the bytes in use. The facts and matches have limits of their own.
#[derive(Default)]
pub(in crate::rules) struct Memory {
    /// The values that were made while running, with their bytes. Some have been freed since.
    values: Vec<(Weak<dyn Send + Sync>, usize)>,
    in_values: usize,
    /// How many values were still held at the last look.
    held: usize,
    /// The bytes of work in progress, such as a query's results.
    reserved: usize,
    in_definitions: usize,
}

impl Memory {
    pub(super) fn add_definition(&mut self, bytes: usize) {
        self.in_definitions = self.in_definitions.saturating_add(bytes);
    }

    pub(super) fn forget_definitions(&mut self) {
        (self.in_definitions, self.reserved) = (0, 0);
    }

    pub(super) fn release(&mut self, bytes: usize) {
        self.reserved = self.reserved.saturating_sub(bytes);
    }
}

impl Machine<'_> {
    /// Counts a value that has just been computed, for as long as anything holds it.
    #[inline]
    pub(crate) fn hold(&mut self, value: Value) -> Outcome {
        if let Some(allocation) = value.allocation() {
            self.state.memory.in_values += allocation.1;
            self.state.memory.values.push(allocation);
            self.reserve(0)?;
        }
        Ok(value)
    }

    /// As [`hold`](Self::hold), and counts the steps of copying a multifield's fields.
    #[inline]
    pub(crate) fn copied(&mut self, value: Value) -> Outcome {
        match &value {
            Value::Multi(fields) if std::sync::Arc::strong_count(fields) == 1 => {
                self.spend(fields.len() / 8).and_then(|()| self.hold(value))
            }
            _ => Ok(value),
        }
    }

    /// Counts `bytes` until they are released, and fails if all that is counted is past the limit.
    #[inline]
    pub(super) fn reserve(&mut self, bytes: usize) -> Outcome<()> {
        self.state.memory.reserved += bytes;
        let memory = &self.state.memory;
        if self.bytes_in_use() <= self.state.limits.bytes && memory.values.len() <= FEW + 2 * memory.held {
            return Ok(());
        }
        self.count_again()
    }

    #[inline]
    fn bytes_in_use(&self) -> usize {
        let Memory { in_values, reserved, in_definitions, .. } = self.state.memory;
        (in_values + reserved + size_of_val(&self.stack[..])).saturating_add(in_definitions)
    }

    #[cold]
    fn count_again(&mut self) -> Outcome<()> {
        let (limit, counted) = (self.state.limits.bytes, self.state.memory.values.len());
        // Near the limit this is done often.
        if self.bytes_in_use() > limit {
            self.spend(counted / 8)?;
        }
        let memory = &mut self.state.memory;
        memory.values.retain(|(value, _)| value.strong_count() > 0);
        (memory.in_values, memory.held) = (memory.values.iter().map(|(_, bytes)| bytes).sum(), memory.values.len());
        if self.bytes_in_use() <= limit {
            return Ok(());
        }
        let message = format!("stopped at the limit of {} MB of values", limit >> 20);
        Err(self.runaway(message, "look for a multifield or a string that grows without end"))
    }
}
