//! Servers and clients. A request is a query, and its response the reply.

use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::time::Duration;

use bytes::Bytes;
use zenoh::Wait;
use zenoh::query::{ConsolidationMode, Query, QueryTarget, Reply};

use super::keys::Attachment;
use super::worker::Declared;
use super::{Announced, ZenohNode, payload};
use crate::transport::{Client, Endpoint, OnRequest, OnResponse, Qos, Role, Service, TransportError};

/// An action's result may take any time. A query also ends when its server drops it, or is gone.
const TIMEOUT: Duration = Duration::from_secs(365 * 24 * 3600);

fn names(service: &Service) -> [&str; 3] {
    [&service.name, &service.type_name, &service.hash]
}

pub(super) fn server(node: &ZenohNode, service: &Service, on_request: OnRequest) -> Result<Endpoint, TransportError> {
    let queue = node.worker.queue.clone();
    let declare = move |session: &zenoh::Session, key: String| {
        let own = key.clone();
        let on_query = move |query: Query| {
            // A query with a wildcard, such as a tool's look at everything, is no request.
            if query.key_expr().as_str() != own {
                return;
            }
            let attachment =
                query.attachment().and_then(|bytes| Attachment::read(&bytes.to_bytes())).unwrap_or_default();
            let (request, queue) = (query.payload().map(payload).unwrap_or_default(), queue.clone());
            let reply = move |response: Bytes| {
                let _ = queue.send(response.len(), move |_| {
                    let _ = query.reply(query.key_expr().clone(), response).attachment(attachment.write()).wait();
                });
            };
            on_request(request, Box::new(reply));
        };
        session.declare_queryable(key).complete(true).callback(on_query).wait()
    };
    Ok(Box::new(node.declare(Role::Server, names(service), Qos::DEFAULT, declare)?))
}

struct ZenohClient {
    declared: Declared,
    gid: [u8; 16],
    on_response: Arc<OnResponse>,
}

pub(super) fn client(
    node: &ZenohNode,
    service: &Service,
    on_response: OnResponse,
) -> Result<Box<dyn Client>, TransportError> {
    let (declared, gid) = node.declare(Role::Client, names(service), Qos::DEFAULT, |_, key| Ok(key))?;
    Ok(Box::new(ZenohClient { declared, gid, on_response: on_response.into() }))
}

impl Client for ZenohClient {
    fn call(&mut self, number: u64, request: Bytes) -> Result<(), TransportError> {
        // rmw_zenoh takes a sequence number only if it is a positive `i64`.
        let attachment = Attachment { sequence: number % i64::MAX as u64 + 1, gid: self.gid }.write();
        let (on_response, is_answered) = (Arc::downgrade(&self.on_response), AtomicBool::new(false));
        // Of several servers the first counts. An error is an empty response, which no type reads.
        let on_reply = move |reply: Reply| {
            if let Some(on_response) = on_response.upgrade().filter(|_| !is_answered.swap(true, Ordering::Relaxed)) {
                on_response(number, reply.result().map(|sample| payload(sample.payload())).unwrap_or_default());
            }
        };
        self.declared.send(request.len(), move |session, (_, key): &Announced<String>| {
            let query = session.get(key.as_str()).payload(request).attachment(attachment).timeout(TIMEOUT);
            query.target(QueryTarget::AllComplete).consolidation(ConsolidationMode::None).callback(on_reply).wait()
        })
    }
}
