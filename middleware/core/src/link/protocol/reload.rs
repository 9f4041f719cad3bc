//! A host's part in a reload. It takes one that it has prepared as soon as it hears that another host has, and it
//! exchanges nothing but the emergency stop with a host that has missed one.

use std::sync::Arc;

use super::{Event, Protocol};
use crate::link::{Announcement, Edition, Heartbeat};
use crate::message::Nanos;
use crate::topology::Topology;

/// How long a heartbeat from before a reload may still be on its way.
const SWITCHING: Nanos = 3_000_000_000;

impl Protocol {
    /// Says which files this host has started with.
    pub fn set_edition(&mut self, edition: Edition) {
        self.own.edition = edition;
    }

    /// Names the reload that this host is ready for, if any.
    pub fn set_prepared(&mut self, reload: Option<u64>) {
        (self.own.prepared, self.next_beat) = (reload, 0);
    }

    /// Goes on with another graph. `hosts` are known to be taking it too.
    pub fn reload(&mut self, graph: &Arc<Topology>, edition: Edition, hosts: Vec<String>, now: Nanos) {
        (self.graph, self.own.edition, self.switching) = (graph.clone(), edition, (hosts, now + SWITCHING));
        self.set_prepared(None);
        self.list_ports();
        self.members.reload(graph, self.host);
        self.own.wired.retain(|host| self.members.reached.contains(host));
        self.refused.clone().iter().for_each(|host| _ = self.readmit(host));
        for (beat, offset) in self.members.known() {
            if self.admit(&beat, now) {
                self.announce(&beat, offset);
                self.connect(&beat);
            }
        }
    }

    /// Whether a host runs our graph, or is about to. If not, it is refused.
    pub(super) fn admit(&mut self, beat: &Heartbeat, now: Nanos) -> bool {
        if self.own.prepared == Some(beat.edition.reload) {
            self.events.push_back(Event::Commit(beat.edition.clone()));
            return true;
        }
        let is_switching = self.switching.0.contains(&beat.host) && now < self.switching.1;
        if is_switching || beat.prepared == Some(self.own.edition.reload) || beat.edition.agrees_with(&self.own.edition)
        {
            return true;
        }
        if self.refused.insert(beat.host.clone()) {
            let announcement = Announcement { is_refused: true, ..Announcement::default() };
            let outputs = self.sources.get(&beat.host).into_iter().flatten();
            self.events.extend(outputs.map(|&output| Event::Announce { output, announcement }));
            self.events.extend(self.shared.get(&beat.host).map(|(host, _)| Event::Refuse(*host)));
            self.events.push_back(Event::Warning(self.refusal(&beat.host)));
        }
        false
    }

    /// Takes back the refusal of a host. Returns whether there was one.
    pub(super) fn readmit(&mut self, host: &str) -> bool {
        let was_refused = self.refused.remove(host);
        if was_refused {
            self.events.push_back(Event::Resolved(self.refusal(host)));
        }
        was_refused
    }

    fn refusal(&self, host: &str) -> String {
        format!(
            "host `{host}` runs another version of the graph, so nothing but the emergency stop passes between it and \
             `{}`: `reload GRAPH` brings both up to date",
            self.own.host
        )
    }

    /// Whether each of these hosts that is a neighbour has taken our last reload, and can be sent all that it takes.
    pub fn is_switched(&self, hosts: &[String], has_subscriber: impl Fn(usize) -> bool) -> bool {
        self.shared.iter().filter(|(host, _)| hosts.contains(host)).all(|(host, (_, ports))| {
            self.members.last_of(host).is_some_and(|peer| {
                let mut sent = ports.iter().filter(|port| peer.takes_by_key(port, &self.own));
                let is_with_us = peer.edition.reload == self.own.edition.reload && peer.knows(&self.own);
                is_with_us && sent.all(|port| has_subscriber(self.ports[port]))
            })
        })
    }
}
