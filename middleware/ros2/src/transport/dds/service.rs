//! Services, as a topic of requests and one of replies.
//!
//! ROS's DDS vendors differ on how a reply names its request. Fast DDS and Connext put the request's identity beside
//! the sample. Cyclone DDS puts a client's number and a sequence number at the start of both payloads. We go by the
//! vendor of the other end, which begins its GUID.

use std::collections::BTreeMap;
use std::sync::{Arc, Mutex};

use bytes::Bytes;
use ethogram_core::sync::lock;
use rustdds::{GUID, RTPSEntity, SampleIdentity, SequenceNumber, Timestamp, WriteOptionsBuilder};

use super::announcer::Announced;
use super::names::{DdsTopic, REPLIES, REQUESTS};
use super::payload::{HEADER, Sample, Writer};
use super::receiver::WaitingRoom;
use super::{Client, Dds, Endpoint, OnRequest, OnResponse, Qos, Service, TransportError};

const CYCLONE: [u8; 2] = [0x01, 0x10];
/// The length of Cyclone's two numbers.
const INLINE: usize = 16;
/// Calls beyond this many without a response are forgotten, oldest first.
const MAX_OPEN_CALLS: usize = 4096;
const QOS: Qos = Qos { depth: 1024, ..Qos::DEFAULT };

fn is_cyclone(endpoint: GUID) -> bool {
    endpoint.to_bytes().starts_with(&CYCLONE)
}

/// Takes Cyclone's two numbers out of a payload.
fn split_inline(payload: &Bytes) -> Option<([u64; 2], Bytes)> {
    let (header, rest) = payload.split_first_chunk::<HEADER>()?;
    let (numbers, body) = rest.split_first_chunk::<INLINE>()?;
    let read = if header[1] == 1 { u64::from_le_bytes } else { u64::from_be_bytes };
    let numbers = numbers.as_chunks().0;
    Some(([read(numbers[0]), read(numbers[1])], [header, body].concat().into()))
}

fn with_inline(numbers: [u64; 2], payload: &Bytes) -> Bytes {
    let (header, body) = payload.split_at(HEADER.min(payload.len()));
    [header, numbers.map(u64::to_le_bytes).as_flattened(), body].concat().into()
}

/// Returns the sample's own identity.
fn write(writer: &Mutex<Writer>, payload: Bytes, related: SampleIdentity) -> Option<SampleIdentity> {
    let options = WriteOptionsBuilder::new().related_sample_identity(related).source_timestamp(Timestamp::now());
    lock(writer).write_with_options(payload, options.build()).ok()
}

pub(super) fn serve(dds: &Dds, service: &Service, on_request: OnRequest) -> Result<Endpoint, TransportError> {
    let (writer, announced) = dds.writer(&DdsTopic::of_service(service, &REPLIES), QOS)?;
    let (own, writer, room) = (writer.guid(), Arc::new(Mutex::new(writer)), dds.receiver.waiting_room());
    let (_, reader) = dds.reader(&DdsTopic::of_service(service, &REQUESTS), QOS, move |sample: Sample| {
        let (inline, request) = match split_inline(&sample.sample).filter(|_| is_cyclone(sample.writer_guid)) {
            Some((numbers, request)) => (Some(numbers), request),
            None => (None, sample.sample),
        };
        // Fast DDS's clients name the reader that awaits the reply.
        let named = sample.write_options.related_sample_identity().map(|related| related.writer_guid);
        let client = named.filter(|guid| guid.entity_id.kind().is_reader());
        let (writer, room) = (Arc::downgrade(&writer), room.clone());
        let related = SampleIdentity {
            writer_guid: client.unwrap_or(sample.writer_guid),
            sequence_number: sample.sequence_number,
        };
        let reply = move |response: Bytes| {
            let response = inline.map_or(response.clone(), |numbers| with_inline(numbers, &response));
            let is_client =
                move |reader: GUID| client.map_or(reader.prefix == related.writer_guid.prefix, |it| it == reader);
            room.attempt(move |discovery| {
                let Some(writer) = writer.upgrade() else { return true };
                discovery.readers_of(own).any(is_client) && write(&writer, response.clone(), related).is_some()
            });
        };
        on_request(request, Box::new(reply));
    })?;
    Ok(Box::new((reader, announced)))
}

/// The caller's number for each open call, by the sequence number that its reply will have.
type OpenCalls = Arc<Mutex<BTreeMap<i64, u64>>>;

struct DdsClient {
    writer: Arc<Mutex<Writer>>,
    /// Those of the writer and of the reader.
    guids: [GUID; 2],
    open: OpenCalls,
    room: WaitingRoom,
    _endpoints: (Endpoint, Announced),
}

/// The number by which Cyclone's replies name a client.
fn client_number(writer: GUID) -> u64 {
    writer.to_bytes().as_chunks().0.iter().fold(0, |number, half| number ^ u64::from_le_bytes(*half))
}

pub(super) fn connect(
    dds: &Dds,
    service: &Service,
    on_response: OnResponse,
) -> Result<Box<dyn Client>, TransportError> {
    let (writer, announced) = dds.writer(&DdsTopic::of_service(service, &REQUESTS), QOS)?;
    let (own, open) = (writer.guid(), OpenCalls::default());
    let (calls, reader_guid) = (open.clone(), Arc::new(std::sync::OnceLock::new()));
    let own_reader = reader_guid.clone();
    let (guid, reader) = dds.reader(&DdsTopic::of_service(service, &REPLIES), QOS, move |sample: Sample| {
        let answer = if is_cyclone(sample.writer_guid) {
            let ours = split_inline(&sample.sample).filter(|([client, _], _)| *client == client_number(own));
            ours.map(|([_, number], response)| (number, response))
        } else {
            let is_ours = |it: &SampleIdentity| it.writer_guid == own || Some(&it.writer_guid) == own_reader.get();
            let related = sample.write_options.related_sample_identity().filter(is_ours);
            let number = related.and_then(|related| lock(&calls).remove(&related.sequence_number.into()));
            number.map(|number| (number, sample.sample))
        };
        if let Some((number, response)) = answer {
            on_response(number, response);
        }
    })?;
    reader_guid.get_or_init(|| guid);
    let (writer, room) = (Arc::new(Mutex::new(writer)), dds.receiver.waiting_room());
    Ok(Box::new(DdsClient { writer, guids: [own, guid], open, room, _endpoints: (reader, announced) }))
}

impl Client for DdsClient {
    fn call(&mut self, number: u64, request: Bytes) -> Result<(), TransportError> {
        let (writer, open, [own, reader]) = (Arc::downgrade(&self.writer), self.open.clone(), self.guids);
        let related = SampleIdentity { writer_guid: reader, sequence_number: SequenceNumber::UNKNOWN };
        self.room.attempt(move |discovery| {
            let Some(writer) = writer.upgrade() else { return true };
            let Some(server) = discovery.readers_of(own).next() else { return false };
            if is_cyclone(server) {
                return write(&writer, with_inline([client_number(own), number], &request), related).is_some();
            }
            // Held over the write, since the reply may be quicker than we are.
            let mut open = lock(&open);
            let Some(sent) = write(&writer, request.clone(), related) else { return false };
            open.insert(sent.sequence_number.into(), number);
            if open.len() > MAX_OPEN_CALLS {
                open.pop_first();
            }
            true
        });
        Ok(())
    }
}
