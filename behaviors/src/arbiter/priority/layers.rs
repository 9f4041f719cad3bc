//! Brooks's subsumption, as a plain structure: ranked layers, of which the highest active one wins.

use std::time::Duration;

use crate::messages::Drive;

/// What a layer sends to give up control at once, whatever its hold time: any command without a lifetime.
pub const RELEASE: Drive = Drive::STOP.lasting(Duration::ZERO);

#[derive(Clone, Debug, Default)]
struct Layer {
    hold: Option<Duration>,
    command: Drive,
    sent_at: Duration,
    held_until: Duration,
    inhibited_until: Duration,
}

impl Layer {
    #[inline]
    fn is_active(&self, now: Duration) -> bool {
        self.inhibited_until <= now && now < self.held_until
    }
}

/// Layers from the highest down. One that has sent a command suppresses all below it for its hold time.
#[derive(Clone, Debug)]
pub(super) struct Layers(Vec<Layer>);

impl Layers {
    /// A layer for each hold time. One without holds for as long as its command lives.
    pub(super) fn new(holds: impl IntoIterator<Item = Option<Duration>>) -> Self {
        Self(holds.into_iter().map(|hold| Layer { hold, ..Layer::default() }).collect())
    }

    /// Takes a layer's command. One that is not finite counts as a stop.
    #[inline]
    pub(super) fn offer(&mut self, layer: usize, command: Drive, sent_at: Duration) {
        let Some(layer) = self.0.get_mut(layer) else { return };
        let hold = layer.hold.filter(|_| !command.lifetime.is_zero()).unwrap_or(command.lifetime);
        layer.command = if command.is_finite() { command } else { Drive::STOP.lasting(command.lifetime) };
        (layer.sent_at, layer.held_until) = (sent_at, sent_at.saturating_add(hold));
    }

    /// Takes the hold times of `other`, also for the commands that are held now.
    pub(super) fn take_holds(&mut self, other: &Self) {
        for (index, other) in other.0.iter().enumerate().take(self.0.len()) {
            let Layer { command, sent_at, held_until, .. } = self.0[index];
            self.0[index].hold = other.hold;
            if held_until > sent_at {
                self.offer(index, command, sent_at);
            }
        }
    }

    /// Silences a layer until a time: it neither drives nor suppresses.
    pub(super) fn inhibit(&mut self, layer: usize, until: Duration) {
        if let Some(layer) = self.0.get_mut(layer) {
            layer.inhibited_until = layer.inhibited_until.max(until);
        }
    }

    /// The highest active layer.
    #[inline]
    pub(super) fn winner(&self, now: Duration) -> Option<usize> {
        self.0.iter().position(|layer| layer.is_active(now))
    }

    /// The active layers below the winner.
    pub(super) fn suppressed(&self, now: Duration) -> impl Iterator<Item = usize> {
        (0..self.0.len()).filter(move |layer| self.0[*layer].is_active(now)).skip(1)
    }

    /// The layers that would be active if they were not inhibited.
    pub(super) fn inhibited(&self, now: Duration) -> impl Iterator<Item = usize> {
        (0..self.0.len()).filter(move |layer| now < self.0[*layer].held_until.min(self.0[*layer].inhibited_until))
    }

    /// The winner's command with what is left of its lifetime. A stop if it has lapsed, or if no layer is active.
    #[inline]
    pub(super) fn command(&self, now: Duration) -> Drive {
        let Some(layer) = self.winner(now).map(|winner| &self.0[winner]) else { return Drive::STOP };
        let left = layer.command.lifetime.saturating_sub(now.saturating_sub(layer.sent_at));
        if left.is_zero() { Drive::STOP.lasting(layer.held_until - now) } else { layer.command.lasting(left) }
    }

    /// When the outcome can next change without a message.
    #[inline]
    pub(super) fn next_change(&self, now: Duration) -> Option<Duration> {
        let mut next = None;
        let mut consider = |time: Duration| next = Some(next.map_or(time, |next: Duration| next.min(time)));
        for layer in self.0.iter().filter(|layer| now < layer.held_until) {
            if now < layer.inhibited_until {
                consider(layer.inhibited_until);
                continue;
            }
            let lapses = layer.sent_at.saturating_add(layer.command.lifetime);
            consider(if lapses > now { lapses.min(layer.held_until) } else { layer.held_until });
            break;
        }
        next
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_layer_wins_for_its_hold_or_else_for_its_commands_lifetime() {
        let seconds = Duration::from_secs;
        let mut layers = Layers::new([Some(seconds(2)), None]);
        layers.offer(0, Drive::STOP, seconds(0));
        layers.offer(1, Drive::STOP.lasting(seconds(5)), seconds(0));
        assert_eq!([1, 2, 5].map(|now| layers.winner(seconds(now))), [Some(0), Some(1), None]);
    }
}
