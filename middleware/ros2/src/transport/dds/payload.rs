//! Lets RustDDS carry messages that are CDR already.

use std::convert::Infallible;
use std::time::Duration;

use bytes::Bytes;
use rustdds::RepresentationIdentifier;
use rustdds::no_key::{
    DataWriter, Decode, DefaultDecoder, DeserializedCacheChange, DeserializerAdapter, SerializerAdapter,
    SimpleDataReader,
};

pub(super) type Reader = SimpleDataReader<Bytes, Encapsulated>;
pub(super) type Sample = DeserializedCacheChange<Bytes>;

/// The length of the encapsulation header, which RustDDS writes and takes off itself.
pub(super) const HEADER: usize = 4;

/// How long the last messages of a writer get to arrive.
const FLUSH: Duration = Duration::from_millis(100);

pub(super) struct Writer(pub DataWriter<Bytes, Encapsulated>);

impl std::ops::Deref for Writer {
    type Target = DataWriter<Bytes, Encapsulated>;

    fn deref(&self) -> &Self::Target {
        &self.0
    }
}

impl Drop for Writer {
    fn drop(&mut self) {
        let _ = self.0.wait_for_acknowledgments(FLUSH);
    }
}

/// Bytes that begin with their encapsulation header. Ours are always little-endian.
#[derive(Clone)]
pub(super) struct Encapsulated;

impl SerializerAdapter<Bytes> for Encapsulated {
    type Error = Infallible;

    fn output_encoding() -> RepresentationIdentifier {
        RepresentationIdentifier::CDR_LE
    }

    fn to_bytes(message: &Bytes) -> Result<Bytes, Infallible> {
        Ok(message.slice(HEADER.min(message.len())..))
    }
}

impl DeserializerAdapter<Bytes> for Encapsulated {
    type Error = Infallible;
    type Decoded = Bytes;

    fn supported_encodings() -> &'static [RepresentationIdentifier] {
        &[RepresentationIdentifier::CDR_LE, RepresentationIdentifier::CDR_BE]
    }

    fn transform_decoded(message: Bytes) -> Bytes {
        message
    }
}

impl DefaultDecoder<Bytes> for Encapsulated {
    type Decoder = Self;
    const DECODER: Self = Self;
}

impl Decode<'_, Bytes> for Encapsulated {
    type Error = Infallible;

    fn decode_bytes(self, body: &[u8], encoding: RepresentationIdentifier) -> Result<Bytes, Infallible> {
        Ok([&encoding.to_bytes(), &[0, 0], body].concat().into())
    }
}
