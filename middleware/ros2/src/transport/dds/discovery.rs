//! The endpoints of the other participants, as last seen.

use std::collections::{BTreeMap, BTreeSet};

use rustdds::policy::{Durability, History, Liveliness};
use rustdds::{DomainParticipant, DomainParticipantStatusEvent as Event, GUID, QosPolicies, RTPSEntity};

use super::names::{Affixes, REPLIES};
use crate::transport::{Peer, Qos, Role};

struct Remote {
    topic: String,
    type_name: String,
    writes: bool,
    qos: QosPolicies,
}

#[derive(Default)]
pub(super) struct Discovery {
    endpoints: BTreeMap<GUID, Remote>,
    hashes: BTreeMap<GUID, String>,
    /// Each of our writers, with a reader that it sends to.
    matches: BTreeSet<(GUID, GUID)>,
}

impl Discovery {
    pub(super) fn note(&mut self, event: Event) {
        match event {
            Event::ReaderDetected { reader: endpoint } | Event::WriterDetected { writer: endpoint } => {
                let data = String::from_utf8_lossy(&endpoint.user_data);
                let hash = data.split(';').find_map(|entry| entry.strip_prefix("typehash="));
                self.hashes.extend(hash.map(|hash| (endpoint.guid, hash.to_owned())));
            }
            Event::RemoteReaderMatched { local_writer, remote_reader } => {
                self.matches.insert((local_writer, remote_reader));
            }
            _ => {}
        }
    }

    /// Reads RustDDS's own table again, since its events can be lost.
    pub(super) fn refresh(&mut self, participant: &DomainParticipant) {
        let readers = participant.discovered_readers().into_iter().map(|reader| {
            let data = reader.subscription_topic_data;
            let (topic, type_name) = (data.topic_name().clone(), data.type_name().clone());
            (reader.reader_proxy.remote_reader_guid, Remote { topic, type_name, writes: false, qos: data.qos() })
        });
        let writers = participant.discovered_writers().into_iter().map(|writer| {
            let (qos, data) = (writer.publication_topic_data.qos(), writer.publication_topic_data);
            let remote = Remote { topic: data.topic_name, type_name: data.type_name, writes: true, qos };
            (writer.writer_proxy.remote_writer_guid, remote)
        });
        let own = participant.guid().prefix;
        self.endpoints = readers.chain(writers).filter(|(guid, _)| guid.prefix != own).collect();
        self.hashes.retain(|guid, _| self.endpoints.contains_key(guid));
        self.matches.retain(|(_, reader)| self.endpoints.contains_key(reader));
    }

    pub(super) fn type_of(&self, endpoint: GUID) -> Option<&str> {
        self.endpoints.get(&endpoint).map(|remote| remote.type_name.as_str())
    }

    /// The readers that one of our writers sends to.
    pub(super) fn readers_of(&self, writer: GUID) -> impl Iterator<Item = GUID> {
        self.matches.iter().filter(move |(own, _)| *own == writer).map(|(_, reader)| *reader)
    }

    pub(super) fn peers(&self, name: &str, role: Role) -> Vec<Peer> {
        let (affixes, writes) = Affixes::of(role);
        let (topic, replies) = (affixes.dds_name(name), REPLIES.dds_name(name));
        let can_reply = |guid: &GUID| {
            self.endpoints.iter().any(|(other, it)| other.prefix == guid.prefix && it.writes && it.topic == replies)
        };
        let found = self.endpoints.iter().filter(|(_, remote)| remote.writes == writes && remote.topic == topic);
        let peer = |(guid, remote): (&GUID, &Remote)| Peer {
            id: format!("{guid:?}"),
            type_name: affixes.ros_type(&remote.type_name),
            hash: self.hashes.get(guid).cloned().filter(|_| matches!(role, Role::Publisher | Role::Subscription)),
            qos: remote.qos(),
            demands: remote.demands(),
        };
        found.filter(|(guid, _)| role != Role::Server || can_reply(guid)).map(peer).collect()
    }

    pub(super) fn names(&self, role: Role) -> Vec<String> {
        let (affixes, writes) = Affixes::of(role);
        let topics = self.endpoints.values().filter(|remote| remote.writes == writes);
        let names: BTreeSet<_> = topics.filter_map(|remote| affixes.ros_name(&remote.topic)).collect();
        names.into_iter().map(str::to_owned).collect()
    }
}

impl Remote {
    fn qos(&self) -> Qos {
        Qos {
            // What DDS takes when an endpoint does not say.
            reliable: self.qos.reliability().map_or(self.writes, |_| self.qos.is_reliable()),
            transient_local: self.qos.durability().is_some_and(|kind| kind >= Durability::TransientLocal),
            depth: match self.qos.history() {
                Some(History::KeepLast { depth }) => depth.try_into().unwrap_or(1),
                _ => 1,
            },
        }
    }

    fn demands(&self) -> Option<String> {
        let finite = |time: rustdds::Duration| (time != rustdds::Duration::INFINITE).then(|| time.to_std());
        let deadline = self.qos.deadline().and_then(|deadline| finite(deadline.0));
        let liveliness = self.qos.liveliness().filter(|liveliness| {
            !matches!(liveliness, Liveliness::Automatic { .. }) || finite(liveliness.duration()).is_some()
        });
        let deadline = deadline.map(|time| format!("a deadline of {:.0} ms", time.as_secs_f64() * 1e3));
        deadline.or(liveliness.map(|_| "a liveliness lease".into())).filter(|_| !self.writes)
    }
}
