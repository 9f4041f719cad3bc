//! All timers of an engine, in one heap.
//!
//! Pushing a timer back, as each message does to its deadline, leaves the heap alone: the entry is
//! moved when it comes to the top.

use std::cmp::Reverse;
use std::collections::BinaryHeap;

use crate::message::Nanos;

/// A periodic timer that is further behind than this skips to the present, instead of catching up.
const MAX_CATCH_UP: Nanos = 1_000_000_000;

#[derive(Clone, Copy)]
pub enum Purpose {
    /// The node's own timer of this number.
    Own(usize),
    /// The deadline of this edge.
    Deadline(usize),
    /// The end of a back-off, or of a busy time.
    Wake,
}

/// Due time, then insertion order: timers that are due together fire in the order in which they were set.
type DueOrder = (Nanos, u64);

pub(crate) struct Slot {
    pub node: usize,
    pub purpose: Purpose,
    /// The depth of the step that set it with no delay, or else 0.
    pub depth: u32,
    due: Option<DueOrder>,
    period: Option<Nanos>,
    in_heap: Option<DueOrder>,
}

#[derive(Default)]
pub struct Timers {
    pub(crate) slots: Vec<Slot>,
    heap: BinaryHeap<Reverse<(DueOrder, usize)>>,
    set_so_far: u64,
}

impl Timers {
    pub(crate) fn add(&mut self, node: usize, purpose: Purpose) -> usize {
        self.slots.push(Slot { node, purpose, depth: 0, due: None, period: None, in_heap: None });
        self.slots.len() - 1
    }

    #[inline]
    pub(crate) fn set(&mut self, timer: usize, due: Nanos, period: Option<Nanos>) {
        self.set_so_far += 1;
        let (slot, due) = (&mut self.slots[timer], (due, self.set_so_far));
        (slot.due, slot.period) = (Some(due), period);
        if slot.in_heap.is_none_or(|queued| due < queued) {
            slot.in_heap = Some(due);
            self.heap.push(Reverse((due, timer)));
        }
    }

    #[inline]
    pub(crate) fn cancel(&mut self, timer: usize) {
        self.slots[timer].due = None;
    }

    pub fn next_due(&mut self) -> Option<Nanos> {
        loop {
            let Reverse((moment, timer)) = *self.heap.peek()?;
            let slot = &mut self.slots[timer];
            if slot.due == Some(moment) && slot.in_heap == slot.due {
                return Some(moment.0);
            }
            self.heap.pop();
            if slot.in_heap == Some(moment) {
                slot.in_heap = slot.due;
                self.heap.extend(slot.due.map(|due| Reverse((due, timer))));
            }
        }
    }

    /// Takes the first timer that is due off the heap. It stays set until it is [`fire`](Self::fire)d.
    pub(crate) fn pop_due(&mut self, now: Nanos) -> Option<usize> {
        self.next_due().filter(|&due| due <= now)?;
        let Reverse((_, timer)) = self.heap.pop()?;
        self.slots[timer].in_heap = None;
        Some(timer)
    }

    /// Returns whether the timer is still due, and if so clears it or sets it for its next period.
    pub(crate) fn fire(&mut self, timer: usize, now: Nanos) -> bool {
        let slot = &mut self.slots[timer];
        let Some((due, _)) = slot.due.take_if(|(due, _)| *due <= now) else { return false };
        if let Some(period) = slot.period {
            let skipped = if now - due > MAX_CATCH_UP { (now - due) / period.max(1) * period } else { 0 };
            self.set(timer, (due + skipped).saturating_add(period), Some(period));
        }
        true
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn fired(timers: &mut Timers, now: Nanos) -> Vec<usize> {
        std::iter::from_fn(|| timers.pop_due(now).filter(|&timer| timers.fire(timer, now))).collect()
    }

    #[test]
    fn a_timer_fires_once_at_the_time_that_it_was_last_set_to() {
        let mut timers = Timers::default();
        let [later, sooner, cancelled] = [(); 3].map(|()| timers.add(0, Purpose::Wake));
        for (timer, due) in [(later, 10), (sooner, 40), (cancelled, 5), (later, 30), (sooner, 20)] {
            timers.set(timer, due, None);
        }
        timers.cancel(cancelled);
        assert!(fired(&mut timers, 19).is_empty());
        assert_eq!(fired(&mut timers, 100), [sooner, later]);
    }

    #[test]
    fn a_late_period_catches_up_and_a_very_late_one_skips_in_phase() {
        let mut timers = Timers::default();
        let timer = timers.add(0, Purpose::Wake);
        timers.set(timer, 10, Some(10));
        assert_eq!(fired(&mut timers, 35).len(), 3);
        assert_eq!(fired(&mut timers, 5_000_000_003).len(), 1);
        assert_eq!(timers.next_due(), Some(5_000_000_010));
    }
}
