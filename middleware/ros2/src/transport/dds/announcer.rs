//! Tells ROS's graph our node's name, and which readers and writers are its own.

use std::sync::{Arc, Mutex};

use ethogram_core::sync::lock;
use rustdds::{GUID, RTPSEntity};

use super::names::DdsTopic;
use super::payload::Writer;
use super::{Factory, Qos, TransportError};

pub(super) struct Announcer {
    writer: Writer,
    participant: GUID,
    node: String,
    endpoints: Vec<GUID>,
}

impl Announcer {
    pub(super) fn new(factory: &Factory, node: &str) -> Result<Self, TransportError> {
        // Every endpoint is announced at the start, faster than ROS acknowledges.
        let writer =
            factory.writer(&DdsTopic::of_nodes(), Qos { reliable: true, transient_local: true, depth: 1024 })?;
        let announcer = Self { writer, participant: factory.participant.guid(), node: node.into(), endpoints: vec![] };
        announcer.announce();
        Ok(announcer)
    }

    fn announce(&self) {
        let _ = self.writer.write(entities_info(self.participant, Some(&self.node), &self.endpoints).into(), None);
    }
}

impl Drop for Announcer {
    /// RustDDS may stop before it has said that the participant is gone, and ROS would list the node for its lease.
    fn drop(&mut self) {
        let _ = self.writer.write(entities_info(self.participant, None, &[]).into(), None);
    }
}

/// An `rmw_dds_common/msg/ParticipantEntitiesInfo` with at most one node, in CDR.
fn entities_info(participant: GUID, node: Option<&str>, endpoints: &[GUID]) -> Vec<u8> {
    let mut bytes = [&[0, 1, 0, 0], &participant.to_bytes()[..]].concat();
    let mut sequence = |count: usize, content: &[u8]| {
        bytes.resize(bytes.len().next_multiple_of(4), 0);
        bytes.extend((count as u32).to_le_bytes().iter().chain(content));
    };
    sequence(node.iter().count(), &[]);
    let Some(node) = node else { return bytes };
    let (namespace, name) = node.rsplit_once('/').unwrap_or(("", node));
    for text in [if namespace.is_empty() { "/" } else { namespace }, name] {
        sequence(text.len() + 1, &[text.as_bytes(), &[0]].concat());
    }
    for are_readers in [true, false] {
        let own = endpoints.iter().filter(|guid| guid.entity_id.kind().is_reader() == are_readers);
        let gids: Vec<_> = own.map(GUID::to_bytes).collect();
        sequence(gids.len(), gids.as_flattened());
    }
    bytes
}

/// Keeps one endpoint in the announcement.
pub(super) struct Announced(Arc<Mutex<Announcer>>, GUID);

impl Announced {
    pub(super) fn new(announcer: &Arc<Mutex<Announcer>>, endpoint: GUID) -> Self {
        let mut own = lock(announcer);
        own.endpoints.push(endpoint);
        own.announce();
        Self(announcer.clone(), endpoint)
    }
}

impl Drop for Announced {
    fn drop(&mut self) {
        let mut announcer = lock(&self.0);
        announcer.endpoints.retain(|endpoint| *endpoint != self.1);
        announcer.announce();
    }
}
