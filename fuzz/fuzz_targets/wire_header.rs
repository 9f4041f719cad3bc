//! A header from the network is refused, or has lengths that fit and is written back as it came.

#![no_main]

use ethogram_core::link::wire;

/// The stated limit.
const MAX_MESSAGE: usize = 64 << 20;

libfuzzer_sys::fuzz_target!(|sample: &[u8]| {
    let mut rest = sample;
    while let Some((envelope, length)) = wire::Envelope::parse(rest) {
        assert!(envelope.total <= MAX_MESSAGE && envelope.offset + length <= envelope.total);
        assert_eq!(envelope.bytes(), rest[..wire::LENGTH]);
        let (whole, after) = rest.split_at(wire::LENGTH + length);
        assert_eq!(
            wire::pieces(whole).flat_map(|piece| piece[wire::LENGTH..].to_vec()).collect::<Vec<_>>(),
            whole[wire::LENGTH..]
        );
        rest = after;
    }
});
