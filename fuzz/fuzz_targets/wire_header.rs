//! A header from the network is refused, or has lengths that fit and is written back as it came.

#![no_main]
#![allow(dead_code)]

// The module is private, so it is compiled here, with the little that it imports.
#[path = "../../middleware/src/message/header.rs"]
mod header;
#[path = "../../middleware/src/net/wire.rs"]
mod wire;
mod message {
    pub(crate) use crate::header::{Header, Lineage};
    pub(crate) mod codec {
        pub(crate) const MAX_MESSAGE: usize = 64 << 20;
    }
}

libfuzzer_sys::fuzz_target!(|sample: &[u8]| {
    let mut rest = sample;
    while let Some((envelope, length)) = wire::Envelope::parse(rest) {
        assert!(envelope.total <= message::codec::MAX_MESSAGE && envelope.offset + length <= envelope.total);
        assert_eq!(envelope.bytes(), rest[..wire::LENGTH]);
        let (whole, after) = rest.split_at(wire::LENGTH + length);
        assert_eq!(
            wire::pieces(whole).flat_map(|piece| piece[wire::LENGTH..].to_vec()).collect::<Vec<_>>(),
            whole[wire::LENGTH..]
        );
        rest = after;
    }
});
