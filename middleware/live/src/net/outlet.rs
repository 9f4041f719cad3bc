//! An output's end of the network, on its node's thread. It encodes each message once, where it is to go.

use std::sync::Arc;
use std::sync::atomic::Ordering::{Relaxed, SeqCst};

use bytes::Bytes;
use ethogram_core::link::wire::{self, PIECE};
use ethogram_core::message::{Header, Payload};
use ethogram_core::runtime::Outlet;
use ethogram_core::sync::lock;

use super::Shared;
use super::outbound::{Channel, Outbound};
use super::queue::{Body, Job};

pub(super) struct Port {
    shared: Arc<Shared>,
    outbound: Arc<Outbound>,
    channel: Arc<Channel>,
    output: usize,
    latched: bool,
    /// The message being sent, behind room for its envelope.
    buffer: Vec<u8>,
}

impl Port {
    pub(super) fn new(shared: Arc<Shared>, output: usize) -> Self {
        let (latched, outbound) = (shared.graph().outputs[output].latched, shared.outbound.clone());
        Self { shared, channel: outbound.channel(output), outbound, output, latched, buffer: Vec::new() }
    }

    /// Sends a large message through shared memory, if it can.
    fn share(&self, header: Header, message: &dyn Payload) -> Option<()> {
        let pool = Some(&self.channel.pool).filter(|pool| pool.is_proven())?;
        let size = message.size().ok().filter(|&size| size > PIECE)?;
        let mut buffer = pool.take(wire::LENGTH + size)?;
        message.encode_exactly(&mut buffer[wire::LENGTH..]).ok()?;
        self.outbound.seal(&self.channel, header, &mut buffer);
        self.outbound.publish_shared(Job { output: self.output, seq: header.seq, body: Body::Shared(buffer) });
        Some(())
    }
}

impl Outlet for Port {
    fn is_wanted(&self) -> bool {
        let channel = &*self.channel;
        self.latched
            || channel.is_streamed.load(Relaxed)
            || channel.data.wanted.load(Relaxed)
            || channel.json.wanted.load(Relaxed)
            || channel.sampled.is_wanted()
    }

    fn offer(&mut self, header: &Header, message: &dyn Payload, echo: bool) -> Result<(), String> {
        let channel = &*self.channel;
        let (data, json) = (channel.data.wanted.load(Relaxed), echo && channel.json.wanted.load(Relaxed));
        if !data {
            channel.sent.store(header.seq + 1, Relaxed);
        }
        let data = data && self.share(*header, message).is_none();
        let (streamed, sampled) = (channel.is_streamed.load(Relaxed), channel.sampled.is_wanted());
        if !data && !json && !self.latched && !streamed && !sampled {
            return Ok(());
        }
        self.buffer.clear();
        self.buffer.resize(wire::LENGTH, 0);
        if let Err(error) = message.encode(&mut self.buffer) {
            channel.sent.fetch_max(header.seq + 1, SeqCst);
            self.buffer = Vec::new();
            return Err(error.to_string());
        }
        if self.latched {
            *lock(&channel.latched) = Some((*header, Bytes::copy_from_slice(&self.buffer)));
        } else if sampled {
            channel.sampled.keep(*header, Bytes::copy_from_slice(&self.buffer));
        }
        if streamed {
            let body = Bytes::copy_from_slice(&self.buffer[wire::LENGTH..]);
            self.shared.streams.feed(|streams, now| streams.offer(now, self.output, *header, &body));
        }
        if json {
            self.outbound.publish_json(self.output, header.seq, self.buffer.clone());
        }
        if data {
            self.outbound.seal(&self.channel, *header, &mut self.buffer);
            self.outbound.publish(channel, header.seq, &mut self.buffer);
        }
        Ok(())
    }
}
