//! CDR is refused, or gives a message that survives encoding and each of its conversions. The first byte picks its type.

#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| ethogram_ros2::fuzz::cdr(bytes));
