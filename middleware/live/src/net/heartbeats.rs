//! Drives the link protocol: it hands it what Zenoh brings and the time, and does what it asks for.

use std::sync::Arc;
use std::sync::atomic::Ordering::Relaxed;
use std::time::Duration;

use ethogram_core::link::{self, Heartbeat, PortStatus, Protocol, Transmit};
use ethogram_core::sync::lock;
use ethogram_observe::clock::now;

use super::Shared;
use super::inbound::Inbound;
use super::session::Command;
use crate::control::{Event, StopCommand};

/// Names this boot of this machine, with the shift of its clock if it is in a time namespace.
pub(super) fn machine(epoch: u64) -> String {
    let read = |path| std::fs::read_to_string(path).ok();
    let boot = read("/proc/sys/kernel/random/boot_id").unwrap_or_else(|| epoch.to_string());
    let clock = boot + &read("/proc/self/timens_offsets").unwrap_or_default();
    format!("{:x}", xxhash_rust::xxh3::xxh3_64(clock.as_bytes()))
}

impl Shared {
    /// The events are handled under the lock, so that no one sees this host wired before it has another's emergency
    /// stop.
    fn drive<T>(&self, work: impl FnOnce(&mut Protocol) -> T) -> T {
        let mut protocol = lock(&self.protocol);
        protocol.set_stop(self.stop.state());
        let result = work(&mut protocol);
        while let Some(event) = protocol.poll_event() {
            self.handle(event);
        }
        result
    }

    fn handle(&self, event: link::Event) {
        let tell = |event| _ = self.events.send(event);
        match event {
            link::Event::Stop(theirs) => self.stop.order(StopCommand::Merge(theirs)),
            link::Event::Announce { output, announcement } => {
                self.inbound_of(output).into_iter().for_each(|inbound| inbound.announce(announcement));
            }
            link::Event::Resend { output, next } => self.outbound.relatch(output, next),
            link::Event::Wired => tell(Event::Wired),
            link::Event::Notice(line) => tell(Event::Notice(line)),
            link::Event::Disagreement(line) => tell(Event::Disagreement(line)),
            link::Event::Finished => tell(Event::FinishedElsewhere),
        }
    }

    fn inbound_of(&self, output: usize) -> Option<&Inbound> {
        self.inbound.binary_search_by_key(&output, |inbound| inbound.output).ok().map(|at| &self.inbound[at])
    }

    fn status(&self, output: usize) -> PortStatus {
        self.inbound_of(output).map(Inbound::status).unwrap_or_else(|| PortStatus {
            count: self.outbound.sent(output),
            pool: self.outbound.channels[output].pool.token(),
            lacks_subscriber: !self.outbound.is_wanted(output),
        })
    }

    /// `None` if the payload is no heartbeat.
    pub(super) fn hear(&self, payload: &[u8]) -> Option<()> {
        let heartbeat = Arc::new(serde_json::from_slice(payload).ok()?);
        let has_news = self.drive(|protocol| {
            protocol.handle_heartbeat(now(), &heartbeat);
            protocol.poll_timeout() == 0
        });
        let _ = has_news.then(|| self.commands.send(Command::Beat));
        Some(())
    }

    /// The heartbeat that is due, or with `has_news` one in any case, and how long it is until the next.
    pub(super) fn next_heartbeat(&self, has_news: bool) -> (Option<Transmit>, Duration) {
        self.drive(|protocol| {
            if has_news {
                protocol.beat_soon();
            }
            let transmit = protocol.poll_transmit(now(), |output| self.status(output));
            if transmit.is_some() && protocol.peers_keep_up() {
                self.outbound.grant_credit();
            }
            self.outbound.far.store(protocol.has_far_peers(), Relaxed);
            (transmit, Duration::from_nanos(protocol.poll_timeout().saturating_sub(now())))
        })
    }

    pub(super) fn last_heartbeat(&self, finished: bool) -> Heartbeat {
        self.drive(|protocol| protocol.close(now(), finished, |output| self.status(output)))
    }
}
