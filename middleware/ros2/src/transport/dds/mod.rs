//! ROS 2's default transport, DDS, through RustDDS.
//!
//! RustDDS has no way to send an endpoint's user data, where ROS keeps the type's hash. So ROS sees our types by name
//! only, which is all that DDS matches by.

mod announcer;
mod discovery;
mod loopback;
mod names;
mod payload;
mod receiver;
mod service;

use std::sync::{Arc, Mutex};

use bytes::Bytes;
use ethogram_core::sync::lock;
use rustdds::dds::WriteError;
use rustdds::policy::{Durability, History, Reliability, ResourceLimits};
use rustdds::{DomainParticipant, DomainParticipantBuilder, QosPolicies, RTPSEntity, Timestamp, TopicKind};

use self::announcer::{Announced, Announcer};
use self::names::DdsTopic;
use self::payload::{Reader, Sample, Writer};
use self::receiver::Receiver;
use super::{
    Client, Endpoint, OnMessage, OnRequest, OnResponse, Peer, Publisher, Qos, Role, Service, Topic, Transport,
    TransportError,
};

/// Joins a domain as the node of this full name. Without `is_open`, only this machine is reached.
pub(crate) fn open(node: &str, domain: u16, is_open: bool) -> Result<Arc<dyn Transport>, TransportError> {
    let builder = DomainParticipantBuilder::new(domain);
    let participant = if is_open { builder.build().map_err(failed)? } else { loopback::build(builder, domain)? };
    let factory = Factory {
        publisher: participant.create_publisher(&QosPolicies::qos_none()).map_err(failed)?,
        subscriber: participant.create_subscriber(&QosPolicies::qos_none()).map_err(failed)?,
        participant,
    };
    let announcer = Arc::new(Mutex::new(Announcer::new(&factory, node)?));
    Ok(Arc::new(Dds { receiver: Receiver::start(factory.participant.clone())?, announcer, factory }))
}

fn failed(error: impl std::fmt::Display) -> TransportError {
    TransportError(format!("DDS failed: {error}"))
}

struct Dds {
    receiver: Receiver,
    announcer: Arc<Mutex<Announcer>>,
    factory: Factory,
}

/// Makes readers and writers.
struct Factory {
    publisher: rustdds::Publisher,
    subscriber: rustdds::Subscriber,
    participant: DomainParticipant,
}

impl Factory {
    fn topic(&self, topic: &DdsTopic, qos: &QosPolicies) -> Result<rustdds::Topic, TransportError> {
        self.participant
            .create_topic(topic.name.clone(), topic.type_name.clone(), qos, TopicKind::NoKey)
            .map_err(failed)
    }

    fn writer(&self, topic: &DdsTopic, qos: Qos) -> Result<Writer, TransportError> {
        // RustDDS keeps every message that a reliable reader has not acknowledged, whatever the depth, and refuses new
        // ones at this limit. It keeps as many for late joiners.
        let is_bulky = ["Image_", "PointCloud2_", "OccupancyGrid_"].iter().any(|end| topic.type_name.ends_with(end));
        let kept = match () {
            () if qos.transient_local => qos.depth + 32,
            () if is_bulky => qos.depth + 256,
            () => qos.depth + 8192,
        };
        let qos = policies(qos, kept);
        self.publisher.create_datawriter_no_key(&self.topic(topic, &qos)?, Some(qos)).map(Writer).map_err(failed)
    }

    fn reader(&self, topic: &DdsTopic, qos: Qos) -> Result<Reader, TransportError> {
        let qos = policies(qos, qos.depth.max(64));
        self.subscriber.create_simple_datareader_no_key(&self.topic(topic, &qos)?, Some(qos)).map_err(failed)
    }
}

fn policies(qos: Qos, kept: usize) -> QosPolicies {
    let count = |count: usize| i32::try_from(count).unwrap_or(i32::MAX);
    let reliable = Reliability::Reliable { max_blocking_time: rustdds::Duration::ZERO };
    QosPolicies::builder()
        .reliability(if qos.reliable { reliable } else { Reliability::BestEffort })
        .durability(if qos.transient_local { Durability::TransientLocal } else { Durability::Volatile })
        .history(History::KeepLast { depth: count(qos.depth) })
        .resource_limits(ResourceLimits {
            max_samples: count(kept),
            max_instances: 1,
            max_samples_per_instance: count(kept),
        })
        .build()
}

impl Dds {
    /// A writer that ROS's graph shows as our node's.
    fn writer(&self, topic: &DdsTopic, qos: Qos) -> Result<(Writer, Announced), TransportError> {
        let writer = self.factory.writer(topic, qos)?;
        let announced = Announced::new(&self.announcer, writer.guid());
        Ok((writer, announced))
    }

    /// Likewise a reader, which hands each sample of a writer with its type to `on_sample`.
    fn reader(
        &self,
        topic: &DdsTopic,
        qos: Qos,
        on_sample: impl Fn(Sample) + Send + 'static,
    ) -> Result<(rustdds::GUID, Endpoint), TransportError> {
        // Readers of one topic share a cache, in which a new one would find what an earlier one has had.
        let since = if qos.transient_local { Timestamp::ZERO } else { Timestamp::now() };
        let reader = self.factory.reader(topic, qos)?;
        let (guid, discovery, type_name) = (reader.guid(), self.receiver.discovery(), topic.type_name.clone());
        let listening = self.receiver.listen(reader, move |sample| {
            // RustDDS matches by the topic's name alone.
            let is_of_other_type = lock(&discovery).type_of(sample.writer_guid).is_some_and(|it| it != type_name);
            if sample.receive_instant >= since && !is_of_other_type {
                on_sample(sample);
            }
        });
        Ok((guid, Box::new((Announced::new(&self.announcer, guid), listening))))
    }
}

impl Transport for Dds {
    fn publisher(&self, topic: &Topic, qos: Qos) -> Result<Box<dyn Publisher>, TransportError> {
        let (writer, announced) = self.writer(&DdsTopic::of(topic), qos)?;
        Ok(Box::new(DdsPublisher { writer, _announced: announced }))
    }

    fn subscription(&self, topic: &Topic, qos: Qos, on_message: OnMessage) -> Result<Endpoint, TransportError> {
        Ok(self.reader(&DdsTopic::of(topic), qos, move |sample| on_message(sample.sample))?.1)
    }

    fn server(&self, service: &Service, on_request: OnRequest) -> Result<Endpoint, TransportError> {
        service::serve(self, service, on_request)
    }

    fn client(&self, service: &Service, on_response: OnResponse) -> Result<Box<dyn Client>, TransportError> {
        service::connect(self, service, on_response)
    }

    fn peers(&self, name: &str, role: Role) -> Vec<Peer> {
        lock(&self.receiver.discovery()).peers(name, role)
    }

    fn names(&self, role: Role) -> Vec<String> {
        lock(&self.receiver.discovery()).names(role)
    }
}

struct DdsPublisher {
    writer: Writer,
    _announced: Announced,
}

impl Publisher for DdsPublisher {
    fn publish(&mut self, message: Bytes) -> Result<(), TransportError> {
        self.writer.write(message, Some(Timestamp::now())).map_err(refused)
    }
}

fn refused(error: WriteError<Bytes>) -> TransportError {
    match error {
        WriteError::WouldBlock { .. } => TransportError("a reliable subscriber has stopped acknowledging".into()),
        other => failed(other),
    }
}
