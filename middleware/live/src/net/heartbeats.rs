//! Drives the link protocol: it hands it what Zenoh brings and the time, and does what it asks for.

use std::sync::Arc;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};
use std::time::Duration;

use bytes::Bytes;
use ethogram_core::link::{self, Heartbeat, PortStatus, Protocol, Transmit};
use ethogram_core::sync::{lock, read};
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
    pub(super) fn drive<T>(&self, work: impl FnOnce(&mut Protocol) -> T) -> T {
        let mut protocol = lock(&self.protocol);
        protocol.set_stop(self.stop.state());
        let result = work(&mut protocol);
        while let Some(event) = protocol.poll_event() {
            self.handle(event, &protocol);
        }
        result
    }

    fn handle(&self, event: link::Event, protocol: &Protocol) {
        let tell = |event| _ = self.events.send(event);
        match event {
            link::Event::Stop(theirs) => self.stop.order(StopCommand::Merge(theirs)),
            link::Event::Announce { output, announcement } => {
                self.inbounds_of(output).for_each(|inbound| inbound.announce(announcement));
            }
            link::Event::Connect(neighbour) => self.streams.connect(neighbour, &self.outbound),
            link::Event::Refuse(host) => self.streams.suspend(host),
            link::Event::Commit(edition) => tell(Event::Commit(edition)),
            link::Event::Resend { host, output, next } if protocol.gives_by_key(output, host) => {
                self.outbound.relatch(output, next);
            }
            link::Event::Resend { host, output, next } => {
                if let Some((header, bytes)) =
                    self.outbound.channel(output).latched().filter(|(header, _)| header.seq >= next)
                {
                    self.streams
                        .feed(|streams, _| streams.resend(host, output, header, bytes.slice(link::wire::LENGTH..)));
                }
            }
            link::Event::Warning(line) => tell(Event::Warning(line)),
            link::Event::Resolved(line) => tell(Event::Resolved(line)),
            link::Event::Wired => tell(Event::Wired),
            link::Event::Notice(line) => tell(Event::Notice(line)),
            link::Event::Disagreement(line) => tell(Event::Disagreement(line)),
            link::Event::Finished => tell(Event::FinishedElsewhere),
        }
    }

    pub(super) fn inbound_of(&self, output: usize, is_reliable: bool) -> Option<Arc<Inbound>> {
        Inbound::find(&read(&self.inbound), output, is_reliable)
    }

    /// The ordinary one first.
    pub(super) fn inbounds_of(&self, output: usize) -> impl Iterator<Item = Arc<Inbound>> {
        [false, true].into_iter().filter_map(move |is_reliable| self.inbound_of(output, is_reliable))
    }

    fn status(&self, output: usize) -> PortStatus {
        self.inbounds_of(output).next().map(|inbound| inbound.status()).unwrap_or_else(|| {
            let channel = self.outbound.channel(output);
            PortStatus {
                count: channel.sent.load(SeqCst),
                pool: channel.pool.token(),
                lacks_subscriber: !channel.is_wanted(),
            }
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

    /// Takes what has come on this host's own key. `None` if it is garbage.
    pub(super) fn take_from_inbox(&self, payload: &Bytes) -> Option<()> {
        if payload.starts_with(b"{") {
            return self.hear(payload);
        }
        // Under the streams' lock, so that the receipt tells of these messages.
        self.streams.feed(|streams, now| match streams.receive(now, payload).ok()? {
            Some(incoming) => {
                self.inbound_of(incoming.output, incoming.order.is_some())?.receive_streamed(&incoming, now).ok()
            }
            None => Some(()),
        })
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
