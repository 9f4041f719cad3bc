//! Publishers and subscriptions. Transient-local ones are zenoh-ext's advanced kind, set up as rmw_zenoh sets them up.

use std::time::Duration;

use bytes::Bytes;
use zenoh::Wait;
use zenoh::qos::{CongestionControl, Reliability};
use zenoh::sample::{Sample, SampleKind};
use zenoh_ext::{
    AdvancedPublisher, AdvancedPublisherBuilderExt, AdvancedSubscriberBuilderExt, CacheConfig, HistoryConfig,
    MissDetectionConfig, RecoveryConfig,
};

use super::keys::Attachment;
use super::worker::Declared;
use super::{Announced, ZenohNode, payload};
use crate::transport::{Endpoint, OnMessage, Publisher, Qos, Role, Topic, TransportError};

/// How soon a subscriber learns that it has missed a transient-local publisher's last message.
const HEARTBEAT: Duration = Duration::from_millis(500);
/// How long a publisher's kept messages may take to come. A large map on a slow link needs it.
const HISTORY_TIMEOUT: Duration = Duration::from_secs(600);

struct ZenohPublisher {
    declared: Declared,
    attachment: Attachment,
}

pub(super) fn publisher(node: &ZenohNode, topic: &Topic, qos: Qos) -> Result<Box<dyn Publisher>, TransportError> {
    let declare = move |session: &zenoh::Session, key| -> zenoh::Result<AdvancedPublisher<'static>> {
        let reliability = if qos.reliable { Reliability::Reliable } else { Reliability::BestEffort };
        // Blocking would let one frozen subscriber hold up every topic, and then deliver stale commands.
        let builder = session.declare_publisher(key).congestion_control(CongestionControl::Drop);
        let builder = builder.reliability(reliability).advanced();
        if !qos.transient_local {
            return builder.wait();
        }
        let builder = builder.cache(CacheConfig::default().max_samples(qos.depth.max(1))).publisher_detection();
        builder.sample_miss_detection(MissDetectionConfig::default().sporadic_heartbeat(HEARTBEAT)).wait()
    };
    let (declared, gid) = node.declare(Role::Publisher, [&topic.name, &topic.type_name, &topic.hash], qos, declare)?;
    Ok(Box::new(ZenohPublisher { declared, attachment: Attachment { sequence: 0, gid } }))
}

impl Publisher for ZenohPublisher {
    fn publish(&mut self, message: Bytes) -> Result<(), TransportError> {
        self.attachment.sequence += 1;
        let attachment = self.attachment.write();
        self.declared.send(message.len(), move |_, (_, publisher): &Announced<AdvancedPublisher<'static>>| {
            publisher.put(message).attachment(attachment).wait()
        })
    }
}

pub(super) fn subscription(
    node: &ZenohNode,
    topic: &Topic,
    qos: Qos,
    on_message: OnMessage,
) -> Result<Endpoint, TransportError> {
    let on_sample = move |sample: Sample| {
        if sample.kind() == SampleKind::Put {
            on_message(payload(sample.payload()));
        }
    };
    let declare = move |session: &zenoh::Session, key| -> zenoh::Result<Endpoint> {
        let builder = session.declare_subscriber(key);
        if !qos.transient_local {
            return Ok(Box::new(builder.callback(on_sample).wait()?));
        }
        let history = HistoryConfig::default().detect_late_publishers().max_samples(qos.depth.max(1));
        let builder = builder.history(history).subscriber_detection().query_timeout(HISTORY_TIMEOUT);
        let builder = if qos.reliable { builder.recovery(RecoveryConfig::default().heartbeat()) } else { builder };
        Ok(Box::new(builder.callback(on_sample).wait()?))
    };
    Ok(Box::new(node.declare(Role::Subscription, [&topic.name, &topic.type_name, &topic.hash], qos, declare)?))
}
