//! The protocol of rmw_zenoh. A topic is a key, a service is a queryable, and each endpoint holds a liveliness token.

mod keys;
mod services;
#[cfg(test)]
mod tests;
mod topics;
mod worker;

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use bytes::Bytes;
use ethogram_core::sync::lock;
use zenoh::Wait;
use zenoh::bytes::ZBytes;
use zenoh::sample::{Sample, SampleKind};

use self::keys::{Keys, Node};
use self::worker::{Declared, Worker, next_id};
use super::{
    Client, Endpoint, OnMessage, OnRequest, OnResponse, Peer, Publisher, Qos, Role, Service, Topic, Transport,
    TransportError,
};

/// The most endpoints of other nodes that are kept, and the longest token of one.
const MAX_PEERS: usize = 50_000;
const MAX_TOKEN: usize = 2000;

/// The endpoints of other nodes, by their topic or service and their id.
type Peers = BTreeMap<(String, String), (Role, Peer)>;

struct ZenohNode {
    node: Node,
    peers: Arc<Mutex<Peers>>,
    _presence: Declared,
    worker: Arc<Worker>,
}

/// Makes the ROS node with the full name `node`. No call on it waits for the network.
pub(crate) fn open(node: &str, domain: u16, session: zenoh::Session) -> Result<Arc<dyn Transport>, TransportError> {
    let (id, zid, worker) = (next_id(), session.zid().to_string(), Worker::start(session)?);
    let (node, peers) = (Node::new(domain, &zid, id, node)?, Arc::<Mutex<Peers>>::default());
    let (token, own, known) = (node.token(), node.prefix.clone(), peers.clone());
    let on_token = move |sample: Sample| {
        let token = Some(sample.key_expr().as_str()).filter(|it| it.len() <= MAX_TOKEN && !it.starts_with(&own));
        let Some((name, role, peer)) = token.and_then(keys::read_token) else { return };
        let (mut peers, key) = (lock(&known), (name, peer.id.clone()));
        match sample.kind() {
            SampleKind::Put if peers.len() < MAX_PEERS => _ = peers.insert(key, (role, peer)),
            SampleKind::Put => {}
            SampleKind::Delete => _ = peers.remove(&key),
        }
    };
    let presence = worker.declare(id, move |session| {
        let liveliness = session.liveliness();
        let others = liveliness.declare_subscriber(keys::all_tokens(domain)).history(true).callback(on_token).wait()?;
        Ok((liveliness.declare_token(token).wait()?, others))
    })?;
    Ok(Arc::new(ZenohNode { node, peers, _presence: presence, worker }))
}

fn payload(bytes: &ZBytes) -> Bytes {
    bytes.to_bytes().into_owned().into()
}

/// An endpoint and its token, which is withdrawn first.
type Announced<T> = (zenoh::liveliness::LivelinessToken, T);

impl ZenohNode {
    /// Declares an endpoint on its key, and then its token, so that whoever sees the token can reach it.
    fn declare<T: 'static>(
        &self,
        role: Role,
        names: [&str; 3],
        qos: Qos,
        declare: impl FnOnce(&zenoh::Session, String) -> zenoh::Result<T> + Send + 'static,
    ) -> Result<(Declared, [u8; 16]), TransportError> {
        let id = next_id();
        let Keys { data, token, gid } = self.node.endpoint(id, role, names, qos)?;
        let declared = self.worker.declare(id, move |session| -> zenoh::Result<Announced<T>> {
            let endpoint = declare(session, data)?;
            Ok((session.liveliness().declare_token(token).wait()?, endpoint))
        });
        Ok((declared?, gid))
    }
}

impl Transport for ZenohNode {
    fn publisher(&self, topic: &Topic, qos: Qos) -> Result<Box<dyn Publisher>, TransportError> {
        topics::publisher(self, topic, qos)
    }

    fn subscription(&self, topic: &Topic, qos: Qos, on_message: OnMessage) -> Result<Endpoint, TransportError> {
        topics::subscription(self, topic, qos, on_message)
    }

    fn server(&self, service: &Service, on_request: OnRequest) -> Result<Endpoint, TransportError> {
        services::server(self, service, on_request)
    }

    fn client(&self, service: &Service, on_response: OnResponse) -> Result<Box<dyn Client>, TransportError> {
        services::client(self, service, on_response)
    }

    fn peers(&self, name: &str, role: Role) -> Vec<Peer> {
        let peers = lock(&self.peers);
        let named = peers.range((name.to_owned(), String::new())..).take_while(|((own, _), _)| own == name);
        named.filter(|(_, (own, _))| *own == role).map(|(_, (_, peer))| peer.clone()).collect()
    }

    fn names(&self, role: Role) -> Vec<String> {
        let peers = lock(&self.peers);
        let mut names: Vec<_> =
            peers.iter().filter(|(_, (own, _))| *own == role).map(|((name, _), _)| name.clone()).collect();
        names.dedup();
        names
    }
}
